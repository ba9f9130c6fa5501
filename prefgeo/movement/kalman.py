"""The steps that every Kalman filter of positions shares. An observation is two numbers, and the state any size.

The update is written in the score and the information of the observation's forecast density, as Masreliez's is, so
that it serves a normal error and a mixture of normals alike.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np


class Normal(NamedTuple):
    mean: Any
    covariance: Any


class Score(NamedTuple):
    """An observation's log density, with its gradient (2,) and negative Hessian (2, 2) in the forecast mean."""

    log_density: Any
    gradient: Any
    information: Any


def normal_score(dx: Any, dy: Any, xx: Any, xy: Any, yy: Any) -> Score:
    """From an innovation and the cells of its covariance. Cells may be vectors, which adds a last axis."""
    determinant = xx * yy - xy**2
    gradient = jnp.array([yy * dx - xy * dy, xx * dy - xy * dx]) / determinant
    log_density = -0.5 * (gradient[0] * dx + gradient[1] * dy + jnp.log(determinant)) - np.log(2 * np.pi)
    return Score(log_density, gradient, jnp.array([[yy, -xy], [-xy, xx]]) / determinant)


def mixture_score(log_share: Any, components: Score) -> Score:
    """Of a mixture whose components run along the last axis."""
    joint = log_share + components.log_density
    log_density = jax.nn.logsumexp(joint)
    share = jnp.exp(joint - log_density)
    gradient = jnp.sum(share * components.gradient, axis=1)
    gap = components.gradient - gradient[:, None]
    return Score(
        log_density, gradient, jnp.sum(share * (components.information - gap[:, None] * gap), axis=2)
    )


def update(forecast: Normal, crossed: Any, score: Score) -> Normal:
    """The state given an observation. `crossed` is the forecast's covariance of the state with it."""
    mean = forecast.mean + jnp.sum(crossed * score.gradient, axis=1)
    covariance = forecast.covariance - product(product(crossed, score.information), crossed.T)
    return Normal(mean, (covariance + covariance.T) / 2)


def smooth(filtered: Normal, gain: Any, forecast: Normal, later: Normal) -> Normal:
    """One step back of the Rauch-Tung-Striebel smoother, in NumPy or JAX. `later` is the next smoothed state."""
    mean = filtered.mean + gain @ (later.mean - forecast.mean)
    return Normal(mean, filtered.covariance + gain @ (later.covariance - forecast.covariance) @ gain.T)


def product(left: Any, right: Any) -> Any:
    """left @ right. For matrices this small, a sum that the compiler can fuse is much the faster."""
    return sum(left[..., :, k, None] * right[..., None, k, :] for k in range(left.shape[-1]))
