"""Which coordinate of a user's grid is which axis: by its CF attributes, or else by its name."""

import re
from collections.abc import Hashable

import xarray as xr

from prefgeo.atlas.dates import has_dates
from prefgeo.errors import InputError

# The first that fits decides.
_SIGNS = [
    ("x", "standard_name", "projection_x_coordinate|grid_longitude"),
    ("y", "standard_name", "projection_y_coordinate|grid_latitude"),
    ("lon", "standard_name", "longitude"),
    ("lon", "units", "degrees?_?e(ast)?"),
    ("lat", "standard_name", "latitude"),
    ("lat", "units", "degrees?_?n(orth)?"),
    ("depth", "standard_name", "depth|sea_water_pressure"),
    ("depth", "axis", "z"),
    ("month", "name", "month|season"),
    ("dayofyear", "name", "day_?of_?year|doy|year_?day"),
    ("calendar_day", "name", "calendar_day"),
    ("time", "standard_name", "time"),
    ("time", "axis", "t"),
    ("lon", "name", r"(nav_)?lon(g|gitude)?(_\w+)?"),
    ("lat", "name", r"(nav_)?lat(itude)?(_\w+)?"),
    ("depth", "name", "depth[tuvw]?|z?lev(el)?|z|pres(sure)?"),
    ("time", "name", "(valid_|ocean_)?time(_counter|_centered|_instant)?|date|day"),
    ("x", "name", "x(c|grid)?|rlon"),
    ("y", "name", "y(c|grid)?|rlat"),
    ("x", "axis", "x"),
    ("y", "axis", "y"),
]
TIME_AXES = ("time", "month", "dayofyear", "calendar_day")
"""`dayofyear` counts from each 1 January. `calendar_day` counts as in a leap year, so it names a date."""


def with_positions(dataset: xr.Dataset) -> xr.Dataset:
    """Some models store their cells' longitudes and latitudes as if they were data."""
    return dataset.set_coords([name for name in dataset if _axis_of(dataset[name]) in ("lon", "lat")])


def grids_in(dataset: xr.Dataset) -> list[str]:
    """The names of the variables that are maps, rather than the positions or bounds of cells."""
    said = [variable.encoding | variable.attrs for variable in dataset.variables.values()]
    bounds = {str(each.get(role)) for each in said for role in ("bounds", "climatology")}
    names = [str(name) for name, variable in with_positions(dataset).items() if variable.ndim >= 2]
    return [name for name in names if name not in bounds and not name.endswith(("bnds", "bounds"))]


def axes_of(array: xr.DataArray, *, is_planar: bool = False) -> dict[str, Hashable]:
    """The array's own name for each axis: lon and lat or x and y, and any of depth and `TIME_AXES`."""
    found: dict[str, Hashable] = {}
    for name in sorted(array.coords, key=lambda name: _rank(array, name)):
        axis = str(name).lower() if is_planar and name in ("x", "y", "X", "Y") else _axis_of(array[name])
        # The levels of a model that follow the sea floor are fractions, not depths.
        is_fraction = str(array[name].attrs.get("standard_name")).endswith(("coordinate", "_g1", "_g2"))
        if axis and not (axis == "depth" and is_fraction):
            found.setdefault(axis, name)
    pairs = [pair for pair in (("lon", "lat"), ("x", "y")) if set(pair) <= set(found)]
    if not pairs:
        raise InputError(
            f"The grid {array.name!r} has the dimensions {', '.join(map(str, array.dims))}. It needs coordinates "
            "named lon and lat (or x and y), and may have a depth, and time, month or dayofyear. If its "
            "dataset holds them as variables, attach them with set_coords."
        )
    axes = {axis: found[axis] for axis in (pairs[-1] if is_planar else pairs[0])}
    others = [axis for axis in ("depth", *TIME_AXES) if axis in found]
    for axis in sorted(others, key=lambda axis: found[axis] not in array.dims):
        along = set(array[found[axis]].dims)
        if len(along) <= 1 and not any(along & set(array[name].dims) for name in axes.values()):
            axes[axis] = found[axis]
    return axes


def with_axes(array: xr.DataArray, axes: dict[str, Hashable]) -> xr.DataArray:
    """The array with these coordinates under our names, and no others. Other dimensions must have one step."""
    array = array.drop_vars([name for name in array.coords if name not in axes.values()])
    spans = [array[name].dims for name in axes.values()]
    for name, span in zip(axes.values(), spans, strict=True):
        if len(span) == 1 and spans.count(span) == 1 and name not in span:
            array = array.swap_dims({span[0]: name})
    for other in set(array.dims).difference(*(array[name].dims for name in axes.values())):
        if array.sizes[other] > 1:
            raise InputError(
                f"The grid {array.name!r} has the dimension {other!r}, which has no coordinate named depth, "
                "time, month or dayofyear. Rename it. Select one level of any other."
            )
        array = array.isel({other: 0})
    return array.rename({name: axis for axis, name in axes.items() if name != axis})


def _rank(array: xr.DataArray, name: Hashable) -> tuple[bool, ...]:
    """Dimensions come first. But a model may only count its steps there, and name their dates beside them."""
    coordinate = array[name]
    if _axis_of(coordinate) != "time":
        return False, False, False, name not in array.dims
    is_of_steps = coordinate.ndim == 1 and coordinate.attrs.get("standard_name") == "time"
    named = str((array.encoding | array.attrs).get("coordinates", "")).split()
    return (
        coordinate.size == 1,
        not has_dates(coordinate),
        not (is_of_steps and name in named),
        name not in array.dims,
    )


def _axis_of(coordinate: xr.DataArray) -> str | None:
    said = coordinate.attrs | {"name": coordinate.name}
    axis = next(
        (axis for axis, key, sign in _SIGNS if re.fullmatch(sign, str(said.get(key, "")).lower())), None
    )
    return "time" if axis in TIME_AXES and has_dates(coordinate) else axis
