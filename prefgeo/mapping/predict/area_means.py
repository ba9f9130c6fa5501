"""The surface's mean over polygons."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely
import xarray as xr

from prefgeo import threads
from prefgeo.errors import InputError, warn
from prefgeo.geo import ELLIPSOID, Regions, polygons_in_lonlat
from prefgeo.inference import Z95
from prefgeo.mapping.build.defaults import at_sea
from prefgeo.mapping.levels.fading import warn_of_unseen_season
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import ANOMALY
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.draws import draws
from prefgeo.mapping.predict.maps import maps
from prefgeo.mapping.predict.quantities import quantities_named, quantity_named
from prefgeo.mapping.predict.sea_bed import floor_at
from prefgeo.mapping.predict.targets import Targets, land_at
from prefgeo.mapping.predict.times import Times
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY

_MOST_POINTS, _LEAST_POINTS = 40_000, 2_500  # in a polygon: fewer when there are many times
_DRAWS = 500
_NUMBERS_AT_ONCE = 40_000_000


class Water(NamedTuple):
    """Places in a polygon. `areas` and `shares` in the mean are (depths, places), and zero below the sea floor."""

    xy: np.ndarray
    depths: Depths
    areas: np.ndarray
    shares: np.ndarray

    @classmethod
    def of(cls, column: WaterColumn, depths: Depths, xy: np.ndarray, areas: np.ndarray) -> "Water":
        floor = floor_at(column, xy)
        floor = np.full(len(xy), np.inf) if floor is None else floor
        areas = areas * depths.are_above(floor)
        volumes = areas
        if depths.method:
            top, bottom = depths.ends
            volumes = areas * (np.minimum(floor, bottom) - top)
        total = volumes.sum(axis=1, keepdims=True)
        return cls(xy, depths.cut(column, floor), areas, volumes / np.where(total, total, 1))


Region = tuple[Water, np.ndarray]
"""With the days over which the mean is taken."""


def area_means(column: WaterColumn, variable: str, polygons: Any, time: Any, depth: Any) -> pd.DataFrame:
    model = column.whole
    depths = Depths.asked(column, depth)
    is_linear = column.transform(variable) == IDENTITY
    times = Times.of(model, None if model.tracks.days is None else time)
    count = max(is_linear * _MOST_POINTS // times.days.size, _LEAST_POINTS)
    waters = {
        name: Water.of(column, depths, *_water_in(model, name, shape, count, times.days.ravel()))
        for name, shape in _shapes(model, polygons).items()
    }
    regions = [(water, days) for water in waters.values() for days in times.days]
    found = (_exactly if is_linear else _from_draws)(column, variable, regions)
    warn_of_unseen_season(model, times.days.ravel())

    axes = {
        "depth": depths.pressures[:, 0, 0],
        "region": list(waters),
        "time": np.atleast_1d(times.coords["time"].values),
    }
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    area = np.column_stack([water.areas.sum(axis=1) for water, _ in regions]).ravel()
    table = pd.DataFrame(found, index).assign(unit=quantity_named(column, variable).label.units, area=area)
    if not area.all():
        table.loc[area == 0, list(found)] = np.nan
        warn(
            f"{np.sum(area == 0):,} of {len(area):,} means would be of water below the sea floor, and are NaN."
        )
    return table.droplevel(list({"depth", "time"} - {*depths.dims, *times.dims}))


def _exactly(column: WaterColumn, variable: str, regions: Sequence[Region]) -> dict[str, np.ndarray]:
    """A curvature between two levels is taken not to average away."""
    weights = {id(water): water.depths.interpolation(column, variable) for water, _ in regions}
    loadings = {key: each @ column.loadings[ANOMALY] for key, each in weights.items()}
    estimate, variance = np.zeros((2, len(regions[0][0].shares), len(regions)))

    def add(number: int, level: Level) -> None:
        for region, (water, days) in enumerate(regions):
            of_atlas, of_anomaly = (
                water.shares * each[id(water)][..., number] for each in (weights, loadings)
            )
            own, own_variance, atlas = _weighted_sums(level, water.xy, days, of_anomaly)
            estimate[:, region] += own + (of_atlas - of_anomaly) @ atlas
            variance[:, region] += own_variance

    column.of_own_parts(add)
    means, sds = column.constants.T
    for region, (water, _) in enumerate(regions):
        of_constants = np.einsum("rn,rnk->rk", water.shares, loadings[id(water)][..., len(column.levels) :])
        estimate[:, region] += of_constants @ means
        variance[:, region] += of_constants**2 @ sds**2
    estimate, se = estimate.ravel(), np.sqrt(variance).ravel()
    return {"estimate": estimate, "se": se, "lower": estimate - Z95 * se, "upper": estimate + Z95 * se}


def _from_draws(column: WaterColumn, variable: str, regions: Sequence[Region]) -> dict[str, np.ndarray]:
    """A sum of lognormal values has no closed form. The seed is fixed, so that a table can be made again."""
    found = np.stack([_drawn_means(column, variable, *region) for region in regions], axis=-1)
    expected, *means = found.reshape(1 + _DRAWS, -1)
    median, lower, upper = np.quantile(means, [0.5, 0.025, 0.975], axis=0)
    return {
        "estimate": median,
        "se": np.std(means, axis=0),
        "lower": lower,
        "upper": upper,
        "mean": expected,
    }


def _drawn_means(column: WaterColumn, variable: str, water: Water, days: np.ndarray) -> np.ndarray:
    """The expectation and then the draws, by depth. Times and pressures are apart, so that no log is averaged."""
    xy = water.xy
    pressures = water.depths.pressures.reshape(-1, 1, water.depths.pressures.shape[-1])
    template = xr.Dataset(
        coords={"time": days, "depth": np.arange(len(pressures)), "place": np.arange(len(xy))}
    )
    apart = Depths(pressures, np.ones(1), {"depth": template["depth"].variable})
    when = None if column.whole.tracks.days is None else days[:, None, None]
    everywhere = np.ones(len(days) * len(xy), bool)
    targets = Targets(column.whole, xy, when, apart, None, template, ("time", "place"), everywhere)
    quantities = quantities_named(column, variable)
    shares = water.shares[:, None] * water.depths.weights_by_place
    rng = np.random.default_rng(0)

    def averaged(values: np.ndarray) -> np.ndarray:
        return np.einsum("drqn,rqn->dr", values.mean(axis=1).reshape(-1, *shares.shape), shares)

    means = [averaged(maps(column, quantities, targets)["mean"].values[None])]
    for run in threads.slices(
        _DRAWS, max(_NUMBERS_AT_ONCE // len(targets) // max(len(column), len(pressures)), 1)
    ):
        drawn = draws(column, quantities, targets, run.stop - run.start, rng, True)[variable]
        means.append(averaged(drawn.values))
    return np.vstack(means)


def _shapes(model: Model, polygons: Any) -> Mapping[str, shapely.Geometry]:
    regions = polygons if isinstance(polygons, Regions) else Regions(polygons)
    if model.tracks.projection is None:
        return regions.in_plane(None, overlapping=True)
    return dict(zip(regions.names, polygons_in_lonlat(regions), strict=True))


def _weighted_sums(
    level: Level, xy: np.ndarray, days: np.ndarray, weights: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each row of weights, the sum of the places' means over these times, and its variance. Then the atlas.

    What the parts leave out averages away, unless it is correlated from place to place.
    """
    points = level.model.surface.points(np.tile(xy, (len(days), 1)), np.repeat(days, len(xy)))
    shares = np.tile(weights / len(days), len(days))
    model, posterior = level.around(points)
    sums = model.surface.at(points).mixed(sp.csr_array(shares))
    variance = np.diag(posterior.joint_covariance(sums)).copy()
    for part in model.parts:
        if (root := part.unresolved_root(points)) is not None:
            variance += [np.sum(root.rmatvec(row) ** 2) if row.any() else 0.0 for row in shares]
    atlas = model.trend.background(points)
    atlas = np.zeros(len(xy)) if atlas is None else atlas.reshape(len(days), -1).mean(axis=0)
    return posterior.mean(sums), variance, atlas


def _water_in(
    model: Model, name: str, shape: shapely.Geometry, count: int, days: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Places at which the surface is defined at all these times, and the true area that each stands for."""
    xy, areas = _quadrature(shape, count)
    if (projection := model.tracks.projection) is not None:
        xy, areas = projection.to_plane(*xy.T), areas * _square_degree(xy[:, 1])
    wet = ~land_at(model, xy) if at_sea(model.tracks) else np.ones(len(xy), bool)
    used = wet.copy()
    for day in days:
        used &= model.surface.covers(model.surface.points(xy, np.full(len(xy), day)))
    if not used.any():
        raise InputError(f"The polygon {name!r} holds no water inside the mesh. Check its coordinates.")
    if (left_out := 1 - areas[used].sum() / areas[wet].sum()) > 0.01:
        warn(
            f"{left_out:.0%} of {name!r} lies outside the mesh or lacks a covariate, and is left out of its mean."
        )
    return xy[used], areas[used]


def _square_degree(lat: np.ndarray) -> np.ndarray:
    """Its area on the ellipsoid, in km²."""
    north = np.radians(lat)
    return (np.radians(ELLIPSOID.b / 1000) / (1 - ELLIPSOID.es * np.sin(north) ** 2)) ** 2 * np.cos(north)


def _quadrature(shape: shapely.Geometry, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The midpoints of a fine lattice over each part of a polygon, and the area that each stands for."""
    points, areas = [np.empty((0, 2))], [np.empty(0)]
    for part in shapely.get_parts(shape)[shapely.area(shapely.get_parts(shape)) > 0]:
        corner, size = np.array(part.bounds[:2]), np.subtract(part.bounds[2:], part.bounds[:2])
        side = int(min(np.sqrt(count * size.prod() / shape.area), 1000)) + 1
        lattice = corner + (np.indices((side, side)).reshape(2, -1).T + 0.5) / side * size
        inside = lattice[shapely.contains_xy(part, *lattice.T)]
        points.append(inside if len(inside) else shapely.get_coordinates(part.representative_point()))
        areas.append(np.full(len(points[-1]), part.area / len(points[-1])))
    return np.vstack(points), np.concatenate(areas)
