"""A user's own grid of the sea floor, such as GEBCO's, ETOPO's, EMODnet's or an ocean model's."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import map_coordinates

from prefgeo.atlas.axes import grids_in, with_positions
from prefgeo.atlas.grid_mapping import from_lonlat
from prefgeo.atlas.layout import layout_of
from prefgeo.atlas.reading import credit_of, items_of
from prefgeo.atlas.regular import regridded
from prefgeo.errors import InputError
from prefgeo.geo import Box, on_land
from prefgeo.registry import savable

logger = logging.getLogger("prefgeo")

LonLat = tuple[np.ndarray, np.ndarray]

MOST_CELLS = 4_000_000
_NAMES = "elevation|z|(sea_?floor_?)?depth|deptho|bathy(metry|_meter)?|bed|topo(graphy)?|rose|altitude|h"
_METRES_IN = {r"|m|met(er|re)s?\b.*": 1.0, "km|kilomet(er|re)s?": 1000.0, "cm|centimet(er|re)s?": 0.01}
_METRES_IN |= {"ft|feet|foot": 0.3048, "fathoms?": 1.8288}
_DEEPEST = 11_500.0  # metres
_CLEAR_MAJORITY = 0.8
_DEEP, _MOST_MISFIT = 500.0, 10.0  # in water of so many metres, the table is not wrong by such a factor


@savable("atlas.Bathymetry")
@dataclass(frozen=True, eq=False)
class Bathymetry:
    """`depths` in metres, by row and column. The axes ascend, and are degrees unless they have a `crs`."""

    across: np.ndarray
    up: np.ndarray
    depths: np.ndarray
    crs: str | None
    credit: str

    def at(self, lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        """NaN in a gap, and more than one cell beyond the edge. So tiles meet."""
        if self.crs is None:
            west = (self.across[0] + self.across[-1]) / 2 - 180
            x, y = west + (lon - west) % 360, lat
        else:
            x, y = from_lonlat(self.crs).transform(lon, lat)
        cells = np.array([_position(self.up, y), _position(self.across, x)])
        inside = np.isfinite(cells).all(axis=0)
        depths = np.full(len(lon), np.nan)
        depths[inside] = map_coordinates(self.depths, cells[:, inside], float, order=1, mode="nearest")
        return depths


def read_bathymetry(
    source: Any, fixes: LonLat, reach: LonLat, table: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> list[Bathymetry]:
    """The part of each grid round `reach`. The `fixes` and the packaged `table` show which way is down."""
    box = Box.around(*np.hstack([fixes, reach]))
    grids = []
    sizes = [_near(item, box, reach)[0].size for item in items_of(source, "sea floor")]
    stride = int(np.ceil(np.sqrt(sum(sizes) / MOST_CELLS)))
    if stride > 1:
        logger.info("The sea floor is very fine, so one of each %d rows and columns is kept", stride)
    for item in items_of(source, "sea floor"):
        array, crs = _near(item, box, reach)
        if array.size and min(array.shape) > stride:
            grids.append(_loaded(array, stride, crs, credit_of(item, "the user's own grid")))
    if not any(np.isfinite(grid.depths).any() for grid in grids):
        raise InputError(f"The sea floor has no values in {box}. Give a grid that covers the data.")
    sign = _downward(grids, fixes, box, table)
    return [replace(grid, depths=np.maximum(sign * grid.depths, 0)) for grid in grids]


def _variable_in(item: xr.Dataset | xr.DataArray) -> xr.DataArray:
    if isinstance(item, xr.DataArray):
        return item
    names = grids_in(item)
    known = [name for name in names if re.fullmatch(_NAMES, name.lower())]
    known += [name for name in names if "sea_floor_depth" in str(item[name].attrs.get("standard_name"))]
    if not known and len(names) != 1:
        raise InputError(
            f"Cannot tell which variable is the sea floor. The grids are: {', '.join(names) or 'none'}. "
            "Open the file with xarray, and give the one variable."
        )
    return with_positions(item)[(known or names)[0]]


def _near(item: xr.Dataset | xr.DataArray, box: Box, reach: LonLat) -> tuple[xr.DataArray, str | None]:
    """The cells in the box and the next ones, by row and column and not yet loaded; and their projection."""
    variable = _variable_in(item)
    array, _, crs = layout_of(variable, item if isinstance(item, xr.Dataset) else None)
    array = array.squeeze([name for name in ("time", "depth") if array.sizes.get(name) == 1])
    if array.ndim != 2 or min(array.shape) < 2:
        raise InputError(f"A sea floor is one map, but this has {dict(array.sizes)}. Give a grid of depths.")
    if "lon" in array.coords and array["lon"].ndim == 2:
        array = regridded(array, box)
    if "lon" in array.coords:
        array = array.rename(lon="x", lat="y")
    elif crs is None and (np.abs(array["x"]).max() > 360 or np.abs(array["y"]).max() > 90):
        raise InputError(
            "The sea floor has x and y, but states no projection. Name it in the attribute crs, like 'EPSG:3031'."
        )
    x, y = (array[name].values.astype(float) for name in "xy")
    spare_x, spare_y = (2 * np.median(np.abs(np.diff(axis))) for axis in (x, y))
    if crs is None:
        west, south, east, north = box
        x = west - spare_x + (x - west + spare_x) % 360
    else:
        corners = np.ma.masked_invalid(from_lonlat(crs).transform(*reach))
        (west, south), (east, north) = corners.min(axis=1), corners.max(axis=1)
    columns = np.flatnonzero((west - spare_x <= x) & (x <= east + spare_x))
    rows = np.flatnonzero((south - spare_y <= y) & (y <= north + spare_y))
    array = array.assign_coords(x=x, y=y, column=("x", np.arange(len(x))))
    return array.isel(x=columns, y=rows).transpose("y", "x"), crs


def _loaded(array: xr.DataArray, stride: int, crs: str | None, credit: str) -> Bathymetry:
    units = str(array.attrs.get("units", "")).strip().lower()
    metres = next((size for name, size in _METRES_IN.items() if re.fullmatch(name, units)), None)
    if metres is None:
        raise InputError(f"The sea floor {array.name!r} is in {units!r}. Give depths or heights in metres.")
    # A file gives an even run of columns quickly. A box across the grid's edge has two.
    runs = np.split(np.arange(array.sizes["x"]), np.flatnonzero(np.diff(array["column"]) > 1) + 1)
    parts = [array[::stride, run[0] : run[-1] + 1 : stride].load() for run in runs]
    array = xr.concat(parts, "x").drop_duplicates("x").sortby(["x", "y"])
    depths = (metres * array.values).astype(np.float32)
    depths[~(np.abs(depths) < _DEEPEST)] = np.nan  # marks for gaps that the file does not declare
    return Bathymetry(array["x"].values, array["y"].values, depths, crs, credit)


def _downward(
    grids: list[Bathymetry], fixes: LonLat, box: Box, table: Callable[[np.ndarray, np.ndarray], np.ndarray]
) -> int:
    """1 for depths and −1 for heights. Names and attributes often have it wrong, so the sea itself decides."""

    def found(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
        return np.fmax.reduce([grid.at(lon, lat) for grid in grids])

    lattice = np.meshgrid(np.linspace(box.west, box.east, 200), np.linspace(box.south, box.north, 200))
    lon, lat = np.reshape(lattice, (2, -1))
    own, usual = found(lon, lat), table(lon, lat)
    is_deep = np.isfinite(own) & (usual > _DEEP)
    if is_deep.any() and not 1 / _MOST_MISFIT < np.median(abs(own[is_deep]) / usual[is_deep]) < _MOST_MISFIT:
        raise InputError(
            f"The sea floor has numbers near {np.median(own[is_deep]):.3g} where the sea is about "
            f"{np.median(usual[is_deep]):.0f} m deep. Give depths or heights, in metres."
        )
    for at_sea in (own[is_deep], found(*fixes)[~on_land(*fixes)], own[usual > 0]):
        above, below = np.sum(at_sea > 0), np.sum(at_sea < 0)
        if max(above, below) > _CLEAR_MAJORITY * (above + below):
            return 1 if above > below else -1
    raise InputError(
        "Cannot tell whether the sea floor holds depths or heights: the sea has numbers of both signs, or none. "
        "Set its land to NaN."
    )


def _position(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    ends = np.r_[2 * axis[0] - axis[1], axis, 2 * axis[-1] - axis[-2]]
    return np.interp(values, ends, np.arange(-1, len(axis) + 1), np.nan, np.nan)
