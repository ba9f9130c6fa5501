"""The navigation log of a SeaExplorer glider. Its payload's tables need no more than the general rules."""

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import Table

TAKES = Table


def recognises(table: Table) -> bool:
    return bool(table.find("navstate") and table.find("ballastpos"))


def read(table: Table, options: Options) -> Table:
    """Its temperature is that inside the hull."""
    table.roles["temperature"] = None
    return table.described_as("SeaExplorer navigation log")
