"""One set of data, as the model reads it."""

from dataclasses import dataclass, replace
from enum import IntEnum
from functools import cached_property
from typing import Any, Self

import numpy as np

from prefgeo.field import Points, Values
from prefgeo.inference import Linear, LocalTerm, elementary, normal
from prefgeo.measurement.likelihood import Likelihood
from prefgeo.measurement.stated_error import StatedError
from prefgeo.measurement.transform import IDENTITY, Transform
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.vecchia import CONSTANT, Factor

_REJECTED = 0.2  # of an ordinary value's pull on the surface
_NO_SAY = 1e8  # a faulty value's variance, over that of the others


class Fault(IntEnum):
    NONE, GROSS, STUCK, ON_LAND = range(4)


@elementary
def standardised(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return residual * (np.exp(2 * log_sd) + extra_variance) ** -0.5


@elementary
def measured(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return normal(residual, 0.5 * np.log(np.exp(2 * log_sd) + extra_variance))


@savable("measurement.Measurements", renamed={"gross": "faults"})
@dataclass(frozen=True, eq=False)
class Measurements:
    """One set of data and its noise. Only this class reads the values of `tracks`.

    All else reads them `screened`: less each row's `correction`, on the scale of `transform`, and with the rows
    that `faults` marks having no say.

    `position_variance` is what each row's uncertain position adds to its value's variance. A new measurement's
    position is expected to have the covariance `usual_position_error`. `stations` are unrelated rows, and no track.
    `local_sd` multiplies the noise, most of which is variation too fine for the fields. Any `stated` error adds to it,
    and so does the variance that coarse nodes leave `unresolved` at each value.
    """

    tracks: Tracks
    likelihood: Likelihood
    position_variance: np.ndarray | None = None
    usual_position_error: np.ndarray | None = None
    stations: bool = False
    local_sd: Factor = CONSTANT
    transform: Transform = IDENTITY
    faults: np.ndarray | None = None
    stated: StatedError | None = None
    correction: np.ndarray | None = None
    unresolved: np.ndarray | float = 0.0

    @cached_property
    def points(self) -> Points:
        return Points.measured_in(self.tracks)

    @property
    def values(self) -> np.ndarray:
        return self.screened.values[self.points.rows]

    @property
    def as_read(self) -> np.ndarray:
        return self.tracks.values[self.points.rows]

    @cached_property
    def screened(self) -> Tracks:
        """A faulty value gives way to the median, since a sampler may read a gap as a lost report."""
        tracks = self.tracks
        values = self.transform(tracks.values if self.correction is None else tracks.values - self.correction)
        if self.faults is not None:
            sound = values[(self.faults == Fault.NONE) & np.isfinite(values)]
            values = np.where(self.faults, np.median(sound) if len(sound) else 0.0, values)
        if values is tracks.values:
            return tracks
        return replace(tracks.with_values(values), units=self.transform.units(tracks.units))

    @property
    def fault(self) -> np.ndarray:
        """Each value's."""
        return (
            np.zeros(len(self.points), int)
            if self.faults is None
            else self.faults[self.points.rows].astype(int)
        )

    @property
    def is_on_tracks(self) -> bool:
        """Whether any value comes after another of the same animal."""
        animals = self.tracks.animal[self.points.rows]
        return not self.stations and self.tracks.days is not None and bool((np.diff(animals) == 0).any())

    def by_row(self, of_values: np.ndarray, elsewhere: float) -> np.ndarray:
        rows = np.full(len(self.tracks), elsewhere, of_values.dtype)
        rows[self.points.rows] = of_values
        return rows

    @property
    def extra_variance(self) -> np.ndarray:
        variance = np.zeros(len(self.tracks)) if self.position_variance is None else self.position_variance
        if self.stated:
            variance = variance + self.transform.variance(self.stated.sd, self.tracks.values)
        return np.where(self.fault, _NO_SAY * (self.values.var() or 1.0), variance[self.points.rows])

    @property
    def weights(self) -> np.ndarray:
        return self.likelihood.robustness_weights(len(self.points)) * (self.fault == Fault.NONE)

    @property
    def is_rejected(self) -> np.ndarray:
        return self.weights < _REJECTED

    def values_in(self, rows: np.ndarray) -> np.ndarray:
        """Which of the values these rows hold."""
        assert self.points.rows is not None
        return np.searchsorted(self.points.rows, rows[np.isfinite(self.tracks.values[rows])])

    def subset(self, rows: np.ndarray) -> Self:
        """Of rows that ascend. No step jumps over one that is left out."""
        count, kept = len(self.points), self.values_in(rows)
        return replace(
            self,
            tracks=self.tracks.subset(rows).cut_before(np.diff(rows, prepend=-1) > 1),
            likelihood=self.likelihood.weighted(self.likelihood.inflations(count)[kept], self.weights[kept]),
            position_variance=None if self.position_variance is None else self.position_variance[rows],
            faults=None if self.faults is None else self.faults[rows],
            correction=None if self.correction is None else self.correction[rows],
            unresolved=0.0,
            stated=self.stated and self.stated.subset(rows),
        )

    def noise_variances(self, values: Values) -> np.ndarray:
        return self.likelihood.variance(values) * self._inflations

    def reweighted(self, misses: np.ndarray, variances: np.ndarray, values: Values) -> Self:
        noise_sd, local = values[self.likelihood.scale.name], self.points.factor(self.local_sd)
        likelihood = self.likelihood.reweighted(
            misses / local, variances / local**2, noise_sd, self.is_on_tracks
        )
        return self.with_noise(likelihood=likelihood)

    def with_noise(self, **changes: Any) -> Self:
        """A copy that keeps the points, and the work done for them."""
        copy = replace(self, **changes)
        vars(copy).update(points=self.points, screened=self.screened)
        return copy

    def term(self, expected: Linear) -> LocalTerm:
        points, count = self.points, len(self.points)
        log_sd = Linear.repeat(self.likelihood.scale, count) + np.log(self._inflations) / 2
        inputs = {"residual": Linear.known(self.values) - expected, "log_sd": log_sd}
        times = np.arange(count) if points.days is None else points.days
        variance = self.extra_variance + self.unresolved
        return LocalTerm(measured, inputs, {"extra_variance": variance}, standardised, times)

    @property
    def _inflations(self) -> np.ndarray:
        return self.likelihood.inflations(len(self.points)) * self.points.factor(self.local_sd) ** 2
