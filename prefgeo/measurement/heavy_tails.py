"""Noise with heavy tails, and runs of gross errors along a track."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
from scipy.special import log_softmax

from prefgeo.field import winsorised_sd
from prefgeo.jit import jit
from prefgeo.measurement.likelihood import Likelihood
from prefgeo.registry import savable

# The chances that a value is a gross error, if the last was not and if it was. Rows are by the jump between them.
_CHANCES = np.array([[0.0, 0.5], [0.003, 0.5], [0.0, 0.01]])
_SMALL, _AWAY, _BACK = range(3)
_JUMP_OF_VALUES, _JUMP_OF_ANOMALIES = 2.0, 4.0  # in their standard deviations. Real fronts are smaller
_SPIKE = 3.0  # standard deviations of the anomalies
_LEAST_GROSS, _GROSS_WIDTH = 0.5, 5.0  # in jumps
_SHAPE = 2.0  # of the gamma distribution of the noise's variance
_SHAPE_AT_STATIONS, _RARE, _RARE_INFLATION = 20.0, 0.01, 8.0
_INFLATIONS = np.exp(np.arange(-4, 9, 0.25))
_MOST_INFLATION = 1e10


@savable("measurement.HeavyTailed")
@dataclass(frozen=True, eq=False)
class HeavyTailed(Likelihood):
    """Variance-gamma noise whose standard deviation is `scale`, or else a gross error, which says nothing.

    Its tails are exponential, so a value's pull is bounded. Those of Student's t would let the pull fall to zero, and
    where two tags saw an eddy differently, chance would then decide which one is believed.

    A run of gross errors begins only with a large jump away from the trend, and is likely to go on until one back. A
    spike, which is back at once, may be smaller. `moves` says which kind led to each value, and `jumps` its least size.

    In the fit each value has normal noise, its variance inflated so that it pulls on the surface as this mixture would.
    """

    needs_neighbours: ClassVar = True

    jumps: np.ndarray | None = None
    moves: np.ndarray | None = None
    inflation: np.ndarray | None = None
    weights: np.ndarray | None = None

    def inflations(self, count: int) -> np.ndarray:
        return np.ones(count) if self.inflation is None else self.inflation

    def robustness_weights(self, count: int) -> np.ndarray:
        return np.ones(count) if self.weights is None else self.weights

    def weighted(self, inflations: np.ndarray, weights: np.ndarray) -> Self:
        return type(self)(self.scale, inflation=inflations, weights=weights)

    def started(self, measured: np.ndarray, anomalies: np.ndarray, joined: np.ndarray) -> Self:
        started, odds = self._by_trend(measured, anomalies, joined)
        inflation = 1 + odds * (winsorised_sd(anomalies) / self.scale.start) ** 2
        return replace(started, inflation=np.minimum(inflation, _MOST_INFLATION))

    def gross_errors(self, measured: np.ndarray, anomalies: np.ndarray, joined: np.ndarray) -> np.ndarray:
        return self._by_trend(measured, anomalies, joined)[1] > 1

    def _by_trend(
        self, measured: np.ndarray, anomalies: np.ndarray, joined: np.ndarray
    ) -> tuple[Self, np.ndarray]:
        """With the odds of each value's being a gross error. Against the trend alone, a run cannot vouch for itself."""
        anomalies = anomalies - np.median(anomalies)
        before, spread = joined * np.roll(anomalies, 1), winsorised_sd(anomalies)
        jump = max(_JUMP_OF_VALUES * winsorised_sd(measured), _JUMP_OF_ANOMALIES * spread, self.scale.start)
        is_spike = _spike_heights(anomalies, joined) > max(_SPIKE * spread, self.scale.start)
        is_small, is_back = np.abs(anomalies - before) < jump, np.abs(anomalies) < np.abs(before) / 2
        moves = np.select(
            [is_spike, np.roll(is_spike, 1), is_small, is_back], [_AWAY, _BACK, _SMALL, _BACK], _AWAY
        )
        started = replace(self, jumps=np.where(is_spike, _SPIKE * spread, jump), moves=moves)
        density = self._densities(anomalies, np.full(len(anomalies), spread**2), self.scale.start, joined)[0]
        return started, started._odds(anomalies, density, joined)

    def reweighted(
        self, misses: np.ndarray, variances: np.ndarray, noise_sd: float, joined: np.ndarray
    ) -> Self:
        density, precision = self._densities(misses, variances, noise_sd, joined)
        total = (1 + self._odds(misses, density, joined)) / precision
        inflation = np.clip((total - variances) / noise_sd**2, _INFLATIONS[0], _MOST_INFLATION)
        # Going only half of the way keeps two values that disagree from flipping together.
        inflation = np.sqrt(inflation * self.inflations(len(misses)))
        weights = (variances + noise_sd**2) / (variances + noise_sd**2 * inflation)
        return replace(self, inflation=inflation, weights=np.minimum(weights, 1))

    def __str__(self) -> str:
        return "heavy-tailed noise"

    def _densities(
        self, misses: np.ndarray, variances: np.ndarray, noise_sd: float, joined: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The density of each miss, as a normal error plus this noise; and the mean precision of the two together."""
        totals = variances[:, None] + noise_sd**2 * _INFLATIONS
        log_shares = _gamma(_SHAPE, 1.0) if joined.any() else _at_stations()
        logs = log_shares - 0.5 * misses[:, None] ** 2 / totals
        highest = logs.max(axis=1)
        shares = np.exp(np.maximum(logs - highest[:, None], -100)) / np.sqrt(2 * np.pi * totals)
        density = shares.sum(axis=1)
        return density * np.exp(highest), np.sum(shares / totals, axis=1) / density

    def _odds(self, misses: np.ndarray, density: np.ndarray, joined: np.ndarray) -> np.ndarray:
        """Of each value's being a gross error."""
        assert self.moves is not None and self.jumps is not None
        evidence = (np.abs(misses) > _LEAST_GROSS * self.jumps) / (
            _GROSS_WIDTH * self.jumps.max() * density + 1e-60
        )
        begins, goes_on = _CHANCES[self.moves].T.copy()
        return _forward_backward(evidence, begins, goes_on, joined)


def _gamma(shape: float, mean: float) -> np.ndarray:
    """The logarithm of each inflation's probability."""
    return log_softmax(shape * (np.log(_INFLATIONS) - _INFLATIONS / mean))


def _at_stations() -> np.ndarray:
    """With no track to tell noise from the sea, an ordinary miss must not be put down to noise. Only a rare one is."""
    usual, rare = _gamma(_SHAPE_AT_STATIONS, 1.0), _gamma(_SHAPE, _RARE_INFLATION)
    return np.logaddexp(np.log1p(-_RARE) + usual, np.log(_RARE) + rare)


def _spike_heights(anomalies: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """How far each value stands beyond both of its neighbours on the track, less how far those two differ."""
    before, after = np.roll(anomalies, 1), np.roll(anomalies, -1)
    heights = np.abs(anomalies - (before + after) / 2) - 1.5 * np.abs(after - before)
    return heights * (joined & np.roll(joined, -1))


@jit
def _forward_backward(
    evidence: np.ndarray, begins: np.ndarray, goes_on: np.ndarray, joined: np.ndarray
) -> np.ndarray:
    """A hidden Markov chain of two states, on odds. `joined` marks the values that follow another on one track."""
    odds = np.empty(len(evidence))
    for i in range(len(odds)):
        before = odds[i - 1] if joined[i] else 0.0
        odds[i] = (
            evidence[i] * (begins[i] + before * goes_on[i]) / (1 - begins[i] + before * (1 - goes_on[i]))
        )
    later = 1.0
    for i in range(len(odds) - 1, -1, -1):
        odds[i] *= later
        after = evidence[i] * later if joined[i] else 1.0
        later = min((1 - goes_on[i] + goes_on[i] * after) / (1 - begins[i] + begins[i] * after), 1e100)
    return odds
