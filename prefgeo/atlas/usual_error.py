"""How far the sea usually is from its atlas. That is known before any data, since eddies stir the mean gradients."""

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter

from prefgeo.atlas.grid import atlas_grid
from prefgeo.atlas.units import FROM_CELSIUS
from prefgeo.geo import KM_PER_DEGREE, Box

_STIRRED = 120.0  # km
_HEAVED = 25.0  # dbar
_IN_STILL_WATER = {"temperature": 0.6, "salinity": 0.12}  # at the surface
_HALVED_AT = 500.0  # dbar


def usual_error(variable: str, units: str, pressure: float, box: Box | None) -> xr.DataArray:
    """A standard deviation, on the packaged atlas's own grid."""
    own_units = "degree_Celsius" if variable == "temperature" else units
    top, bottom = max(pressure - _HEAVED, 0), pressure + _HEAVED
    above, atlas, below = (
        atlas_grid(variable, own_units, each, bbox=box) for each in (top, pressure, bottom)
    )
    eastward = atlas.differentiate("lon") / np.cos(np.radians(atlas["lat"]))
    stirring = (eastward**2 + atlas.differentiate("lat") ** 2) * (_STIRRED / KM_PER_DEGREE) ** 2
    heaving = ((below - above) * _HEAVED / (bottom - top)) ** 2
    # Fronts meander, so the cells beside one share in it.
    variance = gaussian_filter((stirring + heaving).values, 1.0, mode="nearest", axes=(0, 1))
    error = np.sqrt(variance + (_IN_STILL_WATER[variable] / (1 + pressure / _HALVED_AT)) ** 2)
    per_degree = FROM_CELSIUS[units][0] if variable == "temperature" else 1.0
    return (
        atlas.copy(data=(per_degree * error).astype(np.float32))
        .rename("usual_error")
        .assign_attrs(units=units)
    )
