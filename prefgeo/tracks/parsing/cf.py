"""CF's discrete sampling geometries: points, trajectories, time series and profiles, ragged or not."""

import re
from typing import Any

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf_roles import NAMES, flags_of, measured_in, roles_in, scheme_of
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.table import NotTagData, Table, no_positions

_DESCRIBING = ("long_name", "scale", "reference_scale", "temperature_scale")
_ID_ATTRIBUTES = ("smru_platform_code", "platform_code", "wmo_platform_code")


def read_cf(arrays: Arrays, options: Options, **given: str | None) -> Table:
    """One row for each point, or for each level of each profile. A format may give some of the roles."""
    roles = roles_in(arrays, options, given)
    values = measured_in(arrays, roles, options)
    shape = _sample_dimensions(arrays, roles, values)
    arrays = arrays.without_ragged_links(shape)
    labels = [label for label, item in arrays.variables.items() if set(item.dims) <= set(shape)]
    ids = roles["track"] if roles["track"] not in (None, *labels) else None
    roles = {role: label if label in labels else None for role, label in roles.items()}
    flags = {label: [name for name in flags_of(arrays, label) if name in labels] for label in labels}
    if values and len(shape) > 1:
        labels = _needed_of_levels(arrays, labels, [*values, *filter(None, roles.values())], flags)

    table = Table(arrays.columns(labels, shape), arrays.name, arrays.format, "point")
    # None overrules a name, which is needed only where a variable has one that misleads.
    table.roles = {role: label for role, label in roles.items() if label or table.named(NAMES[role])}
    table.units = {label: arrays.said("units", label) for label in labels}
    table.standard_names = {label: arrays.said("standard_name", label) for label in labels}
    table.descriptions = {
        label: " ".join(arrays.said(name, label) for name in _DESCRIBING).strip() for label in labels
    }
    table.facts = {
        label: text
        for label, text in arrays.facts.items()
        if label not in labels or key(label).startswith("date")
    }
    table.citation = arrays.said("citation")
    table.flags = {label: flags[label] for label in labels if flags[label]}
    flag_labels = [label for label in labels if re.search("qc|flag|quality", label.lower())]
    flag_labels += [name for names in table.flags.values() for name in names]
    table.schemes = {label: scheme for label in flag_labels if (scheme := scheme_of(arrays, label))}
    if time := roles["time"]:
        table.calendar = arrays.said("calendar", time).lower() or "standard"
    if (depth := roles["depth"]) and _points_up(arrays, depth):
        table.frame[depth] = -table.frame[depth]
    if ids and arrays.count(ids) > 1 and arrays.variables[ids].dtype.kind != "S":
        table.warnings.append(
            f"{arrays.name} names several tracks in {ids!r}, but nothing says which rows belong to each. They were "
            "taken as one track. Give the counts of their rows the attribute sample_dimension."
        )
    _name_the_platform(table, arrays)
    return table


def _sample_dimensions(arrays: Arrays, roles: dict[str, str | None], values: list[str]) -> dict[str, int]:
    """The dimensions over which the coordinates, the times and the variable vary."""

    def sizes(label: str | None) -> dict[Any, int]:
        return {} if label is None else dict(arrays.variables[label].sizes)

    x, y = (
        roles.get(planar) or roles[geographic] or next(iter(arrays.named(ROLES[planar])), None)
        for geographic, planar in (("lon", "x"), ("lat", "y"))
    )
    if x is None or y is None:
        raise no_positions(arrays.name, list(arrays.variables))
    place = sizes(x) | sizes(y)
    if sizes(x) != sizes(y) and max(place.values()) > 1:
        raise NotTagData(f"{arrays.name} is a grid, not a set of fixes or profiles. Give tag data.")
    depth = roles["depth"] if roles["depth"] and arrays.are_related(x, roles["depth"]) else None
    levels = sizes(values[0] if values else depth)
    if arrays.links and set(place) - set(levels) and levels:
        return levels
    if roles["time"] and not arrays.are_related(x, roles["time"]):
        raise NotTagData(
            f"{arrays.name}: the positions run along {', '.join(place)} and the times along "
            f"{', '.join(sizes(roles['time']))}, and nothing pairs them. Name the times of the positions with "
            "columns={'time': ...}, or set columns={'time': None}."
        )
    shape = place | sizes(roles["time"]) | levels
    if values and any(size > 1 and dim not in levels for dim, size in shape.items()):
        raise NotTagData(
            f"{arrays.name}: {values[0]!r} runs along {', '.join(levels) or 'nothing'}, and its times and positions "
            f"along {', '.join(place | sizes(roles['time']))}. Name those that go with it with columns, "
            "or read positions alone with columns={'value': None}."
        )
    return shape


def _needed_of_levels(
    arrays: Arrays, labels: list[str], used: list[str], flags: dict[str, list[str]]
) -> list[str]:
    """These files hold dozens of arrays for every level. What is stored once a profile costs little to keep."""
    stems = tuple(map(key, used))
    related = {label for label in labels if key(label).startswith(stems)}
    related |= {name for label in related for name in flags[label]}
    return [label for label in labels if label in related or arrays.variables[label].ndim < 2]


def _points_up(arrays: Arrays, depth: str) -> bool:
    """Some files say "up" of depths that are plainly positive."""
    is_height = arrays.said("positive", depth).lower() == "up" or arrays.said("standard_name", depth) in (
        "altitude",
        "height",
    )
    values = arrays.values(depth)
    is_depth = re.match("depth|sea_water_pressure", arrays.said("standard_name", depth))
    return is_height and not (is_depth and (values > 0).sum() > (values < 0).sum())


def _name_the_platform(table: Table, arrays: Arrays) -> None:
    """A trajectory that is only numbered would share its name with the first of every other file."""
    tag = next(filter(None, map(arrays.said, _ID_ATTRIBUTES)), None)
    column = table.roles.get("track")
    is_nameless = column is None or (
        table.frame[column].isin([0, 1]).all() and table.frame[column].nunique() == 1
    )
    if tag and (is_nameless or "smru_platform_code" in arrays.attrs):
        table.add("platform_code", tag, "track")
    elif is_nameless and column:
        table.roles["track"] = None
