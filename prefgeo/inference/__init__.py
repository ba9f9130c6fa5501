"""Fitting models that are lists of terms. Nothing here knows of oceans or animals."""

from prefgeo.inference.autodiff import numerics
from prefgeo.inference.autodiff import plain_numerics as plain_numerics
from prefgeo.inference.checks import Check, Checks
from prefgeo.inference.compiled import cache_compilations
from prefgeo.inference.compiled import cache_once_used as cache_once_used
from prefgeo.inference.compiled import kernel_folder as kernel_folder
from prefgeo.inference.densities import normal
from prefgeo.inference.derived import derived_quantities
from prefgeo.inference.estimates import Z95, Estimates, estimate, maximum_likelihood
from prefgeo.inference.estimates import jax_objective as jax_objective
from prefgeo.inference.joint import Joint
from prefgeo.inference.joint import Point as Point
from prefgeo.inference.laplace import Laplace, fit_laplace
from prefgeo.inference.layout import Layout as Layout
from prefgeo.inference.local import LocalTerm
from prefgeo.inference.local import PreparedLocal as PreparedLocal
from prefgeo.inference.mcmc import Chains, metropolis
from prefgeo.inference.mcmc import check_run_length as check_run_length
from prefgeo.inference.newton import Mode
from prefgeo.inference.optimise import Objective as Objective
from prefgeo.inference.optimise import Probe
from prefgeo.inference.posterior import Posterior
from prefgeo.inference.power import PowerPrior
from prefgeo.inference.residuals import one_step_residuals
from prefgeo.inference.result import LikelihoodRatio, Result, likelihood_ratio
from prefgeo.inference.result import ScoreTest as ScoreTest
from prefgeo.inference.series import elementary as elementary
from prefgeo.inference.term import Term
from prefgeo.inference.unknowns import Latent, Linear, Parameter, adjust
from prefgeo.inference.whitened import WhitenedPrior

__all__ = [
    "Z95",
    "Chains",
    "Check",
    "Checks",
    "Estimates",
    "Joint",
    "Laplace",
    "Latent",
    "LikelihoodRatio",
    "Linear",
    "LocalTerm",
    "Mode",
    "Parameter",
    "Posterior",
    "PowerPrior",
    "Probe",
    "Result",
    "Term",
    "WhitenedPrior",
    "adjust",
    "cache_compilations",
    "derived_quantities",
    "estimate",
    "fit_laplace",
    "likelihood_ratio",
    "maximum_likelihood",
    "metropolis",
    "normal",
    "numerics",
    "one_step_residuals",
]
