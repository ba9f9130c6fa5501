"""Algebra of 2 × 2 matrices, (..., 2, 2). `xp` is JAX for one row of a term, or NumPy for many rows at once."""

from typing import Any

import jax.numpy as jnp
import numpy as np


def matrix(*entries: Any, xp: Any = np) -> Any:
    """From four entries, by rows."""
    flat = xp.stack(xp.broadcast_arrays(*entries), axis=-1)
    return flat.reshape(*flat.shape[:-1], 2, 2)


def covariance_matrix(sd_x: Any, sd_y: Any, rho: Any, xp: Any = np) -> Any:
    return matrix(sd_x**2, rho * sd_x * sd_y, rho * sd_x * sd_y, sd_y**2, xp=xp)


def bivariate_normal(residual: Any, covariance: Any) -> Any:
    """The negative log-density of one row."""
    x, y = residual
    (xx, xy), (_, yy) = covariance
    determinant = xx * yy - xy**2
    distance = (yy * x**2 - 2 * xy * x * y + xx * y**2) / determinant
    return (distance + jnp.log(determinant)) / 2 + np.log(2 * np.pi)
