"""From a raw table to one row a fix, under our column names."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import TIDY_NAMES
from prefgeo.tracks.tables.numbers import inferred
from prefgeo.tracks.tables.table import NotTagData, Table, as_text
from prefgeo.tracks.tables.variables import units_of
from prefgeo.tracks.tidying.measurements import Measurements, find_measurements, variables_in
from prefgeo.tracks.tidying.positions import location_errors, table_positions
from prefgeo.tracks.tidying.profiles import with_values, without_levels
from prefgeo.tracks.tidying.quality import flagged_bad
from prefgeo.tracks.tidying.times import table_times

_DIALECTS = {
    "SMRU ctd table": "tempvals",
    "Wildlife Computers table": "deployid",
    "Movebank table": "locationlong",
}


class Quantity(NamedTuple):
    variable: str | None = None
    units: str = ""
    standard_name: str | None = None


class Tidy(NamedTuple):
    name: str
    frame: pd.DataFrame
    quantities: dict[int, Quantity]
    """Those that it holds, by their place among the variables asked for."""
    citation: str
    other_variables: list[str]


def tidy(table: Table, default_track: str, options: Options, report: Report) -> Tidy:
    if len(table.frame) == 0:
        raise NotTagData(f"{table.name} has no rows.")
    track = table.column_for("track", options)
    times, time_columns = table_times(table, options, report)
    positions, position_roles = table_positions(table, options, report)
    errors, error_roles = location_errors(table, options)
    found: dict[int, Measurements] = {}
    for number, name in enumerate(options.variables):
        pressure = next((each.pressure for each in found.values()), None)
        if measured := find_measurements(table, options.for_variable(name), report, pressure):
            found[number] = measured
    roles = [("track", track)] if track else []
    roles += [("time", column) for column in time_columns]
    roles += position_roles.items()
    roles += [role for measured in found.values() for role in measured.used.items()]
    roles += error_roles.items()
    _describe(table, roles, report)
    used = {column for _, column in roles} | set(table.helpers)
    used |= {column for measured in found.values() for column in measured.merged}

    names = as_text(table.frame[track]).replace("NA", "") if track else pd.Series("", table.frame.index)
    ours = {"track": names if (names != "").any() else default_track, "time": times, **positions, **errors}
    columns = {name: cells for name, cells in ours.items() if cells is not None}
    frame = pd.DataFrame(columns | _other_columns(table, used, options), table.frame.index)
    frame = frame.reset_index(drop=True)
    unwanted = _unwanted(table, frame, options)
    if found:
        frame = with_values(frame, found, table, options, report)
    elif "time" in frame:
        frame = without_levels(frame, table, options)
    report.rows_read += len(frame)
    for reason, rows in unwanted.items():
        frame = report.drop(frame, rows[frame.index], reason)

    quantities = {}
    for number, (variable, unit, value, *_) in found.items():
        units = units_of(variable, unit, value, report, table.name)
        quantities[number] = Quantity(variable.name, units, variable.standard_name)
    spare = (
        []
        if len(found) == len(options.variables)
        else [name for name in variables_in(table) if name not in used]
    )
    return Tidy(table.name, frame, quantities, table.citation, spare)


def _describe(table: Table, used: list[tuple[str, str]], report: Report) -> None:
    dialect = next((name for name, sign in _DIALECTS.items() if table.find(sign)), None)
    name = f"{dialect} ({table.format})" if dialect else table.format
    report.formats[name] = report.formats.get(name, 0) + 1
    for role, column in used:
        report.use(role, column)
    for reason, count in table.skipped.items():
        report.ignore(count, reason)
    for note in table.assumptions:
        report.assume(note)


def _other_columns(table: Table, used: set[str], options: Options) -> dict[str, pd.Series]:
    """Every column with a name and no role. One that has a name of ours gains "_original"."""
    others = {}
    for column in table.frame:
        nameless = not column or column.startswith(("(copy ", " (copy ", "Unnamed: "))
        if column not in used and not nameless:
            name = f"{column}_original" if column in TIDY_NAMES else column
            others[name] = inferred(table, column, options)
    return others


def _unwanted(table: Table, frame: pd.DataFrame, options: Options) -> dict[str, np.ndarray]:
    """The rows that cannot be used, by reason."""
    position = frame[["lon", "lat"] if "lon" in frame else ["x", "y"]]
    reasons = {
        "with no position": position.isna().any(axis="columns"),
        "with no track id": frame["track"] == "",
        "with a bad position flag (see qc)": flagged_bad(table, table.find("positionqc"), options),
        "with a bad time flag (see qc)": flagged_bad(table, table.find("juldqc timeqc"), options),
    }
    if "time" in frame:
        reasons["with no time"] = frame["time"].isna()
    if "lc" in frame:
        reasons["of Argos class Z"] = frame["lc"] == "Z"
    if visible := table.find("visible"):
        reasons["marked not visible"] = (
            as_text(table.frame[visible]).str.lower().isin(["false", "f", "0", "no"])
        )
    if "lon" in frame:
        at_zero = (position == 0).all(axis="columns")
        if at_zero.any() and not ((position.abs() < 10).all(axis="columns") & ~at_zero).any():
            reasons["at exactly 0, 0, far from all others"] = at_zero & ~at_zero.all()
    return {reason: np.asarray(rows, bool) for reason, rows in reasons.items()}
