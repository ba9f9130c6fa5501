"""Where the water ends: at the sea floor, unless a tag measured deeper."""

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from prefgeo.geo import on_land
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import Fault

FLOOR = {"long_name": "pressure at the sea floor", "units": "dbar"}
_NEAR_SURFACE = 10.0  # metres. The packaged table is too coarse to say that any sea is shallower
_NEAR_A_CAST = 5.0  # km, which is half a cell of that table


def floor_at(column: WaterColumn, xy: np.ndarray, grid: xr.Dataset | None = None) -> np.ndarray | None:
    """The pressure at the floor, if the fit has a floor and a depth. `xy` may be the cells of a `grid`."""
    import gsw

    model = column.whole
    projection, domain = model.tracks.projection, model.tracks.domain
    if model.floor is None or projection is None or column.depths[0] is None:
        return None
    is_known = np.isfinite(xy).all(axis=1)
    lon, lat = projection.to_lonlat(xy[is_known])
    floor = np.full(len(xy), np.inf)
    metres = model.floor.at(lon, lat, _NEAR_SURFACE)
    shallow = np.flatnonzero(metres <= _NEAR_SURFACE)
    metres[shallow[on_land(lon[shallow], lat[shallow])]] = 0.0
    floor[is_known] = np.abs(gsw.p_from_z(-metres, lat))
    for pressure, casts in _soundings(column).items():
        doubtful = np.flatnonzero(floor < pressure)
        distance = KDTree(domain.embed(casts)).query(
            domain.embed(xy[doubtful]), distance_upper_bound=_NEAR_A_CAST
        )[0]
        floor[doubtful[np.isfinite(distance)]] = pressure
        if grid is not None:
            cells = _cells_holding(grid, *projection.to_lonlat(casts))
            floor[cells] = np.maximum(floor[cells], pressure)
    return floor


def _soundings(column: WaterColumn) -> dict[float, np.ndarray]:
    """By pressure, the places at which something was measured."""
    places: dict[float, list[np.ndarray]] = {}
    for model in column.models:
        for data in model.data_sets:
            pressure = model.tracks.depth if data.tracks.depth is None else data.tracks.depth
            places.setdefault(pressure or 0.0, []).append(data.points.xy[data.fault != Fault.ON_LAND])
    return {pressure: np.vstack(xy) for pressure, xy in places.items()}


def _cells_holding(grid: xr.Dataset, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    def nearest(axis: np.ndarray, angles: np.ndarray) -> np.ndarray:
        steps = np.abs((np.diff(np.sort(axis)) + 180) % 360 - 180)
        half = 0.5001 * np.median(steps) if len(steps) else 0.0
        distance, index = KDTree(_on_circle(axis)).query(_on_circle(angles))
        return np.where(distance <= np.radians(half), index, -1)

    across, up = nearest(grid["lon"].values, lon), nearest(grid["lat"].values, lat)
    return (up * grid.sizes["lon"] + across)[(across >= 0) & (up >= 0)]


def _on_circle(degrees: np.ndarray) -> np.ndarray:
    return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])
