"""Argos's DIAG text: a block of lines for each pass of a satellite."""

import re

import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.tables.table import Export, Table

TAKES = Text
SUFFIXES = ".dia .diag"
_PASS = re.compile(r"\s*0*(\d+)\s+Date\s*:\s*(\d\d)\.(\d\d)\.(\d\d)\s+([\d:]+)\s+LC\s*:\s*(\w)")
_FIRST_SOLUTION = re.compile(r"\s*Lat1\s*:\s*(\S+)\s+Lon1\s*:\s*(\S+)")


def recognises(text: Text) -> bool:
    return "LC" in text.head and any(map(_PASS.match, text.head.splitlines()))


def read(text: Text, options: Options) -> Table:
    passes: dict[int, list[str]] = {}
    awaiting = None
    for number, line in enumerate(text.lines(), 1):
        if found := _PASS.match(line):
            ptt, day, month, year, clock, lc = found.groups()
            century = "19" if year >= "78" else "20"  # Argos began in 1978
            awaiting = passes[number] = [ptt, f"{century}{year}-{month}-{day} {clock}Z", lc, "", ""]
        elif found := _FIRST_SOLUTION.match(line):
            if awaiting is None:
                raise text.refusal(number, "gives a position with no date above it. Fetch the file again.")
            awaiting[3:] = ["" if "?" in angle else angle for angle in found.groups()]
            awaiting = None
    frame = pd.DataFrame(list(passes.values()), list(passes), ["ptt", "time", "lc", "lat", "lon"], dtype=str)
    table = Table(frame, text.name, "Argos DIAG", "line", observation=["time", "lon", "lat"])
    table.unwanted["passes that gave no fix"] = (frame["lat"] == "").to_numpy()
    table.export = Export(for_fixes=2, has_own_fixes=True)
    return table
