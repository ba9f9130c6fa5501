"""Negative log-densities that many models share."""

from __future__ import annotations

import numpy as np

from prefgeo.inference.series import elementary
from prefgeo.lazy_jax import jax


@elementary
def normal(residual: jax.Array | np.ndarray | float, log_sd: jax.Array | np.ndarray | float) -> jax.Array:
    """The negative log-density of a normal distribution.

    Parameters
    ----------
    residual : jax.Array or np.ndarray or float
        The value less its mean.
    log_sd : jax.Array or np.ndarray or float
        The logarithm of its standard deviation.

    Returns
    -------
    jax.Array
        With its constant.

    Examples
    --------
    >>> round(float(normal(0.0, 0.0)), 4)  # ½ log 2π
    0.9189
    """
    xp = log_sd.__array_namespace__() if hasattr(log_sd, "__array_namespace__") else np
    return 0.5 * (residual * xp.exp(-log_sd)) ** 2 + log_sd + 0.5 * np.log(2 * np.pi)
