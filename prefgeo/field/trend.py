"""The trend: a mean, plus coefficients times known functions of place and time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field.part import Part, Values
from prefgeo.field.points import Points
from prefgeo.field.regressors import Regressor
from prefgeo.field.seasons import Seasons
from prefgeo.inference import Linear, Parameter
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

_VAGUE = 3.0  # each coefficient's prior lets its term vary this many times more than the data do
_BESIDE_AN_ATLAS = 0.15  # the leeway of every other term, since an atlas has slopes and seasons already
_OFFSET_LEEWAY = 0.3  # of the mean from an atlas's, in the values' variation about the trend
_TAILS = 4.0  # degrees of freedom of a shrunk coefficient's t prior, which lets a real effect through
_FIRMNESS = 2.0  # degrees of freedom of the gamma prior on the leeways' common factor


@savable("field.Trend")
@dataclass(frozen=True, eq=False)
class Trend(Part):
    """mean + Σⱼ coefficientⱼ (columnⱼ − centreⱼ). The centres make `mean` the trend's average over the data.

    `parameters` are the mean and then one for each column. Those in `leeways` have t priors of that scale.
    With an atlas, `expected` are the values at which the trend is the atlas alone. `seasons` are those
    that the data saw.
    """

    role = "trend"
    is_divisible = True

    regressors: Sequence[Regressor]
    centres: Sequence[float]
    parameters: Sequence[Parameter]
    leeways: Mapping[str, float] = field(default_factory=dict)
    expected: np.ndarray | None = None
    seasons: Seasons | None = None

    @classmethod
    def of(cls, regressors: Sequence[Regressor], tracks: Tracks, others: Sequence[Tracks] = ()) -> Self:
        """Started at least squares."""
        require_defined(regressors, Points.of(tracks))
        measured = Points.measured_in(tracks)
        values, table = tracks.values[measured.rows], _table(regressors, measured)
        columns = [(column, regressor.shrunk) for regressor in regressors for column in regressor.columns()]
        names = [column.name for column, _ in columns]
        if taken := [name for name in names if names.count(name) > 1]:
            raise InputError(f"The covariate name {taken[0]!r} is taken. Pass {{'another name': grid}}.")
        centres, sd = table.mean(axis=0), float(values.std())
        spreads, expected = np.reshape([(c.spread, c.expected) for c, _ in columns], (-1, 2)).T
        design, departures = (table - centres) / spreads, values - table @ expected
        ridge = np.eye(len(spreads)) * len(values) * 1e-3
        solution = np.linalg.solve(design.T @ design + ridge, design.T @ departures)
        variation = max(winsorised_sd(departures - design @ solution), 1e-3 * sd)

        parameters, leeways = [Parameter("mean", float(values.mean()), unit=tracks.units, typical=sd)], {}
        for (column, is_shrunk), start in zip(columns, expected + solution / spreads, strict=True):
            name, typical = f"trend[{column.name}]", float(sd / column.spread)
            prior = (column.expected, _VAGUE * typical)
            unit = "" if column.expected else _per(tracks.units, column.unit)
            parameters.append(Parameter(name, float(start), unit=unit, typical=typical, prior=prior))
            if is_shrunk:
                leeway = _BESIDE_AN_ATLAS if expected.any() else column.leeway
                leeways[name] = leeway * variation / column.spread
        trend = cls(regressors, centres.tolist(), parameters, leeways)
        if expected.any():
            usual = float(centres @ expected)
            parameters[0] = replace(parameters[0], prior=(usual, _VAGUE * sd + abs(departures.mean())))
            leeways["mean"] = _OFFSET_LEEWAY * variation
            trend = replace(trend, expected=np.r_[usual, expected])
        if leeways and tracks.epoch is not None:
            trend = replace(trend, seasons=Seasons.seen_by([tracks, *others]))
        return trend

    def shrunk(self, information: np.ndarray, score: np.ndarray) -> Self:
        """With normal priors that stand for the t priors, under a log-likelihood of βᵀ score − ½ βᵀ information β.

        A t is a normal of unknown variance. This finds the variances by EM, from large ones downward. The
        leeways widen together if the data ask for it: where one term matters, as with a wrong atlas, others may too.
        """
        is_shrunk = np.array([each.name in self.leeways for each in self.parameters])
        leeway = np.array([self.leeways.get(each.name, 0.0) for each in self.parameters])
        centre, sd = np.transpose([each.prior or (0.0, np.inf) for each in self.parameters])
        typical = np.array([each.typical for each in self.parameters])
        variance = np.where(is_shrunk, _VAGUE * typical, sd) ** 2
        for _ in range(200):
            covariance = np.linalg.inv(information + np.diag(1 / variance))
            squares = (covariance @ (score + centre / variance) - centre) ** 2 + np.diag(covariance)
            widening = (_TAILS * is_shrunk.sum() + _FIRMNESS) / (
                _TAILS * np.sum(leeway**2 / variance) + _FIRMNESS
            )
            before, variance = (
                variance,
                np.where(
                    is_shrunk, (_TAILS * max(widening, 1) * leeway**2 + squares) / (_TAILS + 1), variance
                ),
            )
            if np.abs(variance[is_shrunk] / before[is_shrunk] - 1).max(initial=0) < 1e-8:
                break
        parameters = [
            replace(each, prior=(float(mean), float(spread))) if each.name in self.leeways else each
            for each, mean, spread in zip(self.parameters, centre, np.sqrt(variance), strict=True)
        ]
        return replace(self, parameters=parameters)

    def started_at(self, values: Values) -> Self:
        return replace(self, parameters=[replace(each, start=values[each.name]) for each in self.parameters])

    @property
    def changes_with_time(self) -> bool:
        return any(regressor.changes_with_time for regressor in self.regressors)

    def design(self, points: Points) -> np.ndarray:
        """One column for each parameter. A row holds NaN where a covariate is missing."""
        return np.column_stack([np.ones(len(points)), _table(self.regressors, points) - self.centres])

    def anomalies(self, tracks: Tracks) -> np.ndarray:
        """The values less the trend as it starts."""
        return tracks.values - self.design(Points.of(tracks)) @ [each.start for each in self.parameters]

    def background(self, points: Points) -> np.ndarray | None:
        """The atlas alone, if there is one."""
        return None if self.expected is None else self.design(points) @ self.expected

    def in_unseen_season(self, points: Points) -> np.ndarray:
        if self.seasons is None or points.days is None:
            return np.zeros(len(points), bool)
        return self.seasons.unseen(points.days)

    def at(self, points: Points) -> Linear:
        return Linear.combine(self.parameters, self.design(points))

    def gradient(self, points: Points) -> list[Linear]:
        return [Linear.combine(self.parameters, slope) for slope in self.slopes(points)]

    def slopes(self, points: Points) -> np.ndarray:
        """The gradient of `design`. At the very edge of a covariate's grid, its slope counts as zero."""
        half = min((regressor.resolution for regressor in self.regressors), default=1.0) / 2
        rises = [
            self.design(points.moved(step)) - self.design(points.moved(-step)) for step in half * np.eye(2)
        ]
        return np.nan_to_num(rises) / (2 * half)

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


def require_defined(regressors: Sequence[Regressor], points: Points) -> None:
    for regressor in regressors:
        if missing := np.isnan(regressor.at(points)).any(axis=1).sum():
            raise InputError(
                f"The covariate {str(regressor)!r} has no value at {missing:,} of {len(points):,} fixes. Give a grid "
                "that covers their places and times, fill its gaps, or leave those fixes out with bbox, start and end."
            )


def _table(regressors: Sequence[Regressor], points: Points) -> np.ndarray:
    for regressor in regressors:
        if regressor not in points.memo:
            points.memo[regressor] = regressor.at(points)
    return np.column_stack(
        [np.empty((len(points), 0)), *(points.memo[regressor] for regressor in regressors)]
    )


def _per(unit: str, other: str) -> str:
    return f"{unit} / {other}" if unit and other else unit
