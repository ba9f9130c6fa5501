"""The surface's mean over polygons."""

from collections.abc import Mapping, Sequence
from typing import Any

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
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import ANOMALY
from prefgeo.mapping.levels.fading import warn_of_unseen_season
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.draws import draws
from prefgeo.mapping.predict.quantities import quantities_named, quantity_named
from prefgeo.mapping.predict.targets import Targets, land_at
from prefgeo.mapping.predict.times import Times
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY

_MOST_POINTS, _LEAST_POINTS = 40_000, 2_500  # in a polygon: fewer when there are many times
_DRAWS = 500
_NUMBERS_AT_ONCE = 40_000_000

Region = tuple[np.ndarray, np.ndarray, np.ndarray]
"""Places, the area that each stands for, and the days over which the mean is taken."""


def area_means(column: WaterColumn, variable: str, polygons: Any, time: Any, depth: Any) -> pd.DataFrame:
    model = column.whole
    depths = Depths.asked(column, depth)
    is_linear = column.transform(variable) == IDENTITY
    times = Times.of(model, None if model.tracks.days is None else time)
    count = max(is_linear * _MOST_POINTS // times.days.size, _LEAST_POINTS)
    waters = {
        name: _water_in(model, name, shape, count, times.days.ravel())
        for name, shape in _shapes(model, polygons).items()
    }
    regions = [(xy, areas, days) for xy, areas in waters.values() for days in times.days]
    found = (_exactly if is_linear else _from_draws)(column, variable, depths, regions)
    warn_of_unseen_season(model, times.days.ravel())

    axes = {
        "depth": depths.pressures[:, 0, 0],
        "region": list(waters),
        "time": np.atleast_1d(times.coords["time"].values),
    }
    index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    table = pd.DataFrame(found, index).assign(
        unit=quantity_named(column, variable).label.units,
        area=[waters[name][1].sum() for name in index.get_level_values("region")],
    )
    return table.droplevel(list({"depth", "time"} - {*depths.dims, *times.dims}))


def _exactly(
    column: WaterColumn, variable: str, depths: Depths, regions: Sequence[Region]
) -> dict[str, np.ndarray]:
    """A curvature between two levels is taken not to average away."""
    weights = np.einsum("q,rqk->rk", depths.weights, column.interpolation(variable, depths.pressures[..., 0]))
    sums = [[_weighted_sum(level, *region) for region in regions] for level in column.own_parts_in_turn()]
    sums += [[(mean, sd**2, 0.0)] * len(regions) for mean, sd in column.constants]
    own, variance, atlas = np.moveaxis(np.array(sums), -1, 0)
    loadings = weights @ column.loadings[ANOMALY]
    estimate = (weights @ atlas + loadings @ (own - atlas)).ravel()
    se = np.sqrt(loadings**2 @ variance).ravel()
    return {"estimate": estimate, "se": se, "lower": estimate - Z95 * se, "upper": estimate + Z95 * se}


def _from_draws(
    column: WaterColumn, variable: str, depths: Depths, regions: Sequence[Region]
) -> dict[str, np.ndarray]:
    """A sum of lognormal values has no closed form. The seed is fixed, so that a table can be made again."""
    means = np.stack([_drawn_means(column, variable, depths, *region) for region in regions], axis=-1)
    means = means.reshape(_DRAWS, -1)
    median, lower, upper = np.quantile(means, [0.5, 0.025, 0.975], axis=0)
    return {
        "estimate": median,
        "se": means.std(axis=0),
        "lower": lower,
        "upper": upper,
        "mean": means.mean(axis=0),
    }


def _drawn_means(
    column: WaterColumn, variable: str, depths: Depths, xy: np.ndarray, areas: np.ndarray, days: np.ndarray
) -> np.ndarray:
    """(draws, depths). Times and pressures are drawn apart, so that the mean is not of logarithms."""
    pressures = depths.pressures.ravel()
    template = xr.Dataset(coords={"time": days, "depth": pressures, "place": np.arange(len(xy))})
    apart = Depths(pressures[:, None, None], np.ones(1), {"depth": template["depth"].variable})
    when = None if column.whole.tracks.days is None else days[:, None, None]
    everywhere = np.ones(len(days) * len(xy), bool)
    targets = Targets(column.whole, xy, when, apart, None, template, ("time", "place"), everywhere)
    quantities = quantities_named(column, variable)
    rng = np.random.default_rng(0)
    means = []
    for run in threads.slices(
        _DRAWS, max(_NUMBERS_AT_ONCE // len(targets) // max(len(column), len(pressures)), 1)
    ):
        drawn = draws(column, quantities, targets, run.stop - run.start, rng, True)[variable]
        means.append(drawn.values.mean(axis=1) @ areas / areas.sum())
    return np.vstack(means).reshape(_DRAWS, -1, len(depths.weights)) @ depths.weights


def _shapes(model: Model, polygons: Any) -> Mapping[str, shapely.Geometry]:
    regions = polygons if isinstance(polygons, Regions) else Regions(polygons)
    if model.tracks.projection is None:
        return regions.in_plane(None, overlapping=True)
    return dict(zip(regions.names, polygons_in_lonlat(regions), strict=True))


def _weighted_sum(
    level: Level, xy: np.ndarray, areas: np.ndarray, days: np.ndarray
) -> tuple[float, float, float]:
    """The mean over these places and times, its variance, and that of the atlas.

    What the parts leave out averages away, unless it is correlated from place to place.
    """
    points = level.model.surface.points(np.tile(xy, (len(days), 1)), np.repeat(days, len(xy)))
    shares = np.tile(areas / areas.sum() / len(days), len(days))
    model, posterior = level.around(points)
    mean = model.surface.at(points).mixed(sp.csr_array([shares]))
    roots = [part.unresolved_root(points) for part in model.parts]
    unresolved = sum(np.sum(root.rmatvec(shares) ** 2) for root in roots if root is not None)
    atlas = model.trend.background(points)
    variance = posterior.joint_covariance(mean).item() + unresolved
    return posterior.mean(mean).item(), variance, 0.0 if atlas is None else float(shares @ atlas)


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
