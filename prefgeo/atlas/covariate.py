"""A user's grid as a covariate or a reference: at the data's depth, on plain axes, and not yet loaded."""

from typing import Any

import numpy as np
import xarray as xr

from prefgeo.atlas.axes import axes_of, grids_in, with_positions
from prefgeo.atlas.calendar import dated, without_repeats
from prefgeo.atlas.dates import has_dates
from prefgeo.atlas.layout import layout_of
from prefgeo.atlas.levels import at_level, metres_at
from prefgeo.atlas.periods import Steps
from prefgeo.atlas.regular import regridded
from prefgeo.errors import InputError
from prefgeo.geo import Box


def plain_grid(
    source: Any, depth: float | None, box: Box | None, *, is_planar: bool
) -> tuple[xr.DataArray, str | None]:
    """On ascending lon and lat (or x and y), and perhaps one of `TIME_AXES`; and the WKT of its x and y, if any.

    An axis of one step holds everywhere.
    """
    variable, dataset = _variable_in(source)
    variable = variable.squeeze()
    single = [
        name for name in variable.coords if not variable[name].ndim and not _is_grid_mapping(variable[name])
    ]
    array, steps, crs = layout_of(variable.drop_vars(single), dataset, is_planar=is_planar)
    attrs = array.attrs
    array = at_level(array, metres_at(depth or 0.0))
    array = without_repeats(dated(array, steps) if steps else array).assign_attrs(attrs)
    if "lon" in array.coords:
        if array["lon"].ndim > 1 or "lon" not in array.dims:
            array = regridded(array, box)
        array = array.assign_coords(lon=np.unwrap(array["lon"].values.astype(float), period=360))
    across = [name for name in ("lon", "lat", "x", "y") if name in array.dims]
    repeating = [name for name in across if not array.indexes[name].is_unique]  # downloads often overlap
    array = array.drop_duplicates(repeating) if repeating else array
    return array.sortby(across).transpose(*across, ...), crs


def only_date(source: Any) -> np.datetime64 | None:
    """The middle of a grid's one step, if that is a real date."""
    variable, dataset = _variable_in(source)
    name = axes_of(variable).get("time")
    if (
        name is None
        or variable[name].size > 1
        or not has_dates(variable[name])
        or variable[name].isnull().any()
    ):
        return None
    steps = Steps.of(variable, variable[name], dataset)
    return None if steps.is_climatology else steps.middles()[0]


def _variable_in(source: Any) -> tuple[xr.DataArray, xr.Dataset | None]:
    if isinstance(source, xr.Dataset) and len(names := grids_in(source)) == 1:
        return with_positions(source)[names[0]], source
    if not isinstance(source, xr.DataArray):
        raise InputError(
            f"Expected a grid as an xarray DataArray, like dataset['sst']; got a {type(source).__name__}."
        )
    return source, None


def _is_grid_mapping(coordinate: xr.DataArray) -> bool:
    return any(
        word in str(key).lower()
        for key in coordinate.attrs
        for word in ("grid_mapping", "crs", "proj", "spatial_ref")
    )
