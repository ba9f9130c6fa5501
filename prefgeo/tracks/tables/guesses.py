"""The roles of columns whose names are not listed, from the words in them and from the columns beside them."""

import re
from functools import lru_cache

from prefgeo.tracks.tables.columns import ROLES, key, position_pair, qualified
from prefgeo.tracks.tables.variables import SALINITY, TEMPERATURE

TEMPERATURE_WORDS = {"temp", "temperature", "sst"}
_SALINITY_WORDS = {"sal", "salin", "salinity", "psal"}
_OF_THE_SEA = {
    *("sea", "water", "ocean", "surface", "in", "situ", "insitu", "external", "ctd", "sbe", "sci", "primary"),
    *("1", "mean", "avg", "c", "deg", "degc", "celsius", "its", "ipts", "90", "68", "psu", "practical"),
}
_IN_THE_WATER = r"ctd|^(sbe|seawater|water)$"
_NOT_A_MEASUREMENT = {"qc", "flag", "qartod", "sd", "std", "stddev", "error", "min", "max", "air", "internal"}
_OF_TEOS_10 = {"potential", "pot", "conservative", "cons", "absolute", "abs"}
_RELATED = {
    "temperature": "ptemp potemp pottemp potemp090c potemp068c thetao constemp",
    "salinity": "asal abssal",
}
# Alone, t may be a time and theta a turning angle. These count only when all three roles are filled.
_SYMBOLS = {"temperature": "t ct pt theta", "salinity": "s sp sa", "depth": "p pr"}


@lru_cache(maxsize=64)
def guessed_roles(names: tuple[str, ...]) -> dict[str, str]:
    """The position, temperature, salinity and depth, for each of which one name stands out.

    >>> guessed_roles(("AROD_TEMP", "CTD2_TEMP", "CTD2_CONDUCTIVITY", "CTD2_PRESSURE"))
    {'temperature': 'CTD2_TEMP', 'depth': 'CTD2_PRESSURE'}
    >>> guessed_roles(("T", "S", "P")), guessed_roles(("t", "theta"))
    ({'temperature': 'T', 'salinity': 'S', 'depth': 'P'}, {})
    """
    keys = {key(name): name for name in reversed(names)}

    def first(aliases: str) -> str | None:
        return next((keys[alias] for alias in aliases.split() if alias in keys), None)

    found: dict[str, str | None] = {} if first(ROLES["x"]) and first(ROLES["y"]) else position_pair(names)
    sensors = list(qualified(names, _SALINITY_WORDS | {"cond", "conductivity"}).values())
    thermometers = qualified(names, TEMPERATURE_WORDS).values()
    sensors += [rest for rest in thermometers if any(re.search(_IN_THE_WATER, word) for word in rest)]
    sensors = [rest for rest in sensors if rest.isdisjoint(_NOT_A_MEASUREMENT)]
    for role, stems in (("temperature", TEMPERATURE_WORDS), ("salinity", _SALINITY_WORDS)):
        rests = qualified(names, stems)
        in_situ = [name for name, rest in rests.items() if rest <= _OF_THE_SEA]
        derived = [name for name, rest in rests.items() if rest <= _OF_THE_SEA | _OF_TEOS_10]
        of_a_ctd = [name for name, rest in rests.items() if rest in sensors and role == "temperature"]
        found[role] = _only(in_situ or derived or of_a_ctd) or first(_RELATED[role])
    if temperature := found["temperature"]:
        sensor = qualified([temperature], TEMPERATURE_WORDS).get(temperature)
        pressures = qualified(names, {"pres", "press", "pressure"})
        found["depth"] = _only([name for name, rest in pressures.items() if rest == sensor != {"surface"}])
        if sensor in sensors and not found["salinity"]:
            salinities = qualified(names, _SALINITY_WORDS)
            found["salinity"] = _only([name for name, rest in salinities.items() if rest == sensor])

    listed = {"temperature": TEMPERATURE.keys, "salinity": SALINITY.keys, "depth": ROLES["depth"]}
    trio = {role: found.get(role) or first(f"{listed[role]} {_SYMBOLS[role]}") for role in _SYMBOLS}
    if all(trio.values()):
        found |= trio
    return {role: name for role, name in found.items() if name}


def _only(names: list[str]) -> str | None:
    return names[0] if len(names) == 1 else None
