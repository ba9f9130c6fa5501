"""What a fit did not believe: wild positions, which are dropped, and values that count for little."""

import numpy as np
import pandas as pd

from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model


def count(model: Model) -> int:
    return sum(int(data.is_rejected.sum()) for data in model.data_sets)


def remarks(model: Model) -> list[str]:
    rejected = count(model)
    return [f"{rejected:,} value(s) were not believed. See outliers()."] if rejected else []


def table(level: Level) -> pd.DataFrame:
    model = level.model
    tables = []
    for number, (name, data) in enumerate(zip(["tracks", *model.others], model.data_sets, strict=True)):
        rejected = np.flatnonzero(data.is_rejected)
        points = data.points[rejected]
        found = {
            "value": data.tracks.values[points.rows],
            "data": name,
            "estimate": data.transform.back(level.estimates_at(number, rejected)) if len(points) else np.nan,
            "weight": data.weights[rejected],
            "reason": "far from the values near it",
        }
        tables.append(data.tracks.places().iloc[points.rows].assign(**found))
    if model.wild is not None:
        tables.append(model.wild.assign(estimate=np.nan, weight=0.0, reason="wild position"))
    return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)
