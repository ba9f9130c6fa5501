"""Assess several stocks together, joined by correlations in their survival, as in Albertsen's paper II."""

import argparse
from pathlib import Path

import numpy as np
from ices import Stock, read_stock
from likelihoods import FAMILIES
from links import links
from observations import observations
from population import Population
from simulated_stocks import two_stocks
from single_stock import fit_stock, report

from prefgeo.inference import Joint, Posterior, cache_compilations, fit_laplace


def fit_stocks(stocks: list[Stock], band: int, family: str) -> tuple[Posterior, float]:
    """The joint fit, and the negative log-likelihood of the separate fits from which it starts."""
    populations = [Population(stock, f"{stock.name}.") for stock in stocks]
    apart = [fit_stock(population, family, ())[1] for population in populations]
    terms = [
        term
        for each in populations
        for term in (each.fishing(), each.survival(), *observations(each, family))
    ]
    together = fit_laplace(
        Joint([*terms, *links(populations, band)]),
        start={name: value for each in apart for name, value in each.estimates.values.items()},
        latent={name: mode for each in apart for name, mode in each.modes.items()},
    )
    return together, sum(each.estimates.nll for each in apart)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folders", type=Path, nargs="*", help="one for each stock; with none, two are simulated"
    )
    parser.add_argument("--band", type=int, default=1, help="link ages that are less than this far apart")
    parser.add_argument("--likelihood", choices=FAMILIES, default="lognormal")
    parser.add_argument("--correlation", type=float, default=0.7, help="between the simulated stocks")
    parser.add_argument("--years", type=int, default=50, help="of the simulated stocks")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    try:
        stocks = [read_stock(folder) for folder in arguments.folders]
    except (OSError, ValueError) as error:
        parser.error(str(error))
    if not stocks:
        if not abs(arguments.correlation) < 1 or arguments.years < 10:
            parser.error("a simulation needs a correlation between -1 and 1, and at least 10 years")
        print(f"Two simulated stocks, with a correlation of {arguments.correlation:g} at each age.\n")
        stocks = two_stocks(arguments.correlation, arguments.years, np.random.default_rng(arguments.seed))
    if len({stock.name for stock in stocks}) < max(len(stocks), 2):
        parser.error("give two or more folders, each with its own name")
    cache_compilations()
    together, apart = fit_stocks(stocks, arguments.band, arguments.likelihood)
    report(together.estimates)
    print(f"Likelihood ratio against independent stocks: {2 * (apart - together.estimates.nll):.2f}")


if __name__ == "__main__":
    main()
