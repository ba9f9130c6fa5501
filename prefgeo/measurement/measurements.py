"""One set of data, as the model reads it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import jax.numpy as jnp
import numpy as np

from prefgeo.field import Points, Values
from prefgeo.inference import Linear, LocalTerm, normal
from prefgeo.measurement.likelihood import Likelihood
from prefgeo.measurement.stated_error import StatedError
from prefgeo.measurement.transform import IDENTITY, Transform
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.vecchia import CONSTANT, Factor

_REJECTED = 0.2  # of an ordinary value's pull on the surface


def standardised(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return residual / jnp.sqrt(jnp.exp(2 * log_sd) + extra_variance)


def measured(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return normal(residual, 0.5 * jnp.log(jnp.exp(2 * log_sd) + extra_variance))


@savable("measurement.Measurements")
@dataclass(frozen=True, eq=False)
class Measurements:
    """One set of data and its noise. Only this class reads the values of `tracks`.

    The likelihood reads `values`, which have passed through `transform`. Everything else reads `screened`, in which
    the rows marked `gross` have no say.

    `position_variance` is what each row's uncertain position adds to its value's variance. A new measurement's
    position is expected to have the covariance `usual_position_error`. `stations` are unrelated rows, and no track.
    `local_sd` multiplies the noise, most of which is variation too fine for the fields. Any `stated` error adds to it.
    """

    tracks: Tracks
    likelihood: Likelihood
    position_variance: np.ndarray | None = None
    usual_position_error: np.ndarray | None = None
    stations: bool = False
    local_sd: Factor = CONSTANT
    transform: Transform = IDENTITY
    gross: np.ndarray | None = None
    stated: StatedError | None = None

    @cached_property
    def points(self) -> Points:
        return Points.measured_in(self.tracks)

    @property
    def values(self) -> np.ndarray:
        return self.transform(self.tracks.values[self.points.rows])

    @cached_property
    def screened(self) -> Tracks:
        return screened_tracks(self.tracks, self.transform, self.gross)

    @property
    def extra_variance(self) -> np.ndarray:
        variance = np.zeros(len(self.tracks)) if self.position_variance is None else self.position_variance
        if self.stated:
            variance = variance + self.transform.variance(self.stated.sd, self.tracks.values)
        return variance[self.points.rows]

    @property
    def weights(self) -> np.ndarray:
        return self.likelihood.robustness_weights(len(self.points))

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
            gross=None if self.gross is None else self.gross[rows],
            stated=self.stated and self.stated.subset(rows),
        )

    def noise_variances(self, values: Values) -> np.ndarray:
        return self.likelihood.variance(values) * self._inflations

    def started(self, anomalies: np.ndarray) -> Self:
        return self.with_noise(likelihood=self.likelihood.started(self.values, anomalies, self._joined))

    def reweighted(self, misses: np.ndarray, variances: np.ndarray, values: Values) -> Self:
        noise_sd, local = values[self.likelihood.scale.name], self.points.factor(self.local_sd)
        likelihood = self.likelihood.reweighted(misses / local, variances / local**2, noise_sd, self._joined)
        return self.with_noise(likelihood=likelihood)

    def with_noise(self, **changes: Any) -> Self:
        """A copy that keeps the points, and the work done for them."""
        copy = replace(self, **changes)
        vars(copy)["points"] = self.points
        return copy

    def term(self, expected: Linear) -> LocalTerm:
        points, count = self.points, len(self.points)
        log_sd = Linear.repeat(self.likelihood.scale, count) + np.log(self._inflations) / 2
        inputs = {"residual": Linear.known(self.values) - expected, "log_sd": log_sd}
        times = np.arange(count) if points.days is None else points.days
        return LocalTerm(measured, inputs, {"extra_variance": self.extra_variance}, standardised, times)

    @property
    def _inflations(self) -> np.ndarray:
        return self.likelihood.inflations(len(self.points)) * self.points.factor(self.local_sd) ** 2

    @property
    def _joined(self) -> np.ndarray:
        return follows_on_track(self.tracks, stations=self.stations)


def follows_on_track(tracks: Tracks, *, stations: bool) -> np.ndarray:
    """For each value, whether it comes after another of the same animal."""
    is_track = not stations and tracks.days is not None
    return is_track & (np.diff(tracks.animal[np.isfinite(tracks.values)], prepend=-1) == 0)


def screened_tracks(tracks: Tracks, transform: Transform, gross: np.ndarray | None) -> Tracks:
    """On the model's scale. A gross error gives way to the median, since a sampler may read a gap as a lost report."""
    values = transform(tracks.values)
    if gross is not None and gross.any():
        values = np.where(gross, np.nanmedian(values[~gross]), values)
    if values is tracks.values:
        return tracks
    return replace(tracks.with_values(values), units=transform.units(tracks.units))
