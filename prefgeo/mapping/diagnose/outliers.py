"""What a fit did not believe: rows that are dropped, and values that count for little."""

import numpy as np
import pandas as pd

from prefgeo.mapping.build.dropped import REPEATED, WILD
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model

_REASONS = np.array(["far from the values near it", "far from the values near it", "stuck sensor", "on land"])


def count(model: Model) -> int:
    return sum(int(data.is_rejected.sum()) for data in model.data_sets)


def remarks(model: Model) -> list[str]:
    rejected = count(model)
    return [f"{rejected:,} value(s) were not believed. See outliers()."] if rejected else []


def rejected_in_words(count: int) -> str:
    return f"{count:,} values were rejected" if count > 1 else f"{count or 'no'} value was rejected"


def dropped_counts(model: Model) -> dict[str, int]:
    """By words that can follow the count."""
    counts = {} if model.wild is None else _dropped(model)["reason"].value_counts().to_dict()
    words = {WILD: "fix(es) at wild positions", REPEATED: "repeated cast(s)"}
    return {words[reason]: count for reason, count in counts.items()}


def of_dropped_rows(model: Model) -> list[str]:
    return [
        f"{count:,} {words} were dropped. See outliers()." for words, count in dropped_counts(model).items()
    ]


def table(level: Level) -> pd.DataFrame:
    model = level.model
    tables = []
    for number, (name, data) in enumerate(zip(["tracks", *model.others], model.data_sets, strict=True)):
        rejected = np.flatnonzero(data.is_rejected)
        points = data.points[rejected]
        found = {
            "value": data.as_read[rejected],
            "data": name,
            "estimate": data.transform.back(level.estimates_at(number, rejected)) if len(points) else np.nan,
            "weight": data.weights[rejected],
            "reason": _REASONS[data.fault[rejected]],
        }
        tables.append(data.tracks.places().iloc[points.rows].assign(**found))
    if model.wild is not None:
        tables.append(_dropped(model).assign(estimate=np.nan, weight=0.0))
    return pd.concat([each for each in tables if len(each)] or tables[:1], ignore_index=True)


def _dropped(model: Model) -> pd.DataFrame:
    assert model.wild is not None
    return model.wild.assign(reason=model.wild.get("reason", WILD))  # format 2 has no other
