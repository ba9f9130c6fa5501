"""Where the table in a text begins, what its columns are called, and what separates them."""

import csv
import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from prefgeo.tracks.parsing.facts import facts_in
from prefgeo.tracks.parsing.rows import NUMBER, HeaderTest, could_be_names, is_rule

DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
_LOOK_AHEAD = 6  # lines below a header, among which there may be units, rules and comments
_NAME = r'(?:"[^"]*"|[^\s"(\[]|\s*[(\[][^()\[\]]*[)\]]|[(\[])+'
_FIELD = re.compile(r"(?:field|column|col) ?#?(\d+)", re.IGNORECASE)


class Layout(NamedTuple):
    above: int
    """The number of lines down to the last of the header."""
    delimiter: str
    names: list[str]


class _Doubts(NamedTuple):
    """What speaks against a line as the header, the gravest first."""

    fits_no_row: bool
    is_above_words: bool
    rank: int
    """That of the first test that its names pass."""
    is_spaced: bool
    is_a_comment: bool


def find_layout(head: list[str], tests: list[HeaderTest]) -> Layout | None:
    """The likeliest header. A title or a comment can name the coordinates too, but the rows below do not fit it."""
    best: tuple[_Doubts, Layout] | None = None
    for number, line in enumerate(head):
        if line.startswith("//") or len(line) > csv.field_size_limit() or not re.search(r"[^\W\deE]", line):
            continue
        below = [row for row in head[number + 1 : number + 1 + _LOOK_AHEAD] if not is_rule(row)]
        # Once a header fits its rows, none that passes only a looser test can do better.
        wanted = tests if best is None or any(best[0][:2]) else tests[: best[0].rank + 1]
        for delimiter, names in _readings(line, below):
            rank = next((rank for rank, is_header in enumerate(wanted) if is_header(names)), None)
            doubts = None if rank is None else _doubts(rank, line, names, delimiter, below)
            if doubts is not None and (best is None or doubts < best[0]):
                best = doubts, Layout(number + 1, delimiter, names)
        if best and not any(best[0]):
            break
    if best and not any(best[0][:3]):
        return best[1]
    return _listed(head) or (best[1] if best else None)


def _doubts(rank: int, line: str, names: list[str], delimiter: str, below: list[str]) -> _Doubts | None:
    """None if the line is no header. The less its names say, the more the rows below must show."""
    rows = [cells_of(row, delimiter) for row in below]
    fitting = [row for row in rows if len(row) == len(names) and re.search(r"\d", "".join(row))]
    has_numbers = any(map(_is_of_numbers, fitting or rows[:1]))
    is_spaced = delimiter == " "
    if rank == 0:
        is_possible = bool(fitting) or has_numbers or not is_spaced
    elif rank == 1:
        is_possible = bool(fitting) or (has_numbers and not is_spaced)
    else:
        is_possible = bool(fitting) and has_numbers and not _is_of_numbers(names)
    doubts = _Doubts(not fitting, rank > 0 and not has_numbers, rank, is_spaced, line.startswith("#"))
    return doubts if is_possible else None


def cells_of(line: str, delimiter: str) -> list[str]:
    tidied = " ".join(line.split()) if delimiter == " " else line
    return next(
        csv.reader([tidied[: csv.field_size_limit()]], delimiter=delimiter, skipinitialspace=True), []
    )


def _readings(line: str, below: list[str]) -> Iterator[tuple[str, list[str]]]:
    """The ways to take a line as names. Above columns of spaces, a name may have spaces of its own."""
    ways = [(delimiter, cells_of(line, delimiter)) for delimiter in DELIMITERS if delimiter != " "]
    bare = line.strip().lstrip("#%; ")
    if not re.search(r"\s[:=|]|[:=|]\s", bare):
        ways.append((" ", [re.sub(r'"|\s+(?=[(\[])', "", name) for name in re.findall(_NAME, bare)]))
        ways += [(" ", re.split(gap, bare)) for gap in (r"\s+-\s+", r"\s\s+|\t")]
        ways += [(" ", _above_cells(line, row)) for row in below[-1:]]
    for delimiter, names in ways:
        if could_be_names(names) and not (delimiter == " " and NUMBER.match(names[0])):
            yield delimiter, names


def _above_cells(line: str, row: str) -> list[str]:
    """The names, if each ends where its cell in a row does."""
    ends = [cell.end() for cell in re.finditer(r"\S+", row)]
    if (
        not set(ends) <= {word.end() for word in re.finditer(r"\S+", line)}
        or line[max(ends, default=0) :].strip()
    ):
        return []
    return [line[start:end].strip() for start, end in pairwise([0, *ends])]


def _is_of_numbers(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return len(filled) > 1 and sum(bool(NUMBER.match(cell)) for cell in filled) > len(filled) / 2


def _listed(head: list[str]) -> Layout | None:
    """Some headers name the columns as facts: "Field1 : Depth (m)", or "Columns=" with "Units="."""
    facts = {label.lower(): text for label, text in facts_in(head).items()}
    names = [text for label, text in facts.items() if _FIELD.fullmatch(label)]
    if not names and "columns" in facts:
        names = facts["columns"].split(",")
        if len(units := facts.get("units", "").split(",")) == len(names):
            names = [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]
    for number, line in enumerate(head if len(names) > 1 else []):
        for delimiter in DELIMITERS:
            cells = cells_of(line.strip(), delimiter)
            if len(cells) == len(names) and NUMBER.match(cells[0]) and _is_of_numbers(cells):
                return Layout(number, delimiter, names)
    return None
