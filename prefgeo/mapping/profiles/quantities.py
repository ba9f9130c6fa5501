"""What is taken from a water column: a variable, potential density or heat, at depths or over a layer."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prefgeo.errors import InputError
from prefgeo.mapping.prediction import Label
from prefgeo.mapping.profiles.water_column import WaterColumn

DENSITY = "potential_density"
_TO_CELSIUS = {"degree_Celsius": (0.0, 1.0), "K": (273.15, 1.0), "degree_Fahrenheit": (32.0, 1 / 1.8)}
_HEAT_CAPACITY = 3991.86795711963  # J/(kg K): TEOS-10's, by which Conservative Temperature is defined
_USUAL_SALINITY = 35.0
_PASCALS = 1e4  # in a dbar


class Quantity(NamedTuple):
    """`function` takes each of the `variables`, and then pressure, longitude and latitude."""

    label: Label
    variables: Sequence[str]
    function: Callable[..., np.ndarray]


def quantity_named(column: WaterColumn, name: str, reference: float = 0.0) -> Quantity:
    if name == DENSITY and name not in column.variables:
        return potential_density(column, reference)
    tracks = column.fits[column.index(name, column.depths[0])].tracks
    return Quantity(Label(name, tracks.units, tracks.standard_name), [name], lambda value, *where: value)


def potential_density(column: WaterColumn, reference: float) -> Quantity:
    import gsw

    celsius = _celsius(column, "Potential density")
    column.number("salinity")

    def density(t: np.ndarray, salinity: np.ndarray, pressure: np.ndarray, *place: np.ndarray) -> np.ndarray:
        absolute = gsw.SA_from_SP(salinity, pressure, *place)
        return gsw.rho(absolute, gsw.CT_from_t(absolute, celsius(t), pressure), reference)

    name = "potential density" + (f" (referred to {reference:g} dbar)" if reference else "")
    return Quantity(
        Label(name, "kg m-3", "sea_water_potential_density"), ["temperature", "salinity"], density
    )


def heat_per_dbar(column: WaterColumn, above: float) -> Quantity:
    """A layer's mass is its difference in pressure over gravity, so no density is needed."""
    import gsw

    celsius = _celsius(column, "Heat content")
    variables = [name for name in ("temperature", "salinity") if name in column.variables]

    def heat(t: np.ndarray, *rest: np.ndarray) -> np.ndarray:
        *salinity, pressure, lon, lat = rest
        absolute = gsw.SA_from_SP(salinity[0] if salinity else _USUAL_SALINITY, pressure, lon, lat)
        warmth = gsw.CT_from_t(absolute, celsius(t), pressure) - above
        return _HEAT_CAPACITY * warmth * _PASCALS / gsw.grav(lat, pressure)

    return Quantity(Label("heat content", "J m-2"), variables, heat)


def _celsius(column: WaterColumn, what: str) -> Callable[[np.ndarray], np.ndarray]:
    tracks = column.fits[column.index("temperature", column.depths[0])].tracks
    if tracks.projection is None or tracks.units not in _TO_CELSIUS:
        raise InputError(
            f"{what} needs longitudes, latitudes and a temperature in known units. Read with crs."
        )
    zero, size = _TO_CELSIUS[tracks.units]
    return lambda temperature: (temperature - zero) * size
