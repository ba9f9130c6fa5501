"""The good measurements of one variable in a table, with the pressure of each if it has levels."""

from typing import NamedTuple

import numpy as np

from prefgeo.tracks.formats import smru
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import PLAIN, blank_codes
from prefgeo.tracks.tables.table import Table, as_text, is_missing
from prefgeo.tracks.tables.variables import SALINITY, TEMPERATURE, Variable, variable_named
from prefgeo.tracks.tidying.quality import companions, good_values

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


def find_measurements(
    table: Table, options: Options, report: Report, pressure: np.ndarray | None = None
) -> Measurements | None:
    """None if the table does not hold the variable. `pressure` is that of each row, if it has been read already."""
    variable, column = _variable_and_column(table, options)
    if column is None:
        return None
    if pressures := dict(smru.list_pairs(table).values()).get(column):
        row, value, levels = smru.levels(table, column, pressures, options, report)
        roles = {"value": column, "depth": pressures}
        return Measurements(
            variable, table.unit_of(column), value, levels, row, roles, smru.list_columns(table)
        )

    value = good_values(table, column, options, report)
    if variable.name in (TEMPERATURE.name, SALINITY.name):
        value = blank_codes(value, _IMPOSSIBLE_IN_THE_SEA)
    depth = table.column_for("depth", options)
    if depth and pressure is None:
        pressure = pressures_in(table, depth, options, report)
    roles = {"value": column} | ({"depth": depth} if depth else {})
    merged = [name for played in roles.values() for name in companions(table, played)]
    return Measurements(variable, table.unit_of(column), value, pressure, None, roles, merged)


def variables_in(table: Table) -> list[str]:
    """What could be asked for as the variable, for messages."""
    if pairs := smru.list_pairs(table):
        filled = [name for name, (values, _) in pairs.items() if not is_missing(table.frame[values]).all()]
        return list(dict.fromkeys(variable_named(name).name for name in filled))
    head = {name: as_text(column.iloc[:200]).str.replace(",", ".") for name, column in table.frame.items()}
    numeric = [name for name, text in head.items() if text.str.fullmatch(PLAIN).any()]
    return [name for name in numeric if not key(name).endswith("qc") and name not in table.helpers]


def _variable_and_column(table: Table, options: Options) -> tuple[Variable, str | None]:
    chosen = "value" in (options.columns or {})
    if chosen or options.variable is None:
        column = table.column_for("value", options)
        if chosen or column:
            return variable_named(options.variable or (column or "value").split(" (")[0]), column
    variable = variable_named(options.variable or TEMPERATURE.name)
    if options.variable in table.frame:
        return variable, options.variable
    keys = " ".join(name + suffix for suffix in ("vals", "", "adjusted") for name in variable.keys.split())
    return variable, table.column_for("value", options, keys)


def pressures_in(table: Table, column: str, options: Options, report: Report) -> np.ndarray:
    pressure = good_values(table, column, options, report)
    unit = key(table.unit_of(column))
    if unit not in ("", "m", "db", "dbar", "dbars") and not unit.startswith(("decibar", "meter", "metre")):
        raise table.refusal(
            column,
            np.ones(len(pressure), bool),
            f"is in {table.unit_of(column)}, not dbar or metres. Convert it, or set columns={{'depth': None}}.",
        )
    if key(column).startswith("depth") and not unit.startswith("d"):
        report.assume("A metre of depth is one dbar")
    if (pressure < 0).sum() > (pressure > 0).sum() and (pressure < -5).any():
        report.assume(f"{column!r} is negative below the surface")
        return -pressure
    return pressure
