"""Movebank's tables, as its Attribute Dictionary defines them."""

import numpy as np

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import Table, as_text

TAKES = Table


def recognises(table: Table) -> bool:
    return table.find("locationlong") is not None


def read(table: Table, options: Options) -> Table:
    def marked(names: str) -> np.ndarray:
        cells = [as_text(table.frame[column]).str.lower() for column in table.named(names)]
        return np.any(
            [np.zeros(len(table.frame)), *(each.isin(["true", "t", "1"]) for each in cells)], axis=0
        )

    if depth := table.column_for("depth", options, "depth barometricdepth"):
        table.roles["depth"] = depth
    is_outlier = marked("manuallymarkedoutlier algorithmmarkedoutlier importmarkedoutlier")
    table.unwanted["marked as outliers"] = is_outlier & ~marked("manuallymarkedvalid")
    return table.described_as("Movebank table")
