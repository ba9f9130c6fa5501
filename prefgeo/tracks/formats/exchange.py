"""CCHDO's WHP-Exchange files, of bottles and of CTD casts."""

import re
from collections.abc import Iterator

from prefgeo.errors import warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.parsing.delimited import read_delimited
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.table import Table, as_text

TAKES = Text
_END = re.compile(r"\W*END_DATA")
_OF_THE_CAST = ("EXPOCODE", "STNNBR", "CASTNO", "DATE", "TIME", "LATITUDE", "LONGITUDE")


def recognises(text: Text) -> bool:
    head = text.head.upper()
    return "EXPOCODE" in head and "CTDPRS" in head and not head.lstrip().startswith(("//", "/*"))


def read(text: Text, options: Options) -> Table:
    def lines() -> Iterator[str]:
        for line in text.lines():
            if _END.match(line):
                return
            yield "\n" if line.startswith(("#", '"#')) else line

    table = read_delimited(text, options, lambda cells: "ctdprs" in map(key, cells), lines)
    for label, fact in table.facts.items():
        if label.upper() in _OF_THE_CAST and not table.find(key(label)):
            table.frame[label.upper()] = fact
    if re.match(r"\W*(CTD|BOTTLE)\b", text.head) and not any(map(_END.match, text.lines())):
        warn(f"{text.name} has no line END_DATA. Check that the file is whole.")

    # DEPTH is the sea floor's. Where the CTD has no salinity, the bottles' serves.
    table.roles = {"depth": table.find("ctdprs"), "track": table.find("expocode")}
    if (station := table.find("stnnbr")) and (cast := table.find("castno")):
        table.add("station and cast", table.frame[station] + " " + table.frame[cast], "profile")
    if clock := table.find("time"):
        clocks = as_text(table.frame[clock], blank=[*options.missing_words, "-999"])
        if (clocks == "").any():
            table.assumptions.append("A cast with no time of day was at midnight")
        table.frame[clock] = clocks.where(~clocks.str.fullmatch(r"\d{0,3}"), clocks.str.zfill(4))
    return table.described_as("WHP-Exchange")
