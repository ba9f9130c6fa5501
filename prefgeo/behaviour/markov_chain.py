"""The hidden Markov chain of states, in discrete or continuous time."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from prefgeo.inference import Parameter
from prefgeo.movement import product

_HALVINGS = 16
_MOST_JUMPS = 2.0**12  # expected in one interval; so many leave nothing of the earlier state


class ChainDesign(NamedTuple):
    """For each fix, its covariates and the time (or whole steps) since the last; and the fixes that come first."""

    design: Any
    elapsed: Any
    first: Any


@dataclass(frozen=True)
class MarkovChain:
    """Its working parameters are each switch's coefficients, and then the logits of the first state.

    The coefficients give the log of the switch's rate or, in discrete time, of its odds against staying.
    Each logit is of one state given none before it, which stays well posed when some are impossible.
    `longest` is the most whole steps between two fixes.
    """

    states: int
    columns: int
    continuous: bool
    stationary_start: bool
    longest: int = 1

    def parameters(
        self, labels: Sequence[str], covariates: Sequence[str], design: np.ndarray, interval: float, unit: str
    ) -> list[Parameter]:
        name, scale = ("switch_rate", 1 / interval) if self.continuous else ("switch_odds", 1.0)
        unit = f"1/{unit}" if unit and self.continuous else ""
        bounds = (1e-9 * scale, (1e2 if self.continuous else 1e9) * scale)
        parameters = []
        for old, new in permutations(labels, 2):
            start = 0.15 * scale / (self.states - 1)
            parameters.append(Parameter(f"{name}[{old}>{new}]", start, "log", unit, bounds=bounds))
            for covariate, typical in zip(covariates, 1 / design[:, 1:].std(axis=0), strict=True):
                limits = (-30 * typical, 30 * typical)
                parameters.append(Parameter(f"{covariate}[{old}>{new}]", 0.0, typical=typical, bounds=limits))
        if not self.stationary_start:
            for i, label in enumerate(labels[:-1]):
                name = f"initial[{label}|not {','.join(labels[:i])}]" if i else f"initial[{label}]"
                parameters.append(Parameter(name, 1 / (self.states - i), "logit", bounds=(1e-9, 1 - 1e-9)))
        return parameters

    @property
    def size(self) -> int:
        return self._coefficients + (0 if self.stationary_start else self.states - 1)

    def law(self, theta: Any, design: Any) -> Any:
        """The generator, or the matrix of one step's probabilities, for each row of the design."""
        n = self.states
        linear = design @ theta[: self._coefficients].reshape(n * (n - 1), self.columns).T
        spread = np.eye(n * n)[~np.eye(n, dtype=bool).ravel()]
        if not self.continuous:
            return jax.nn.softmax((linear @ spread).reshape(-1, n, n), axis=-1)
        rates = (jnp.exp(jnp.minimum(linear, 100)) @ spread).reshape(-1, n, n)
        return rates - jnp.eye(n) * rates.sum(axis=-1, keepdims=True)

    def stationary(self, theta: Any, design: Any) -> Any:
        """The long-run share of time in each state, if the covariates stayed as in each row."""
        leaving = self.law(theta, design) * (1 - jnp.eye(self.states))
        generator = leaving - jnp.eye(self.states) * leaving.sum(axis=-1, keepdims=True)
        scale = jnp.abs(generator).max(axis=(1, 2), keepdims=True) + 1e-300
        return jnp.linalg.solve((1 - generator / scale).mT, jnp.ones((len(design), self.states, 1)))[..., 0]

    def initial(self, theta: Any) -> Any:
        """The law of a segment's first state, where that is estimated."""
        logits = theta[self._coefficients :]
        return jnp.append(jax.nn.sigmoid(logits), 1.0) * jnp.append(1.0, jnp.cumprod(jax.nn.sigmoid(-logits)))

    def switches(self, theta: Any, chain_design: ChainDesign) -> Any:
        """P(state at a fix | state at the fix before). At a segment's start each row is the first state's law."""
        law = self.law(theta, chain_design.design)
        elapsed = chain_design.elapsed[:, None, None]
        matrices = exponential(law * elapsed) if self.continuous else _power(law, elapsed, self.longest)
        if self.stationary_start:
            initial = self.stationary(theta, chain_design.design[chain_design.first])[:, None, :]
        else:
            initial = self.initial(theta)
        return matrices.at[chain_design.first].set(initial)

    @property
    def _coefficients(self) -> int:
        return self.states * (self.states - 1) * self.columns


def exponential(generators: Any) -> Any:
    """exp of many generators, by scaling and squaring exp − I, which keeps small probabilities accurate."""
    jumps = jnp.abs(generators).max(axis=(-2, -1), keepdims=True)
    small = generators * (_MOST_JUMPS / jnp.maximum(jumps, _MOST_JUMPS) / 2**_HALVINGS)
    excess = small + product(small, small / 2 + product(small, small / 6))
    excess = jax.lax.fori_loop(0, _HALVINGS, lambda _, e: 2 * e + product(e, e), excess)
    return jnp.maximum(jnp.eye(generators.shape[-1]) + excess, 0.0)


def _power(matrices: Any, counts: Any, longest: int) -> Any:
    result = jnp.where(counts & 1, matrices, jnp.eye(matrices.shape[-1]))
    for bit in range(1, longest.bit_length()):
        matrices = product(matrices, matrices)
        result = jnp.where(counts >> bit & 1, product(result, matrices), result)
    return result
