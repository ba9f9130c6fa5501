"""The projection of a grid on x and y, as CF, GDAL or PROJ states it."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyproj
import xarray as xr

from prefgeo.atlas.origin import surroundings
from prefgeo.errors import InputError

# The fullest description comes first: CF's own parameters often leave out the Earth's shape.
_DEFINITIONS = [
    "crs_wkt|spatial_ref|esri_pe_string",
    r"(grid_mapping_)?proj4?_?(string|text|params)?",
    "crs|epsg(_code)?",
]
_METRES_IN = {"m|met(er|re)s?": 1.0, "km|kilomet(er|re)s?": 1000.0}


def crs_of(array: xr.DataArray, x: xr.DataArray, dataset: xr.Dataset | None) -> pyproj.CRS | None:
    """From the array's grid mapping, or else from any attributes that hold one. `x` is its coordinate."""
    name = str((array.encoding | array.attrs).get("grid_mapping", "")).partition(":")[0].strip()
    with surroundings(dataset, x) as whole:
        variables = {**whole.variables, **array.coords.variables}
        mappings = [each.attrs for each in variables.values() if each.size == 1]
        named = [variables[name].attrs] if name in variables else []
        for attributes in (*named, array.attrs, *mappings, whole.attrs):
            if (crs := _described(attributes, x)) is not None:
                return crs
    return None


def is_lonlat(crs: pyproj.CRS) -> bool:
    """Degrees round a rotated pole are not."""
    return crs.is_geographic and not crs.is_derived


def in_units_of(crs: pyproj.CRS, axis: xr.DataArray) -> np.ndarray:
    """An axis's values in the projection's own unit, which they are taken to have if they state none."""
    values = axis.values.astype(float)
    if crs.is_geographic or not str(axis.attrs.get("units", "")).strip():
        return values
    return values * _metres_in_unit(axis) / crs.axis_info[0].unit_conversion_factor


@lru_cache(maxsize=16)
def from_lonlat(wkt: str) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(4326, wkt, always_xy=True)


def _described(attributes: Mapping[Any, Any], x: xr.DataArray) -> pyproj.CRS | None:
    for pattern in _DEFINITIONS:
        for key, text in attributes.items():
            if re.fullmatch(pattern, str(key).lower()):
                try:
                    return pyproj.CRS.from_user_input(str(text))
                except pyproj.exceptions.CRSError:
                    continue
    if "grid_mapping_name" not in attributes:
        return None
    parameters = {key: value for key, value in attributes.items() if key not in ("crs_wkt", "spatial_ref")}
    for key in ("false_easting", "false_northing"):
        if parameters.get(key) and x.attrs.get("units"):  # CF gives them in the axes' units
            parameters[key] = float(parameters[key]) * _metres_in_unit(x)
    try:
        return pyproj.CRS.from_cf(parameters)
    except (pyproj.exceptions.CRSError, KeyError, ValueError) as error:
        raise InputError(
            f"The grid's projection, {attributes['grid_mapping_name']}, cannot be read ({error}). "
            "Name it in the grid's attribute crs, like 'EPSG:3413'."
        ) from None


def _metres_in_unit(axis: xr.DataArray) -> float:
    units = str(axis.attrs["units"]).strip().lower()
    for spelling, metres in _METRES_IN.items():
        if written := re.fullmatch(rf"(\d+\.?\d*)?\s*(?:{spelling})", units):
            return float(written[1] or 1) * metres
    raise InputError(f"The grid's {axis.name} is in {units!r}. Convert it to m or km, and set its units.")
