"""The rows of a table that cannot be used."""

import numpy as np
import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import Table, as_text
from prefgeo.tracks.tidying.quality import flagged_bad


def unwanted_rows(
    table: Table, frame: pd.DataFrame, flags: dict[str, list[str]], options: Options
) -> dict[str, np.ndarray]:
    """A mask for each reason. `flags` are the columns of flags for the time and the position."""
    position = frame[["lon", "lat"] if "lon" in frame else ["x", "y"]]
    reasons = {
        **table.unwanted,
        "with no position": position.isna().any(axis="columns"),
        "with no track id": frame["track"] == "",
    }
    for name, columns in sorted(flags.items()):
        reasons[f"with a bad {name} flag (see qc)"] = flagged_bad(table, columns, options, is_coordinate=True)
    if "time" in frame:
        reasons["with no time"] = frame["time"].isna()
    if "lc" in frame:
        reasons["of Argos class Z"] = frame["lc"] == "Z"
    if visible := table.find("visible"):
        reasons["marked not visible"] = (
            as_text(table.frame[visible]).str.lower().isin(["false", "f", "0", "no"])
        )
    if "lon" in frame:
        at_zero = (position == 0).all(axis="columns")
        if at_zero.any() and not ((position.abs() < 10).all(axis="columns") & ~at_zero).any():
            reasons["at exactly 0, 0, far from all others"] = at_zero & ~at_zero.all()
    return {reason: np.asarray(rows, bool) for reason, rows in reasons.items()}
