"""Temperature scales."""

import re

import numpy as np
import xarray as xr

from prefgeo.errors import InputError

FROM_CELSIUS = {"degree_Celsius": (1.0, 0.0), "K": (1.0, 273.15), "degree_Fahrenheit": (1.8, 32.0)}
"""The factor and the offset of each scale."""
_SPELLINGS = {
    "degree_Celsius": ("c", "celsius", "centigrade"),
    "K": ("k", "kelvin"),
    "degree_Fahrenheit": ("f", "fahrenheit"),
}


def converted(temperature: xr.DataArray, old: str, new: str) -> xr.DataArray:
    old_factor, old_offset = FROM_CELSIUS[old]
    new_factor, new_offset = FROM_CELSIUS[new]
    return (temperature - old_offset) * (new_factor / old_factor) + new_offset


def scale_of(temperature: xr.DataArray, written: str) -> str:
    """The scale that a file states, checked against the size of its values, which decides if it states none."""
    bare = re.sub(r"degrees?|deg|[^a-z]", "", written.lower())
    stated = next((scale for scale, spellings in _SPELLINGS.items() if bare in spellings), None)
    typical = np.nanmedian(temperature)
    in_kelvin = typical > 200
    if stated is None:
        return "K" if in_kelvin else "degree_Celsius"
    if in_kelvin != (stated == "K"):
        raise InputError(
            f"The temperatures are said to be in {written!r}, but their median is {typical:.4g}. Correct the units."
        )
    return stated
