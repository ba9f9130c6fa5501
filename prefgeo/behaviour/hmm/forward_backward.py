"""The recursions of a hidden Markov model.

`switches` (T, n, n) holds P(state at t | state at t − 1), and a matrix whose rows are all alike starts a new
series, as the first must. `log_density` (T, n) is that of each observation in each state.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np


def forward(switches: Any, log_density: Any) -> tuple[Any, Any]:
    """The log-likelihood, and the filtered probabilities of the states."""
    peak = jax.lax.stop_gradient(log_density.max(axis=1, keepdims=True))

    def step(before: Any, weights: Any) -> Any:
        joint = jnp.sum(before[:, None] * weights, axis=0) + 1e-300
        return joint / joint.sum(), (joint.sum(), joint / joint.sum())

    weights = switches * jnp.exp(log_density - peak)[:, None, :]
    _, (evidence, filtered) = jax.lax.scan(step, jnp.eye(log_density.shape[1])[0], weights)
    return jnp.log(evidence).sum() + peak.sum(), filtered


def forecast(switches: np.ndarray, filtered: np.ndarray) -> np.ndarray:
    """The probabilities of the states, given only the observations before."""
    return np.einsum("ti,tij->tj", np.roll(filtered, 1, axis=0), switches)


def smooth(switches: np.ndarray, filtered: np.ndarray) -> np.ndarray:
    """The probabilities of the states, given all the observations."""
    ahead = np.maximum(forecast(switches, filtered), 1e-300)
    smoothed = filtered.copy()
    for t in range(len(filtered) - 2, -1, -1):
        weights = filtered[t] * (switches[t + 1] @ (smoothed[t + 1] / ahead[t + 1]))
        smoothed[t] = weights / weights.sum()
    return smoothed


def viterbi(switches: np.ndarray, log_density: np.ndarray) -> np.ndarray:
    """The most probable sequence of states."""
    gains = np.log(np.maximum(switches, 1e-300)) + log_density[:, None, :]
    best = np.zeros(log_density.shape[1])
    origin = np.empty(log_density.shape, int)
    for t, gain in enumerate(gains):
        scores = best[:, None] + gain
        origin[t] = scores.argmax(axis=0)
        best = scores.max(axis=0)
    path = np.full(len(gains), best.argmax())
    for t in range(len(path) - 1, 0, -1):
        path[t - 1] = origin[t, path[t]]
    return path
