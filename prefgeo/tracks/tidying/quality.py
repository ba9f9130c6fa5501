"""Quality flags, and the choice between raw and adjusted values."""

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks.ignored import Ignored
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.flags import SEADATANET, UNSTATED, Scheme, scheme_named, scheme_of_meanings
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table, as_text

_FLAG_NAMES = (
    "{0}qc qc{0} {0}flag flag{0} {0}qf {0}qcflag {0}qualityflag {0}qualitycontrol {0}flagw {0}qcagg "
    "{0}seadatanetqc {0}wodflag qartod{0}primaryflag"
)
_OF_ANY_POSITION = "positionqc positionflag positionseadatanetqc qartodlocationflag qartodrollupflag"
_OF_ANY_TIME = "juldqc timeqc"
_REJECTED = ["3", "4"]


def good_values(
    table: Table, column: str, options: Options, report: Report, ignored: Ignored, *, is_depth: bool = False
) -> np.ndarray:
    """A column's values, NaN where flagged. A profile that has adjusted values gives those, as Argo advises."""
    values = parse_numbers(table, column, options)
    bad = flagged_bad(table, flags_of(table, column), options, is_coordinate=is_depth)
    if adjusted_column := _adjusted_of(table, column):
        adjusted, flags = parse_numbers(table, adjusted_column, options), flags_of(table, adjusted_column)
        checked = ~_in_real_time(table, column)
        use = _any_in_profile(table, np.isfinite(adjusted), options) & checked
        bad_adjusted = flagged_bad(table, flags, options, is_coordinate=is_depth)
        bad = np.where(use, bad_adjusted, bad)
        for name in flags:  # An expert who rejects a level empties it, and its raw value must not come back.
            codes, distinct = _distinct_flags(table, name, options)
            bad |= checked & bad_adjusted & distinct.isin(_REJECTED).to_numpy()[codes]
        if use.any():
            report.assume(f"{adjusted_column} replaces {column} in profiles that have it")
        if (~use & ~bad & np.isfinite(values)).any():
            report.assume(f"{column} is used where {adjusted_column} is empty, or the data are real-time")
        values = np.where(use, adjusted, values)
    ignored[f"values of {column} with a bad quality flag (see qc)"] = bad & np.isfinite(values)
    return np.where(bad, np.nan, values)


def flagged_bad(table: Table, flags: list[str], options: Options, *, is_coordinate: bool) -> np.ndarray:
    """Rows with a flag, in any of the columns named, that is given and is not one to keep."""
    bad = np.zeros(len(table.frame), bool)
    for column in flags:
        codes, distinct = _distinct_flags(table, column, options)
        if options.qc is None:
            kept = _scheme_of(table, column, codes, distinct).kept.split()
        else:
            kept = [str(flag).replace(" ", "_") for flag in options.qc]
        if is_coordinate and (
            options.qc is not None or column not in table.schemes or table.schemes[column].name
        ):
            kept.append("0")  # many archives check only what was measured
        if (
            is_coordinate
            and options.qc is None
            and (table.schemes.get(column) or scheme_named(column)) == SEADATANET
        ):
            kept.append("B")  # nominal, as a bottle's depth often is
        bad |= ~distinct.isin(["", *kept]).to_numpy()[codes]
    return bad


def flags_of(table: Table, column: str) -> list[str]:
    """The columns of flags that the format gives for a column, and those that are named after it."""
    return list(dict.fromkeys([*table.flags.get(column, []), *table.named(_FLAG_NAMES.format(key(column)))]))


def position_flags(table: Table, columns: list[str]) -> list[str]:
    return [
        *(flags for column in columns for flags in flags_of(table, column)),
        *table.named(_OF_ANY_POSITION),
    ]


def time_flags(table: Table, columns: list[str]) -> list[str]:
    return [*(flags for column in columns for flags in flags_of(table, column)), *table.named(_OF_ANY_TIME)]


def companions(table: Table, column: str) -> list[str]:
    """The columns of flags and adjusted values that `good_values` merges into one."""
    versions = [name for name in (column, _adjusted_of(table, column)) if name]
    return versions + [flags for name in versions for flags in flags_of(table, name)]


def _distinct_flags(table: Table, column: str, options: Options) -> tuple[np.ndarray, pd.Series]:
    """Each row's index into the flags that occur, and those flags as text."""
    codes, distinct = pd.factorize(table.frame[column], use_na_sentinel=False)
    blank = [word for word in options.missing_words if word != "?"] + ["-999", "-127", "-128"]
    text = as_text(pd.Series(distinct)).str.removesuffix(".0")
    return codes, as_text(text, blank=blank).str.replace(" ", "_")


def _scheme_of(table: Table, column: str, codes: np.ndarray, distinct: pd.Series) -> Scheme:
    counts = (
        pd.Series(np.bincount(codes), distinct.to_numpy()).groupby(level=0).sum().drop("", errors="ignore")
    )
    scheme = table.schemes.get(column) or scheme_named(column) or _scheme_by_use(counts)
    is_unknown = ~distinct.isin(["", *scheme.flags]).to_numpy()
    if is_unknown.any() and not (scheme.name and scheme.flags):
        problem = (
            f"is a quality flag of a scheme that prefgeo does not know. The column holds {listed(counts.index, 12)}. "
            "Set qc to the flags that mean good."
        )
        raise table.refusal(column, is_unknown[codes], problem)
    if is_unknown.any():
        warn(
            f"{table.name}: {column!r} holds {listed(distinct[is_unknown], 5)}, which {scheme.name} does not define. "
            "Those rows were taken as bad; see qc."
        )
    return scheme


def _scheme_by_use(counts: pd.Series) -> Scheme:
    """Where most flags are 0, it may mean good and 1 bad, or unchecked and 1 good."""
    if counts.index.astype(str).str.contains("[A-Za-z]{2}").any():
        return scheme_of_meanings({word: word for word in counts.index})
    if "0" in counts and counts["0"] == counts.max():
        return Scheme("", "0", "3 4 8 9")
    return UNSTATED


def _adjusted_of(table: Table, column: str) -> str | None:
    return table.find(key(column) + "adjusted")


def _in_real_time(table: Table, column: str) -> np.ndarray:
    mode = table.find(f"{key(column)}datamode datamode")
    return (as_text(table.frame[mode]) == "R").to_numpy() if mode else np.zeros(len(table.frame), bool)


def _any_in_profile(table: Table, marked: np.ndarray, options: Options) -> np.ndarray:
    columns = [table.column_for(role, options) for role in ("profile", "track", "time")]
    keys = [pd.factorize(table.frame[column])[0] for column in columns if column]
    return pd.Series(marked).groupby(keys).transform("any").to_numpy() if keys else marked
