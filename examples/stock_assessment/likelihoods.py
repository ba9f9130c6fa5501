"""The thirteen families of Albertsen's paper I, as negative log-densities.

Each is the density of the logarithms of the numbers at age, so that their AICs can be compared.
`seen` and `expected` are such logarithms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
from jax.scipy.special import gammaln, log_ndtr, logsumexp

from prefgeo.inference import normal


def lognormal(seen: Any, expected: Any, log_sd: Any) -> Any:
    return normal(seen - expected, log_sd)


def gamma(seen: Any, expected: Any, log_sd: Any) -> Any:
    """Its sd is the coefficient of variation."""
    shape = jnp.exp(-2 * log_sd)
    return gammaln(shape) + shape * (jnp.exp(seen - expected) - (seen - expected) + 2 * log_sd)


def generalised_gamma(seen: Any, expected: Any, log_sd: Any, skew: Any) -> Any:
    """Prentice's form. It is log-normal at a skew of 0, and near there it needs two series."""
    z = (seen - expected) * jnp.exp(-log_sd)
    is_near = jnp.abs(skew) < 0.03
    shape, w = jnp.where(is_near, 1.0, skew) ** -2, skew * z
    far = shape * (jnp.exp(w) - w) + gammaln(shape) - (shape - 0.5) * jnp.log(shape)
    near = normal(z, 0.0) + skew**2 / 12 + z**2 * w / 6 * (1 + w / 4 * (1 + w / 5 * (1 + w / 6)))
    return log_sd + jnp.where(is_near, near, far)


def gaussian(seen: Any, expected: Any, log_sd: Any) -> Any:
    return normal(jnp.expm1(seen - expected), log_sd) - (seen - expected)


def truncated_gaussian(seen: Any, expected: Any, log_sd: Any) -> Any:
    return gaussian(seen, expected, log_sd) + log_ndtr(jnp.exp(-log_sd))


def log_t(seen: Any, expected: Any, log_sd: Any, log_df: Any) -> Any:
    df, z = jnp.exp(log_df), (seen - expected) * jnp.exp(-log_sd)
    constant = gammaln(df / 2) - gammaln((df + 1) / 2) + jnp.log(jnp.pi * df) / 2
    return constant + log_sd + (df + 1) / 2 * jnp.log1p(z**2 / df)


def multivariate_lognormal(seen: Any, expected: Any, weight: Any, log_sd: Any, rho: Any) -> Any:
    return _across_ages(seen - expected, log_sd, rho)


def additive_logistic(seen: Any, expected: Any, log_sd: Any, rho: Any) -> Any:
    """This and the next two take the logarithms of proportions."""
    difference = seen - expected
    return _across_ages(difference[:-1] - difference[-1], log_sd, rho)


def multiplicative_logistic(seen: Any, expected: Any, log_sd: Any, rho: Any) -> Any:
    def against_the_older(shares: Any) -> Any:
        return jnp.stack([shares[age] - logsumexp(shares[age + 1 :]) for age in range(len(shares) - 1)])

    return _across_ages(against_the_older(seen) - against_the_older(expected), log_sd, rho)


def dirichlet(seen: Any, expected: Any, log_concentration: Any) -> Any:
    shapes = jnp.exp(log_concentration + expected)
    return jnp.sum(gammaln(shapes) - shapes * seen) - gammaln(jnp.exp(log_concentration))


@dataclass(frozen=True)
class WithTotal:
    """Proportions at age, and a log-normal total in numbers or in weight.

    The change from log numbers to log ratios and a log total has a Jacobian of one.
    """

    proportions: Callable[..., Any]
    in_weight: bool

    def __call__(self, seen: Any, expected: Any, weight: Any, log_total_sd: Any, **others: Any) -> Any:
        weight = weight if self.in_weight else jnp.ones_like(weight)
        total = normal(jnp.log(weight @ jnp.exp(seen) / (weight @ jnp.exp(expected))), log_total_sd)
        return total + self.proportions(seen - logsumexp(seen), expected - logsumexp(expected), **others)


def _across_ages(residual: Any, log_sd: Any, rho: Any) -> Any:
    """Normal, with the correlation of an AR(1) process."""
    z = residual * jnp.exp(-log_sd)
    return (
        normal(z[0], 0.0) + jnp.sum(normal(z[1:] - rho * z[:-1], jnp.log1p(-(rho**2)) / 2)) + jnp.sum(log_sd)
    )


BY_AGE: dict[str, Callable[..., Any]] = {
    "lognormal": lognormal,
    "gamma": gamma,
    "generalised-gamma": generalised_gamma,
    "normal": gaussian,
    "truncated-normal": truncated_gaussian,
    "log-t": log_t,
}
_OF_PROPORTIONS: dict[str, Callable[..., Any]] = {
    "additive-logistic": additive_logistic,
    "multiplicative-logistic": multiplicative_logistic,
    "dirichlet": dirichlet,
}
BY_YEAR: dict[str, Callable[..., Any]] = {
    "multivariate-lognormal": multivariate_lognormal,
    **{name: WithTotal(density, False) for name, density in _OF_PROPORTIONS.items()},
    **{f"{name}-weight": WithTotal(density, True) for name, density in _OF_PROPORTIONS.items()},
}
FAMILIES = [*BY_AGE, *BY_YEAR]
"""In the paper's order, M1 to M13."""
