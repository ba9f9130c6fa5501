"""How good is a map? Scores, cross-validation, comparison with a reference, and the paper's two studies."""

from prefgeo.validation.cross import CrossValidation, cross_validate
from prefgeo.validation.reference import Comparison, compare
from prefgeo.validation.reference import check_within as check_within
from prefgeo.validation.scores import bias, coverage, crps, ignorance, lign, mign, rmse, rmspe, score
from prefgeo.validation.simulated import paper_models, simulation_study
from prefgeo.validation.study import Study
from prefgeo.validation.subsampling import subsample

__all__ = [
    "Comparison",
    "CrossValidation",
    "Study",
    "bias",
    "compare",
    "coverage",
    "cross_validate",
    "crps",
    "ignorance",
    "lign",
    "mign",
    "paper_models",
    "rmse",
    "rmspe",
    "score",
    "simulation_study",
    "subsample",
]
