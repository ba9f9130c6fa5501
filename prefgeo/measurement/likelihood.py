"""The independent noise of each measurement."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np

from prefgeo.field import Points, Values
from prefgeo.inference import Linear, LocalTerm, Parameter, normal
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.vecchia import CONSTANT, Factor


def standardised(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return residual / jnp.sqrt(jnp.exp(2 * log_sd) + extra_variance)


def measured(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return normal(residual, 0.5 * jnp.log(jnp.exp(2 * log_sd) + extra_variance))


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The distribution of a value about what the parts say that it should be: a scale mixture of normals."""

    needs_neighbours: ClassVar[bool] = False
    """Whether it must be `reweighted` by how each value compares with its neighbours."""

    scale: Parameter

    def inflations(self, count: int) -> np.ndarray:
        """Each value's variance in the fit, over the square of `scale`."""
        return np.ones(count)

    def beliefs(self, count: int) -> np.ndarray:
        """Each value's pull on the surface, over that of an ordinary value in its place."""
        return np.ones(count)

    def weighted(self, inflations: np.ndarray, beliefs: np.ndarray) -> Self:
        """With those two, found elsewhere."""
        return self

    def screened(self, measured: np.ndarray, anomalies: np.ndarray, joined: np.ndarray) -> Self:
        """A start, from the values' `anomalies` from the trend. `joined` marks those that follow another on a track."""
        return self

    def reweighted(
        self, misses: np.ndarray, variances: np.ndarray, noise_sd: float, joined: np.ndarray
    ) -> Self:
        """Given how far each value `misses` its prediction from the others, and those predictions' `variances`."""
        return self

    def variance(self, values: Values) -> float:
        """Of a new measurement's noise."""
        return values[self.scale.name] ** 2


@savable("measurement.Normal")
class Normal(Likelihood):
    def __str__(self) -> str:
        return "noise"


@savable("measurement.Measurements")
@dataclass(frozen=True, eq=False)
class Measurements:
    """One set of data and its noise.

    `position_variance` is what each row's uncertain position adds to its value's variance. A new measurement's
    position is expected to have the covariance `usual_position_error`. `stations` are unrelated rows, and no track.
    `local_sd` multiplies the noise, most of which is variation too fine for the fields.
    """

    tracks: Tracks
    likelihood: Likelihood
    position_variance: np.ndarray | None = None
    usual_position_error: np.ndarray | None = None
    stations: bool = False
    local_sd: Factor = CONSTANT

    @cached_property
    def points(self) -> Points:
        return Points.measured_in(self.tracks)

    @property
    def values(self) -> np.ndarray:
        return self.tracks.values[self.points.rows]

    @property
    def extra_variance(self) -> np.ndarray:
        if self.position_variance is None:
            return np.zeros(len(self.points))
        return self.position_variance[self.points.rows]

    @property
    def weights(self) -> np.ndarray:
        return self.likelihood.beliefs(len(self.points))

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
        )

    def noise_variances(self, values: Values) -> np.ndarray:
        return self.likelihood.variance(values) * self._inflations

    def screened(self, anomalies: np.ndarray) -> Self:
        return self.with_noise(likelihood=self.likelihood.screened(self.values, anomalies, self._joined))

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
        is_track = not self.stations and self.tracks.days is not None
        return is_track & (np.diff(self.tracks.animal[self.points.rows], prepend=-1) == 0)
