"""From the rows of a text file or a sheet to a table: titles, units rows, empty rows and footers."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.files import unescape_formulas
from prefgeo.tracks import limits
from prefgeo.tracks.options import MISSING_WORDS, Options
from prefgeo.tracks.tables.columns import ROLES, key, names_a_position
from prefgeo.tracks.tables.table import NotTagData, Table, as_text, no_positions

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells."""

HEADER_SEARCH_ROWS = 2000  # Ocean Data View can put hundreds of comments first
_CHUNK_ROWS = 1000  # few, so that the garbage collector never has many lists to walk
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_COORDINATES = {name for role in ("lon", "lat", "x", "y") for name in ROLES[role].split()}


def table_from_rows(rows: Iterator[Row], name: str, row_word: str, options: Options) -> Table:
    rows = (row for row in rows if "".join(row[1]).strip())
    header, rows = _find_header(rows, name, options)
    first = list(islice(rows, 5))
    units = first.pop(0)[1] if first and _is_units_row(first[0][1], header) else []
    if _has_row_numbers([cells for _, cells in first], header):
        header = ["", *header]

    skipped: Counter[str] = Counter()
    body = _body(chain(first, rows), header, units, skipped, f"{name}, {row_word}")
    chunks: list[pd.DataFrame] = []
    while chunk := list(islice(body, _CHUNK_ROWS)):
        limits.check_rows(len(chunks) * _CHUNK_ROWS + len(chunk), name)
        numbers, cells = zip(*chunk, strict=True)
        chunks.append(pd.DataFrame(list(cells), index=list(numbers), dtype=str))
    if not chunks:
        raise NotTagData(f"{name} has a header but no rows.")

    frame = pd.concat(chunks).apply(lambda column: unescape_formulas(as_text(column)))
    table = Table(frame.set_axis(unescape_formulas(pd.Series(header)), axis="columns"), name, "", row_word)
    table.units = {column: unit.strip(" ()[]") for column, unit in zip(table.frame, units, strict=False)}
    table.skipped = skipped
    _fill_station_headers(table)
    return table


def _fill_station_headers(table: Table) -> None:
    """Ocean Data View gives a station's name, time and place on its first level only."""
    depths = table.named(ROLES["depth"])
    if table.find("cruise") and table.find("station") and depths:
        about = table.frame.iloc[:, : min(map(table.frame.columns.get_loc, depths))]
        continued = (about == "").all(axis="columns")
        table.frame[about.columns] = about[~continued].reindex(about.index, method="ffill").fillna("")


def _find_header(rows: Iterator[Row], name: str, options: Options) -> tuple[list[str], Iterator[Row]]:
    head = list(islice(rows, HEADER_SEARCH_ROWS))
    if not head:
        raise NotTagData(f"{name} is empty.")
    for place, (_, cells) in enumerate(head):
        if sum(map(bool, cells)) > 1 and names_a_position(cells, (options.columns or {}).values()):
            return [cell.strip() for cell in cells], chain(head[place + 1 :], rows)
    raise no_positions(name, max((cells for _, cells in head[:20]), key=lambda cells: sum(map(bool, cells))))


def _has_row_numbers(rows: list[list[str]], header: list[str]) -> bool:
    """R's write.table numbers the rows, and gives that column no heading."""
    numbered = all(cells[0] == str(number) for number, cells in enumerate(rows, 1))
    return len(rows) > 1 and numbered and all(len(cells) == len(header) + 1 and cells[-1] for cells in rows)


def _is_units_row(cells: list[str], header: list[str]) -> bool:
    """Words and no numbers, but for the 1 and 1e-3 that CF uses as the units of other things than places."""
    filled = [(name, cell.strip()) for name, cell in zip(header, cells, strict=False)]
    filled = [(name, cell) for name, cell in filled if cell.lower() not in MISSING_WORDS]
    for name, cell in filled:
        is_unit = cell in ("1", "1e-3", "0.001") and key(name) not in _COORDINATES
        if re.match(r"[-+.NSEW]?\s*\d", cell) and not is_unit:
            return False
    return any(key(name) not in ROLES["track"].split() and cell != "1" for name, cell in filled)


def _body(
    rows: Iterator[Row], header: list[str], units: list[str], skipped: Counter[str], place: str
) -> Iterator[Row]:
    """The rows of data, each as wide as the header."""
    width, short = len(header), []
    for number, cells in rows:
        if cells in (header, units):
            skipped["repeated header lines"] += 1
        elif _is_note(cells, width):
            skipped["comment or footer lines"] += 1
        elif len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{place} {number} has {len(cells)} cells under a header of {width}. Quote any cell that "
                "holds the delimiter, such as a number with a decimal comma, or give every column a name."
            )
        elif len(cells) < width:
            short.append(number)
            yield number, cells + [""] * (width - len(cells))
        else:
            yield number, cells[:width]
    if short:
        warn(
            f"{place} {short[0]} has fewer cells than the header ({len(short):,} such in all). "
            "The last cells were taken as empty; check that the file is whole."
        )


def _is_note(cells: list[str], width: int) -> bool:
    """A lone remark, a row of totals, or a comment that does not fit the columns: an id may start with #."""
    if cells[0].startswith(("#", "//")) and len(cells) != width:
        return True
    if cells[0].lower() in _TOTALS and "" in cells:
        return True
    return not any(cells[1:]) and any(map(str.isalpha, cells[0]))
