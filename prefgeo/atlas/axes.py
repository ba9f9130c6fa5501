"""Which coordinate of a user's grid is which axis: by its CF attributes, or else by its name."""

import re
from typing import Any

import xarray as xr

from prefgeo.errors import InputError

_SIGNS = {
    "lon": {"standard_name": "longitude", "units": "degrees?_?e(ast)?"},
    "lat": {"standard_name": "latitude", "units": "degrees?_?n(orth)?"},
    "depth": {"standard_name": "depth|sea_water_pressure", "axis": "z"},
    "time": {"standard_name": "time", "axis": "t"},
}
_NAMES = {
    "lon": r"(nav_)?lon(g|gitude)?(_\w+)?",
    "lat": r"(nav_)?lat(itude)?(_\w+)?",
    "depth": "depth[tuvw]?|z?lev(el)?|z|pres(sure)?",
    "time": "(valid_|ocean_)?time(_counter)?|date",
    "month": "month",
    "x": "x",
    "y": "y",
}


def with_positions(dataset: xr.Dataset) -> xr.Dataset:
    """Some models store their cells' longitudes and latitudes as if they were data."""
    return dataset.set_coords([name for name in dataset if _axis_of(dataset[name]) in ("lon", "lat")])


def with_axes(array: xr.DataArray, *, is_planar: bool = False) -> xr.DataArray:
    """The array with its coordinates under our names, and no others. Other dimensions must have one step."""
    found: dict[str, Any] = {}
    for name in sorted(array.coords, key=lambda name: name not in array.dims):
        axis = str(name).lower() if is_planar and name in ("x", "y", "X", "Y") else _axis_of(array[name])
        # The levels of a model that follow the sea floor are fractions, not depths.
        if axis and not str(array[name].attrs.get("standard_name")).endswith(("coordinate", "_g1", "_g2")):
            found.setdefault(axis, name)
    in_degrees = any(
        array[name].attrs.get("grid_mapping_name") == "latitude_longitude" for name in array.coords
    )
    if {"x", "y"} <= set(found) and "lon" not in found and in_degrees and not is_planar:
        found |= {"lon": found["x"], "lat": found["y"]}
    pairs = [pair for pair in (("lon", "lat"), ("x", "y")) if set(pair) <= set(found)]
    if not pairs:
        raise InputError(
            f"The grid {array.name!r} has the dimensions {', '.join(map(str, array.dims))}. It needs coordinates "
            "named lon and lat (or x and y), and may have a depth, and time or month."
        )
    across = pairs[-1] if is_planar else pairs[0]
    kept = {axis: name for axis, name in found.items() if axis in (*across, "depth", "time", "month")}
    kept = {
        axis: name
        for axis, name in kept.items()
        if axis in across or name in array.dims or not array[name].ndim
    }
    array = array.drop_vars([name for name in array.coords if name not in kept.values()])
    array = array.rename({name: axis for axis, name in kept.items() if name != axis})
    for other in set(array.dims) - {*array[across[0]].dims, *array[across[1]].dims, *kept}:
        if array.sizes[other] > 1:
            raise InputError(
                f"The grid {array.name!r} has the dimension {other!r}, which has no coordinate named depth, "
                "time or month. Rename it. Select one level of any other."
            )
        array = array.isel({other: 0})
    return array


def _axis_of(coordinate: xr.DataArray) -> str | None:
    for axis, signs in _SIGNS.items():
        if any(
            re.fullmatch(sign, str(coordinate.attrs.get(name, "")).lower()) for name, sign in signs.items()
        ):
            return "month" if coordinate.name == "month" else axis
    return next(
        (axis for axis, name in _NAMES.items() if re.fullmatch(name, str(coordinate.name).lower())), None
    )
