"""The Sea Mammal Research Unit's tables, as it and IMOS give them. In the ctd table a cell holds a whole profile."""

from functools import partial

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks import limits
from prefgeo.tracks.ignored import Ignored
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.flags import IMOS
from prefgeo.tracks.tables.numbers import PLAIN, to_floats, without_fills
from prefgeo.tracks.tables.table import Export, Packed, Table, as_text, is_missing

TAKES = Table
# The other tables, by their column of times: diag, dive, and haulout, summary or cruise.
_EXPORTS = {"ddate": Export(0, has_own_fixes=True), "dedate": Export(6), "sdate": Export(7)}


def recognises(table: Table) -> bool:
    return bool(_list_pairs(table) or (table.find("ref") and table.find(" ".join(_EXPORTS))))


def read(table: Table, options: Options) -> Table:
    pairs = _list_pairs(table)
    if not pairs:
        time = str(table.find(" ".join(_EXPORTS)))
        table.roles["time"] = time
        table.export = _EXPORTS[key(time)]
        if table.find("nsatsdetected") and not table.find("lq"):
            table.add("sensor type", "GPS")
        return table.described_as("SMRU table")
    columns = [column for name in pairs for column in (*pairs[name], *table.named(f"qc{name}"))]
    table.helpers += table.named("qcprofile")
    for name, (values, pressures) in pairs.items():
        table.packed[values] = Packed(
            name, pressures, columns, partial(_levels, table, values, pressures, options)
        )
    table.export = Export(5, 0)
    return table.described_as("SMRU ctd table")


def _list_pairs(table: Table) -> dict[str, tuple[str, str]]:
    """The columns of values and of pressures for each variable, like ``{"temp": ("temp_vals", "temp_dbar")}``."""
    pairs = {}
    for column in table.frame:
        name = key(column).removesuffix("vals")
        if name != key(column) and (pressures := table.find(name.removesuffix("corrected") + "dbar")):
            pairs[name] = (column, pressures)
    return pairs


def _levels(
    table: Table, values: str, pressures: str, options: Options, report: Report, ignored: Ignored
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
        kept = ["", "0", *(IMOS.kept.split() if options.qc is None else map(str, options.qc))]
        bad[flagged[value_row]] = ~as_text(pd.Series(flag[flagged[flag_row]])).isin(kept)
        ignored[f"values of {values} with a bad quality flag (see qc)"] = lengths(value_row[bad])
        value = np.where(bad, np.nan, value)

    matched = lengths(value_row) == lengths(row)
    is_broken = ~matched & (lengths(value_row) > 0)
    ignored[f"profiles whose {values} and {pressures} differ in length"] = is_broken
    if broken := is_broken.sum():
        warn(f"{table.name}: {broken:,} rows get no value, as {values} and {pressures} differ in length.")
    return row[matched[row]], value[matched[value_row]], pressure[matched[row]]


def _unpacked(table: Table, column: str, options: Options) -> tuple[np.ndarray, np.ndarray]:
    """The row of every number in a column of comma-separated lists, and the number."""
    cells = table.frame[column].reset_index(drop=True)
    limits.check_rows(int(as_text(cells).str.count(",").sum()), table.name)
    items = as_text(cells[~is_missing(cells)]).str.rstrip(",").str.split(",").explode()
    items, row = as_text(items, blank=options.missing_words), items.index.to_numpy(int)
    if (bad := (~items.str.fullmatch(PLAIN) & (items != "")).to_numpy(bool)).any():
        raise table.refusal(column, cells.index.isin(row[bad]), "is not a list of numbers. Correct it.")
    return row, without_fills(to_floats(items), options)
