"""The checks of a fitted map: those that every model gets, and each part's own."""

from collections.abc import Mapping

import numpy as np

from prefgeo.inference import Check, Checks, Estimates, Posterior
from prefgeo.mapping.build.scale import would_suit_logarithm
from prefgeo.mapping.diagnose import outliers, tags
from prefgeo.mapping.diagnose.remembered import remembered
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.measurement import IDENTITY

_OUTLYING = 10.0  # standard deviations. The ocean has heavy tails, so only a gross error gets this far


@remembered
def check(level: Level) -> Checks:
    model = level.sample.model
    posterior = level.posterior
    estimates = posterior.estimates
    meanings = {name: meaning for each in model.components for name, meaning in each.harmless_at_zero.items()}
    return Checks(
        [
            _convergence(estimates),
            _hessian(estimates),
            _boundary(estimates, meanings),
            *mesh_checks(model, estimates),
            *(found for each in model.components for found in each.checks(model.screened, estimates)),
            *tags.checks(level),
            _outliers(model, posterior, outliers.count(level.model)),
            *_skew(level.model),
        ]
    )


def mesh_checks(model: Model, estimates: Estimates) -> list[Check]:
    return [
        found for part in model.parts for found in part.mesh_checks(model.screened, estimates, model.surface)
    ]


def _convergence(estimates: Estimates) -> Check:
    remedy = (
        "Look for bad positions and values (max_speed, value_range). Then simplify: one field, a known noise_sd, "
        "or sampler=None."
    )
    return Check(
        "convergence",
        estimates.converged,
        estimates.problem or f"in {estimates.evaluations} evaluations",
        remedy,
    )


def _hessian(estimates: Estimates) -> Check:
    inside = ~estimates.boundary & [not parameter.fixed for parameter in estimates.parameters]
    covariance, names = estimates.covariance[np.ix_(inside, inside)], np.array(estimates.names)[inside]
    if np.isnan(covariance).any():
        remedy = "Hold a parameter with fixed={name: value}, or drop a part of the model."
        return Check("Hessian", False, "not positive definite, so there are no standard errors", remedy)
    sd = np.sqrt(np.diag(covariance))
    correlation = np.abs(np.triu(covariance / np.outer(sd, sd), 1))
    if correlation.max(initial=0) > 0.999:
        first, second = names[list(np.unravel_index(correlation.argmax(), correlation.shape))]
        remedy = "Hold one of them with fixed={name: value}."
        return Check("Hessian", False, f"the data cannot tell {first} from {second}", remedy)
    return Check("Hessian", True, "positive definite")


def _boundary(estimates: Estimates, harmless_at_zero: Mapping[str, str]) -> Check:
    found = {
        p.name: p for p, flagged in zip(estimates.parameters, estimates.boundary, strict=True) if flagged
    }
    harmless = {
        name: harmless_at_zero[name]
        for name, parameter in found.items()
        if name in harmless_at_zero and parameter.bounds and estimates.values[name] < parameter.bounds[1] / 10
    }
    if serious := [name for name in found if name not in harmless]:
        remedy = (
            "Hold each at a sensible value with fixed={name: value}. For noise_sd use the sensor's accuracy; "
            "for a scale, give Matern(scale_prior=...) or add a trend."
        )
        return Check(
            "boundary", False, f"{', '.join(serious)}: at a limit, or not settled by the data", remedy
        )
    remarks = [f"{name} is about zero, so {meaning}" for name, meaning in harmless.items()]
    return Check("boundary", True, "; ".join(remarks) or "no estimate is at a limit")


def _skew(model: Model) -> list[Check]:
    if model.transform != IDENTITY or not would_suit_logarithm(model.tracks):
        return []
    finding = (
        "the values are positive with a long upper tail, so peaks may be doubted and draws go below zero"
    )
    return [Check("skew", False, finding, "Fit again with transform='log'.")]


def _outliers(model: Model, posterior: Posterior, rejected: int) -> Check:
    data, values = model.measurements, posterior.estimates.values
    variance = data.noise_variances(values) + sum(part.variance(values) for part in model.errors)
    residuals = data.values - posterior.mean(model.surface.at(data.points))
    misses = np.abs(residuals) / np.sqrt(variance + data.extra_variance)
    misses[data.is_rejected] = 0
    worst, count = int(np.nanargmax(misses)), int((misses > _OUTLYING).sum())
    furthest = f"{data.as_read[worst]:.4g}, is {misses[worst]:.1f} sd from the surface"
    kept = " that was kept" * bool(rejected)
    finding = f"the furthest value{kept}, {furthest}; {outliers.rejected_in_words(rejected)}"
    remedy = f"{count} such value(s) bend the map and widen its sd. If they are faults, read again with value_range."
    return Check("outliers", not count, finding, remedy)
