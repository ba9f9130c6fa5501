"""Which NetCDF variable plays which role. Its CF attributes say so, and only without them does its name."""

import re

import numpy as np

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.flags import WOD, Scheme, scheme_named, scheme_of_meanings
from prefgeo.tracks.tables.guesses import guessed_roles
from prefgeo.tracks.tables.variables import (
    NOT_OF_THE_WATER,
    RELATIVES,
    SALINITY,
    TEMPERATURE,
    ingredients_of,
    variable_named,
)

_SIGNS = {
    "lon": {"standard_name": "longitude", "units": r"degrees?_?e(ast)?"},
    "lat": {"standard_name": "latitude", "units": r"degrees?_?n(orth)?"},
    "time": {"standard_name": "time", "axis": "t", "units": ".* since .*"},
    "depth": {
        "standard_name": "depth|sea_water_pressure(_due_to_sea_water)?",
        "axis": "z",
        "positive": "down",
    },
    "track": {"cf_role": "trajectory_id|timeseries_id"},
    "profile": {"cf_role": "profile_id"},
    TEMPERATURE.name: {"standard_name": "sea_(water|surface)_temperature"},
    SALINITY.name: {"standard_name": "sea_(water|surface)_(practical_)?salinity"},
}
NAMES = ROLES | {TEMPERATURE.name: TEMPERATURE.keys, SALINITY.name: SALINITY.keys}


def roles_in(arrays: Arrays, options: Options, given: dict[str, str | None]) -> dict[str, str | None]:
    """The variable for each role. Those `given` by a format, and those that the user chose, stand."""
    roles = dict(given)
    for role in options.columns or {}:
        roles[role] = next(iter(arrays.named(" ".join(map(key, options.chosen_for(role))))), None)
    for role in (TEMPERATURE.name, SALINITY.name):
        if role not in roles:
            roles[role] = _best(arrays, role, [], None)
    values = measured_in(arrays, roles, options)
    for role in _SIGNS:
        if role not in roles:
            roles[role] = _best(arrays, role, values, values[0] if values else roles.get("lon"))
    return roles


def measured_in(arrays: Arrays, roles: dict[str, str | None], options: Options) -> list[str]:
    """The variables that the user asks for."""
    if "value" in (options.columns or {}):
        return list(filter(None, [roles["value"]]))
    found: list[str | None] = []
    for name in options.variables:
        variable = variable_named(name or TEMPERATURE.name)
        is_overruled = (
            name == variable.name
            and name in roles
            and name in arrays.variables
            and arrays.said("standard_name", name)
        )
        if name in arrays.variables and not is_overruled:
            found.append(name)
        elif name != variable.name and (spelled := arrays.named(key(name or "value"))):
            found.append(spelled[0])
        elif variable.name in roles and " " in variable.keys:
            found.append(roles[variable.name])
        else:
            own = arrays.named(variable.keys)[:1]
            found += own or [roles[each] for each in ingredients_of(name, options.thresholds)]
    return list(filter(None, found))


def flags_of(arrays: Arrays, label: str) -> list[str]:
    """The quality flags among its ancillary variables. A summary of several tests stands for them all."""
    listed = [
        name
        for name in arrays.said("ancillary_variables", label).replace(",", " ").split()
        if name in arrays.variables
    ]
    flags = [name for name in listed if _is_quality_flag(arrays, name)]
    about = {name: f"{name} {arrays.said('standard_name', name)}" for name in flags}
    return [name for name in flags if re.search("aggregate|rollup|primary|_agg", about[name])] or flags


def scheme_of(arrays: Arrays, label: str) -> Scheme | None:
    """By the meanings that the variable lists, if all are understood; or else by the scheme that it names."""
    attrs = arrays.variables[label].attrs
    named = scheme_named(
        " ".join([label, *(str(text) for name, text in attrs.items() if "convention" in name.lower())])
    )
    meanings = arrays.said("flag_meanings", label).replace(",", " ").split()
    listed = " ".join(map(str, np.ravel(attrs.get("flag_values", []))))
    flags = [
        re.sub(r"(?<=\d)(\.0|[bs])$", "", flag) for flag in re.findall(r"[\w.-]+", listed)
    ]  # "1b" is a byte
    if meanings[:1] == ["accepted"] and flags[:1] == ["0"]:
        return WOD
    if not meanings or len(meanings) != len(flags):
        return named or scheme_named(arrays.said("Conventions"))
    stated = scheme_of_meanings(dict(zip(flags, meanings, strict=True)))
    return stated if len(stated.flags) == len(flags) else named or stated


def _is_quality_flag(arrays: Arrays, label: str) -> bool:
    """Bit fields, lists of the tests that were run, and each originator's own flags are not."""
    about = f"{label} {arrays.said('standard_name', label)}".lower()
    is_other = arrays.said("flag_masks", label) or re.search("origflag|_tests|class", about)
    return bool(re.search("qc|flag|quality", about)) and not is_other


def _best(arrays: Arrays, role: str, values: list[str], partner: str | None) -> str | None:
    """Of several that CF marks alike, those related to `partner` count, and the usual name wins."""
    by_name = arrays.named(NAMES[role])
    marked = [label for label in arrays.variables if _has_sign(arrays, label, role)]
    related = [
        label for label in arrays.variables if arrays.said("standard_name", label) in RELATIVES.get(role, {})
    ]
    guessed = filter(None, [guessed_roles(tuple(arrays.variables)).get(role)])
    candidates = [
        label
        for label in dict.fromkeys([*by_name, *marked, *related] or guessed)
        if label not in values and not re.fullmatch(NOT_OF_THE_WATER, arrays.said("standard_name", label))
    ]
    if role == "depth":
        candidates = [label for label in candidates if not re.search("bot|btm|bath|floor", label.lower())]
    if partner:
        candidates = [label for label in candidates if arrays.are_related(label, partner)] or candidates
    if role == "depth" and values and len(candidates) > 1:
        candidates = _of_every_level(arrays, candidates, values[0])
    if role in ("track", "profile"):
        candidates = list(filter(arrays.count, candidates))
    elif len(candidates) > 1:
        candidates = list(filter(arrays.count, candidates)) or candidates
    coordinates = arrays.said("coordinates", values[0]).split() if values else []

    def rank(label: str) -> tuple[int, ...]:
        is_something_else = label not in marked and arrays.said("standard_name", label) != ""
        by_its_name = [*by_name, label].index(label)
        is_of_a_fix = re.search("pos|gps|fix|loc", label.lower()) is not None
        is_listed = label in coordinates
        return is_something_else, by_its_name, not is_listed, not arrays.said("axis", label), not is_of_a_fix

    return min(candidates, key=rank, default=None)


def _has_sign(arrays: Arrays, label: str, role: str) -> bool:
    return any(re.fullmatch(sign, arrays.said(name, label).lower()) for name, sign in _SIGNS[role].items())


def _of_every_level(arrays: Arrays, depths: list[str], value: str) -> list[str]:
    """A file may hold a pressure for only some profiles, or a nominal depth beside the measured ones."""
    dims = set(arrays.variables[value].dims)
    fitting = [label for label in depths if set(arrays.variables[label].dims) <= dims] or depths
    counts = {label: arrays.count(label) for label in fitting}
    return [label for label in fitting if counts[label] >= 0.9 * max(counts.values())]
