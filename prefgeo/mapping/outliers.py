"""What a fit did not believe: wild positions, which are dropped, and values that count for little."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.mapping.model import Model
from prefgeo.tracks import Tracks, in_own_plane, wild_positions

DISBELIEVED = 0.2  # of an ordinary value's pull on the surface


def without_wild_positions(tracks: Tracks, name: str) -> tuple[Tracks, pd.DataFrame]:
    """The other fixes, in a plane that suits them; and the rows dropped."""
    wild = wild_positions(tracks)
    rows = tracks.places().assign(value=tracks.values, data=name)[wild]
    if not wild.any():
        return tracks, rows
    warn(
        f"{wild.sum():,} of {len(tracks):,} fixes of the {name} lie too far from the rest to be true, and were "
        "dropped. The fit's outliers() lists them."
    )
    report = deepcopy(tracks.report)
    report.drop(tracks.to_frame(), wild, "at wild positions")
    return in_own_plane(replace(tracks.subset(~wild), report=report)), rows


def count(model: Model) -> int:
    return sum(int((data.weights < DISBELIEVED).sum()) for data in model.data_sets)


def table(model: Model, estimates: Callable[[int, np.ndarray], np.ndarray]) -> pd.DataFrame:
    """`estimates` takes the number of a data set, and which of its values they are wanted for."""
    tables = []
    for number, (name, data) in enumerate(zip(["tracks", *model.others], model.data_sets, strict=True)):
        doubted = np.flatnonzero(data.weights < DISBELIEVED)
        points = data.points[doubted]
        found = {
            "value": data.values[doubted],
            "data": name,
            "estimate": estimates(number, doubted) if len(points) else np.nan,
            "weight": data.weights[doubted],
            "reason": "far from the values near it",
        }
        tables.append(data.tracks.places().iloc[points.rows].assign(**found))
    if model.wild is not None:
        tables.append(model.wild.assign(estimate=np.nan, weight=0.0, reason="wild position"))
    return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
