"""From the rows of a text file or a sheet to a table: titles, units rows, empty rows and footers."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.files import unescape_formulas
from prefgeo.tracks import limits
from prefgeo.tracks.options import MISSING_WORDS, Options
from prefgeo.tracks.parsing.content import HEAD_LINES
from prefgeo.tracks.parsing.facts import facts_in
from prefgeo.tracks.tables.columns import ROLES, key, names_a_position, names_a_time_or_depth
from prefgeo.tracks.tables.table import NotTagData, Table, as_text, no_positions

Row = tuple[int, list[str]]
"""A row's number in its file, and its cells."""

HeaderTest = Callable[[list[str]], bool]

NUMBER = re.compile(r"[-+−]?[.,]?\d|nan$", re.IGNORECASE)
"""The start of a number, a date or a time."""
COMMENT_MARKS = ("#", "//", "%", ";")

_CHUNK_ROWS = 1000  # few, so that the garbage collector never has many lists to walk
_TOTALS = {"total", "totals", "grand total", "sum", "mean", "average"}
_COORDINATES = {name for role in ("lon", "lat", "x", "y") for name in ROLES[role].split()}


def header_tests(options: Options) -> list[HeaderTest]:
    """A header names a position. Failing that, it names a time or a depth, and the position is elsewhere."""
    return [lambda cells: names_a_position(cells, options.chosen_columns), names_a_time_or_depth]


def is_rule(line: str) -> bool:
    """Whether a line is blank, or is only drawn across the table."""
    return (
        not line.strip(' \t\r\n\x1a,;|"')
        or re.fullmatch(r"[\s,;|]*(?:[-=_*]{3}[-=_*\s,;|]*)", line) is not None
    )


def could_be_names(cells: list[str]) -> bool:
    """Labels with their numbers are not, nor is a row of data."""
    cells = [cell.strip() for cell in cells]
    if sum(map(bool, cells)) < 2 or re.match(r"[^:=]*[:=]\s*[-+]?\d", cells[0]):
        return False
    second = list(filter(None, cells[1::2]))
    return not (second and all(map(NUMBER.match, second)))


def table_from_rows(rows: Iterator[Row], name: str, row_word: str, tests: list[HeaderTest]) -> Table:
    (*above, (_, header)), rows = _find_header(rows, name, tests)
    preamble = ["\t".join(cells) for _, cells in above]
    return table_under(preamble, header, rows, name, row_word, is_sure=tests[0](header))


def table_under(
    preamble: list[str], header: list[str], rows: Iterator[Row], name: str, row_word: str, *, is_sure: bool
) -> Table:
    """Unless the header is sure to be that of tag data, a fault in the rows only shows that the file is none."""
    filled = (row for row in rows if "".join(row[1]).strip())
    try:
        table = _table_of([cell.strip() for cell in header], filled, name, row_word)
    except InputError as error:
        raise error if is_sure else NotTagData(str(error)) from None
    table.preamble = preamble
    table.facts = facts_in(preamble)
    return table


def _table_of(header: list[str], rows: Iterator[Row], name: str, row_word: str) -> Table:
    first = [row for row in islice(rows, 6) if not is_rule(" ".join(row[1]))]
    units = first.pop(0)[1] if first and _is_units_row(first[0][1], header) else []
    if units and units[0] in COMMENT_MARKS:
        units = units[1:] if len(units) > len(header) else ["", *units[1:]]
    if _has_row_numbers([cells for _, cells in first], header):
        header = ["", *header]

    skipped: Counter[str] = Counter()
    short: list[int] = []
    notes: list[str] = []
    body = _body(chain(first, rows), header, units, skipped, short, notes, f"{name}, {row_word}")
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
    table.skipped = {**skipped, "comment or footer lines": len(notes)}
    table.footnotes = notes
    if short:
        table.warnings.append(
            f"{name}, {row_word} {short[0]} has fewer cells than the header ({len(short):,} such in all). "
            "The last cells were taken as empty; check that the file is whole."
        )
    return table


def _find_header(rows: Iterator[Row], name: str, tests: list[HeaderTest]) -> tuple[list[Row], Iterator[Row]]:
    """The rows down to the header, and the rest."""
    head = list(islice((row for row in rows if "".join(row[1]).strip()), HEAD_LINES))
    if not head:
        raise NotTagData(f"{name} is empty.")
    for is_header in tests:
        for place, (_, cells) in enumerate(head, 1):
            if could_be_names(cells) and is_header(cells):
                return head[:place], chain(head[place:], rows)
    raise no_positions(name, max((cells for _, cells in head[:20]), key=lambda cells: sum(map(bool, cells))))


def _has_row_numbers(rows: list[list[str]], header: list[str]) -> bool:
    """R's write.table numbers the rows, and gives that column no heading."""
    numbered = all(cells[0] == str(number) for number, cells in enumerate(rows, 1))
    return len(rows) > 1 and numbered and all(len(cells) == len(header) + 1 and cells[-1] for cells in rows)


def _is_units_row(cells: list[str], header: list[str]) -> bool:
    """Words and no numbers, but for the 1 and 1e-3 that CF uses as the units of other things than places."""
    filled = [(name, cell.strip()) for name, cell in zip(header, cells, strict=False)]
    filled = [(name, cell) for name, cell in filled if cell.lower() not in MISSING_WORDS]
    if any(cell.lower() in ("dbar", "dbars", "degrees_north") for _, cell in filled):
        return True
    for name, cell in filled:
        is_unit = cell in ("1", "1e-3", "0.001") and key(name) not in _COORDINATES
        if re.match(r"[-+.NSEW]?\s*\d", cell) and not is_unit:
            return False
    return any(key(name) not in ROLES["track"].split() and cell != "1" for name, cell in filled)


def _body(
    rows: Iterator[Row],
    header: list[str],
    units: list[str],
    skipped: Counter[str],
    short: list[int],
    notes: list[str],
    place: str,
) -> Iterator[Row]:
    """The rows of data, each as wide as the header. `skipped`, `short` and `notes` gain those that were not."""
    width = len(header)
    for number, cells in rows:
        if cells in (header, units):
            skipped["repeated header lines"] += 1
        elif len(cells) == width > 1 and all(cells):  # the usual row, which needs no more tests
            yield number, cells
        elif _is_note(cells, width):
            notes.append(" ".join(cells))
        elif len(cells) > width and "".join(cells[width:]).strip():
            raise InputError(
                f"{place} {number} has {len(cells)} cells under a header of {width}. Quote any cell that "
                "holds the delimiter, such as a number with a decimal comma, or give every column a name."
            )
        elif len(cells) < width:
            short += [number] if any(header[len(cells) :]) else []
            yield number, cells + [""] * (width - len(cells))
        else:
            yield number, cells[:width]


def _is_note(cells: list[str], width: int) -> bool:
    """A lone remark, a row of totals, or a comment that does not fit the columns: an id may start with #."""
    if cells[0].startswith(COMMENT_MARKS) and len(cells) != width:
        return True
    if cells[0].lower() in _TOTALS and "" in cells:
        return True
    return not any(cells[1:]) and any(map(str.isalpha, cells[0]))
