"""The surface's mean over polygons."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely

from prefgeo.errors import InputError, warn
from prefgeo.field import Points
from prefgeo.geo import ELLIPSOID, Regions, polygons_in_lonlat
from prefgeo.inference import Z95, Posterior
from prefgeo.mapping.defaults import at_sea
from prefgeo.mapping.model import Model
from prefgeo.mapping.targets import land_at
from prefgeo.mapping.times import Times
from prefgeo.mapping.unseen_season import warn_of_unseen_season

_MOST_POINTS, _LEAST_POINTS = 40_000, 2_500  # in a polygon: fewer when there are many times


def area_means(
    model: Model,
    polygons: Any,
    time: Any,
    weighted: Callable[[Points, np.ndarray], tuple[Any, Any]],
    units: str,
) -> list[pd.DataFrame]:
    """`weighted` gives the mean and variance of a weighted sum over points; or of several, for a table each."""
    regions = polygons if isinstance(polygons, Regions) else Regions(polygons)
    if model.tracks.days is None:
        time = None
    times = Times.of(model, time)
    count = max(_MOST_POINTS // times.days.size, _LEAST_POINTS)
    tables = {}
    shapes = (
        regions.in_plane(None, overlapping=True)
        if model.tracks.projection is None
        else dict(zip(regions.names, polygons_in_lonlat(regions), strict=True))
    )
    for name, shape in shapes.items():
        xy, areas = _water_in(model, name, shape, count, times.days.ravel())
        sums = [weighted(*_repeated(model, xy, areas, days)) for days in times.days]
        tables[name] = [
            _table(value, np.sqrt(variance), units, areas.sum()).set_axis(
                np.atleast_1d(times.coords["time"].values)
            )
            for value, variance in np.reshape(sums, (len(sums), 2, -1)).T
        ]
    warn_of_unseen_season(model, Points(np.zeros((times.days.size, 2)), times.days.ravel()))
    wholes = [
        pd.concat(each, keys=list(tables), names=["region", "time"])
        for each in zip(*tables.values(), strict=True)
    ]
    return [whole if times.dims else whole.droplevel("time") for whole in wholes]


def _table(value: np.ndarray, se: np.ndarray, units: str, area: float) -> pd.DataFrame:
    interval = {"lower": value - Z95 * se, "upper": value + Z95 * se}
    return pd.DataFrame({"estimate": value, "se": se, **interval, "unit": units, "area": area})


def _repeated(model: Model, xy: np.ndarray, areas: np.ndarray, days: np.ndarray) -> tuple[Points, np.ndarray]:
    points = model.surface.points(np.tile(xy, (len(days), 1)), np.repeat(days, len(xy)))
    return points, np.tile(areas / areas.sum() / len(days), len(days))


def weighted_sum(
    model: Model, posterior: Posterior, points: Points, shares: np.ndarray
) -> tuple[float, float]:
    """With its variance. What the parts leave out averages away, unless it is correlated from place to place."""
    mean = model.surface.at(points).mixed(sp.csr_array([shares]))
    roots = [part.unresolved_root(points) for part in model.surface.parts]
    unresolved = sum(np.sum(root.rmatvec(shares) ** 2) for root in roots if root is not None)
    return posterior.mean(mean).item(), posterior.joint_covariance(mean).item() + unresolved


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
