"""The process model of SAM: numbers at age, thinned by a fishing mortality that wanders."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd
from ices import Stock

from prefgeo.inference import (
    Joint,
    Latent,
    Linear,
    LocalTerm,
    Parameter,
    Posterior,
    derived_quantities,
    normal,
)


class Population:
    """A stock's latent log numbers and log fishing mortalities, by year and age. The last age is a plus group."""

    def __init__(self, stock: Stock, prefix: str = "") -> None:
        self.stock, self.prefix = stock, prefix
        self.cells = np.arange(stock.natural_mortality.size).reshape(stock.natural_mortality.shape)
        usual_catch = stock.fleets[0].numbers.median().to_numpy()
        self.log_n = Latent(
            f"{prefix}log_n", self.cells.size, np.tile(np.log(4 * usual_catch), len(self.cells))
        )
        self.log_f = Latent(f"{prefix}log_f", self.cells.size, -1.0)
        self.natural_mortality = stock.natural_mortality.to_numpy().ravel()

    def sd(self, name: str, ages: np.ndarray, groups: int, start: float = 0.3) -> list[Parameter]:
        """One for each age. Those from the `groups`-th on share theirs."""
        labels = [f"{age}" for age in ages[: groups - 1]]
        labels += [f"{age}+" for age in ages[groups - 1 : groups]] * (len(ages) - len(labels))
        return [Parameter(f"{self.prefix}{name}[{label}]", start, "log") for label in labels]

    def fishing(self) -> LocalTerm:
        """A random walk for each age. The yearly changes are correlated across ages, as an AR(1) process."""
        now, age = self.cells[1:].ravel(), np.tile(self.cells[0], len(self.cells) - 1)
        change = self.log_f[now] - self.log_f[now - len(self.stock.ages)]
        log_sd = Linear.choose(self.sd("fishing_sd", self.stock.ages, 2), age)
        younger = np.arange(len(now)) - (age > 0)
        inputs: dict[str, Linear | Parameter] = {
            "change": change,
            "younger_change": change[younger],
            "log_sd": log_sd,
            "younger_log_sd": log_sd[younger],
            "rho": correlation(f"{self.prefix}fishing_rho"),
        }
        return LocalTerm(_next_age, inputs, {"has_younger": 1.0 * (age > 0)})

    def survival(self) -> LocalTerm:
        """Each year's departure from what the year before would leave, independent of all others."""
        year, age = np.divmod(self.cells[1:].ravel(), len(self.stock.ages))
        inputs, data = self.cohorts(year, age)
        return LocalTerm(_independent, {**inputs, "log_sd": Linear.choose(self.survival_sd(), age)}, data)

    def survival_sd(self) -> list[Parameter]:
        return self.sd("survival_sd", self.stock.ages, 2)

    def cohorts(self, year: np.ndarray, age: np.ndarray) -> tuple[dict[str, Linear], dict[str, np.ndarray]]:
        """The arguments of `departure`, for these indices of years and ages."""
        same = self.cells[year - 1, age]
        younger = self.cells[year - 1, np.maximum(age - 1, 0)]
        inputs = {
            "log_n": self.log_n[self.cells[year, age]],
            "younger": self.log_n[younger] - self.natural_mortality[younger] * (age > 0),
            "younger_log_f": self.log_f[younger],
            "same": self.log_n[same] - self.natural_mortality[same],
            "same_log_f": self.log_f[same],
        }
        return inputs, {"is_recruit": age == 0, "is_oldest": age == len(self.stock.ages) - 1}

    def spawning_biomass(self, joint: Joint, posterior: Posterior) -> pd.DataFrame:
        """At the start of each year."""
        inputs = {f"age_{age:02}": self.log_n[cells] for age, cells in enumerate(self.cells.T)}
        weight = self.stock.spawning_weight.to_numpy()
        table = derived_quantities(joint, posterior, _biomass, inputs, {"weight": weight})
        return table.set_axis(pd.Index(self.stock.years, name="year"))


def correlation(name: str) -> Parameter:
    return Parameter(name, 0.0, typical=0.3, bounds=(-0.999, 0.999))


def stacked(arguments: Mapping[str, Any], name: str) -> Any:
    """An input is one number a row, so a vector comes as name_00, name_01 and so on."""
    return jnp.stack([arguments[key] for key in sorted(arguments) if key.rpartition("_")[0] == name])


def departure(
    log_n: Any, younger: Any, younger_log_f: Any, same: Any, same_log_f: Any, is_recruit: Any, is_oldest: Any
) -> Any:
    """Recruitment is a random walk. The plus group also keeps its own survivors."""
    grown = younger - jnp.where(is_recruit, 0, jnp.exp(younger_log_f))
    return log_n - jnp.where(is_oldest, jnp.logaddexp(grown, same - jnp.exp(same_log_f)), grown)


def _independent(log_sd: Any, **cohort: Any) -> Any:
    return normal(departure(**cohort), log_sd)


def _next_age(
    change: Any, younger_change: Any, log_sd: Any, younger_log_sd: Any, rho: Any, has_younger: Any
) -> Any:
    rho = rho * has_younger
    expected = rho * younger_change * jnp.exp(log_sd - younger_log_sd)
    return normal(change - expected, log_sd + jnp.log1p(-(rho**2)) / 2)


def _biomass(weight: Any, **log_n: Any) -> Any:
    return weight @ jnp.exp(stacked(log_n, "age"))
