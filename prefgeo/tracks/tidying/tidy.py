"""From a raw table to one row a fix, under our column names."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import (
    ANGLE_WORDS,
    OBSERVATION,
    PREFERENCE,
    ROLES,
    TIDY_NAMES,
    key,
    qualified,
)
from prefgeo.tracks.tables.numbers import inferred
from prefgeo.tracks.tables.table import NotTagData, Table, as_text, is_missing, unplaced
from prefgeo.tracks.tidying.asked import variables_asked
from prefgeo.tracks.tidying.contradictions import warn_of_contradicted_dates
from prefgeo.tracks.tidying.measurements import (
    depth_column,
    holds_a_variable,
    variables_in,
)
from prefgeo.tracks.tidying.positions import location_errors, table_positions
from prefgeo.tracks.tidying.profiles import with_values, without_levels
from prefgeo.tracks.tidying.quality import position_flags, time_flags
from prefgeo.tracks.tidying.quantity import Quantity
from prefgeo.tracks.tidying.records import complete_from_header
from prefgeo.tracks.tidying.suspicion import warn_of_unused_columns
from prefgeo.tracks.tidying.times import table_times
from prefgeo.tracks.tidying.unwanted import unwanted_rows


class Tidy(NamedTuple):
    name: str
    frame: pd.DataFrame
    quantities: dict[int, Quantity]
    """Those that it holds, by their place among the variables asked for."""
    citation: str
    other_variables: list[str]
    has_depths: bool


def tidy(table: Table, default_track: str, options: Options, report: Report) -> Tidy:
    if len(table.frame):
        complete_from_header(table, options, report)
    if len(table.frame) == 0:
        raise NotTagData(f"{table.name} has no rows.")
    positions, position_roles = _positions(table, options, report)
    track = _track_column(table, options, report)
    times, time_columns = table_times(table, options, report)
    errors, error_roles = location_errors(table, options)
    found, quantities = variables_asked(table, positions, options, report)
    every = [each for measured in found.values() for each in measured.ingredients or [measured]]
    roles = [("track", track)] if track else []
    roles += [("time", column) for column in time_columns]
    roles += position_roles.items()
    roles += [role for measured in every for role in measured.used.items()]
    roles += error_roles.items()
    _describe(table, roles, report)
    used = {column for _, column in roles} | set(table.helpers)
    used |= {column for measured in every for column in measured.merged}
    flags = {
        "time": time_flags(table, time_columns),
        "position": position_flags(table, list(position_roles.values())),
    }
    warn_of_unused_columns(table, used.union(*flags.values()), {role for role, _ in roles}, options)

    names = as_text(table.frame[track]).replace("NA", "") if track else pd.Series("", table.frame.index)
    ours = {"track": names if (names != "").any() else default_track, "time": times, **positions, **errors}
    columns = {name: cells for name, cells in ours.items() if cells is not None}
    if options.stand_in is not None:
        used |= {column for role in ("lon", "lat", "x", "y") for column in table.named(ROLES[role])}
        del flags["position"]
    frame = pd.DataFrame(columns | _other_columns(table, used, options), table.frame.index)
    frame = _with_observations(frame.reset_index(drop=True), table)
    unwanted = unwanted_rows(table, frame, flags, options)
    is_unwanted = np.any(list(unwanted.values()), axis=0)
    if found:
        frame = with_values(frame, found, is_unwanted, table, options, report)
    elif "time" in frame:
        frame = without_levels(frame, is_unwanted, table, options)
    report.rows_read += len(frame)
    for reason, rows in unwanted.items():
        frame = report.drop(frame, rows[frame.index], reason)

    if "time" in frame:
        warn_of_contradicted_dates(table, frame["time"])

    spare = (
        []
        if len(found) == len(options.variables)
        else [name for name in variables_in(table) if name not in used]
    )
    has_depths = any(measured.pressure is not None for measured in found.values())
    return Tidy(table.name, frame, quantities, table.citation, spare, has_depths)


def _positions(
    table: Table, options: Options, report: Report
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    if options.stand_in is not None:
        return {name: np.full(len(table.frame), place) for name, place in options.stand_in.items()}, {}
    try:
        positions, roles = table_positions(table, options, report)
    except NotTagData as refusal:
        if _is_a_cast_with_a_header(table, options):
            raise unplaced(
                f"{table.name} gives no position, in its columns or in its header. Add lines such as "
                "'Latitude: 40.5' and 'Longitude: -30.25' at its top."
            ) from None
        if holds_a_variable(table, options) and (table.column_for("time", options) or table.find("day")):
            raise unplaced(str(refusal)) from None
        raise
    is_missing = np.isnan(sum(positions.values()))
    if (is_missing.any() if options.purpose == "values" else is_missing.all()) and holds_a_variable(
        table, options
    ):
        raise unplaced(f"{table.name} has measurements with no positions.")
    return positions, roles


def _is_a_cast_with_a_header(table: Table, options: Options) -> bool:
    has_angles = any(qualified(table.frame, words) for words in ANGLE_WORDS.values())
    has_header = len(table.preamble) > 1 and table.export is None
    return table.is_one_record or bool(has_header and not has_angles and depth_column(table, options))


def _track_column(table: Table, options: Options, report: Report) -> str | None:
    """A column called id may only number the rows, and one called track may be a ship's course."""
    column = table.column_for("track", options)
    if column is None or "track" in (options.columns or {}) or "track" in table.roles:
        return column
    cells = table.frame[column]
    if key(column) == "track" and _is_a_course(cells):
        report.assume(f"{column!r} is a course in degrees, and names no animals")
        return table.column_for("track", options, ROLES["track"].removeprefix("track "))
    if key(column) != "id":
        return column
    if len(cells) < 3 or cells.iloc[:1000].duplicated().any() or cells.duplicated().any():
        return column
    other = table.column_for("track", options, ROLES["track"].replace(" id ", " "))
    is_counting = (pd.to_numeric(cells, errors="coerce").diff()[1:] == 1).all()
    if other is None and not (is_counting and table.column_for("time", options)):
        return column
    report.assume(f"{column!r} names rows, not animals")
    return other


def _is_a_course(cells: pd.Series) -> bool:
    text = as_text(cells[~is_missing(cells)].iloc[:2000])
    degrees = pd.to_numeric(text, errors="coerce")
    return bool(
        degrees.between(0, 360).all()
        and (degrees % 1 > 0).any()
        and (degrees.diff() != 0).mean() > 0.5
        and degrees.nunique() > 20
    )


def _with_observations(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Files round a position differently, and may count its longitude either way round."""
    parts = {name: (frame if name in TIDY_NAMES else table.frame).get(name) for name in table.observation}
    if not parts or any(cells is None for cells in parts.values()):
        return frame
    keys = pd.DataFrame({name: cells.array for name, cells in parts.items()})
    for name in {"lon", "lat"} & set(keys):
        keys[name] = (100 * keys[name]).round() % 36000
    hashes = (pd.util.hash_pandas_object(keys, index=False).to_numpy() >> 11).astype(float)
    preference = 0 if table.preference is None else table.preference
    return frame.assign(
        **{OBSERVATION: np.where(keys.isna().any(axis="columns"), np.nan, hashes), PREFERENCE: preference}
    )


def _describe(table: Table, used: list[tuple[str, str]], report: Report) -> None:
    report.formats[table.format] = report.formats.get(table.format, 0) + 1
    for role, column in used:
        report.use(role, column)
    for reason, count in table.skipped.items():
        report.ignore(count, reason)
    for note in table.assumptions:
        report.assume(note)
    for warning in table.warnings:
        warn(warning)


def _other_columns(table: Table, used: set[str], options: Options) -> dict[str, pd.Series]:
    """Every column with a name and no role. One that has a name of ours gains "_original"."""
    others = {}
    for column in table.frame:
        nameless = not column or column.startswith(("(copy ", " (copy ", "Unnamed: "))
        if column not in used and not nameless:
            name = f"{column}_original" if column in TIDY_NAMES else column
            others[name] = column
    return dict(zip(others, inferred(table, list(others.values()), options), strict=True))
