"""A Slocum glider's text, from dbd2asc: labelled lines, and then rows of names, of units and of sizes in bytes."""

from collections.abc import Iterator

import numpy as np

from prefgeo.tracks.formats.glider import placed_between_fixes
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.parsing.delimited import read_delimited
from prefgeo.tracks.tables.numbers import from_degrees_and_minutes, parse_numbers
from prefgeo.tracks.tables.table import Table

TAKES = Text
SUFFIXES = ".dba"
_NAMES = {
    "time": "mpresenttime scimpresenttime",
    "lon": "mgpslon mlon",
    "lat": "mgpslat mlat",
    "depth": "sciwaterpressure mdepth",
    "temperature": "sciwatertemp",
}


def recognises(text: Text) -> bool:
    return text.head.startswith("dbd_label:")


def read(text: Text, options: Options) -> Table:
    def lines() -> Iterator[str]:
        below_labels = 0
        for line in text.lines():
            below_labels += ":" not in line
            yield "\n" if below_labels == 3 else line

    table = read_delimited(
        text, options, lambda cells: any(cell.endswith("m_present_time") for cell in cells), lines
    )
    table.roles = {role: table.find(names) for role, names in _NAMES.items()}
    table.units[str(table.roles["time"])] = "seconds since 1970-01-01"
    for role, largest in (("lon", 18000), ("lat", 9000)):
        if column := table.roles[role]:
            angles = parse_numbers(table, column, options)
            table.frame[column] = from_degrees_and_minutes(
                np.where(np.abs(angles) <= largest, angles, np.nan)
            )
    if measured := table.named("sciwatertemp sciwaterpressure sciwatercond"):
        # The science computer starts each file with a row of zeros.
        is_unset = np.all([parse_numbers(table, column, options) == 0 for column in measured], axis=0)
        table.frame.loc[is_unset, measured] = ""
    return placed_between_fixes(table.described_as("Slocum glider"), options)
