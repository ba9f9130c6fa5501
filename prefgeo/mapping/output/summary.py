"""Several levels' estimates, checks and tables, as one."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from prefgeo.display import Block, Table
from prefgeo.inference import Checks, Estimates
from prefgeo.mapping.diagnose import outliers
from prefgeo.mapping.diagnose.checks import check
from prefgeo.mapping.diagnose.remarks import default_date, failed_checks, remarks
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import parents_of
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.water_column import WaterColumn


def joined_estimates(levels: Sequence[Level]) -> Estimates:
    """The likelihood is a product over the levels, so their estimates are independent."""
    every = {level.model.quantity: level.posterior.estimates for level in levels}
    return Estimates(
        [replace(p, name=f"{level}: {p.name}") for level, each in every.items() for p in each.parameters],
        np.concatenate([each.theta for each in every.values()]),
        block_diag(*(each.covariance for each in every.values())),
        np.concatenate([each.boundary for each in every.values()]),
        sum(each.nll for each in every.values()),
        sum(each.penalty for each in every.values()),
        "; ".join(f"for {level}, {each.problem}" for level, each in every.items() if each.problem),
        sum(each.evaluations for each in every.values()),
    )


def checks(column: WaterColumn) -> Checks:
    if not column.has_depth_axis:
        return check(column.levels[0])
    return Checks(
        [
            each._replace(name=f"{each.name}, {level.model.quantity}")
            for level in column.levels
            for each in check(level)
        ]
    )


def stacked(column: WaterColumn, table_of: Callable[[Level], pd.DataFrame]) -> pd.DataFrame:
    tables = [table_of(level) for level in column.levels]
    if not column.has_depth_axis:
        return tables[0]
    for model, table in zip(column.models, tables, strict=True):
        table.insert(0, "variable", model.tracks.variable)
        table.insert(1, "depth", model.tracks.depth)
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def side_by_side(column: WaterColumn, sensed: Model, verdict: str) -> list[Block]:
    """The levels' estimates. Their intervals, and the coefficients on other levels, are in `parameters`."""
    columns = {}
    levels_by_remark: dict[str, list[str]] = {}
    for level in column.levels:
        model = level.model
        linked = [name for each in parents_of(model) for name in map(each.coefficient, each.spreads)]
        counts = {"values": len(model.measurements.points), "not believed": outliers.count(model)}
        columns[_heading(model)] = (
            counts | level.posterior.estimates.table()["estimate"].drop(linked).to_dict()
        )
        for remark in remarks(level) + failed_checks(level):
            levels_by_remark.setdefault(remark, []).append(model.quantity)
    table = pd.DataFrame(columns)
    description = sensed.description()
    heading = {
        "Levels": [f"{len(column.levels)}, each fitted given those beside it"],
        "Plane": [description["plane"]],
        "Sampler": [description["sampler"] + (f", for {sensed.quantity}" if sensed.sampler else "")],
    }
    lines = [
        remark if len(names) == len(column.levels) else f"For {', '.join(names)}: {remark}"
        for remark, names in levels_by_remark.items()
    ]
    return [
        {**heading, **column.levels[0].heading()},
        Table(table, number=_short, missing=""),
        correlations(column),
        [verdict, *lines, *default_date(column.whole)],
    ]


def correlations(column: WaterColumn) -> Table:
    names = pd.MultiIndex.from_tuples(list(map(_heading, column.models)))
    return Table(
        pd.DataFrame(column.correlations(), names, names), "Correlation between levels", "{:.2f}".format
    )


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def _heading(model: Model) -> tuple[str, str]:
    return str(model.tracks.variable), "" if model.tracks.depth is None else f"{model.tracks.depth:g} dbar"
