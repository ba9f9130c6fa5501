"""Amounts in the cells of a `SeaGrid`, as maps on longitude and latitude."""

import numpy as np
import scipy.sparse as sp
import xarray as xr
from scipy.ndimage import map_coordinates

from prefgeo.errors import InputError
from prefgeo.geo import KM_PER_DEGREE, Box, Projection
from prefgeo.movement.geolocation.sea_grid import SeaGrid

_MOST_VALUES = 25_000_000
_EMPTY = 1e-5  # a cell with less than this share of the greatest amount does not widen the map
_LEVEL = "the share in the smallest region that includes this cell"


def cell_maps(amounts: sp.csr_array, grid: SeaGrid, projection: Projection | None, name: str) -> xr.Dataset:
    """A map for each row, along the dimension `row`. Each keeps its total, and has the `level` of each cell."""
    greatest = amounts.max(axis=0).toarray().ravel()
    used = grid.centres.reshape(-1, 2)[greatest > _EMPTY * greatest.max()]
    axes, xy, area = _lattice(used, grid, projection)
    if (count := amounts.shape[0] * area.size) > _MOST_VALUES:
        raise InputError(
            f"Those maps would have {count:,} values, and the limit is {_MOST_VALUES:,}. Ask for fewer times."
        )
    index = ((xy - grid.corner) / grid.cell).T
    is_sea = map_coordinates(grid.sea, index, order=0, mode="nearest")
    maps = np.array([map_coordinates(row.toarray().reshape(grid.shape), index, order=1) for row in amounts])
    maps *= is_sea * area.ravel()
    shares = maps / maps.sum(axis=1, keepdims=True)
    order = np.argsort(-shares, axis=1)
    level = np.empty(shares.shape)
    np.put_along_axis(
        level, order, np.take_along_axis(shares, order, axis=1).cumsum(axis=1).clip(max=1), axis=1
    )
    dims, shape = ("row", *reversed(axes)), (-1, *area.shape)
    variables = {
        name: (dims, np.where(is_sea, shares * amounts.sum(axis=1)[:, None], np.nan).reshape(shape)),
        "level": (dims, np.where(is_sea, level, np.nan).reshape(shape), {"long_name": _LEVEL, "units": "1"}),
    }
    maps_of_rows = xr.Dataset(variables, axes)
    if projection is not None:
        maps_of_rows["lon"].attrs.update(standard_name="longitude", units="degrees_east")
        maps_of_rows["lat"].attrs.update(standard_name="latitude", units="degrees_north")
    return maps_of_rows


def _lattice(
    used: np.ndarray, grid: SeaGrid, projection: Projection | None
) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
    """Axes round these points, with cells of about the grid's size; their places in the plane, and relative areas."""
    if projection is None:
        names, (low, high), step = ("x", "y"), (used.min(axis=0), used.max(axis=0)), np.full(2, grid.cell)
    else:
        names, (low, high) = ("lon", "lat"), np.reshape(Box.around(*projection.to_lonlat(used)), (2, 2))
        step = grid.cell / KM_PER_DEGREE / np.array([np.cos(np.radians(low[1] + high[1]) / 2), 1])
    first, second = (np.arange(*each) for each in zip(low - step, high + 1.5 * step, step, strict=True))
    if projection is not None:
        second = second[np.abs(second) < 90]
    x, y = np.meshgrid(first, second)
    axes = dict(zip(names, (first, second), strict=True))
    if projection is None:
        return axes, np.column_stack([x.ravel(), y.ravel()]), np.ones(x.shape)
    return axes, projection.to_plane(x.ravel(), y.ravel()), np.cos(np.radians(y))
