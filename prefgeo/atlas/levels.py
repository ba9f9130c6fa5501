"""From a grid's levels to one pressure."""

import numpy as np
import xarray as xr

from prefgeo.errors import InputError

_METRES_IN = {"cm": 0.01, "centimeters": 0.01, "km": 1000.0}
_REACH = 15.0  # metres beyond its first and last levels for which a grid still serves


def metres_at(pressure: float) -> float:
    """The depth of a pressure in dbar, by Saunders' formula at 45° of latitude.

    >>> round(metres_at(1000))
    989
    """
    return 0.991455 * pressure - 2.21e-6 * pressure**2


def at_depth(array: xr.DataArray, axis: str, metres: float) -> xr.DataArray:
    """Linear interpolation along an ascending axis, constant beyond its ends. Only two levels are read."""
    position = float(np.interp(metres, array[axis], np.arange(array.sizes[axis])))
    level = int(position)
    upper = array.isel({axis: level}, drop=True)
    if position == level:
        return upper
    lower = array.isel({axis: level + 1}, drop=True)
    return upper + (position - level) * (lower - upper)


def at_level(array: xr.DataArray, metres: float) -> xr.DataArray:
    """A user's grid at one depth. One that has no coordinate `depth` serves for any."""
    if "depth" not in array.coords:
        return array
    levels = np.abs(array["depth"].values.astype(float))
    units = str(array["depth"].attrs.get("units", "")).lower()
    if units in ("dbar", "decibar", "decibars"):
        levels = np.vectorize(metres_at)(levels)
    levels = levels * _METRES_IN.get(units, 1.0)
    if not levels.min() - _REACH <= metres <= levels.max() + _REACH:
        raise InputError(
            f"The grid {array.name!r} has levels from {levels.min():g} to {levels.max():g} m, but the "
            f"data are at {metres:.0f} m. Give files that reach that depth."
        )
    if "depth" not in array.dims:
        return array.drop_vars("depth")
    return at_depth(array.assign_coords(depth=levels).sortby("depth"), "depth", metres)
