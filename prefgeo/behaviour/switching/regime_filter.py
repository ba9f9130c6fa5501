"""The recursions of the regime-switching filter and smoother (Albertsen, 2018, paper V).

The state is kept normal within each regime. A step works out every pair of an earlier and a later regime, and
then collapses the pairs by their moments. The model supplies the integral for one pair.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax.nn import logsumexp

from prefgeo.movement import Normal, kalman

_TINY = 1e-300


class RegimeMixture(NamedTuple):
    """Each regime's log probability, and the state's law within it."""

    log_weight: Any
    state: Normal


Update = Callable[[Normal, Any, Any], tuple[Any, Normal]]
"""From the state before, the new regime and a row of data: the row's log density, and the new state."""

SmoothingStep = Callable[[Normal, Normal, Any, Any], tuple[Any, Normal]]
"""From the filtered state, and the next smoothed state, regime and row: the log density of that next state's
mean under the forecast, and the smoothed state."""


def collapse(log_weight: Any, parts: Normal) -> RegimeMixture:
    """The total weight, mean and covariance of a mixture that runs along the first axis."""
    total = logsumexp(log_weight, axis=0)
    share = jnp.exp(log_weight - total)[..., None]
    mean = jnp.sum(share * parts.mean, axis=0)
    gap = parts.mean - mean
    spread = parts.covariance + gap[..., :, None] * gap[..., None, :]
    return RegimeMixture(total, Normal(mean, jnp.sum(share[..., None] * spread, axis=0)))


def switching_filter(
    update: Update, start: RegimeMixture, switches: Any, rows: Any
) -> tuple[Any, RegimeMixture]:
    """The log-likelihood of the rows, and the mixture after each. `switches[t]` leads into row t."""
    regimes = jnp.arange(len(start.log_weight))
    each_pair = jax.vmap(jax.vmap(update, (None, 0, None)), (0, None, None))

    def step(before: RegimeMixture, now: Any) -> Any:
        log_switch, row = now
        log_density, pairs = each_pair(before.state, regimes, row)
        joint, state = collapse(before.log_weight[:, None] + log_switch + log_density, pairs)
        evidence = logsumexp(joint)
        after = RegimeMixture(joint - evidence, state)
        return after, (evidence, after)

    _, (evidence, mixtures) = jax.lax.scan(step, start, (jnp.log(switches + _TINY), rows))
    return evidence.sum(), mixtures


def switching_smoother(
    smoothing_step: SmoothingStep, filtered: RegimeMixture, switches: Any, rows: Any
) -> RegimeMixture:
    """The mixtures given all the data. `switches[t]` and `rows[t]` lead on from `filtered[t]`.

    The paper weighs the earlier regime by the filter and the switch alone. Here it is also weighed by how well
    it forecasts the later state, which matters when a regime shows only in the fixes that follow.
    """
    regimes = jnp.arange(filtered.log_weight.shape[1])
    each_pair = jax.vmap(jax.vmap(smoothing_step, (0, None, None, None)), (None, 0, 0, None))

    def step(later: RegimeMixture, now: Any) -> Any:
        mixture, log_switch, row = now
        log_fit, pairs = each_pair(mixture.state, later.state, regimes, row)
        log_origin = jax.nn.log_softmax(mixture.log_weight + log_switch.T + log_fit, axis=1)
        smoothed = collapse(later.log_weight[:, None] + log_origin, pairs)
        return smoothed, smoothed

    earlier = jax.tree.map(lambda x: x[:-1], filtered)
    last = jax.tree.map(lambda x: x[-1], filtered)
    _, mixtures = jax.lax.scan(step, last, (earlier, jnp.log(switches + _TINY), rows), reverse=True)
    return jax.tree.map(lambda many, one: jnp.concatenate([many, one[None]]), mixtures, last)


def marginal_state(mixtures: RegimeMixture) -> Normal:
    """The state's mean and covariance at each time, whatever the regime."""
    return collapse(*jax.tree.map(lambda x: x.swapaxes(0, 1), mixtures)).state


def normal_nll(x: Any, law: Normal) -> Any:
    root = jnp.linalg.cholesky(law.covariance)
    white = jax.scipy.linalg.solve_triangular(root, x - law.mean, lower=True)
    return 0.5 * (white @ white + len(x) * jnp.log(2 * jnp.pi)) + jnp.log(jnp.diag(root)).sum()


def rts_step(now: Normal, forecast: Normal, crossed: Any, later: Normal) -> tuple[Any, Normal]:
    """A `SmoothingStep` for a state and its successor that are jointly normal, with covariance `crossed`."""
    gain = jnp.linalg.solve(forecast.covariance, crossed.T).T
    return -normal_nll(later.mean, forecast), kalman.smooth(now, gain, forecast, later)
