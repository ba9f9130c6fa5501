"""Argos's own tables, with a row for each message, and those that give both solutions of each fix."""

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import Export, Table, as_text, is_missing

TAKES = Table
_NAMES = {
    "time": "locdate passdate",
    "clock": "passtime",
    "lc": "locquality class",
    "lon": "longitude lon lon1 long1 longitude1",
    "lat": "latitude lat lat1 latitude1 latsol1",
}


def recognises(table: Table) -> bool:
    has_solutions = (
        table.find("lat1 latitude1") and table.find("lat2 latitude2") and table.find("lc class locquality")
    )
    return bool(table.find("locdate passdate") or has_solutions)


def read(table: Table, options: Options) -> Table:
    """Of two solutions, Argos gives the likelier first."""
    table.roles = {role: column for role, names in _NAMES.items() if (column := table.find(names))}
    transmitter = table.find("platformidno ptt platformid")
    if deployment := table.find("deployid"):
        names = as_text(table.frame[deployment])
        table.frame[deployment] = names.where(
            names != "", as_text(table.frame[transmitter]) if transmitter else ""
        )
        table.roles["track"] = deployment
    elif transmitter:
        table.roles["track"] = transmitter
    if latitude := table.roles.get("lat"):
        table.unwanted["messages that gave no fix"] = is_missing(table.frame[latitude]).to_numpy()
    table.observation = ["time", "lon", "lat"]
    table.export = Export(for_fixes=2, has_own_fixes=True, transmitter=transmitter)
    return table.described_as("Argos table")
