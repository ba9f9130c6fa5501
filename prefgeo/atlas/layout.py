"""A user's variable, understood: the first step for an atlas, a covariate and a reference alike."""

import re
from typing import NamedTuple

import xarray as xr

from prefgeo.atlas.axes import TIME_AXES, axes_of, with_axes
from prefgeo.atlas.calendar import numbered
from prefgeo.atlas.dates import has_dates
from prefgeo.atlas.grid_mapping import crs_of, in_units_of, is_lonlat
from prefgeo.atlas.names import is_temperature_or_salinity
from prefgeo.atlas.periods import Steps
from prefgeo.atlas.validity import screened
from prefgeo.errors import InputError

_LEAST_CLIFF = 0.5  # degrees, or of salinity: rounding makes smaller ones


class Layout(NamedTuple):
    """`array` has our axes' names. Its `time`, if it has one, is only a dimension, whose dates are in `steps`.

    `crs` is the WKT of its x and y, if it states a projection.
    """

    array: xr.DataArray
    steps: Steps | None
    crs: str | None


def layout_of(
    source: xr.DataArray, dataset: xr.Dataset | None, *, is_planar: bool = False, is_atlas: bool = False
) -> Layout:
    """`dataset` is the one that holds the source, if that is at hand."""
    axes = axes_of(source, is_planar=is_planar)
    first, second = (source[name] for name in list(axes.values())[:2])
    labels = [source.name, source.attrs.get("standard_name"), source.attrs.get("long_name")]
    least_cliff = None
    if is_atlas or is_temperature_or_salinity(source):
        least_cliff = _LEAST_CLIFF
    elif first.ndim == 2 and not re.search("(?i)ice|fraction|mask", str(labels)):
        least_cliff = 0.0  # an ocean model's grid
    array = with_axes(screened(source, {*first.dims, *second.dims}, least_cliff), axes)

    crs = crs_of(source, first, dataset) if "x" in axes and not is_planar else None
    if crs is not None and is_lonlat(crs):
        array = array.rename(x="lon", y="lat")
        crs = None
    elif crs is not None:
        array = array.assign_coords({axis: in_units_of(crs, array[axis]) for axis in ("x", "y")})
    wkt = None if crs is None else crs.to_wkt()

    clocks = [axis for axis in TIME_AXES if axis in array.dims]
    if len(clocks) > 1:
        raise InputError(
            f"The grid {array.name!r} has both {' and '.join(clocks)}. Select one step of either."
        )
    if not clocks and "time" in axes:
        clocks = ["time"]
        array = array.expand_dims("time")
    array = array.drop_vars([axis for axis in TIME_AXES if axis in axes and axis not in clocks])
    if clocks == ["time"] and has_dates(array["time"]):
        return Layout(array.drop_vars("time"), Steps.of(source, source[axes["time"]], dataset), wkt)
    return Layout(numbered(array, clocks[0]) if clocks else array, None, wkt)
