"""Delimited text, however it was saved."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice

from prefgeo.errors import InputError, warn
from prefgeo.tracks import limits
from prefgeo.tracks.formats.rows import HEADER_SEARCH_ROWS, Row, table_from_rows
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.columns import names_a_position
from prefgeo.tracks.tables.table import NotTagData, Table

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_END = "\uffff"
_DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


def read_text(content: bytes, name: str, options: Options) -> Table:
    encoding = options.encoding or _encoding_of(content, name)

    # A stray byte in UTF-8 must not garble every other accent.
    errors = "replace" if options.encoding is None and encoding == "utf-8" else "strict"

    def lines() -> Iterator[str]:
        return (line.lstrip("\ufeff") for line in io.TextIOWrapper(io.BytesIO(content), encoding, errors))

    limits.check_rows(max(content.count(b"\n"), content.count(b"\r")) - 1, name)
    try:
        skipped, delimiter = _layout(list(islice(lines(), HEADER_SEARCH_ROWS)), options)
        rows = _rows(islice(lines(), skipped, None), delimiter, skipped, name)
        table = table_from_rows(_aligned(rows, name) if delimiter == " " else rows, name, "line", options)
    except UnicodeError as error:
        raise InputError(f"{name} is not {encoding} text ({error}). Set encoding.") from None
    table.format = f"{encoding.removesuffix('-sig').upper()} text with {_DELIMITERS[delimiter]}"
    if options.encoding is None:
        _check_names(table, encoding, options)
    return table


def _check_names(table: Table, encoding: str, options: Options) -> None:
    """Nothing in a file tells one code page from another. It matters only if a track's name depends on it."""
    guessed = not encoding.startswith("utf")
    if guessed:
        table.assumptions.append(f"Text that is not UTF-8 is {encoding}")
    names = table.frame[track].unique() if (track := table.column_for("track", options)) else []
    if odd := [name for name in names if "\ufffd" in name or (guessed and not name.isascii())]:
        warn(f"{table.name} was read as {encoding}. If the track {odd[0]!r} looks wrong, set encoding.")


def _encoding_of(content: bytes, name: str) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    if head.count(0) > 0.01 * len(head):
        for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
            if high_bytes.count(0) > 0.4 * len(head) and head.count(0) < 0.6 * len(head):
                return encoding
        raise NotTagData(f"{name} is not in a format that prefgeo reads. Save it as CSV, xlsx or NetCDF.")
    if content.isascii():
        return "utf-8"
    text = content.decode(errors="replace")
    invalid, beyond_ascii = text.count("\ufffd"), len(text) - len(text.encode("ascii", "ignore"))
    if invalid <= beyond_ascii / 4:
        return "utf-8"
    return "latin-1" if "\ufffd" in content.decode("cp1252", "replace") else "cp1252"


def _layout(head: list[str], options: Options) -> tuple[int, str]:
    """The number of lines above the header, and the delimiter that splits the header into known names."""
    chosen = (options.columns or {}).values()
    candidates = []
    for number, line in enumerate(head):
        if line.startswith("//") or len(line) > csv.field_size_limit():
            continue
        for delimiter in _DELIMITERS:
            header = _split(line, delimiter)
            if names_a_position(header, chosen):
                below = [_split(row, delimiter) for row in head[number + 1 : number + 6] if row.strip()]
                fits = any(len(row) == len(header) and re.search(r"\d", "".join(row)) for row in below)
                # A title or comment can name the coordinates too, but the rows below do not fit it.
                candidates.append((not fits, delimiter == " ", line.startswith("#"), number, delimiter))
                break
        if candidates and not any(candidates[-1][:3]):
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
