"""Several levels' estimates, checks and tables, as one."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import xarray as xr
from scipy.linalg import block_diag

from prefgeo.display import Block, Table
from prefgeo.errors import InputError
from prefgeo.inference import Checks, Estimates
from prefgeo.mapping import diagnostics, outliers
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.profiles.parents import parents_of
from prefgeo.mapping.profiles.water_column import WaterColumn
from prefgeo.plot import dated, plot_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_PANELS = 24


def joined_estimates(fits: Sequence[Fit]) -> Estimates:
    """The likelihood is a product over the levels, so their estimates are independent."""
    every = {fit.model.quantity: fit.estimates for fit in fits}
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


def checks(fits: Sequence[Fit]) -> Checks:
    return Checks(
        [each._replace(name=f"{each.name}, {fit.model.quantity}") for fit in fits for each in fit.check()]
    )


def stacked(fits: Sequence[Fit], table_of: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
    tables = [table_of(fit) for fit in fits]
    for fit, table in zip(fits, tables, strict=True):
        table.insert(0, "variable", fit.tracks.variable)
        table.insert(1, "depth", fit.tracks.depth)
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


def summary(whole: Fit, column: WaterColumn) -> list[Block]:
    """The estimates side by side. Their intervals, and the coefficients on other levels, are in `parameters`."""
    description, fits, columns = whole.model.description(), column.fits, {}
    for fit in fits:
        linked = [name for each in parents_of(fit) for name in map(each.coefficient, each.spreads)]
        counts = {"values": len(fit.model.measurements.points), "not believed": outliers.count(fit.model)}
        columns[_heading(fit)] = counts | fit.parameters["estimate"].drop(linked).to_dict()
    table = pd.DataFrame(columns)
    heading = {
        "Levels": [f"{len(fits)}, each fitted given those beside it"],
        "Plane": [description["plane"]],
        "Sampler": [
            description["sampler"] + (f", for {whole.model.quantity}" if whole.model.sampler else "")
        ],
    }
    correlations = pd.DataFrame(column.correlations(), table.columns, table.columns)
    lines = [whole._verdict()]
    remarks: dict[str, list[str]] = {}
    for fit in fits:
        for remark in fit._findings():
            if "not believed" not in remark:
                remarks.setdefault(remark, []).append(fit.model.quantity)
    for remark, levels in remarks.items():
        lines.append(remark if len(levels) == len(fits) else f"For {', '.join(levels)}: {remark}")
    return [
        heading,
        Table(table, number=_short, missing=""),
        Table(correlations, "Correlation between levels", "{:.2f}".format),
        lines + diagnostics.default_date(column.whole),
    ]


def panels(prediction: xr.Dataset, variables: Sequence[str], title: str | None) -> "Figure":
    if "time" in prediction.dims:
        raise InputError("This prediction has several times. Select one with .sel(time=...).")
    grids: dict[str, xr.DataArray] = {}
    for name in (
        ["estimate"] if "estimate" in prediction else [name for name in variables if name in prediction]
    ):
        estimate = prediction[name]
        words = estimate.long_name[:1].upper() + estimate.long_name[1:]
        if "depth" in estimate.dims:
            grids |= {
                f"{words} at {float(grid['depth']):g} dbar": grid for grid in estimate.transpose("depth", ...)
            }
        else:
            grids[words] = estimate
    if len(grids) > _MOST_PANELS:
        raise InputError(f"That would be {len(grids)} panels. Select some depths with .sel(depth=[...]).")
    return plot_panels(grids, shared=False, title=title or dated("Estimates", prediction))


def _short(number: float) -> str:
    return f"{number:,.0f}" if abs(number) >= 1000 else f"{number:.4g}"


def _heading(fit: Fit) -> tuple[str, str]:
    return str(fit.tracks.variable), "" if fit.tracks.depth is None else f"{fit.tracks.depth:g} dbar"
