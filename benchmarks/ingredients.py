"""What each ingredient of the default model is worth: python benchmarks/ingredients.py FOLDER [NAME ...]

Each is taken out in turn, and every accuracy case and shelf is scored again. Scores are kept in the folder.
"""

import argparse
import json
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pandas as pd
import shelves
from cases import Case, held_out_cases, tuning_cases, unseen_floats
from common import quietly, show
from peers import predict_folds

import prefgeo as pg
from prefgeo.field import Habitat
from prefgeo.field.seasons import Seasons
from prefgeo.mapping.build import defaults
from prefgeo.mapping.build.known_sea import KnownSea
from prefgeo.mapping.build.priors import Priors


def changing(owner: object, name: str, change: Callable):
    """A patch that passes a function's result through `change`."""
    original = getattr(owner, name)
    return patch.object(owner, name, lambda *given, **named: change(original(*given, **named)))


def without_field(name: str):
    return changing(Priors, "default_fields", lambda fields: [each for each in fields if each.name != name])


def shaping_without(name: str):
    shaped = KnownSea.shaped
    return patch.object(KnownSea, "shaped", lambda sea, *given: shaped(replace(sea, **{name: None}), *given))


# An ingredient is taken out by options of `fit`, or else by a patch.
WITHOUT = {
    "Nothing": {},
    "The atlas": {"atlas": False},
    "Slopes and a season": changing(defaults, "trend", lambda words: words[:1]),
    "The trend's shrinkage": patch(
        "prefgeo.mapping.estimate.neighbour_stage.shrunk", lambda means, *_: means
    ),
    "The lasting field": without_field("field"),
    "Broad changes": without_field("field3"),
    "The common change": without_field("common"),
    "Track error": {"track_error": False},
    "Its length": changing(Priors, "track_error", lambda part: replace(part, length=None)),
    "Tag drift": {"tag_drift": False},
    "Faults and heavy tails": {"heavy_tails": False},
    "Calibration": {"calibrate": False},
    "Patterns by place": patch("prefgeo.mapping.estimate.neighbour_stage.localise", lambda *given: given[-1]),
    "Stretch": patch("prefgeo.mapping.build.priors._stretch", lambda _: None),
    "The usual error": shaping_without("error"),
    "The floor as a coordinate": shaping_without("floor"),
    "Fading by habitat": changing(Habitat, "nearness", lambda nearness: nearness**0),
    "Fading by season": changing(Seasons, "nearness", lambda nearness: nearness**0),
    "The mean from all the nodes": patch("prefgeo.field.node_field._MOST_NODES_AT_ONCE", 0),
}


@cache
def every_case() -> list[Case]:
    on_shelves = [*shelves.in_ocean_models(), *map(shelves.in_satellite_image, shelves.SHELVES)]
    tropics = unseen_floats("Argo, tropical Pacific", (160, -15, 280, 15))
    return [*tuning_cases(), *held_out_cases(), tropics, *on_shelves]


def crps(case: Case, options: dict) -> float:
    def predict(tracks: pg.Tracks, places: pd.DataFrame, *, observation: bool) -> tuple:
        found = pg.fit(tracks, sampler=None, **options).predict(places, observation=observation)
        return found["estimate"].values, found["sd"].values

    return float(
        pg.validation.crps(*predict_folds(case, predict)[["truth", "estimate", "sd"]].dropna().to_numpy().T)
    )


def scored(name: str, folder: Path) -> pd.Series:
    if not (path := folder / f"Without {name.lower()}.json").exists():
        how, cases = WITHOUT[name], every_case()
        options, patched = (how, nullcontext()) if isinstance(how, dict) else ({}, how)
        with patched:
            path.write_text(json.dumps({case.name: crps(case, options) for case in cases}))
    return pd.Series(json.loads(path.read_text()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(WITHOUT)[1:])
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    quietly()
    whole, rows = scored("Nothing", arguments.folder), {}
    for name in arguments.names:
        change = 100 * (scored(name, arguments.folder) / whole - 1)
        rows[name] = {
            "Mean": change.mean(),
            "Least": change.min(),
            "Most": change.max(),
            "In": change.idxmax(),
        }
    show("The change in CRPS without each ingredient, %", rows, 1)
