"""Simulated stocks, whose departures in survival are correlated between fish of the same age."""

import numpy as np
import pandas as pd
from ices import Fleet, Stock

AGES = range(1, 5)
NATURAL_MORTALITY = 0.2
SURVIVAL_SD = np.array([0.4, 0.25, 0.25, 0.25])
FISHING_SD, FISHING_RHO = 0.05, 0.7
CATCH_SD, SURVEY_SD, CATCHABILITY = 0.1, 0.1, 0.01


def two_stocks(correlation: float, years: int, rng: np.random.Generator) -> list[Stock]:
    """With only these links, the partial correlations equal the correlations."""
    departures = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], (years, len(AGES)))
    return [_stock(name, departures[..., i] * SURVIVAL_SD, rng) for i, name in enumerate(("east", "west"))]


def _stock(name: str, departures: np.ndarray, rng: np.random.Generator) -> Stock:
    def table(cells: np.ndarray | float) -> pd.DataFrame:
        return pd.DataFrame(cells, range(1, len(departures) + 1), AGES)

    def seen(expected: np.ndarray, sd: float) -> pd.DataFrame:
        return table(expected * rng.lognormal(0, sd, expected.shape))

    across_ages = FISHING_SD**2 * FISHING_RHO ** np.abs(np.subtract.outer(AGES, AGES))
    fishing = 0.4 * np.exp(
        rng.multivariate_normal(np.zeros(len(AGES)), across_ages, len(departures)).cumsum(axis=0)
    )
    total = fishing + NATURAL_MORTALITY
    numbers = 1e5 * np.exp(-total.cumsum(axis=1))
    for year in range(1, len(numbers)):
        survivors = numbers[year - 1] * np.exp(-total[year - 1])
        expected = np.r_[numbers[year - 1, 0], survivors[:-2], survivors[-2:].sum()]
        numbers[year] = expected * np.exp(departures[year])
    fleets = [
        Fleet("catch", seen(numbers * fishing / total * -np.expm1(-total), CATCH_SD)),
        Fleet("survey", seen(CATCHABILITY * numbers * np.exp(-total / 2), SURVEY_SD), 0.5),
    ]
    return Stock(name, fleets, table(NATURAL_MORTALITY), table(1.0), table(1.0))
