"""The switching correlated walk, for tracks with location error."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from prefgeo.behaviour.covariates import Covariates
from prefgeo.behaviour.state_model import StateModel
from prefgeo.behaviour.steps import Steps
from prefgeo.behaviour.switching.switching_kalman import ArgosFixes, SwitchingWalkLikelihood
from prefgeo.errors import InputError
from prefgeo.inference import Estimates, Parameter
from prefgeo.movement import ArgosError, FixErrors, WeakPriors
from prefgeo.registry import savable


@savable("behaviour.SwitchingWalk")
class SwitchingWalk(StateModel):
    """The continuous-time correlated random walk, with a `beta` and a `sigma` for each state."""

    nll: SwitchingWalkLikelihood

    def __init__(
        self,
        steps: Steps,
        labels: list[str],
        covariates: Covariates,
        stationary_start: bool,
        error: ArgosError,
    ) -> None:
        tracks = steps.tracks
        if tracks.days is None:
            raise InputError("Location error needs times. Number the fixes in a column named time.")
        super().__init__(steps, labels, covariates, True, stationary_start)
        self._error = error
        self.errors = FixErrors(error, tracks)
        self._priors = WeakPriors(tracks)
        self.centre = tracks.xy.mean(axis=0)
        diffuse_variance = np.ptp(tracks.xy, axis=0).max() ** 2
        self.nll = SwitchingWalkLikelihood(self.chain, len(self.errors.groups), self.errors.heavy_tailed)
        self.data = (
            self.chain_design,
            ArgosFixes(tracks.xy - self.centre, self.errors.axes, self.errors.group, diffuse_variance),
        )

    def to_spec(self) -> dict[str, Any]:
        return super().to_spec() | {"error": self._error}

    def own_parameters(self, labels: Sequence[str]) -> list[Parameter]:
        return [
            *(self._priors.decay(f"beta[{label}]") for label in labels),
            *(self._priors.forcing(f"sigma[{label}]") for label in labels),
            *self.errors.parameters,
        ]

    def guess(self, bands: np.ndarray, rng: np.random.Generator | None) -> dict[str, float]:
        """Slow states start out tortuous and fast ones persistent, unless `rng` has it otherwise."""
        middles = (bands[:-1] + bands[1:]) / 2
        values: dict[str, float] = {}
        for label, middle in zip(self.labels, middles, strict=True):
            beta = 0.3 / self._priors.interval * np.exp(1 - 2 * middle + (0 if rng is None else rng.normal()))
            speed = self._priors.speed * np.exp(ndtri(middle))
            values |= {f"beta[{label}]": beta, f"sigma[{label}]": speed * np.sqrt(2 * beta)}
            rate = 0.05 / self._priors.interval / max(len(self.labels) - 1, 1)
            values |= {f"switch_rate[{label}>{other}]": rate for other in self.labels}
        return values

    def speeds(self, estimates: Estimates) -> np.ndarray:
        """The root-mean-square speed of a straight line between places the usual interval apart."""
        beta, sigma = np.exp(estimates.theta[: 2 * len(self.labels)]).reshape(2, -1)
        decay = beta * self._priors.interval
        return sigma * np.sqrt(2 * (decay + np.expm1(-decay)) / beta**3) / self._priors.interval
