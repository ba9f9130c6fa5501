"""The laws of a step's length, or speed, and of its turn, within one state."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import gammaln, i0e
from scipy import stats
from scipy.special import expit

from prefgeo.errors import InputError
from prefgeo.inference import Parameter

LENGTHS = {"gamma": ("mean", "sd"), "weibull": ("scale", "shape")}
TURNS = ("von_mises", "wrapped_cauchy", None)


@dataclass(frozen=True)
class Emissions:
    """Its working parameters form a table with a column for each state.

    The rows are the length's two, the log odds of a zero length if there are any, and the turn's two.
    """

    lengths: str
    turns: str | None
    has_zeros: bool
    quantity: str

    def __post_init__(self) -> None:
        if self.lengths not in tuple(LENGTHS):
            raise InputError(f"steps must be 'gamma' or 'weibull', not {self.lengths!r}.")
        if self.turns not in TURNS:
            raise InputError(f"angles must be 'von_mises', 'wrapped_cauchy' or None, not {self.turns!r}.")

    def parameters(self, labels: Sequence[str], length: np.ndarray, unit: str) -> list[Parameter]:
        usual = float(np.median(length[length > 0]))
        positive = length[length > 0]
        span = (1e-4 * np.quantile(positive, 0.05), 1e3 * positive.max())
        size, spread = (f"{self.quantity}_{name}" for name in LENGTHS[self.lengths])
        rows: list[tuple[Any, ...]] = [(size, usual, "log", unit, 1.0, span)]
        if self.lengths == "gamma":
            rows.append((spread, usual, "log", unit, 1.0, span))
        else:
            rows.append((spread, 1.0, "log", "", 0.5, (0.05, 1e3)))
        if self.has_zeros:
            zeros = np.mean(length[length >= 0] == 0)
            rows.append(("zero_mass", zeros, "logit", "", 1.0, (1e-10, 1 - 1e-6)))
        if self.turns:
            rows.append(("angle_mean", 0.0, "identity", "rad", 1.0, None))
            transform, most = ("log", 1e4) if self.turns == "von_mises" else ("logit", 1 - 1e-4)
            rows.append(("angle_concentration", 0.5, transform, "", 1.0, (1e-3, most)))
        return [Parameter(f"{name}[{label}]", *rest) for name, *rest in rows for label in labels]

    def guess(self, length: np.ndarray, turn: np.ndarray) -> dict[str, float]:
        """Rough values for a state that made these steps."""
        mean = length.mean()
        size, spread = (f"{self.quantity}_{name}" for name in LENGTHS[self.lengths])
        values = {size: mean, spread: 0.8 * mean if self.lengths == "gamma" else 1.25}
        if self.turns:
            resultant = np.nansum(np.exp(1j * turn)) / len(turn)
            strength = np.clip(abs(resultant), 0.2, 0.8) * (2 if self.turns == "von_mises" else 1)
            values |= {"angle_mean": np.angle(resultant), "angle_concentration": strength}
        return values

    def log_density(self, table: Any, length: Any, turn: Any) -> Any:
        """Shape (steps, states). What is NaN adds nothing."""
        length = length[:, None]
        turn = turn[:, None]
        log_ratio = jnp.log(jnp.where(length > 0, length, 1.0)) - table[0]
        log_ratio = jnp.where(length > 0, log_ratio, 0.0)
        if self.lengths == "gamma":
            shape = jnp.exp(2 * (table[0] - table[1]))
            density = shape * (jnp.log(shape) + log_ratio - jnp.exp(log_ratio)) - gammaln(shape)
        else:
            power = jnp.minimum(jnp.exp(table[1]) * log_ratio, 300)
            density = table[1] + power - jnp.exp(power)
        density = jnp.where(length > 0, density - log_ratio - table[0], 0.0)
        if self.has_zeros:
            mass = jax.nn.log_sigmoid(jnp.where(length == 0, table[2], -table[2]))
            density += jnp.where(length >= 0, mass, 0.0)
        if not self.turns:
            return density
        closeness = jnp.cos(jnp.nan_to_num(turn) - table[-2])
        if self.turns == "von_mises":
            kappa = jnp.exp(table[-1])
            turning = kappa * (closeness - 1) - jnp.log(i0e(kappa))
        else:
            rho = jax.nn.sigmoid(table[-1])
            turning = jnp.log((1 - rho**2) / (1 + rho**2 - 2 * rho * closeness))
        return density + jnp.where(jnp.isnan(turn), 0.0, turning - jnp.log(2 * jnp.pi))

    def length_distribution(self, table: np.ndarray) -> Any:
        """The states' laws of a length that is not zero."""
        size, spread = np.exp(table[:2])
        if self.lengths == "gamma":
            return stats.gamma((size / spread) ** 2, scale=spread**2 / size)
        return stats.weibull_min(spread, scale=size)

    def zero_mass(self, table: np.ndarray) -> np.ndarray:
        return expit(table[2]) if self.has_zeros else np.zeros(table.shape[1])

    def turn_cdf(self, table: np.ndarray, turn: np.ndarray) -> np.ndarray:
        """The probability of a turn between −π and each of these, shape (steps, states)."""

        def unwound(angle: np.ndarray) -> np.ndarray:
            laps, rest = np.divmod(angle - table[-2] + np.pi, 2 * np.pi)
            if self.turns == "von_mises":
                return laps + stats.vonmises.cdf(rest - np.pi, np.exp(table[-1]))
            rho = expit(table[-1])
            return laps + 0.5 + np.arctan((1 + rho) / (1 - rho) * np.tan((rest - np.pi) / 2)) / np.pi

        return unwound(turn[:, None]) - unwound(np.array(-np.pi))
