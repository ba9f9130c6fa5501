"""Delimited text, however it was saved."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import HEAD_LINES, Text
from prefgeo.tracks.parsing.rows import HeaderTest, Row, header_tests, table_from_rows
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.table import Table

_END = "\uffff"
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


def read_delimited(
    text: Text,
    options: Options,
    is_header: HeaderTest | None = None,
    lines: Callable[[], Iterator[str]] | None = None,
    above: int = 0,
) -> Table:
    """A format may say how its header is known, which `lines` count, and how many `above` it are its own."""
    lines = lines or text.lines
    tests = [is_header] if is_header else header_tests(options)
    head = list(islice(lines(), above, above + HEAD_LINES))
    skipped, delimiter = _layout(head, tests)
    rows = _rows(islice(lines(), above + skipped, None), delimiter, above + skipped, text.name)
    rows = _aligned(rows, text.name) if delimiter == " " else rows
    table = table_from_rows(rows, text.name, "line", tests)
    table.preamble[:0] = head[:skipped]
    table.format = f"{text.encoding.removesuffix('-sig').upper()} text with {_DELIMITERS[delimiter]}"
    if text.is_guessed:
        _check_names(table, text.encoding, options)
    return table


def _check_names(table: Table, encoding: str, options: Options) -> None:
    """Nothing in a file tells one code page from another. It matters only if a track's name depends on it."""
    guessed = not encoding.startswith("utf")
    if guessed:
        table.assumptions.append(f"Text that is not UTF-8 is {encoding}")
    columns = table.named(" ".join(map(key, options.chosen_for("track"))))
    names = [
        name for column in columns or table.named(ROLES["track"])[:1] for name in table.frame[column].unique()
    ]
    if odd := [name for name in names if "\ufffd" in name or (guessed and not name.isascii())]:
        table.warnings.append(
            f"{table.name} was read as {encoding}. If the track {odd[0]!r} looks wrong, set encoding."
        )


def _layout(head: list[str], tests: list[HeaderTest]) -> tuple[int, str]:
    """The number of lines above the header, and the delimiter that splits the header into known names."""
    candidates = []
    for rank, is_header in enumerate(tests):
        for number, line in enumerate(head):
            if line.startswith("//") or len(line) > csv.field_size_limit():
                continue
            for delimiter in _DELIMITERS:
                header = _split(line, delimiter)
                if len(header) > 1 and is_header(header):
                    below = [_split(row, delimiter) for row in head[number + 1 : number + 6] if row.strip()]
                    fits = any(len(row) == len(header) and re.search(r"\d", "".join(row)) for row in below)
                    # A title or comment can name the coordinates too, but the rows below do not fit it.
                    candidates.append(
                        (not fits, rank, delimiter == " ", line.startswith("#"), number, delimiter)
                    )
                    if fits and delimiter != " " and not line.startswith("#"):
                        return min(candidates)[-2:]
                    break
    if candidates:
        return min(candidates)[-2:]
    return 0, max("\t;,|", key="".join(head[:20]).count)


def _split(line: str, delimiter: str) -> list[str]:
    tidied = _single_spaced(line) if delimiter == " " else line
    return next(
        csv.reader([tidied[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), []
    )


def _single_spaced(header: str) -> str:
    """A header with one space between names: none before a unit, and no comment mark as NumPy writes."""
    return re.sub(r" (?=[(\[])", "", " ".join(header.lstrip("#% ").split()))


def _rows(lines: Iterator[str], delimiter: str, skipped: int, name: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = chain(map(_single_spaced, islice(lines, 1)), (" ".join(line.split()) for line in lines))
    reader = csv.reader(_closed(lines), delimiter=delimiter, skipinitialspace=True)
    number = skipped + 1
    with suppress(csv.Error):  # a cell that grows without end
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                break
            yield number, cells
            number = skipped + reader.line_num + 1
    raise InputError(f"{name}, line {number}: a quotation mark is never closed. Close it or remove it.")


def _aligned(rows: Iterator[Row], name: str) -> Iterator[Row]:
    """Between spaces an empty cell leaves no trace, and would move its neighbours into the wrong columns."""
    width = 0
    for number, cells in rows:
        width = width or len(cells)
        if 1 < len(cells) < width and not cells[0].startswith("#"):
            raise InputError(
                f"{name}, line {number} has {len(cells)} of {width} cells. Write NA in the gaps."
            )
        yield number, cells


def _closed(lines: Iterator[str]) -> Iterator[str]:
    """The lines and an end marker, which a quotation that was left open will swallow."""
    yield from lines
    yield _END
