"""The model: animal i's estimates are normal, with the population's mean and covariance W + Σᵢ."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from scipy.special import chdtrc, fdtrc

from prefgeo.errors import InputError
from prefgeo.inference import Estimates, Parameter, adjust, maximum_likelihood, numerics
from prefgeo.population.individuals import Individuals
from prefgeo.registry import savable

STRUCTURES = ("scalar", "diagonal", "full")
_MOST_CORRELATED = 0.999


@savable("population.Hierarchy")
@dataclass(frozen=True, eq=False)
class Hierarchy:
    """Its parameters are the means, then the between-animal spreads, then any partial correlations."""

    individuals: Individuals
    between: str
    reml: bool
    fixed: Mapping[str, float]

    def __post_init__(self) -> None:
        if not isinstance(self.between, str) or self.between not in STRUCTURES:
            raise InputError(f"between must be one of {', '.join(STRUCTURES)}, not {self.between!r}.")

    @property
    def size(self) -> int:
        return len(self.individuals.parameters)

    @cached_property
    def parameters(self) -> list[Parameter]:
        individuals = self.individuals
        names = self.individuals.names
        values = individuals.values
        errors = individuals.errors
        spreads = np.hypot(np.nanstd(values, axis=0), np.nanmin(errors, axis=0))
        means = [
            replace(p, start=float(p.to_natural(centre)), typical=spread)
            for p, centre, spread in zip(
                individuals.parameters, np.nanmedian(values, 0), spreads, strict=True
            )
        ]

        def between_sd(name: str, columns: list[int]) -> Parameter:
            units = {
                p.unit if p.transform == "identity" else p.transform for p in (means[j] for j in columns)
            }
            bounds = (1e-4 * np.nanmin(errors[:, columns]), 1e4 * spreads[columns].max())
            unit = units.pop() if len(units) == 1 else ""
            return Parameter(name, np.median(spreads[columns]), "log", unit, bounds=bounds)

        if self.between == "scalar":
            between = [between_sd("between_sd", list(range(self.size)))]
        else:
            between = [between_sd(f"between_sd[{name}]", [j]) for j, name in enumerate(names)]
        if self.between == "full":
            for i, j in zip(*np.tril_indices(self.size, -1), strict=True):
                given = "|" + ",".join(names[:j]) if j else ""
                name = f"between_correlation[{names[j]},{names[i]}{given}]"
                between.append(
                    Parameter(name, 0.0, typical=0.3, bounds=(-_MOST_CORRELATED, _MOST_CORRELATED))
                )
        if clash := {p.name for p in between} & set(names):
            raise InputError(f"{clash.pop()} is the name of the population's own spread. Rename that column.")
        for p in between:
            if p.transform == "identity" and not abs(self.fixed.get(p.name, 0)) < 1:
                raise InputError(f"{p.name} must lie between -1 and 1.")
        return adjust([*means, *between], fixed=self.fixed)

    def estimate(self, members: np.ndarray, also_fixed: Mapping[str, float] | None = None) -> Estimates:
        """Fit to the animals that `members` marks. The likelihood can have two peaks, so it starts twice."""
        known = self.individuals.known & members[:, None]
        parameters = adjust(self.parameters, fixed=also_fixed)
        # A mean that no member informs is held, so that the rest can still be estimated.
        for j in np.flatnonzero(~known.any(axis=0)):
            parameters[j] = replace(parameters[j], fixed=True)
        integrated = np.array([self.reml and not p.fixed for p in parameters[: self.size]])
        data = (np.nan_to_num(self.individuals.values), self.individuals.covariances, known, integrated)
        small = {p.name: 1e3 * p.bounds[0] for p in parameters[self.size :] if p.bounds and p.bounds[0] > 0}
        fits = [maximum_likelihood(_nll, adjust(parameters, start=s), *data) for s in ({}, small)]
        return min(fits, key=lambda fit: fit.nll + 0.01 * (not fit.converged))

    def moments(self, estimates: Estimates) -> tuple[np.ndarray, np.ndarray]:
        """The population's mean and between-animal covariance, on the working scale."""
        with numerics():
            return estimates.theta[: self.size], np.array(_between(estimates.theta[self.size :], self.size))

    def test(
        self, estimates: Estimates, animal: int, others: np.ndarray, corrected: bool
    ) -> tuple[float, int, float]:
        """One animal's statistic, degrees of freedom and p-value, given a fit to the `others`.

        Pedersen's test takes that fit as the truth. A `corrected` one allows for its errors, as a t test does.
        """
        mean, between = self.moments(estimates)
        count = int(others.sum())
        known = self.individuals.known[animal] & self.individuals.known[others].any(axis=0)
        spread_is_estimated = corrected and not all(p.fixed for p in estimates.parameters[self.size :])
        total = between + corrected * estimates.propagated[: self.size, : self.size]
        total *= count / (count - 1) if spread_is_estimated and not self.reml else 1
        total += self.individuals.covariances[animal]
        gap = (self.individuals.values[animal] - mean)[known]
        df = int(known.sum())
        statistic = float(gap @ np.linalg.solve(total[np.ix_(known, known)], gap))
        if not df:
            return statistic, df, 1.0
        if not spread_is_estimated:
            return statistic, df, chdtrc(df, statistic)
        residual = {
            "scalar": (count - 1) * self.size,
            "diagonal": count - 1,
            "full": max(count - self.size, 1),
        }
        return statistic, df, fdtrc(df, residual[self.between], statistic / df)

    def shrink(self, estimates: Estimates) -> tuple[np.ndarray, np.ndarray]:
        """Each animal's value given all the data, with a standard error that counts that of the mean."""
        individuals = self.individuals
        mean, between = self.moments(estimates)
        of_mean = estimates.covariance[: self.size, : self.size]
        values, errors = np.empty((2, *individuals.values.shape))
        for i, known in enumerate(individuals.known):
            total = (between + individuals.covariances[i])[np.ix_(known, known)]
            gain = np.zeros_like(between)
            gain[:, known] = np.linalg.solve(total, between[known]).T
            left = np.eye(self.size) - gain
            values[i] = mean + gain @ np.nan_to_num(individuals.values[i] - mean)
            own = gain @ individuals.covariances[i] @ gain.T
            errors[i] = np.sqrt(np.diag(left @ (between + of_mean) @ left.T + own))
        return values, errors


@partial(jax.jit, static_argnums=1)
def _between(theta: Any, size: int) -> Any:
    """W, from one or `size` log standard deviations and any partial correlations. It is always a covariance."""
    ties = jnp.zeros((size, size))
    if len(theta) > size:
        ties = ties.at[np.tril_indices(size, -1)].set(theta[size:])
    unexplained = jnp.cumprod(1 - ties**2, axis=1) / (1 - ties**2)
    root = jnp.exp(theta[:size])[:, None] * (ties + jnp.eye(size)) * jnp.sqrt(unexplained)
    return root @ root.T


def _nll(theta: Any, values: Any, covariances: Any, known: Any, integrated: Any) -> Any:
    """Unknown values get unit variance and no gap, which drops them and keeps every shape."""
    size = values.shape[1]
    both = known[:, :, None] & known[:, None, :]
    total = jnp.where(both, covariances + _between(theta[size:], size), jnp.eye(size))
    gap = jnp.where(known, values - theta[:size], 0.0)
    precision = jnp.where(both, jnp.linalg.inv(total), 0.0)
    information = jnp.where(jnp.outer(integrated, integrated), precision.sum(axis=0), jnp.eye(size))
    log_determinant = jnp.linalg.slogdet(total)[1].sum() + jnp.linalg.slogdet(information)[1]
    constant = (known.sum() - integrated.sum()) * jnp.log(2 * jnp.pi)
    return 0.5 * (jnp.einsum("ij,ijk,ik", gap, precision, gap) + log_determinant + constant)
