"""The terms of a random walk, whose steps are independent."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from prefgeo.inference import Linear, LocalTerm, Posterior
from prefgeo.movement.argos import AXES
from prefgeo.movement.bivariate import bivariate_normal, covariance_matrix
from prefgeo.movement.gdcrw.first_differences import DifferencedProcess
from prefgeo.movement.gdcrw.gdcrw import GDCRW
from prefgeo.movement.knots import Knots
from prefgeo.movement.weak_priors import positive_parameter
from prefgeo.tracks import Tracks


def _independent(x: Any, y: Any, log_sd_x: Any, log_sd_y: Any, rho: Any, elapsed: Any) -> Any:
    daily = covariance_matrix(jnp.exp(log_sd_x), jnp.exp(log_sd_y), rho, jnp)
    return bivariate_normal((x, y), daily * elapsed)


class RandomWalkProcess(DifferencedProcess):
    """The limit of no persistence, with the variance of a move proportional to its duration."""

    description = "Random walk"

    def __init__(self, model: GDCRW, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> None:
        super().__init__(model, tracks, knots, route)
        guess = self.priors.speed * np.sqrt(self.priors.interval)
        self.sd = [
            positive_parameter(f"step_sd{suffix}", guess, self.priors.unit(1, 0.5))
            for suffix in self.suffixes
        ]

    def terms(self) -> list[LocalTerm]:
        moves = self.knots.moves
        elapsed = self.knots.step[self.knots.moves]
        inputs = {axis: self._velocity(i, moves, moves) * elapsed for i, axis in enumerate(AXES)}
        return [LocalTerm(_independent, self._noise() | inputs, {"elapsed": elapsed}), *self._prior_terms()]

    def between(
        self, posterior: Posterior, animal: np.ndarray, days: np.ndarray
    ) -> tuple[list[Linear], np.ndarray]:
        left, fraction = self.knots.locate(animal, days)
        bridge = self.knots.step[left] * fraction * (1 - fraction)
        return self.along(animal, days), bridge[:, None, None] * self._forcing(posterior.estimates.values)

    def simulate(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        knots = self.knots
        drift = self._drift(values, latent, rng)
        path = self.origin[self.knots.animal]
        noises = rng.multivariate_normal([0, 0], self._forcing(values), len(knots))
        for k in knots.moves:
            path[k + 1] = path[k] + drift(path[k]) * knots.step[k] + np.sqrt(knots.step[k]) * noises[k]
        return path
