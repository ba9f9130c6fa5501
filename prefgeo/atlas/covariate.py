"""A user's grid as a covariate or a reference: at the data's depth, on plain axes, and not yet loaded."""

import numpy as np
import xarray as xr

from prefgeo.atlas.axes import with_axes
from prefgeo.atlas.calendar import with_calendar
from prefgeo.atlas.levels import at_level, metres_at
from prefgeo.atlas.regular import regridded
from prefgeo.geo import Box


def plain_grid(
    source: xr.DataArray, depth: float | None, box: Box | None, *, is_planar: bool
) -> xr.DataArray:
    """On ascending lon and lat (or x and y), and perhaps time or month. An axis of one step holds everywhere."""
    array = with_axes(source.squeeze(drop=True), is_planar=is_planar)
    array = array.drop_vars([name for name in array.coords if not array[name].ndim])
    array = with_calendar(at_level(array, metres_at(depth or 0.0)), "").assign_attrs(source.attrs)
    if "lon" in array.coords:
        if array["lon"].ndim > 1 or "lon" not in array.dims:
            array = regridded(array, box)
        array = array.assign_coords(lon=np.unwrap(array["lon"].values.astype(float), period=360))
    axes = [name for name in ("lon", "lat", "x", "y", "time", "month") if name in array.dims]
    repeating = [name for name in axes if not array.indexes[name].is_unique]  # downloads often overlap
    return (array.drop_duplicates(repeating) if repeating else array).sortby(axes).transpose(*axes)
