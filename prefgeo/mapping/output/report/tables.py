"""A report's tables of data and of parameters."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prefgeo.display import Block, Table
from prefgeo.mapping.diagnose import outliers
from prefgeo.mapping.diagnose.remarks import remarks
from prefgeo.mapping.model import Model
from prefgeo.mapping.output import summary
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.plot import symbol
from prefgeo.tracks import Tracks, listed

_MOST_ROWS = 100
_COUNTS = (
    "Files",
    "Rows read",
    "Dropped",
    "Fixes",
    "Ignored",
    "Values",
    "Rejected",
)  # as they follow from each other


def outliers_by_level(column: WaterColumn) -> dict[str, pd.DataFrame]:
    return {level.model.quantity: outliers.table(level) for level in column.levels}


def data(column: WaterColumn, sensed: Model, by_level: Mapping[str, pd.DataFrame]) -> list[Block]:
    facts = {**_files(sensed.tracks), **sensed.tracks._facts()}
    if by_the_fit := [f"{count:,} {reason}" for reason, count in outliers.dropped_counts(sensed).items()]:
        facts["Dropped"] = [*(facts["Dropped"] if sensed.tracks.report.dropped else []), *by_the_fit]
    facts["Values"] = [
        _with_symbols(line, model) for model in column.models for line in model.tracks._value_lines()
    ]
    facts["Rejected"] = [f"{outliers.count(model):,} of {model.quantity}" for model in column.models]
    blocks: list[Block] = [{heading: facts.get(heading, []) for heading in _COUNTS} | facts]
    blocks.append(_first_rows(_by_track(sensed.tracks), f"Tracks, with their values of {sensed.quantity}"))
    for name, other in sensed.others.items():
        blocks.append({"Other data": [name], **_files(other.tracks), **other.tracks._facts()})
    for quantity, rows in by_level.items():
        if len(rows):
            numbered = rows.round({"weight": 3}).set_axis(np.arange(1, len(rows) + 1))
            shown = numbered if sensed.others else numbered.drop(columns="data")
            blocks.append(_first_rows(shown, f"Rows that were not believed, of {quantity}"))
    return blocks


def parameters(column: WaterColumn, verdict: str) -> list[Block]:
    """Every level's in full."""
    blocks: list[Block] = []
    for level in column.levels:
        model, estimates = level.model, level.posterior.estimates
        table = estimates.table()
        blocks += [
            {part.capitalize(): [words] for part, words in model.description().items()}
            | dict(level.heading()),
            Table(
                estimates._noted(table.assign(unit=table["unit"].map(symbol))),
                f"Parameters of {model.quantity}",
            ),
            [_with_symbols(line, model) for line in remarks(level)],
        ]
    return [*blocks, *([summary.correlations(column)] if column.has_depth_axis else []), [verdict]]


def _with_symbols(words: str, model: Model) -> str:
    units = model.tracks.units
    return words.replace(f" {units}", f" {symbol(units)}") if symbol(units) else words


def _files(tracks: Tracks) -> dict[str, list[str]]:
    """Without their folders, which are the sender's own affair."""
    return {"Files": [listed([path.name for path in tracks.sources])] if tracks.sources else []}


def _by_track(tracks: Tracks) -> pd.DataFrame:
    rows = tracks.to_frame().groupby("track", sort=False)
    table = rows["value"].agg(fixes="size", values="count", least="min", greatest="max")
    return (
        table if tracks.days is None else table.join(rows["time"].agg(first="min", last="max"))
    ).rename_axis(None)


def _first_rows(table: pd.DataFrame, caption: str) -> Table:
    shown = table.head(_MOST_ROWS)
    dates = {
        name: shown[name].dt.strftime("%Y-%m-%d %H:%M") for name in shown if shown[name].dtype.kind == "M"
    }
    cut = f": the first {_MOST_ROWS} of {len(table):,}" if len(table) > _MOST_ROWS else ""
    return Table(shown.assign(**dates), caption + cut, "{:.5g}".format, missing="")
