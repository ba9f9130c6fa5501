"""Noise with heavy tails."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy.special import log_softmax

from prefgeo import threads
from prefgeo.measurement.likelihood import Likelihood
from prefgeo.registry import savable

_SHAPE = 2.0  # of the gamma distribution of the noise's variance
_SHAPE_AT_STATIONS, _RARE, _RARE_INFLATION = 20.0, 0.01, 8.0
_VALUES_AT_ONCE = 1500
_INFLATIONS = np.exp(np.arange(-4, 9, 0.25))


@savable("measurement.HeavyTailed")
@dataclass(frozen=True, eq=False)
class HeavyTailed(Likelihood):
    """Variance-gamma noise whose standard deviation is `scale`.

    Its tails are exponential, so a value's pull is bounded. Those of Student's t would let the pull fall to zero, and
    where two tags saw an eddy differently, chance would then decide which one is believed.

    In the fit each value has normal noise, its variance inflated so that it pulls on the surface as this mixture would.
    """

    needs_neighbours: ClassVar = True

    inflation: np.ndarray | None = None
    weights: np.ndarray | None = None

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        return cls(
            spec["scale"], spec["inflation"], spec["weights"]
        )  # format 2 has more, which only fitting read

    def inflations(self, count: int) -> np.ndarray:
        return np.ones(count) if self.inflation is None else self.inflation

    def robustness_weights(self, count: int) -> np.ndarray:
        return np.ones(count) if self.weights is None else self.weights

    def weighted(self, inflations: np.ndarray, weights: np.ndarray) -> Self:
        return replace(self, inflation=inflations, weights=weights)

    def reweighted(self, misses: np.ndarray, variances: np.ndarray, noise_sd: float, on_tracks: bool) -> Self:
        precisions = threads.each(
            lambda run: _mean_precision(misses[run], variances[run], noise_sd, on_tracks),
            threads.slices(len(misses), _VALUES_AT_ONCE),
        )
        total = 1 / np.concatenate(precisions)
        inflation = np.clip((total - variances) / noise_sd**2, *_INFLATIONS[[0, -1]])
        # Going only half of the way keeps two values that disagree from flipping together.
        inflation = np.sqrt(inflation * self.inflations(len(misses)))
        weights = (variances + noise_sd**2) / (variances + noise_sd**2 * inflation)
        return self.weighted(inflation, np.minimum(weights, 1))

    def __str__(self) -> str:
        return "heavy-tailed noise"


def _mean_precision(
    misses: np.ndarray, variances: np.ndarray, noise_sd: float, on_tracks: bool
) -> np.ndarray:
    """Of a normal error and this noise together, given that they came to each miss."""
    totals = variances[:, None] + noise_sd**2 * _INFLATIONS
    logs = (_gamma(_SHAPE, 1.0) if on_tracks else _at_stations()) - 0.5 * misses[:, None] ** 2 / totals
    shares = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -100)) / np.sqrt(totals)
    return np.sum(shares / totals, axis=1) / shares.sum(axis=1)


def _gamma(shape: float, mean: float) -> np.ndarray:
    """The logarithm of each inflation's probability."""
    return log_softmax(shape * (np.log(_INFLATIONS) - _INFLATIONS / mean))


def _at_stations() -> np.ndarray:
    """With no track to tell noise from the sea, an ordinary miss must not be put down to noise. Only a rare one is."""
    usual, rare = _gamma(_SHAPE_AT_STATIONS, 1.0), _gamma(_SHAPE, _RARE_INFLATION)
    return np.logaddexp(np.log1p(-_RARE) + usual, np.log(_RARE) + rare)
