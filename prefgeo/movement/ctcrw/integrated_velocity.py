"""The terms of the CTCRW, whose states are positions and velocities."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from prefgeo.inference import Latent, Linear, LocalTerm, Posterior, normal
from prefgeo.movement.argos import AXES, Process, each_row, process_of, value_of
from prefgeo.movement.ctcrw.ctcrw import CTCRW
from prefgeo.movement.ctcrw.transition import CTCRWTransition
from prefgeo.movement.knots import Knots
from prefgeo.tracks import Tracks


def _step(move: Any, old: Any, new: Any, log_beta: Any, log_sigma: Any, elapsed: Any) -> Any:
    step = CTCRWTransition.over(elapsed, jnp.exp(log_beta), jnp)
    velocity = normal(new - step.autocorrelation * old, log_sigma + 0.5 * jnp.log(step.velocity_variance))
    return velocity + normal(
        move - step.move_coefficient * (old + new), log_sigma + 0.5 * jnp.log(step.move_variance)
    )


class CTCRWProcess(Process):
    """Velocities and moves are measured from what the drift alone would give."""

    description = "CTCRW"

    def __init__(self, model: CTCRW, tracks: Tracks, knots: Knots) -> None:
        super().__init__(tracks, knots)
        suffixes = ["" if model.isotropic else f"_{axis}" for axis in AXES]
        self.beta = [self.priors.decay(f"beta{suffix}") for suffix in suffixes]
        self.sigma = [self.priors.forcing(f"sigma{suffix}") for suffix in suffixes]
        self.mu = [self.priors.mean_velocity(f"mu_{axis}") if model.drift else None for axis in AXES]
        self.velocity = [Latent(f"velocity_{axis}", len(knots))[:] for axis in AXES]

    def terms(self) -> list[LocalTerm]:
        moves = self.knots.moves
        first = self.knots.first
        terms = self.start_terms()
        for i, (beta, sigma) in enumerate(zip(self.beta, self.sigma, strict=True)):
            move, old, new = self._across(i, moves)
            inputs: dict[str, Any] = {
                "move": move,
                "old": old,
                "new": new,
                "log_beta": beta,
                "log_sigma": sigma,
            }
            terms.append(LocalTerm(_step, inputs, {"elapsed": self.knots.step[moves]}))
            stationary = each_row(sigma, len(first)) - 0.5 * (each_row(beta, len(first)) + np.log(2))
            terms.append(LocalTerm(normal, {"residual": self.velocity[i][first], "log_sd": stationary}))
        return terms

    def between(
        self, posterior: Posterior, animal: np.ndarray, days: np.ndarray
    ) -> tuple[list[Linear], np.ndarray]:
        left, fraction = self.knots.locate(animal, days)
        elapsed = np.where(fraction > 0, self.knots.step[left], self.priors.interval)
        values = posterior.estimates.values
        means = []
        covariance = np.zeros((len(left), 2, 2))
        for i in range(2):
            beta = values[self.beta[i].name]
            whole, before, after = (
                CTCRWTransition.over(f * elapsed, beta) for f in (1, fraction, 1 - fraction)
            )
            # Regress the move so far on the whole step's two independent innovations.
            crossed = before.move_coefficient * before.velocity_variance
            variance = before.move_variance + before.move_coefficient * crossed
            with_velocity = crossed * after.autocorrelation
            with_move = (
                variance
                + crossed * after.move_coefficient * (1 + after.autocorrelation)
                - whole.move_coefficient * with_velocity
            )
            by_velocity = with_velocity / whole.velocity_variance
            by_move = with_move / whole.move_variance
            move, old, new = self._across(i, left)
            means.append(
                self.position[i][left]
                + each_row(self.mu[i], len(left)) * (fraction * elapsed)
                + old * (before.move_coefficient * (1 + before.autocorrelation))
                + (new - old * whole.autocorrelation) * by_velocity
                + (move - (old + new) * whole.move_coefficient) * by_move
            )
            unexplained = np.maximum(variance - by_velocity * with_velocity - by_move * with_move, 0)
            covariance[:, i, i] = values[self.sigma[i].name] ** 2 * unexplained
        return means, covariance

    def simulate(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        knots = self.knots
        beta, sigma, mu = (
            np.array([value_of(p, values) for p in pair]) for pair in (self.beta, self.sigma, self.mu)
        )
        step = CTCRWTransition.over(knots.step[:, None], beta)
        velocity_noise, move_noise, velocity = sigma * rng.standard_normal((3, len(knots), 2))
        velocity /= np.sqrt(2 * beta)
        path = self.origin[knots.animal]
        for k in knots.moves:
            velocity[k + 1] = (
                step.autocorrelation[k] * velocity[k] + np.sqrt(step.velocity_variance[k]) * velocity_noise[k]
            )
            move = (
                step.move_coefficient[k] * (velocity[k] + velocity[k + 1])
                + np.sqrt(step.move_variance[k]) * move_noise[k]
            )
            path[k + 1] = path[k] + mu * knots.step[k] + move
        return path

    def _across(self, axis: int, left: np.ndarray) -> tuple[Linear, Linear, Linear]:
        """The move from each of these knots to the next, and the velocities at both ends."""
        elapsed = self.knots.step[left]
        position = self.position[axis]
        velocity = self.velocity[axis]
        right = left + (elapsed > 0)
        move = position[right] - position[left] - each_row(self.mu[axis], len(left)) * elapsed
        return move, velocity[left], velocity[right]


@process_of.register
def _process_of(model: CTCRW, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> Process:
    return CTCRWProcess(model, tracks, knots)
