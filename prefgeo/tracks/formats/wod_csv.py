"""The World Ocean Database's CSV, which is not a table: each cast has its own heading and its own columns."""

import re
from collections.abc import Iterator
from math import nan

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.parsing.wod_casts import Cast, table_of_casts
from prefgeo.tracks.tables.table import Table

TAKES = Text
_VARIABLES = {
    "Temperatur": "Temperature",
    "Salinity": "Salinity",
    "Oxygen": "Oxygen",
    "Chlorophyl": "Chlorophyll",
}


def recognises(text: Text) -> bool:
    return "Prof-Flag" in text.head and re.search(r"^CAST\s*,", text.head, re.MULTILINE) is not None


def read(text: Text, options: Options) -> Table:
    return table_of_casts(_casts(text), text.name, "World Ocean Database (CSV)")


def _casts(text: Text) -> Iterator[Cast]:
    facts: dict[str, str] = {}
    columns: dict[str, int] = {}
    cast, first = None, 0
    for number, line in enumerate(text.lines(), 1):
        cells = [cell.strip() for cell in line.split(",")]
        try:
            if cells[0] == "CAST":
                facts, first = {"CAST": cells[2]}, number
            elif cells[0] == "VARIABLES":
                cast = _cast(facts, first)
                # Each variable has three columns: its value, the database's flag and the originator's.
                columns = {
                    _VARIABLES[cell[:10]]: place
                    for place, cell in enumerate(cells)
                    if cell[:10] in _VARIABLES
                }
            elif cast is None:
                facts.setdefault(cells[0], "".join(cells[2:3]))
            elif cells[0] == "UNITS" and "Oxygen" in columns:
                cast.oxygen_unit = "".join(cells[columns["Oxygen"] :][:1])
            elif cells[0] == "Prof-Flag":
                cast.profile_flags |= {name: _measured(cells, place)[1] for name, place in columns.items()}
            elif cells[0].isdecimal():
                values = {name: _measured(cells, place) for name, place in columns.items()}
                cast.add_level(*_measured(cells, 1), values)
            elif cells[0].startswith("END OF VARIABLES"):
                yield cast
                cast = None
        except (ValueError, LookupError):
            raise text.refusal(number, "does not fit the layout of a cast. Fetch the file again.") from None
    if cast is not None:
        raise text.refusal(first, "begins a cast that has no end. Fetch the file again.")


def _cast(facts: dict[str, str], line: int) -> Cast:
    date = int(facts["Year"]), int(facts["Month"]), int(facts.get("Day") or 0)
    hours = float(facts["Time"]) if facts.get("Time") else None
    cruise = facts.get("NODC Cruise ID", "")
    return Cast(line, facts["CAST"], cruise, date, hours, float(facts["Latitude"]), float(facts["Longitude"]))


def _measured(cells: list[str], place: int) -> tuple[float, int]:
    """A gap is dashes, perhaps around a zero. A number too long for its column is a run of stars."""
    if re.fullmatch(r"[-*]*|-+0-+", cells[place]):
        return nan, int(cells[place + 1].strip("-") or 0)
    return float(cells[place]), int(cells[place + 1] or 0)
