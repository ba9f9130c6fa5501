"""Negative log-densities that many models share."""

import jax
import jax.numpy as jnp
import numpy as np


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
    return 0.5 * (residual * jnp.exp(-log_sd)) ** 2 + log_sd + 0.5 * np.log(2 * np.pi)
