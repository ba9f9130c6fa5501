"""PANGAEA's text: a description between /* and */, and then a table."""

import re
from itertools import takewhile

import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.parsing.delimited import read_delimited
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.flags import Scheme
from prefgeo.tracks.tables.numbers import PLAIN
from prefgeo.tracks.tables.table import Table, no_positions

TAKES = Text
# A mark before a number says that it is of unknown quality, specially defined, questionable, invalid or a limit.
_SCHEME = Scheme("PANGAEA", "* #", "? / < >")
_MARKED = rf"^([*#?/<>])\s*({PLAIN})$"
_OF_EVENTS = {"Latitude": "latitude", "Longitude": "longitude", "Date/Time": "datetime date"}


def recognises(text: Text) -> bool:
    return "/* DATA DESCRIPTION" in text.head[:2000]


def read(text: Text, options: Options) -> Table:
    description = list(takewhile(lambda line: not re.match(r'[\s",;]*\*/', line), text.lines()))

    table = read_delimited(text, options, _is_header, above=len(description) + 1)
    table.citation = next(
        (
            line.partition(":")[2].strip(' \t\n",;')
            for line in description
            if line.lstrip('"').startswith("Citation:")
        ),
        "",
    )
    _add_from_events(table, description)
    for column in list(table.frame):
        if table.frame[column].str.match("[*#?/<>]").any():
            parts = table.frame[column].str.extract(_MARKED)
            table.frame[column] = parts[1].fillna(table.frame[column])
            table.add(flags := f"marks of {column}", parts[0].fillna(""))
            table.flags[column], table.schemes[flags] = [flags], _SCHEME
    if not table.column_for("lat", options) and not table.column_for("time", options):
        raise no_positions(text.name, list(table.frame))
    table.roles["track"] = table.find("campaign")
    return table.described_as("PANGAEA")


def _is_header(cells: list[str]) -> bool:
    return any(re.match("event|date|latitude|depth|press", key(cell)) for cell in cells)


def _add_from_events(table: Table, description: list[str]) -> None:
    """What is the same for a whole event, such as a cast, may be given only in the description."""
    events = {}
    for line in description:
        label, *facts = line.strip(' \t\n",;').removeprefix("Event(s):").strip(' \t",;').split(" * ")
        events[label.split(" (")[0]] = {
            key(name): value.strip() for name, _, value in (fact.partition(": ") for fact in facts)
        }
    events = {label: facts for label, facts in events.items() if "latitude" in facts}
    column = table.find("event")
    if column is None and len(events) != 1:
        return
    labels = table.frame[column] if column else pd.Series(next(iter(events)), table.frame.index)
    for name, aliases in _OF_EVENTS.items():
        known = {label: facts[key(name)] for label, facts in events.items() if key(name) in facts}
        if known and not table.find(aliases):
            table.frame[name] = labels.map(known).fillna("")
