"""Laplace's approximation to a small integral, in a form that JAX can differentiate."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from prefgeo.movement import Normal

_MOST_STEPS = 200
_TOLERANCE = 1e-12


def laplace_integral(nll: Callable[[Any], Any], guess: Any) -> tuple[Any, Normal]:
    """log ∫ exp(−nll), and the normal law that matches the integrand at its mode. NaN if there is no mode."""
    closed, constants = jax.closure_convert(nll, guess)
    frozen = jax.lax.stop_gradient(constants)
    mode, inverse = _descend(lambda x: closed(x, *frozen), jax.lax.stop_gradient(guess))
    # One more Newton step moves nothing, but gives the mode its derivative.
    mode -= inverse @ jax.grad(nll)(mode)
    value, _, hessian = _taylor(nll, mode)
    root = jnp.linalg.cholesky(hessian)
    log_integral = 0.5 * len(mode) * jnp.log(2 * jnp.pi) - jnp.log(jnp.diag(root)).sum() - value
    return log_integral, Normal(mode, jax.scipy.linalg.cho_solve((root, True), jnp.eye(len(mode))))


def _taylor(nll: Callable[[Any], Any], x: Any) -> tuple[Any, Any, Any]:
    def gradient(x: Any) -> Any:
        both = jax.value_and_grad(nll)(x)
        return both[1], both

    hessian, (value, slope) = jax.jacfwd(gradient, has_aux=True)(x)
    return value, slope, hessian


def _descend(nll: Callable[[Any], Any], x: Any) -> tuple[Any, Any]:
    """The mode and the inverse Hessian there. A Newton step that fails is shortened, and negative curvature flipped."""

    def step(state: Any) -> Any:
        x, _, length, _, count = state
        value, gradient, hessian = _taylor(nll, x)
        size = jnp.sqrt(jnp.abs(jnp.diag(hessian))) + 1e-100
        curvatures, axes = jnp.linalg.eigh(hessian / jnp.outer(size, size))
        inverse = (axes / (jnp.abs(curvatures) + 1e-14)) @ axes.T / jnp.outer(size, size)
        direction = inverse @ gradient
        trial = x - length * direction
        better = nll(trial) <= value + 1e-12 * (1 + jnp.abs(value))
        length = jnp.where(better, jnp.minimum(4 * length, 1.0), length / 4)
        left = jnp.where(jnp.isfinite(value), gradient @ direction, jnp.nan)
        return jnp.where(better, trial, x), inverse, length, left, count + 1

    def not_converged(state: Any) -> Any:
        return (state[3] > _TOLERANCE) & (state[4] < _MOST_STEPS)

    x, inverse, _, left, _ = jax.lax.while_loop(not_converged, step, (x, jnp.eye(len(x)), 1.0, jnp.inf, 0))
    return jnp.where(left < 1e-6, x, jnp.nan), inverse
