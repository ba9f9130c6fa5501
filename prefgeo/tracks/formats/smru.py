"""The Sea Mammal Research Unit's ctd table, where a cell holds a whole profile as a list."""

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import PLAIN, to_floats, without_fills
from prefgeo.tracks.tables.table import Table, as_text, is_missing

_UNCHECKED = "0"


def list_pairs(table: Table) -> dict[str, tuple[str, str]]:
    """The columns of values and of pressures for each variable, like ``{"temp": ("temp_vals", "temp_dbar")}``."""
    pairs = {}
    for column in table.frame:
        name = key(column).removesuffix("vals")
        if name != key(column) and (pressures := table.find(name.removesuffix("corrected") + "dbar")):
            pairs[name] = (column, pressures)
    return pairs


def list_columns(table: Table) -> list[str]:
    """Every column of lists."""
    pairs = list_pairs(table)
    return [column for name in pairs for column in (*pairs[name], *table.named(f"qc{name}"))]


def levels(
    table: Table, values: str, pressures: str, options: Options, report: Report
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The row, value and pressure of every level."""
    value_row, value = _unpacked(table, values, options)
    row, pressure = _unpacked(table, pressures, options)

    def lengths(rows: np.ndarray) -> np.ndarray:
        return np.bincount(rows, minlength=len(table.frame))

    if flags := table.find("qc" + key(pressures).removesuffix("dbar")):
        flag_row, flag = _unpacked(table, flags, options)
        flagged = lengths(flag_row) == lengths(value_row)
        bad = np.zeros(len(value), bool)
        kept = ["", _UNCHECKED, *options.good_flags]
        bad[flagged[value_row]] = ~as_text(pd.Series(flag[flagged[flag_row]])).isin(kept)
        report.ignore(bad.sum(), f"values of {values} with a bad quality flag (see qc)")
        value = np.where(bad, np.nan, value)

    matched = lengths(value_row) == lengths(row)
    if broken := np.sum(~matched & (lengths(value_row) > 0)):
        report.ignore(broken, f"profiles whose {values} and {pressures} differ in length")
        warn(f"{table.name}: {broken:,} rows get no value, as {values} and {pressures} differ in length.")
    return row[matched[row]], value[matched[value_row]], pressure[matched[row]]


def _unpacked(table: Table, column: str, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """The row of every number in a column of comma-separated lists, and the number."""
    cells = table.frame[column].reset_index(drop=True)
    items = as_text(cells[~is_missing(cells)]).str.rstrip(",").str.split(",").explode()
    items, row = as_text(items, blank=options.missing_words), items.index.to_numpy(int)
    if (bad := (~items.str.fullmatch(PLAIN) & (items != "")).to_numpy(bool)).any():
        raise table.refusal(column, cells.index.isin(row[bad]), "is not a list of numbers. Correct it.")
    return row, without_fills(to_floats(items), options)
