"""From a grid's levels to one pressure."""

import numpy as np
import xarray as xr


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
