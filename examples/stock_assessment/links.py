"""Paper II: stocks whose departures in survival are correlated, between ages that are close.

With partial correlations L, the standardised departures of a year have the precision I − L. Their density is that of
independent ones, times a factor for each link, times √det(I − L). So a `survival_sd` is that given the other stocks.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
import scipy.sparse as sp
from population import Population, departure, stacked

from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, normal


def links(populations: list[Population], band: int) -> list[Any]:
    """Ages of different stocks are linked if they are less than `band` apart."""
    members = [(each, age) for each in populations for age in each.stock.ages]
    years = np.unique(np.concatenate([each.stock.years[1:] for each in populations]))
    cohorts, unassessed = zip(*(_cohorts(*member, years) for member in members), strict=True)
    terms: list[Any] = [term for own in unassessed for term in own]
    correlations = {}
    for (i, (one, age)), (j, (other, other_age)) in combinations(enumerate(members), 2):
        if one is not other and abs(age - other_age) < band:
            name = f"partial_correlation[{one.stock.name} {age}, {other.stock.name} {other_age}]"
            rho = correlations[i, j] = Parameter(name, 0.0, typical=0.2, bounds=(-0.99, 0.99))
            inputs, data = (
                {
                    f"{key}_{side}": each
                    for side, k in enumerate((i, j))
                    for key, each in cohorts[k][part].items()
                }
                for part in (0, 1)
            )
            terms.append(LocalTerm(_link, {**inputs, "rho": rho}, data))
    if correlations:
        terms.append(_Normaliser(len(members), correlations, len(years)))
    return terms


def _cohorts(
    population: Population, age: int, years: np.ndarray
) -> tuple[tuple[dict[str, Any], dict[str, Any]], list[LocalTerm]]:
    """In a year when the stock is not assessed, its departure is a latent value of its own, with its own term."""
    stock, is_assessed = population.stock, np.isin(years, population.stock.years[1:])
    year, index = np.clip(years - stock.years[0], 1, len(stock.years) - 1), age - stock.ages[0]
    inputs, data = population.cohorts(year, np.full(len(years), index))
    inputs["log_sd"] = Linear.repeat(population.survival_sd()[index], len(years))
    if is_assessed.all():
        return (inputs, data), []
    unseen = Latent(f"{population.prefix}unassessed[{age}]", int(np.sum(~is_assessed)))
    inputs = {key: each * is_assessed for key, each in inputs.items()}
    inputs["log_n"] += unseen[np.maximum(np.cumsum(~is_assessed) - 1, 0)] * ~is_assessed
    data = {"is_recruit": data["is_recruit"] | ~is_assessed, "is_oldest": data["is_oldest"] & is_assessed}
    return (inputs, data), [LocalTerm(normal, {"residual": unseen[:]}, {"log_sd": np.zeros(unseen.size)})]


def _link(rho: Any, **sides: Any) -> Any:
    cohort = {name: stacked(sides, name) for name in {key.rpartition("_")[0] for key in sides}}
    first, second = jnp.exp(-cohort.pop("log_sd")) * departure(**cohort)
    return -rho * first * second


@dataclass(frozen=True)
class _Normaliser:
    """−(years / 2) log det(I − L). It holds no latent value, so it is written as a term with its own derivatives."""

    size: int
    correlations: dict[tuple[int, int], Parameter]
    years: int
    places: tuple[int, ...] = ()
    inverse: Any = None
    value: float = 0.0

    def unknowns(self) -> Iterator[Parameter]:
        return iter(self.correlations.values())

    def pairs(self, layout: Any) -> sp.sparray:
        return sp.csr_array((layout.size, layout.size))

    def prepare(self, layout: Any, cholesky: Any) -> Self:
        return replace(self, places=tuple(layout.index[each.name] for each in self.unknowns()))

    def expand(self, latent: np.ndarray, theta: np.ndarray) -> Self:
        """The value is infinite unless I − L is positive definite, and the search then steps back."""
        precision, (i, j) = np.eye(self.size), np.transpose(list(self.correlations))
        precision[i, j] = precision[j, i] = -theta[list(self.places)]
        eigenvalues = np.linalg.eigvalsh(precision)
        value = -self.years / 2 * np.log(eigenvalues).sum() if eigenvalues[0] > 0 else np.inf
        return replace(self, inverse=np.linalg.pinv(precision), value=value)

    def add_gradient(self, gradient: np.ndarray) -> None: ...

    def add_hessian(self, entries: np.ndarray, convex: bool) -> None: ...

    def add_sensitivity(self, inverse: np.ndarray, total: Any) -> None:
        (i, j), places, z = np.transpose(list(self.correlations)), list(self.places), self.inverse
        total.direct[places] += self.years * z[i, j]
        total.curvature[np.ix_(places, places)] += self.years * (
            z[i][:, i] * z[j][:, j] + z[i][:, j] * z[j][:, i]
        )
