"""The independent noise of each measurement."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np

from prefgeo.field import Points, Values
from prefgeo.inference import Linear, LocalTerm, Parameter, normal
from prefgeo.registry import savable
from prefgeo.tracks import Tracks


def standardised(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return residual / jnp.sqrt(jnp.exp(2 * log_sd) + extra_variance)


def measured(residual: Any, log_sd: Any, extra_variance: Any) -> Any:
    return normal(residual, 0.5 * jnp.log(jnp.exp(2 * log_sd) + extra_variance))


@dataclass(frozen=True, eq=False)
class Likelihood(ABC):
    """The distribution of a value about what the parts say that it should be."""

    scale: Parameter

    @abstractmethod
    def term(self, residual: Linear, extra_variance: np.ndarray, times: np.ndarray) -> LocalTerm:
        """The negative log-density of the residuals, each with a known normal error besides."""

    @abstractmethod
    def variance(self, values: Values) -> float:
        """Of a new measurement's noise."""


@savable("measurement.Normal")
class Normal(Likelihood):
    def term(self, residual: Linear, extra_variance: np.ndarray, times: np.ndarray) -> LocalTerm:
        inputs: dict[str, Linear | Parameter] = {"residual": residual, "log_sd": self.scale}
        return LocalTerm(measured, inputs, {"extra_variance": extra_variance}, standardised, times)

    def variance(self, values: Values) -> float:
        return values[self.scale.name] ** 2

    def __str__(self) -> str:
        return "noise"


@savable("measurement.Measurements")
@dataclass(frozen=True, eq=False)
class Measurements:
    """One set of data and its noise.

    `position_variance` is what each row's uncertain position adds to its value's variance. A new measurement's
    position is expected to have the covariance `usual_position_error`.
    """

    tracks: Tracks
    likelihood: Likelihood
    position_variance: np.ndarray | None = None
    usual_position_error: np.ndarray | None = None

    @property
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

    def term(self, expected: Linear) -> LocalTerm:
        points = self.points
        times = np.arange(len(points)) if points.days is None else points.days
        return self.likelihood.term(Linear.known(self.values) - expected, self.extra_variance, times)
