"""The density of one step of the preferential correlated random walk."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from prefgeo.lazy_jax import jax, jnp
from prefgeo.sampling.preferences import Preference


def velocity(weight: Any, pull: Any, drift: Any, last_velocity: Any) -> Any:
    """Foraging follows the surface and the drift; the rest of the time, the animal keeps going."""
    return weight * (pull + drift) + (1 - weight) * last_velocity


def step_shape(log_ratio: Any, rho: Any, compass: Any, xp: Any = np) -> Any:
    """The covariance of a step over step_sd², on the plane's axes. `compass` has east and north as its columns.

    >>> step_shape(np.log(2), 0.5, np.eye(2))
    array([[2. , 0.5],
           [0.5, 0.5]])
    """
    east, north = compass.T
    crossed = xp.outer(east, north)
    return (
        xp.exp(log_ratio) * xp.outer(east, east)
        + xp.exp(-log_ratio) * xp.outer(north, north)
        + rho * (crossed + crossed.T)
    )


@dataclass(frozen=True)
class StepDensity:
    """step ~ N(interval · velocity, step_sd² · interval · shape), allowing for any error in the track.

    Measured positions scatter round the truth, so `position_errors` widen the step. An estimated track is smoother
    than the truth instead, so with `velocity_errors` this is the expected density over the tracks it might have been.
    """

    preference: Preference

    def __call__(self, *, step_weight: Any, velocity_errors: Any = None, **row: Any) -> Any:
        residuals, log_determinant = self._standardise(**row)
        squares = residuals @ residuals
        if velocity_errors is not None:
            (now, shared, before), kept = velocity_errors, jax.nn.sigmoid(-row["behaviour"])
            mean_precision = (
                jnp.cosh(row["log_step_ratio"]) / (1 - row["step_rho"] ** 2) if "compass" in row else 1.0
            )
            squares += (
                (now - 2 * kept * shared + kept**2 * before)
                * row["interval"]
                * mean_precision
                * jnp.exp(-2 * row["log_step_sd"])
            )
        return step_weight * (0.5 * (squares + log_determinant) + np.log(2 * np.pi))

    def _standardise(
        self,
        *,
        value: Any,
        d_dx: Any,
        d_dy: Any,
        behaviour: Any,
        alpha: Any,
        log_step_sd: Any,
        step: Any,
        interval: Any,
        last_velocity: Any,
        drift_x: Any = 0.0,
        drift_y: Any = 0.0,
        position_errors: Any = None,
        last_interval: Any = None,
        log_step_ratio: Any = None,
        step_rho: Any = None,
        compass: Any = None,
    ) -> tuple[Any, Any]:
        weight = jax.nn.sigmoid(behaviour)
        pull = alpha * jnp.asarray(self.preference(value, jnp.array([d_dx, d_dy])))
        miss = step - interval * velocity(weight, pull, jnp.array([drift_x, drift_y]), last_velocity)
        log_variance = 2 * log_step_sd + jnp.log(interval)
        if position_errors is None and compass is None:
            return miss * jnp.exp(-log_variance / 2), 2 * log_variance

        shape = np.eye(2) if compass is None else step_shape(log_step_ratio, step_rho, compass, jnp)
        covariance = jnp.exp(log_variance) * shape
        if position_errors is not None:
            carried = (1 - weight) * interval / last_interval
            before, start, end = position_errors
            covariance += end + (1 + carried) ** 2 * start + carried**2 * before
        (xx, xy), (_, yy) = covariance
        rest = yy - xy**2 / xx
        return jnp.array([miss[0] / jnp.sqrt(xx), (miss[1] - xy / xx * miss[0]) / jnp.sqrt(rest)]), jnp.log(
            xx * rest
        )


@dataclass(frozen=True)
class StepResiduals(StepDensity):
    """The step's two standard normal residuals. An outlying step's are as small as its weight makes them."""

    def __call__(self, *, step_weight: Any, velocity_errors: Any = None, **row: Any) -> Any:
        return jnp.sqrt(step_weight) * self._standardise(**row)[0]
