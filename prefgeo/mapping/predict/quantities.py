"""What is taken from a water column: a variable, potential density or heat, at depths or over a layer."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from prefgeo.errors import InputError
from prefgeo.mapping.predict.targets import Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY, Transform

DENSITY = "potential_density"
_TO_CELSIUS = {"degree_Celsius": (0.0, 1.0), "K": (273.15, 1.0), "degree_Fahrenheit": (32.0, 1 / 1.8)}
_HEAT_CAPACITY = 3991.86795711963  # J/(kg K): TEOS-10's, by which Conservative Temperature is defined
_USUAL_SALINITY = 35.0
_PASCALS = 1e4  # in a dbar


class Label(NamedTuple):
    """What a result is of."""

    name: str
    units: str = ""
    standard_name: str | None = None
    is_geometric: bool = False

    def attrs(self, before: str = "", after: str = "") -> dict[str, Any]:
        attrs = {
            "long_name": f"{before}{self.name}{after}",
            "units": self.units,
            "cell_methods": "(geometric)" * self.is_geometric,
        }
        return {name: words for name, words in attrs.items() if words}


class Quantity(NamedTuple):
    """`function` takes each of the `variables`, and then pressure, longitude and latitude.

    What it gives is on the scale of `transform`, and so is any mean of it over a period or a layer.
    """

    label: Label
    variables: Sequence[str]
    function: Callable[..., np.ndarray]
    coords: Mapping[str, Any] = {}
    transform: Transform = IDENTITY

    def label_at(self, targets: Targets) -> Label:
        is_geometric = self.transform != IDENTITY and (targets.moments > 1 or targets.depths.method != "")
        name = "geometric mean of " * is_geometric + self.label.name + targets.depths.words
        return self.label._replace(name=name, is_geometric=is_geometric)


def quantities_named(column: WaterColumn, variable: str | None) -> dict[str, Quantity]:
    """By default, all that were fitted."""
    return {name: quantity_named(column, name) for name in ([variable] if variable else column.variables)}


def one_variable(column: WaterColumn, variable: str | None) -> str:
    if variable is None and len(column.variables) > 1:
        raise InputError(f"This fit holds {' and '.join(column.variables)}. Choose one with variable=.")
    return variable or column.variables[0]


def quantity_named(column: WaterColumn, name: str) -> Quantity:
    if name == DENSITY and name not in column.variables:
        return potential_density(column, 0.0)
    tracks = column.models[column.index(name, column.depths[0])].tracks
    label = Label(tracks.long_name or name, tracks.units, tracks.standard_name)
    return Quantity(label, [name], lambda value, *where: value, transform=column.transform(name))


def potential_density(column: WaterColumn, reference: float) -> Quantity:
    import gsw

    celsius = _celsius(column, "Potential density")
    column.number("salinity")

    def density(t: np.ndarray, salinity: np.ndarray, pressure: np.ndarray, *place: np.ndarray) -> np.ndarray:
        absolute = gsw.SA_from_SP(salinity, pressure, *place)
        return gsw.rho(absolute, gsw.CT_from_t(absolute, celsius(t), pressure), reference)

    name = "potential density" + (f" (referred to {reference:g} dbar)" if reference else "")
    label = Label(name, "kg m-3", "sea_water_potential_density")
    described = {"standard_name": "reference_pressure", "long_name": "reference pressure", "units": "dbar"}
    return Quantity(
        label, ["temperature", "salinity"], density, {"reference_pressure": ((), float(reference), described)}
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
    tracks = column.models[column.index("temperature", column.depths[0])].tracks
    if tracks.projection is None or tracks.units not in _TO_CELSIUS:
        raise InputError(
            f"{what} needs longitudes, latitudes and a temperature in known units. Read with crs."
        )
    if any(column.transform(name) != IDENTITY for name in {"temperature", "salinity"} & {*column.variables}):
        raise InputError(
            f"{what} needs temperature and salinity as they are. Fit them with transform='none'."
        )
    zero, size = _TO_CELSIUS[tracks.units]
    return lambda temperature: (temperature - zero) * size
