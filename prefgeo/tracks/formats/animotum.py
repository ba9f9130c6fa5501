"""aniMotum's generic locations, of class GL: positions of any kind, with their own standard deviations."""

import numpy as np

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table, as_text

TAKES = Table
_METRES_IN_A_DEGREE = 111_195


def recognises(table: Table) -> bool:
    return "lc" in table.frame and bool((table.frame["lc"].astype(str) == "GL").any())


def read(table: Table, options: Options) -> Table:
    """The errors become ellipses as Argos gives them, whose semi-axes are √2 standard deviations."""
    classes = as_text(table.frame["lc"])
    is_generic = (classes == "GL").to_numpy()
    table.frame["lc"] = classes.mask(is_generic, "")
    columns = table.named("xsd ysd") or table.named("lonerr laterr")
    if len(columns) == 2:
        east, north = (parse_numbers(table, column, options) for column in columns)
        if table.find("xsd") is None and (latitude := table.column_for("lat", options)):
            east = east * _METRES_IN_A_DEGREE * np.cos(np.radians(parse_numbers(table, latitude, options)))
            north = north * _METRES_IN_A_DEGREE
        ellipse = {
            "smaj": np.sqrt(2) * np.maximum(east, north),
            "smin": np.sqrt(2) * np.minimum(east, north),
            "eor": np.where(east > north, 90.0, 0.0),
        }
        for name, cells in ellipse.items():
            others = parse_numbers(table, name, options) if name in table.frame else np.nan
            table.add(name, np.where(is_generic, cells, others))
    return table.described_as("aniMotum table")
