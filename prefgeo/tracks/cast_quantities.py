"""Quantities of a whole cast, such as the depth of its mixed layer: their definitions and their thresholds."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

THRESHOLDS = {
    "density_step": 0.03,  # kg m-3, from 10 dbar: de Boyer Montégut et al. (2004)
    "reference_depth": 10.0,
    "floor_distance": 10.0,
    "floor_share": 0.1,
    "minimum_step": 0.1,
    "minimum_above": 400.0,
    "isotherm": 20.0,
    "reference_pressure": 500.0,
    "start_above": 10.0,
    "widest_gap": 100.0,
}
BOTTOM_TEMPERATURE = "bottom_temperature"
DYNAMIC_HEIGHT = "dynamic_height"
_STANDARD_SALINITY = 35.16504  # g/kg

Thresholds = Mapping[str, float]


class NotFound(Exception):
    """A cast does not show the quantity. The message follows the words "casts that"."""


class Cast(NamedTuple):
    """Good levels from the top down, with temperature in situ in °C and Absolute Salinity, if that is needed."""

    pressure: np.ndarray
    temperature: np.ndarray
    salinity: np.ndarray | None = None


class Definition(NamedTuple):
    """`find` takes a cast, the thresholds, and the pressure asked for. `label` may name thresholds in braces."""

    find: Callable[[Cast, Thresholds, float], float]
    thresholds: str
    label: str
    units: str
    standard_name: str | None = None
    needs_salinity: bool = False


def _mixed_layer_by_density(cast: Cast, limits: Thresholds, _: float) -> float:
    import gsw

    density = gsw.sigma0(cast.salinity, gsw.CT_from_t(cast.salinity, cast.temperature, cast.pressure))
    pressure, density = _from_reference(cast.pressure, density, limits["reference_depth"])
    return _first_zero(pressure, density - density[0] - limits["density_step"], "the mixed layer does")


def _mixed_layer_by_temperature(cast: Cast, limits: Thresholds, _: float) -> float:
    """Polar water may be warmer below the mixed layer, so a change either way counts."""
    import gsw

    potential = gsw.pt0_from_t(_STANDARD_SALINITY, cast.temperature, cast.pressure)
    pressure, potential = _from_reference(cast.pressure, potential, limits["reference_depth"])
    change, step = potential - potential[0], limits["temperature_step"]
    sign = np.sign(change[np.argmax(np.abs(change) >= step)])
    return _first_zero(pressure, sign * change - step, "the mixed layer does")


def _isotherm_depth(cast: Cast, limits: Thresholds, _: float) -> float:
    _require_start(cast.pressure, limits["start_above"])
    return _first_zero(cast.pressure, cast.temperature - limits["isotherm"], "they cross the isotherm")


def _minimum(cast: Cast, limits: Thresholds) -> np.ndarray:
    """The levels of the least temperature. Only warmer water on both sides shows that it is a minimum.

    No colder water may lie within twice its depth, or any wiggle at the end of the search would count.
    """
    _require_start(cast.pressure, limits["start_above"])
    searched = cast.temperature[: max(np.searchsorted(cast.pressure, limits["minimum_above"], "right"), 1)]
    coldest = np.flatnonzero(searched == searched.min())
    excess = np.round(cast.temperature - searched.min(), 6)  # or 2.3 − 2.2 would be less than 0.1
    rises = excess[coldest[0] :].max() >= limits["minimum_step"]
    if not rises and cast.pressure[-1] < limits["minimum_above"]:
        raise NotFound("end before they pass a temperature minimum")
    falls = excess[: coldest[0] + 1].max() >= limits["minimum_step"]
    if not (rises and falls) or (excess[cast.pressure <= 2 * cast.pressure[coldest[0]]] < 0).any():
        raise NotFound("have no temperature minimum below the surface")
    return coldest


def _dynamic_height(cast: Cast, limits: Thresholds, at: float) -> float:
    """Above its first level, a cast that starts near the surface is taken to be mixed."""
    import gsw

    assert cast.salinity is not None
    reference = limits["reference_pressure"]
    top, bottom = sorted([at, reference])
    _require_start(cast.pressure, max(top, limits["start_above"]))
    if cast.pressure[-1] < bottom:
        raise NotFound(f"end above {bottom:g} dbar")
    conservative = gsw.CT_from_t(cast.salinity, cast.temperature, cast.pressure)
    pressure = np.union1d(np.linspace(top, bottom, 200), cast.pressure.clip(top, bottom))
    water = (np.interp(pressure, cast.pressure, each) for each in (cast.salinity, conservative))
    integral = np.trapezoid(gsw.specvol_anom_standard(*water, pressure), 1e4 * pressure)
    return float(np.sign(reference - at) * integral)


def _require_start(pressure: np.ndarray, above: float) -> None:
    if pressure[0] > above:
        raise NotFound(f"start below {above:g} dbar")


def _from_reference(pressure: np.ndarray, values: np.ndarray, top: float) -> tuple[np.ndarray, np.ndarray]:
    _require_start(pressure, top)
    levels = np.r_[top, pressure[pressure > top]]
    return levels, np.interp(levels, pressure, values)


def _first_zero(pressure: np.ndarray, values: np.ndarray, sought: str) -> float:
    """Where a line through the levels first reaches zero.

    >>> _first_zero(np.array([10.0, 20.0, 40.0]), np.array([-2.0, -1.0, 3.0]), "")
    25.0
    """
    reached = np.flatnonzero(values * values[0] <= 0)
    if not len(reached):
        raise NotFound(f"end before {sought}")
    after = reached[0]
    if after == 0:
        return float(pressure[0])
    share = values[after - 1] / (values[after - 1] - values[after])
    return float(pressure[after - 1] + share * (pressure[after] - pressure[after - 1]))


_OF_A_MINIMUM = "minimum_step minimum_above start_above widest_gap"
DEFINITIONS = {
    "mixed_layer_depth": Definition(
        _mixed_layer_by_density,
        "density_step reference_depth widest_gap",
        "mixed-layer depth by {density_step:g} kg/m3",
        "m",
        "ocean_mixed_layer_thickness_defined_by_sigma_theta",
        needs_salinity=True,
    ),
    # Whether the last level is at the floor is judged later, when the casts are sure to have positions.
    BOTTOM_TEMPERATURE: Definition(
        lambda cast, *_: cast.temperature[-1],
        "floor_distance floor_share",
        "bottom temperature",
        "degree_Celsius",
        "sea_water_temperature_at_sea_floor",
    ),
    "temperature_minimum": Definition(
        lambda cast, limits, _: cast.temperature[_minimum(cast, limits)[0]],
        _OF_A_MINIMUM,
        "temperature minimum",
        "degree_Celsius",
    ),
    "temperature_minimum_depth": Definition(
        lambda cast, limits, _: cast.pressure[_minimum(cast, limits)].mean(),
        _OF_A_MINIMUM,
        "depth of the temperature minimum",
        "m",
    ),
    "isotherm_depth": Definition(
        _isotherm_depth, "isotherm start_above widest_gap", "depth of the {isotherm:g} °C isotherm", "m"
    ),
    DYNAMIC_HEIGHT: Definition(
        _dynamic_height,
        "reference_pressure start_above widest_gap",
        "dynamic height relative to {reference_pressure:g} dbar",
        "m2 s-2",
        needs_salinity=True,
    ),
}
_BY_TEMPERATURE = Definition(
    _mixed_layer_by_temperature,
    "temperature_step reference_depth widest_gap",
    "mixed-layer depth by {temperature_step:g} °C",
    "m",
    "ocean_mixed_layer_thickness_defined_by_temperature",
)


def definition_of(variable: str | None, given: Thresholds | None) -> Definition | None:
    if variable == "mixed_layer_depth" and "temperature_step" in (given or {}):
        return _BY_TEMPERATURE
    return DEFINITIONS.get(str(variable))


def thresholds_of(variable: str | None, given: Thresholds | None) -> dict[str, float]:
    """All those that define a variable, given or not. One that is measured directly has none."""
    definition, every = definition_of(variable, given), {**THRESHOLDS, **(given or {})}
    return {name: float(every[name]) for name in definition.thresholds.split()} if definition else {}


def in_words(thresholds: Thresholds) -> str:
    return ", ".join(f"{name}={number:g}" for name, number in thresholds.items())
