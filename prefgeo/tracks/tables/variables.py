"""What was measured: its names in each format, its units, and the values that the sea can take."""

import re
from typing import NamedTuple

import numpy as np

from prefgeo.errors import InputError
from prefgeo.tracks.cast_quantities import Thresholds, definition_of
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key


class Variable(NamedTuple):
    name: str
    keys: str
    """Its column names, as space-separated keys, best first."""
    standard_name: str | None = None


TEMPERATURE = Variable(
    "temperature",
    "temperature temp seawatertemperature watertemperature watertemp sst seasurfacetemperature "
    "tempc temperaturec tempdegc temperaturedegc sstc tempk temperaturek externaltemperature "
    "ctdtmp ctdtemperature its90watertemperature temperatureofthewatercolumn tempwater tdegc "
    "wtmp wtemp te90 t90 t090c t090 tv290c t4990c tnc90c t068c t068 t68 tv268c t4968c tnc68c",
    "sea_water_temperature",
)
SALINITY = Variable(
    "salinity",
    "salinity psal sal practicalsalinity seawatersalinity seawaterpracticalsalinity sss salinitypsu salpsu "
    "ctdsal ctdsalinity waterbodysalinity salnty sal00",
    "sea_water_practical_salinity",
)
KNOWN = [
    TEMPERATURE,
    SALINITY,
    Variable("chlorophyll", "chlorophyll chla chlorophylla chl"),
    Variable("fluorescence", "fluorescence fluoro"),
    Variable("oxygen", "oxygen doxy oxy dissolvedoxygen"),
    Variable("conductivity", "conductivity cndc cond"),
]
POTENTIAL_TEMPERATURE = "sea_water_potential_temperature"
CONSERVATIVE_TEMPERATURE = "sea_water_conservative_temperature"
ABSOLUTE_SALINITY = "sea_water_absolute_salinity"
REFERENCE_SALINITY = "sea_water_reference_salinity"
PREFORMED_SALINITY = "sea_water_preformed_salinity"
RELATIVES = {
    TEMPERATURE.name: {
        POTENTIAL_TEMPERATURE: r"potential|^(p|po|pot)temp|^(thetao?|pt)$",
        CONSERVATIVE_TEMPERATURE: r"conservative|^constemp|^(ct|cont)$",
    },
    SALINITY.name: {
        ABSOLUTE_SALINITY: r"absolute|^abssal|^(sa|asal)$",
        REFERENCE_SALINITY: r"reference.?(composition.?)?salinity",
        PREFORMED_SALINITY: r"preformed",
    },
}
"""The standard names of what can be converted to a variable, each with the words by which it is known."""
NOT_OF_THE_WATER = r"(air|dew_point|sea_floor|sea_ice|soil|temperature_of_sensor|surface_air|grid)_.*|.*flag"
_PRACTICAL_UNITS = (
    "1 psu pss pss78 pss1978 1e3 0001 ppt permille practicalsalinityscale practicalsalinityunits"
)
_OF_A_RAW_SIGNAL = "v mv volt volts count counts hz ohm ohms"
_TEMPERATURE_UNITS = {
    "degree_Celsius": ("c", "celsius", "centigrade"),
    "K": ("k", "kelvin"),
    "degree_Fahrenheit": ("f", "fahrenheit"),
}
USUAL_RANGES = {
    ("temperature", "degree_Celsius"): (-2.6, 38.0),
    ("temperature", "K"): (270.55, 311.15),
    ("temperature", "degree_Fahrenheit"): (27.3, 100.4),
    ("salinity", "1"): (30.0, 41.0),
}


def variable_named(name: str) -> Variable:
    """A known variable under any of its names, that name being tried first; or else the column so named."""
    measured = re.sub("(adjusted|corrected)$", "", key(name))
    known = next((variable for variable in KNOWN if measured in variable.keys.split()), None)
    if known is None:
        return Variable(name, key(name))
    return known._replace(keys=f"{measured} {known.keys}" if measured == key(name) else key(name))


def ingredients_of(name: str | None, thresholds: Thresholds | None) -> list[str]:
    """What a quantity of whole casts is worked out from, if a file has no column for it."""
    definition = definition_of(name, thresholds)
    return [TEMPERATURE.name, SALINITY.name][: 1 + definition.needs_salinity] if definition else []


def is_known(name: str) -> bool:
    return any(name == variable.name for variable in KNOWN)


def units_of(variable: Variable, written: str, values: np.ndarray, report: Report, source: str) -> str:
    """CF units from what the file says, and for a temperature from its size too."""
    bare = "".join(filter(str.isalnum, written.lower().replace("º", "")))
    for word in ("degrees", "degree", "deg", "its90", "ipts68", "its68"):
        bare = bare.replace(word, "")
    stated = next((units for units, names in _TEMPERATURE_UNITS.items() if bare in names), None)
    if variable.name == SALINITY.name and bare in ("", *_PRACTICAL_UNITS.split()):
        return "1"
    if variable.name != TEMPERATURE.name or np.isnan(values).all():
        return stated or written
    if bare in _OF_A_RAW_SIGNAL.split():
        raise InputError(
            f"{source} gives its temperature in {written!r}, a sensor's raw signal. Convert it, name another column "
            "with columns={'value': ...}, or read positions alone with columns={'value': None}."
        )
    in_kelvin = 250 < np.nanmedian(values) < 330
    if stated is None:
        report.assume(f"Temperatures are in {'K' if in_kelvin else '°C'}, judging by their size")
        return "K" if in_kelvin else "degree_Celsius"
    if in_kelvin != (stated == "K"):
        raise InputError(
            f"{source} gives temperatures in {written!r}, but their median is {np.nanmedian(values):.4g}. "
            "Correct the unit."
        )
    return stated
