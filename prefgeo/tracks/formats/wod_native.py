"""The World Ocean Database's own text, of WOD05 and later and of IQuOD, as its user's manual lays it out.

A cast is a run of digits, cut into lines of 80. Each number says first how many characters it takes.
"""

import re
from collections.abc import Iterator
from math import nan

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.parsing.wod_casts import Cast, table_of_casts
from prefgeo.tracks.tables.table import Table

TAKES = Text
_LINE = 80
_VARIABLES = {1: "Temperature", 2: "Salinity", 3: "Oxygen", 11: "Chlorophyll"}


def recognises(text: Text) -> bool:
    first = text.head.lstrip().partition("\n")[0]
    return (
        len(first) == _LINE
        and re.match(r"[BCQ][1-9]\d{4,}[A-Z\d]{2}\d", first) is not None
        and "," not in first
    )


def read(text: Text, options: Options) -> Table:
    return table_of_casts(_casts(text), text.name, "World Ocean Database (native text)")


class _Record:
    def __init__(self, characters: str) -> None:
        self.characters = characters
        self.place = 0

    def text(self, length: int) -> str:
        self.place += length
        return self.characters[self.place - length : self.place]

    def digits(self, length: int = 1) -> int:
        return int(self.text(length))

    def integer(self) -> int:
        length = self.digits()
        return self.digits(length) if length else 0

    def real(self) -> float | None:
        """Its significant digits, its length, its decimals and itself; or a dash if it is missing."""
        if self.text(1) == "-":
            return None
        length, decimals = self.digits(), self.digits()
        return self.digits(length) / 10**decimals


def _casts(text: Text) -> Iterator[Cast]:
    lines = enumerate(text.lines(), 1)
    for number, line in lines:
        if not line.strip():
            continue
        try:
            length = _Record(line[1:]).integer()
            rest = [next(lines)[1] for _ in range((length - 1) // _LINE)]
            yield _cast(_Record("".join(each.rstrip("\n").ljust(_LINE) for each in [line, *rest])), number)
        except (ValueError, StopIteration):
            raise text.refusal(
                number, "begins a cast that is damaged or incomplete. Fetch the file again."
            ) from None


def _cast(record: _Record, line: int) -> Cast:
    is_iquod = record.text(1) == "Q"

    def measured() -> tuple[float, int]:
        """A value and its flag. The originator's flag and IQuOD's uncertainty follow."""
        if (value := record.real()) is None:
            return nan, 0
        flag = record.digits()
        record.text(1)
        if is_iquod:
            record.real()
        return value, flag

    def angle() -> float:
        degrees = record.real()
        if is_iquod:
            record.real()
        return nan if degrees is None else degrees

    record.integer()
    number = record.integer()
    cruise = f"{record.text(2)}{record.integer():06}"
    date = record.digits(4), record.digits(2), record.digits(2)
    cast = Cast(line, str(number), cruise, date, record.real(), angle(), angle())
    levels = record.integer()
    record.text(1)  # observed or standard levels
    names = []
    for _ in range(record.digits(2)):
        names.append(name := _VARIABLES.get(record.integer(), ""))
        cast.profile_flags[name] = record.digits()
        for _ in range(record.integer()):  # metadata of the variable
            record.integer()
            record.real()
            record.text(is_iquod)
    for _ in range(3):  # names, the secondary header, and the biological one with its taxa
        record.text(record.integer())
    for _ in range(levels):
        depth, flag = measured()
        if depth == depth:
            cast.add_level(depth, flag, {name: measured() for name in names})
    return cast
