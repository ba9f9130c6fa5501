"""The good measurements of one variable in a table, with the pressure of each if it has levels."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.tracks.ignored import Ignored
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.numbers import PLAIN, blank_codes
from prefgeo.tracks.tables.table import Table, as_text, is_missing
from prefgeo.tracks.tables.variables import (
    ABSOLUTE_SALINITY,
    KNOWN,
    RELATIVES,
    SALINITY,
    TEMPERATURE,
    Variable,
    ingredients_of,
    variable_named,
)
from prefgeo.tracks.tidying.quality import companions, good_values

_HEIGHTS = "z altitude"
_DBAR_IN = {"ft": 0.3048, "feet": 0.3048, "fathoms": 1.8288, "psi": 0.689476, "bar": 10.0}
_IMPOSSIBLE_IN_THE_SEA = (-99, -99.9, -99.99, 99.99, 99.999, 999, 999.9, 9999)


class Measurements(NamedTuple):
    variable: Variable
    unit: str
    value: np.ndarray
    pressure: np.ndarray | None
    row: np.ndarray | None
    """Each measurement's place in the table, where a row holds many; None where a row holds one."""
    used: dict[str, str]
    """The column that played each role."""
    merged: list[str]
    """Columns that went into the values, or that mean nothing without the levels."""
    ignored: Ignored
    ingredients: tuple["Measurements", ...] = ()
    """For a quantity of whole casts: the temperature in °C, which the other fields repeat, and any salinity."""


def find_measurements(
    table: Table, options: Options, report: Report, pressure: np.ndarray | None = None
) -> Measurements | None:
    """None if the table does not hold the variable. `pressure` is that of each row, if it has been read already."""
    variable, column = variable_and_column(table, options)
    if column is None:
        return None
    ignored: Ignored = {}
    if packed := table.packed.get(column):
        row, value, levels = packed.unpack(report, ignored)
        roles = {"value": column, "depth": packed.pressures}
        return Measurements(
            variable, table.unit_of(column), value, levels, row, roles, packed.columns, ignored
        )

    value = good_values(table, column, options, report, ignored)
    if variable.name in (TEMPERATURE.name, SALINITY.name):
        value = blank_codes(value, _IMPOSSIBLE_IN_THE_SEA)
    depth = depth_column(table, options)
    if depth and pressure is None:
        pressure = pressures_in(table, depth, options, report, ignored)
    roles = {"value": column} | ({"depth": depth} if depth else {})
    merged = [name for played in roles.values() for name in companions(table, played)]
    return Measurements(variable, table.unit_of(column), value, pressure, None, roles, merged, ignored)


def variables_in(table: Table) -> list[str]:
    """What could be asked for as the variable, for messages."""
    if table.packed:
        filled = [
            each.name for values, each in table.packed.items() if not is_missing(table.frame[values]).all()
        ]
        return list(dict.fromkeys(variable_named(name).name for name in filled))
    head = {name: as_text(column.iloc[:200]).str.replace(",", ".") for name, column in table.frame.items()}
    numeric = [name for name, text in head.items() if text.str.fullmatch(PLAIN).any()]
    return [name for name in numeric if not key(name).endswith("qc") and name not in table.helpers]


def holds_a_variable(table: Table, options: Options) -> bool:
    return bool(columns_of_variables(table, options))


def columns_of_variables(table: Table, options: Options) -> list[str]:
    """Those that the table has. For a quantity of whole casts, that of the temperature may serve."""
    columns = []
    for name in options.variables:
        names = [name, *ingredients_of(name, options.thresholds)[:1]]
        found = (variable_and_column(table, options.for_variable(each))[1] for each in names)
        columns.append(next(filter(None, found), None))
    return list(filter(None, columns))


def variable_and_column(table: Table, options: Options) -> tuple[Variable, str | None]:
    chosen = "value" in (options.columns or {})
    if chosen or options.variable is None:
        column = table.column_for("value", options)
        if chosen or column:
            return variable_named(options.variable or (column or "value").split(" (")[0]), column
    variable = variable_named(options.variable or TEMPERATURE.name)
    packed = [
        column for name in variable.keys.split() for column, each in table.packed.items() if each.name == name
    ]
    has_role = variable.name in table.roles and " " in variable.keys
    is_by_kind = options.variable in (None, variable.name)
    if options.variable in table.frame and not (
        is_by_kind and has_role and table.standard_names.get(variable.name)
    ):
        column = options.variable
    elif packed:
        column = packed[0]
    elif not is_by_kind and (spelled := table.find(key(options.variable))):
        column = spelled
    elif has_role:
        column = table.roles[variable.name]
    else:
        keys = " ".join(name + suffix for suffix in ("", "adjusted") for name in variable.keys.split())
        column = table.column_for("value", options, keys) or table.guess(variable.name, options)
    for known in KNOWN:
        if column and table.roles.get(known.name) == column and not relative_in(table, column, known.name):
            return known, column
    return variable, column


def relative_in(table: Table, column: str, variable: str) -> str | None:
    """The standard name of the variable's relative that a column holds, such as potential temperature, if any.

    A stated standard name counts first, then a description or the column's name, and then its unit.
    """
    relatives = RELATIVES.get(variable, {})
    stated = table.standard_names.get(column, "")
    if stated.startswith("sea_") and stated != "sea_water_salinity":
        return stated if stated in relatives else None
    said = (table.descriptions.get(column, "").lower(), column.lower(), key(column))
    for standard_name, words in relatives.items():
        if any(re.search(words, text) for text in said):
            return standard_name
    is_by_mass = key(table.unit_of(column)) in ("gkg", "gkg1") and not re.search(
        "practical|psal|pss", "".join(said)
    )
    return ABSOLUTE_SALINITY if variable == SALINITY.name and is_by_mass else None


def depth_column(table: Table, options: Options) -> str | None:
    """A column of heights serves if all of them are under water. An air pressure gives way to a depth."""
    column = table.column_for("depth", options)
    if "depth" in (options.columns or {}):
        return column
    if column and not _is_in_dbar_or_metres(table, column):
        return next(
            (other for other in table.named(ROLES["depth"]) if _is_in_dbar_or_metres(table, other)), column
        )
    if column is None and "depth" not in table.roles and table.column_for("lon", options):
        for height in table.named(_HEIGHTS):
            numbers = pd.to_numeric(table.frame[height], errors="coerce")
            if height not in options.variables and numbers.max() <= 0 and numbers.min() < 0:
                return height
    return column


def pressures_in(table: Table, column: str, options: Options, report: Report, ignored: Ignored) -> np.ndarray:
    pressure = good_values(table, column, options, report, ignored, is_depth=True)
    unit = key(table.unit_of(column))
    if not (unit in _DBAR_IN or _is_in_dbar_or_metres(table, column)):
        raise table.refusal(
            column,
            np.ones(len(pressure), bool),
            f"is in {table.unit_of(column)}, not dbar or metres. Convert it, or set columns={{'depth': None}}.",
        )
    pressure = pressure * _DBAR_IN.get(unit, 1)
    if unit.startswith(("m", "f")) or (not unit and "dep" in key(column)):
        report.assume("A metre of depth is one dbar")
    is_height = key(column) in _HEIGHTS.split()
    if (pressure < 0).sum() > (pressure > 0).sum() and (is_height or (pressure < -5).any()):
        report.assume(f"{column!r} is negative below the surface")
        return -pressure
    return pressure


def _is_in_dbar_or_metres(table: Table, column: str) -> bool:
    unit = key(table.unit_of(column))
    return unit in ("", "m", "db", "dbar", "dbars") or unit.startswith(("decibar", "meter", "metre"))
