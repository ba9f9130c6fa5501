"""The trend: a mean, plus coefficients times known functions of place and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.field.gridded import Gridded
from prefgeo.field.part import Part
from prefgeo.field.points import Points
from prefgeo.field.regressors import NAMED, Covariate, Regressor
from prefgeo.inference import Linear, Parameter
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

_VAGUE = 3.0  # each coefficient's prior lets its term vary this many times more than the data do


@savable("field.Trend")
@dataclass(frozen=True, eq=False)
class Trend(Part):
    """mean + Σⱼ coefficientⱼ (columnⱼ − centreⱼ). The centres make `mean` the trend's average over the data.

    `parameters` are the mean and then one for each column.
    """

    role = "trend"

    regressors: Sequence[Regressor]
    centres: Sequence[float]
    parameters: Sequence[Parameter]

    @classmethod
    def of(cls, regressors: Sequence[Regressor], tracks: Tracks) -> Self:
        """Started at least squares."""
        require_defined(regressors, Points.of(tracks))
        measured = Points.measured_in(tracks)
        values, table = tracks.values[measured.rows], _table(regressors, measured)
        columns = [column for regressor in regressors for column in regressor.columns()]
        names = [column.name for column in columns]
        if taken := [name for name in names if names.count(name) > 1]:
            raise InputError(f"The covariate name {taken[0]!r} is taken. Pass {{'another name': grid}}.")
        centres, sd = table.mean(axis=0), float(values.std())
        spreads = np.array([column.spread for column in columns])
        design = (table - centres) / spreads
        ridge = np.eye(len(spreads)) * len(values) * 1e-3
        starts = np.linalg.solve(design.T @ design + ridge, design.T @ values) / spreads
        parameters = [Parameter("mean", float(values.mean()), unit=tracks.units, typical=sd)]
        for column, start in zip(columns, starts, strict=True):
            unit = f"{tracks.units} / {column.unit}" if tracks.units and column.unit else tracks.units
            typical = float(sd / column.spread)
            prior = (0.0, _VAGUE * typical)
            parameters.append(
                Parameter(f"trend[{column.name}]", float(start), unit=unit, typical=typical, prior=prior)
            )
        return cls(regressors, centres.tolist(), parameters)

    @property
    def changes_with_time(self) -> bool:
        return any(regressor.changes_with_time for regressor in self.regressors)

    def design(self, points: Points) -> np.ndarray:
        """One column for each parameter. A row holds NaN where a covariate is missing."""
        return np.column_stack([np.ones(len(points)), _table(self.regressors, points) - self.centres])

    def anomalies(self, tracks: Tracks) -> np.ndarray:
        """The values less the trend as it starts."""
        return tracks.values - self.design(Points.of(tracks)) @ [each.start for each in self.parameters]

    def at(self, points: Points) -> Linear:
        return Linear.combine(self.parameters, self.design(points))

    def gradient(self, points: Points) -> list[Linear]:
        """At the very edge of a covariate's grid, its slope counts as zero."""
        half = min((regressor.resolution for regressor in self.regressors), default=1.0) / 2
        slopes = (
            (self.design(points.moved(step)) - self.design(points.moved(-step))) / (2 * half)
            for step in half * np.eye(2)
        )
        return [Linear.combine(self.parameters, np.nan_to_num(slope)) for slope in slopes]

    def covers(self, points: Points) -> np.ndarray:
        return np.isfinite(self.design(points)).all(axis=1)

    def __str__(self) -> str:
        return " + ".join(map(str, self.regressors)) or "constant"


def regressors_of(
    description: Any, tracks: Tracks, reach: np.ndarray, default: Sequence[str]
) -> list[Regressor]:
    """From a name, a grid or a list of them. Grids are kept round the points `reach`."""
    words: list[str] = []
    covariates: list[Regressor] = []
    known = ["constant", *NAMED, "default"]
    for item in description if isinstance(description, list | tuple) else [description]:
        if isinstance(item, str) and set(given := item.replace("+", " ").split()) <= set(known):
            words += [word for each in given for word in (default if each == "default" else [each])]
        elif isinstance(item, Mapping | xr.DataArray):
            grids = item if isinstance(item, Mapping) else {item.name or "covariate": item}
            covariates += [
                Covariate(tracks, str(name), Gridded.of(grid).near(reach, tracks))
                for name, grid in grids.items()
            ]
        else:
            raise InputError(
                f"trend has {item!r}. It takes {', '.join(map(repr, known))}, an xarray grid, or a list of these."
            )
    return [*(NAMED[word](tracks) for word in dict.fromkeys(words) if word in NAMED), *covariates]


def require_defined(regressors: Sequence[Regressor], points: Points) -> None:
    for regressor in regressors:
        if missing := np.isnan(regressor.at(points)).any(axis=1).sum():
            raise InputError(
                f"The covariate {str(regressor)!r} has no value at {missing:,} of {len(points):,} fixes. Give a grid "
                "that covers their places and times, fill its gaps, or leave those fixes out with bbox, start and end."
            )


def _table(regressors: Sequence[Regressor], points: Points) -> np.ndarray:
    return np.column_stack([np.empty((len(points), 0)), *(regressor.at(points) for regressor in regressors)])
