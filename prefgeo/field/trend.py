"""The trend: a mean, plus coefficients times known functions of place and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field.habitat import Habitat
from prefgeo.field.part import Part
from prefgeo.field.points import Points
from prefgeo.field.regressors import Regressor, require_defined
from prefgeo.field.seasons import Seasons
from prefgeo.inference import Linear, Parameter
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

_VAGUE = 3.0  # each coefficient's prior lets its term vary this many times more than the data do
_BESIDE_AN_ATLAS = 0.15  # the prior scale of every other term, since an atlas has slopes and seasons already
_OFFSET_SCALE = 0.3  # of the mean from an atlas's, in the values' variation about the trend


@savable("field.Trend", renamed={"leeways": "prior_scales"})
@dataclass(frozen=True, eq=False)
class Trend(Part):
    """mean + Σⱼ coefficientⱼ (columnⱼ − centreⱼ). The centres make `mean` the trend's average over the data.

    `parameters` are the mean and then one for each column. Those in `prior_scales` have t priors of that scale.
    With an atlas, `expected` are the values at which the trend is the atlas alone. `seasons` and
    `habitat` are those that the data saw. With no atlas, `limits` has the least and the greatest of each column
    of the design among the data, and how far a map may carry it beyond them.
    """

    role = "trend"
    is_divisible = True

    regressors: Sequence[Regressor]
    centres: Sequence[float]
    parameters: Sequence[Parameter]
    prior_scales: Mapping[str, float] = field(default_factory=dict)
    expected: np.ndarray | None = None
    seasons: Seasons | None = None
    habitat: Habitat | None = None
    limits: np.ndarray | None = None

    @classmethod
    def of(cls, regressors: Sequence[Regressor], tracks: Tracks, others: Sequence[Tracks] = ()) -> Self:
        """Started at least squares."""
        fixes, is_measured = Points.of(tracks), np.isfinite(tracks.values)
        require_defined(regressors, fixes)
        values, table = tracks.values[is_measured], _table(regressors, fixes)[is_measured]
        columns = [(column, regressor.shrunk) for regressor in regressors for column in regressor.columns()]
        names = [column.name for column, _ in columns]
        if taken := [name for name in names if names.count(name) > 1]:
            raise InputError(f"The covariate name {taken[0]!r} is taken. Pass {{'another name': grid}}.")
        centres = table.mean(axis=0)
        sd = float(values.std())
        expected = np.array([column.expected for column, _ in columns])
        # However little an atlas varies among the data, it may vary far more over the map and the year.
        spreads = np.maximum([column.spread for column, _ in columns], sd * expected)
        design = (table - centres) / spreads
        departures = values - table @ expected
        ridge = np.eye(len(spreads)) * len(values) * 1e-3
        solution = np.linalg.solve(design.T @ design + ridge, design.T @ departures)
        variation = max(winsorised_sd(departures - design @ solution), 1e-3 * sd)

        parameters = [Parameter("mean", float(values.mean()), unit=tracks.units, typical=sd)]
        scales = {}
        for (column, is_shrunk), spread, slope in zip(columns, spreads, solution, strict=True):
            name = f"trend[{column.name}]"
            typical = float(sd / spread)
            unit = "" if column.expected else _per(tracks.units, column.unit)
            start = float(column.expected + slope / spread)
            prior = (column.expected, _VAGUE * typical)
            parameters.append(Parameter(name, start, unit=unit, typical=typical, prior=prior))
            if is_shrunk:
                scale = _BESIDE_AN_ATLAS if expected.any() else column.prior_scale
                scales[name] = float(scale * variation / spread)
        trend = cls(regressors, centres.tolist(), parameters, scales)
        if expected.any():
            usual = float(centres @ expected)
            parameters[0] = replace(parameters[0], prior=(usual, _VAGUE * sd + abs(departures.mean())))
            scales["mean"] = _OFFSET_SCALE * variation
            trend = replace(trend, expected=np.r_[usual, expected])
        if scales and tracks.epoch is not None:
            trend = replace(trend, seasons=Seasons.seen_by([tracks, *others]))
        return trend

    def levelling_off(self, sampled: Points) -> Self:
        """With `limits`. Terms that the user named have none."""
        reaches = [np.inf] + [
            column.spread if each.shrunk and not each.changes_with_time else np.inf
            for each in self.regressors
            for column in each.columns()
        ]
        design = self.design(sampled)
        limits = np.array([design.min(axis=0), design.max(axis=0), reaches])
        return replace(self, limits=limits) if np.isfinite(reaches).any() else self

    @property
    def changes_with_time(self) -> bool:
        return any(regressor.changes_with_time for regressor in self.regressors)

    def design(self, points: Points) -> np.ndarray:
        """One column for each parameter. A row holds NaN where a covariate is missing."""
        return np.column_stack([np.ones(len(points)), _table(self.regressors, points) - self.centres])

    def background(self, points: Points) -> np.ndarray | None:
        """The atlas alone, if there is one."""
        return None if self.expected is None else self.design(points) @ self.expected

    def background_slopes(self, points: Points) -> np.ndarray:
        """Its gradient (2, n), which is zero if there is none."""
        return np.zeros((2, len(points))) if self.expected is None else self.slopes(points) @ self.expected

    def in_unseen_season(self, points: Points) -> np.ndarray:
        if self.seasons is None or points.days is None:
            return np.zeros(len(points), bool)
        return self.seasons.unseen(points.days)

    def is_unlike_data(self, points: Points) -> np.ndarray:
        beyond_habitat = self.habitat.nearness(points) < 0.5 if self.habitat else False
        return self.in_unseen_season(points) | beyond_habitat

    def at(self, points: Points) -> Linear:
        return Linear.combine(self.parameters, self.design(points))

    def gradient(self, points: Points) -> list[Linear]:
        return [Linear.combine(self.parameters, slope) for slope in self.slopes(points)]

    def slopes(self, points: Points) -> np.ndarray:
        """The gradient of `design`."""
        half = min((regressor.resolution for regressor in self.regressors), default=1.0) / 2
        by_regressor = [each.slopes(points, half) for each in self.regressors]
        return np.concatenate([np.zeros((2, len(points), 1)), *by_regressor], axis=2)

    @property
    def holds_anomaly(self) -> bool:
        return any(each.holds_anomaly for each in self.regressors)

    def covers(self, points: Points) -> np.ndarray:
        return np.isfinite(self.design(points)).all(axis=1)

    def methods(self) -> str:
        return f"a trend ({', '.join(map(str, self.regressors))})" if self.regressors else "a constant"

    def __str__(self) -> str:
        return " + ".join(map(str, self.regressors)) or "constant"


def winsorised_sd(numbers: np.ndarray) -> float:
    """A standard deviation to which no number adds more than one three of them away would."""
    centred = numbers[np.isfinite(numbers)] - np.nanmedian(numbers)
    sd = centred.std()
    for _ in range(8):
        sd = np.clip(centred, -3 * sd, 3 * sd).std()
    return float(sd)


def _table(regressors: Sequence[Regressor], points: Points) -> np.ndarray:
    return np.column_stack([np.empty((len(points), 0)), *(each.kept_at(points) for each in regressors)])


def _per(unit: str, other: str) -> str:
    return f"{unit} / {other}" if unit and other else unit
