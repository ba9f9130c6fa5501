"""The second stage: the latent values are integrated out, and the remaining parameters maximise the result."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from prefgeo.errors import FitError, FitWarning, warn
from prefgeo.inference import Joint, Posterior, fit_laplace
from prefgeo.mapping.estimate.sampler_start import sampler_alone
from prefgeo.mapping.model import Model

logger = logging.getLogger("prefgeo")

_BUDGET = 120  # evaluations; a search that is going well needs a third of them
_ATTEMPTS = 3
_START = 0.02  # in log-likelihood, left to gain
_ROBUST_SLACK = 30.0  # a quasi-likelihood's optimum is then found to about a twentieth of a standard error


def solve(model: Model, solver: str | None, first: Posterior | None = None) -> Posterior:
    """Always fit with no preference first: a search that frees everything at once can end far from the optimum."""
    joint = model.joint(solver)
    if model.sampler is None:
        return _standard(model, joint, model.fixed)
    if first is None and model.earlier is None:
        first = fit_laplace(
            joint, fixed=_indifferent(model, joint), start=model.starts, rough=True, budget=_BUDGET
        )
    elif first is None:
        with suppress(FitError):  # a user's preference need not be defined on a flat surface
            alone = sampler_alone(model, solver)
            first = fit_laplace(
                alone, fixed=_among(_indifferent(model, joint), alone), gain_left=_START, budget=_BUDGET
            )
    logger.info("Fitting the preference")
    return _with_fallback(model, joint, first)


def fit_values(model: Model, solver: str | None, *, rough: bool = False) -> Posterior:
    """The standard model, which takes the positions as given."""
    return fit_gaussian(model, replace(model, sampler=None).joint(solver), rough=rough)


def fit_gaussian(model: Model, joint: Joint, *, rough: bool = False) -> Posterior:
    """Of a `joint` density that is normal in the latent values."""
    return _standard(model, joint, _among(model.fixed, joint), rough=rough)


def conditional(model: Model, solver: str | None) -> Posterior:
    """Of the latent values, given an `earlier` fit's parameters. A region that it never met is estimated here."""
    assert model.earlier is not None
    joint = model.joint(solver)
    earlier = model.earlier.only([name for name in model.earlier.names if name in joint.layout.index])
    return _holding(replace(model, earlier=earlier), joint, {})


def refit(
    model: Model,
    fitted: Posterior,
    *,
    indifferent: bool = False,
    also_fixed: Mapping[str, float] | None = None,
) -> Posterior:
    """Fit a special case of a fitted model, holding what that one fixed; and if `indifferent`, with no preference."""
    joint = model.joint(fitted.solver)
    fixed = {p.name: p.start for p in fitted.estimates.parameters if p.fixed} | dict(also_fixed or {})
    if indifferent:
        fixed = _indifferent(model, joint) | fixed
    return _from(model, joint, fitted, _among(fixed, joint))


def _with_fallback(model: Model, joint: Joint, first: Posterior | None) -> Posterior:
    """The approximation can break down where the sampler's latent values are too free. Then hold them tighter."""
    assert model.sampler is not None
    posterior = free = _from(model, joint, first, model.fixed)
    for _ in range(_ATTEMPTS - 1):
        fallback = model.sampler.fallback(posterior.estimates.values)
        if posterior.estimates.converged or not fallback or fallback.keys() & model.fixed.keys():
            break
        if model.earlier and not model.earlier.converged:
            break
        words = ", ".join(f"{name} held at {value:.3g}" for name, value in fallback.items())
        logger.info("The search failed; trying again with %s", words)
        with suppress(FitError):
            posterior = _from(model, joint, first, {**model.fixed, **fallback})
        if posterior.estimates.converged:
            warn(
                f"The fit converged only with {words}. With every parameter free, {free.estimates.problem}.",
                FitWarning,
            )
    return posterior if posterior.estimates.converged else free


def _standard(model: Model, joint: Joint, fixed: Mapping[str, float], *, rough: bool = False) -> Posterior:
    known = {*fixed, *(model.earlier.names if model.earlier else ())}
    is_quadratic = set(joint.layout.index) - known <= {each.name for each in model.prior_mean.parameters}
    exactly = {"quadratic": True, "gain_left": 1e-8} if is_quadratic and model.earlier else {}
    return _holding(model, joint, fixed, rough=rough, **exactly)


def _from(model: Model, joint: Joint, start: Posterior | None, fixed: Mapping[str, float]) -> Posterior:
    """Begin where another fit ended, if there is one."""
    if start is None:
        return _holding(model, joint, fixed, budget=_BUDGET)
    return _holding(model, joint, fixed, start=start.estimates.values, latent=start.modes, budget=_BUDGET)


def _holding(model: Model, joint: Joint, fixed: Mapping[str, float], **search: Any) -> Posterior:
    means = [parameter.name for parameter in model.prior_mean.parameters]
    search["start"] = {**model.starts, **search.get("start", {})}
    slack = _ROBUST_SLACK if model.robust and model.earlier else 1.0
    return fit_laplace(joint, fixed=fixed, means=means, earlier=model.earlier, slack=slack, **search)


def _indifferent(model: Model, joint: Joint) -> dict[str, float]:
    assert model.sampler is not None
    starts = {parameter.name: parameter.start for parameter in joint.layout.parameters}
    values = {
        name: starts[name] if np.isnan(x) else x for name, x in model.sampler.indifferent(starts).items()
    }
    return {**values, **model.fixed}


def _among(values: Mapping[str, float], joint: Joint) -> dict[str, float]:
    return {name: value for name, value in values.items() if name in joint.layout.index}
