"""Argos's DS text, also called PRV: a line for each pass of a satellite, and its messages below."""

import re

import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.tables.table import Export, Table

TAKES = Text
SUFFIXES = ".prv .ds"
# The program, the transmitter, two counts and the satellite; then the class, the time and the position, if any.
_PASS = re.compile(
    r"\d{5}\s+0*(\d+)\s+\d+\s+\d+\s+[A-Z]{1,2}"
    r"(?:\s+(?:([0-3ABZG])|\?)?\s*(\d{4}-\d\d-\d\d [\d:]+)\s+(\S+)\s+(\S+)\s.*)?\s*$"
)


def recognises(text: Text) -> bool:
    return any(map(_PASS.match, text.head.splitlines()))


def read(text: Text, options: Options) -> Table:
    passes = {
        number: found.groups("")
        for number, line in enumerate(text.lines(), 1)
        if (found := _PASS.match(line))
    }
    frame = pd.DataFrame(list(passes.values()), list(passes), ["ptt", "lc", "time", "lat", "lon"], dtype=str)
    frame[["lat", "lon"]] = frame[["lat", "lon"]].replace(r".*\?.*", "", regex=True)
    table = Table(frame, text.name, "Argos DS", "line", observation=["time", "lon", "lat"])
    table.unwanted["passes that gave no fix"] = (frame["lat"] == "").to_numpy()
    table.export = Export(for_fixes=2, has_own_fixes=True)
    return table
