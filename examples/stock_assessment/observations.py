"""Catches by Baranov's equation, and surveys in proportion to the numbers alive."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from ices import Fleet
from likelihoods import BY_AGE, BY_YEAR
from population import Population, correlation, stacked

from prefgeo.inference import Linear, LocalTerm, Parameter


def observations(population: Population, family: str, scaled_years: Collection[int] = ()) -> list[LocalTerm]:
    """A term for each fleet. In `scaled_years`, the reported catch is too low by an unknown factor."""
    build = _term_by_age if family in BY_AGE else _term_by_year
    return [build(population, fleet, family, scaled_years) for fleet in population.stock.fleets]


def _term_by_age(
    population: Population, fleet: Fleet, family: str, scaled_years: Collection[int]
) -> LocalTerm:
    year, age = np.nonzero(fleet.numbers.notna().to_numpy())
    inputs, data = _samples(population, fleet, year, age, scaled_years)
    inputs["log_sd"] = Linear.choose(_sd(population, fleet, fleet.numbers.columns.to_numpy()), age)
    name = population.prefix + fleet.name
    if family == "generalised-gamma":
        inputs["skew"] = Parameter(f"{name}_skew", 0.0, bounds=(-3, 3))
    if family == "log-t":
        inputs["log_df"] = Parameter(f"{name}_df", 20.0, "log", bounds=(2, 1000))
    return LocalTerm(_OneAge(BY_AGE[family]), inputs, data)


def _term_by_year(
    population: Population, fleet: Fleet, family: str, scaled_years: Collection[int]
) -> LocalTerm:
    """As in the paper, a year that lacks some age is left out."""
    year, ages = np.flatnonzero(fleet.numbers.notna().all(axis="columns")), fleet.numbers.columns.to_numpy()
    by_age = [
        _samples(population, fleet, year, np.full(len(year), a), scaled_years) for a in range(len(ages))
    ]
    inputs = {f"{key}_{a:02}": each for a, (own, _) in enumerate(by_age) for key, each in own.items()}
    data = {key: np.column_stack([own[key] for _, own in by_age]) for key in by_age[0][1]}
    data["weight"] = population.stock.catch_weight.loc[fleet.numbers.index[year], ages].to_numpy()
    name = population.prefix + fleet.name
    if family != "multivariate-lognormal":
        inputs["log_total_sd"] = Parameter(f"{name}_total_sd", 0.2, "log", bounds=(0.01, 10))
        ages = ages[:-1]
    if family.startswith("dirichlet"):
        inputs["log_concentration"] = Parameter(f"{name}_concentration", 100.0, "log")
    else:
        inputs |= {f"log_sd_{a:02}": sd for a, sd in enumerate(_sd(population, fleet, ages))}
        inputs["rho"] = correlation(f"{name}_rho")
    return LocalTerm(_AllAges(BY_YEAR[family]), inputs, data)


def _samples(
    population: Population, fleet: Fleet, year: np.ndarray, age: np.ndarray, scaled_years: Collection[int]
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The arguments of `_expected`, and what was seen, at these indices into the fleet's table."""
    stock, prefix = population.stock, population.prefix
    years, ages = fleet.numbers.index.to_numpy()[year], fleet.numbers.columns.to_numpy()[age]
    cells = population.cells[years - stock.years[0], ages - stock.ages[0]]
    if fleet.time_of_year is None:
        scaled = np.intersect1d(years, list(scaled_years)).astype(int)
        scales = [Parameter(f"{prefix}catch_scale[{each}]", 1.0, "log") for each in scaled]
        factor = Linear.combine(scales, years[:, None] == scaled) * -1.0
    else:
        usual = fleet.numbers.median() / (4 * stock.fleets[0].numbers.median())
        catchability = [
            Parameter(f"{prefix}{fleet.name}_q[{a}]", usual[a], "log") for a in fleet.numbers.columns
        ]
        factor = Linear.choose(catchability, age)
    data = {
        "seen": np.log(fleet.numbers.to_numpy()[year, age]),
        "natural_mortality": population.natural_mortality[cells],
        "time_of_year": np.full(len(cells), fleet.time_of_year or 0.0),
        "is_catch": np.full(len(cells), fleet.time_of_year is None),
    }
    return {"log_n": population.log_n[cells] + factor, "log_f": population.log_f[cells]}, data


def _sd(population: Population, fleet: Fleet, ages: np.ndarray) -> list[Parameter]:
    """The two youngest ages of the catch have their own, and the youngest of a survey."""
    return population.sd(f"{fleet.name}_sd", ages, 3 if fleet.time_of_year is None else 2)


def _expected(log_n: Any, log_f: Any, natural_mortality: Any, time_of_year: Any, is_catch: Any) -> Any:
    total = jnp.exp(log_f) + natural_mortality
    return log_n + jnp.where(is_catch, log_f + jnp.log(-jnp.expm1(-total) / total), -total * time_of_year)


@dataclass(frozen=True)
class _OneAge:
    density: Callable[..., Any]

    def __call__(
        self,
        seen: Any,
        log_n: Any,
        log_f: Any,
        natural_mortality: Any,
        time_of_year: Any,
        is_catch: Any,
        **own: Any,
    ) -> Any:
        return self.density(seen, _expected(log_n, log_f, natural_mortality, time_of_year, is_catch), **own)


@dataclass(frozen=True)
class _AllAges:
    density: Callable[..., Any]

    def __call__(
        self, seen: Any, natural_mortality: Any, time_of_year: Any, is_catch: Any, **inputs: Any
    ) -> Any:
        log_n, log_f = stacked(inputs, "log_n"), stacked(inputs, "log_f")
        own = {key: each for key, each in inputs.items() if not key[-1].isdecimal()}
        if "log_sd_00" in inputs:
            own["log_sd"] = stacked(inputs, "log_sd")
        return self.density(seen, _expected(log_n, log_f, natural_mortality, time_of_year, is_catch), **own)
