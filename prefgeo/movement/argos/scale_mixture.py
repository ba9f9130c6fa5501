"""The bivariate t as a normal whose precision is multiplied by a gamma-distributed weight.

A fit of the whole track takes Laplace's approximation over the weight, and a filter sums over it by quadrature.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

# The log weight in standard deviations: even steps through its bulk, and ever longer ones down its tail.
_GRID = np.arange(-14.0, 4.0)
_NODES = _GRID - 0.15 * np.expm1(-0.3 * _GRID)
_WIDTHS = 1 + 0.045 * np.exp(-0.3 * _GRID)


def weight_penalty(log_weight: Any, df: Any) -> Any:
    """Add it to the weighted normal's negative log-density, and the minimum over the weight is the t's."""
    return df / 2 * (jnp.expm1(log_weight) - log_weight) + (df / 2 + 1) * jnp.log1p(2 / df) - 1


def t_mixture(df: Any) -> tuple[Any, Any]:
    """The log shares and the variances of normals that add up to a t, a row for each `df`."""
    log_weight = jnp.sqrt(2 / df[:, None]) * _NODES
    log_share = df[:, None] / 2 * (log_weight - jnp.exp(log_weight)) + np.log(_WIDTHS)
    return jax.nn.log_softmax(log_share, axis=1), jnp.exp(-log_weight)
