"""The terms of the GDCRW, whose steps are correlated."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from prefgeo.inference import Linear, LocalTerm, Parameter, Posterior
from prefgeo.movement.argos import AXES, Process, each_row, process_of, value_of
from prefgeo.movement.bivariate import bivariate_normal, covariance_matrix
from prefgeo.movement.gdcrw.first_differences import DifferencedProcess
from prefgeo.movement.gdcrw.gdcrw import GDCRW
from prefgeo.movement.gdcrw.ornstein_uhlenbeck import (
    conditional_covariance,
    stationary_covariance,
    transition_matrix,
)
from prefgeo.movement.gdcrw.random_walk import RandomWalkProcess
from prefgeo.movement.gdcrw.varying_persistence import VaryingPersistence
from prefgeo.movement.knots import Knots
from prefgeo.tracks import Tracks


def _correlated(theta: Any, rho: Any, elapsed: Any, since: Any, carried: Any, **axes: Any) -> Any:
    """A step's velocity given the last one's. A track's first step has no last, and `carried` is zero."""
    new, old, log_beta, log_sd = (
        jnp.stack([axes[f"{name}_{axis}"] for axis in AXES]) for name in ("new", "old", "log_beta", "log_sd")
    )
    a, b = jnp.exp(log_beta)
    sd_x, sd_y = jnp.exp(log_sd)
    kept = carried * transition_matrix(a, b, theta, since, jnp)
    long_run = stationary_covariance(a, b, theta, covariance_matrix(sd_x, sd_y, rho, jnp), jnp)
    return bivariate_normal(new - kept @ old, conditional_covariance(kept, long_run)) + 2 * jnp.log(elapsed)


class GDCRWProcess(DifferencedProcess):
    """The velocity over each step is an Ornstein-Uhlenbeck process's at the step's start."""

    description = "GDCRW"

    def __init__(self, model: GDCRW, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> None:
        super().__init__(model, tracks, knots, route)
        self.beta = [self.priors.decay(f"beta{suffix}") for suffix in self.suffixes]
        self.sd = [self.priors.forcing(f"sigma{suffix}") for suffix in self.suffixes]
        self.theta = None
        if model.rotation:
            half_turn = np.pi / knots.mean_step  # anything faster looks like a slower turn the other way
            theta = Parameter(
                "theta", 0.0, unit=self.priors.unit(0, 1).replace("1", "rad"), typical=half_turn / 20
            )
            self.theta = replace(theta, bounds=(-half_turn, half_turn), prior=(0.0, half_turn))
        self.varying = VaryingPersistence(self) if model.persistence == "varying" else None
        self.linear = self.varying is None
        moves = knots.moves
        self.carried = ~np.isin(moves, knots.first)
        self.previous = moves - self.carried

    def terms(self) -> list[LocalTerm]:
        moves = self.knots.moves
        step = self.knots.step
        inputs: dict[str, Any] = {}
        for i, axis in enumerate(AXES):
            inputs[f"new_{axis}"] = self._velocity(i, moves, moves)
            inputs[f"old_{axis}"] = self._velocity(i, self.previous, moves)
        inputs |= {f"log_beta_{axis}": self._log_beta(i, self.previous) for i, axis in enumerate(AXES)}
        inputs |= self._noise() | {"theta": each_row(self.theta, len(moves))}
        data = {"elapsed": step[moves], "since": step[self.previous], "carried": 1.0 * self.carried}
        walk = self.varying.terms() if self.varying else []
        return [LocalTerm(_correlated, inputs, data), *self._prior_terms(), *walk]

    def between(
        self, posterior: Posterior, animal: np.ndarray, days: np.ndarray
    ) -> tuple[list[Linear], np.ndarray]:
        """The path is straight between knots. An animal is not, so add the continuous model's bridge variance."""
        left, q = self.knots.locate(animal, days)
        values = posterior.estimates.values
        a, b = (np.exp(posterior.mean(self._log_beta(i, left))) for i in range(2))
        beta = (a + b) / 2

        def spread(share: Any) -> np.ndarray:
            u = beta * share * self.knots.step[left]
            return 2 * (u + np.expm1(-u)) / beta**2

        bridge = np.maximum((1 - q) * spread(q) + q * spread(1 - q) - q * (1 - q) * spread(1), 0)
        long_run = stationary_covariance(a, b, value_of(self.theta, values), self._forcing(values))
        return self.along(animal, days), bridge[:, None, None] * long_run

    def persistence(self, posterior: Posterior) -> pd.DataFrame:
        return self.varying.table(posterior, self.beta) if self.varying else super().persistence(posterior)

    def simulate(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        knots = self.knots
        drift = self._drift(values, latent, rng)
        path = self.origin[self.knots.animal]
        factor = np.exp(self.varying.realise(values, latent, rng)[self.previous]) if self.varying else 1.0
        a, b = (values[beta.name] * factor for beta in self.beta)
        theta = value_of(self.theta, values)
        kept = self.carried[:, None, None] * transition_matrix(a, b, theta, knots.step[self.previous])
        innovation = conditional_covariance(kept, stationary_covariance(a, b, theta, self._forcing(values)))
        noises = np.linalg.cholesky(innovation) @ rng.standard_normal((len(kept), 2, 1))
        velocity = np.zeros(2)
        for k, transition, noise in zip(knots.moves, kept, noises[..., 0], strict=True):
            mean = drift(path[k])
            velocity = mean + transition @ (velocity - mean) + noise
            path[k + 1] = path[k] + velocity * knots.step[k]
        return path

    def _log_beta(self, axis: int, rows: np.ndarray) -> Linear:
        level = each_row(self.beta[axis], len(rows))
        return level + self.varying.at_knots[rows] if self.varying else level


@process_of.register
def _process_of(model: GDCRW, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> Process:
    kind = RandomWalkProcess if model.persistence == "none" else GDCRWProcess
    return kind(model, tracks, knots, route)
