"""Fit the age-based state-space model to one stock. The defaults are SAM's settings for North Sea cod."""

import argparse
import sys
from collections.abc import Collection
from pathlib import Path

from ices import read_stock
from likelihoods import FAMILIES
from observations import observations
from population import Population

from prefgeo.inference import Estimates, Joint, Posterior, cache_compilations, fit_laplace


def fit_stock(population: Population, family: str, scaled_years: Collection[int]) -> tuple[Joint, Posterior]:
    """The log-normal model is the easiest to fit, so the others start from it."""

    def model(family: str) -> Joint:
        return Joint(
            [population.fishing(), population.survival(), *observations(population, family, scaled_years)]
        )

    if family == "lognormal":
        return (joint := model(family)), fit_laplace(joint)
    first = fit_laplace(model("lognormal"), rough=True)
    return (joint := model(family)), fit_laplace(joint, start=first.estimates.values, latent=first.modes)


def report(estimates: Estimates) -> None:
    print(estimates.table().drop(columns="unit").to_string(float_format="{:.4g}".format))
    print(f"\nNegative log-likelihood: {estimates.nll:.4f}")
    print(f"AIC: {2 * (estimates.nll + estimates.free_count):.2f}")
    if not estimates.converged:
        sys.exit(f"The fit did not converge: {estimates.problem}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="with cn.dat, survey.dat, nm.dat, cw.dat, sw.dat and mo.dat"
    )
    parser.add_argument("--likelihood", choices=FAMILIES, default="lognormal")
    parser.add_argument(
        "--scaled-years",
        type=int,
        nargs="*",
        default=range(1993, 2006),
        metavar="YEAR",
        help="years whose catch is misreported by an unknown factor (default: 1993 to 2005); name none for none",
    )
    parser.add_argument("--biomass", type=Path, metavar="CSV", help="write the spawning biomass of each year")
    arguments = parser.parse_args()
    try:
        population = Population(read_stock(arguments.folder))
    except (OSError, ValueError) as error:
        parser.error(str(error))
    cache_compilations()
    joint, posterior = fit_stock(population, arguments.likelihood, arguments.scaled_years)
    if arguments.biomass:
        population.spawning_biomass(joint, posterior).to_csv(arguments.biomass)
    report(posterior.estimates)


if __name__ == "__main__":
    main()
