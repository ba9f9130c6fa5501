"""Steps that spread further in one direction than in another."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from prefgeo.inference import Estimates, Parameter, adjust, maximum_likelihood
from prefgeo.lazy_jax import jnp
from prefgeo.sampling.step_density import step_shape

_NAMES = ("step_ratio", "step_rho")


def fitted_shape(
    residuals: np.ndarray,
    compass: np.ndarray,
    parameters: Mapping[str, Parameter],
    fixed: Mapping[str, float],
) -> Estimates:
    """From the residuals' directions alone, which no heavy tail can mislead (Tyler, 1987).

    Its `nll` is what `rounding` the velocities leaves out of theirs.
    """
    east_and_north = np.einsum("ni,nij->jn", residuals, compass)[:, np.isfinite(residuals[:, 0])]
    own = adjust(
        [parameters[name] for name in _NAMES], fixed={name: fixed[name] for name in _NAMES if name in fixed}
    )
    estimates = maximum_likelihood(_of_directions, own, *east_and_north)
    return replace(estimates, nll=east_and_north.shape[1] * np.log1p(-(estimates.theta[1] ** 2)) / 2)


def rounding(values: Mapping[str, float], compass: np.ndarray) -> np.ndarray:
    """(steps, 2, 2): the inverse square root of each step's shape."""
    variances, axes = np.linalg.eigh(step_shape(np.log(values["step_ratio"]), values["step_rho"], np.eye(2)))
    return compass @ (axes / np.sqrt(variances) @ axes.T) @ compass.swapaxes(1, 2)


def _of_directions(theta: Any, east: Any, north: Any) -> Any:
    log_ratio, rho = theta
    squares = jnp.exp(-log_ratio) * east**2 - 2 * rho * east * north + jnp.exp(log_ratio) * north**2
    return jnp.sum(jnp.log(squares / (east**2 + north**2)) - jnp.log1p(-(rho**2)) / 2)
