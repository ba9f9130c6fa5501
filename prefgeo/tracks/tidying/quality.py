"""Quality flags, and the choice between raw and adjusted values."""

import numpy as np
import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table, as_text, is_missing

_REJECTED = {"3", "4"}


def good_values(table: Table, column: str, options: Options, report: Report) -> np.ndarray:
    """A column's values, NaN where flagged. A profile that has adjusted values gives those, as Argo advises."""
    values = parse_numbers(table, column, options)
    bad = flagged_bad(table, _flags_of(table, column), options)
    if adjusted_column := _adjusted_of(table, column):
        adjusted, flags = parse_numbers(table, adjusted_column, options), _flags_of(table, adjusted_column)
        checked = ~_in_real_time(table, column)
        use = _any_in_profile(table, np.isfinite(adjusted), options) & checked
        bad = np.where(use, flagged_bad(table, flags, options), bad)
        if flags:  # An expert who rejects a level empties it, and its raw value must not come back.
            bad |= checked & as_text(table.frame[flags]).isin(_REJECTED - set(options.good_flags)).to_numpy()
        if use.any():
            report.assume(f"{adjusted_column} replaces {column} in profiles that have it")
        if (~use & ~bad & np.isfinite(values)).any():
            report.assume(f"{column} is used where {adjusted_column} is empty, or the data are real-time")
        values = np.where(use, adjusted, values)
    report.ignore((bad & np.isfinite(values)).sum(), f"values of {column} with a bad quality flag (see qc)")
    return np.where(bad, np.nan, values)


def flagged_bad(table: Table, flags: str | None, options: Options) -> np.ndarray:
    """Rows whose flag, in the column named, is given and is not one to keep."""
    if flags is None:
        return np.zeros(len(table.frame), bool)
    # In Ocean Data View's own scheme, 0 is good and 1 is unknown.
    good = ["0", "1"] if options.qc is None and key(flags).startswith(("qf", "qvodv")) else options.good_flags
    text = as_text(table.frame[flags]).str.removesuffix(".0")
    return (~text.isin(good) & ~is_missing(text)).to_numpy()


def companions(table: Table, column: str) -> list[str]:
    """The columns of flags and adjusted values that `good_values` merges into one."""
    versions = [name for name in (column, _adjusted_of(table, column)) if name]
    return versions + [flags for name in versions if (flags := _flags_of(table, name))]


def _adjusted_of(table: Table, column: str) -> str | None:
    return table.find(key(column) + "adjusted")


def _flags_of(table: Table, column: str) -> str | None:
    """A column named for this one's flags, or one that follows it as they do in Ocean Data View."""
    name = key(column)
    following = table.frame.columns[table.frame.columns.get_loc(column) + 1 :][:1]
    beside = next((other for other in following if key(other) == "qf" or other.startswith("QV:")), None)
    return table.find(f"{name}qc qc{name} {name}flag {name}qcflag {name}qualitycontrol") or beside


def _in_real_time(table: Table, column: str) -> np.ndarray:
    mode = table.find(f"{key(column)}datamode datamode")
    return (as_text(table.frame[mode]) == "R").to_numpy() if mode else np.zeros(len(table.frame), bool)


def _any_in_profile(table: Table, marked: np.ndarray, options: Options) -> np.ndarray:
    columns = [table.column_for(role, options) for role in ("profile", "track", "time")]
    keys = [pd.factorize(table.frame[column])[0] for column in columns if column]
    return pd.Series(marked).groupby(keys).transform("any").to_numpy() if keys else marked
