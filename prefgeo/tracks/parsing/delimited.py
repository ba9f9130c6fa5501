"""Delimited text, however it was saved."""

import csv
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import HEAD_LINES, Text
from prefgeo.tracks.parsing.layout import DELIMITERS, find_layout
from prefgeo.tracks.parsing.rows import COMMENT_MARKS, HeaderTest, Row, header_tests, is_rule, table_under
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.table import NotTagData, Table, not_understood

_END = "\uffff"


def read_delimited(
    text: Text,
    options: Options,
    is_header: HeaderTest | None = None,
    lines: Callable[[], Iterator[str]] | None = None,
    above: int = 0,
) -> Table:
    """A format may say how its header is known, which `lines` count, and how many `above` it are its own."""
    lines = lines or text.lines
    tests = [is_header] if is_header else [*header_tests(options), bool]  # failing those, any row of names
    head = list(islice(lines(), above, above + HEAD_LINES))
    if (layout := find_layout(head, tests)) is None:
        if not "".join(head).strip():
            raise NotTagData(f"{text.name} is empty.")
        raise not_understood(text.name, "it is text, but no table with named columns was found in it")
    skipped, delimiter, names = layout
    rows = _rows(islice(lines(), above + skipped, None), delimiter, above + skipped, text.name)
    rows = _aligned(rows, len(names), text.name) if delimiter == " " else rows
    table = table_under(head[: skipped - 1], names, rows, text.name, "line", is_sure=tests[0](names))
    table.format = f"{text.encoding.removesuffix('-sig').upper()} text with {DELIMITERS[delimiter]}"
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


def _rows(lines: Iterator[str], delimiter: str, skipped: int, name: str) -> Iterator[Row]:
    if delimiter == " ":
        lines = (" ".join(line.split()).replace("[ ", "[") for line in lines)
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


def _aligned(rows: Iterator[Row], width: int, name: str) -> Iterator[Row]:
    """Between spaces an empty cell leaves no trace, and would move its neighbours into the wrong columns."""
    for number, cells in rows:
        if 1 < len(cells) < width and not cells[0].startswith(COMMENT_MARKS) and not is_rule("".join(cells)):
            raise InputError(
                f"{name}, line {number} has {len(cells)} of {width} cells. Write NA in the gaps."
            )
        yield number, cells


def _closed(lines: Iterator[str]) -> Iterator[str]:
    """The lines and an end marker, which a quotation that was left open will swallow."""
    yield from lines
    yield _END
