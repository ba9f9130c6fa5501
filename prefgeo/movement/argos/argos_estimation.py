"""Fitting a model of movement to satellite fixes, by Laplace's method."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from prefgeo.errors import FitWarning, warn
from prefgeo.inference import Laplace, Posterior, adjust, estimate, numerics
from prefgeo.movement.argos.argos_fit import ArgosFit, joint_of
from prefgeo.movement.argos.location_errors import ArgosError, FixErrors
from prefgeo.movement.argos.process import knots_of, laid_on, pilot_of, process_of
from prefgeo.movement.argos.reweighting import Movement, ReweightedLaplace, WeightSearch, with_weights
from prefgeo.movement.knots import Knots
from prefgeo.tracks import Tracks

logger = logging.getLogger("prefgeo")

_MOST_PASSES = 15
_SETTLED = 0.05  # the route's mean move, in its own standard deviations


def fit_argos(
    tracks: Tracks,
    model: Any,
    error: ArgosError,
    fixed: Mapping[str, float],
    priors: bool,
    solver: str | None,
) -> ArgosFit:
    fit_along = partial(_fit_along, tracks, error, fixed, priors, solver)

    def start_of(model: Any) -> tuple[ArgosFit | None, Any]:
        if (simpler := pilot_of(model)) is None:
            return None, None
        logger.info("fitting a simpler model first")
        pilot = fit_along(simpler, *start_of(simpler), rough=True)
        return pilot, _route(pilot, knots_of(model, tracks))

    model = laid_on(model, tracks)
    knots = knots_of(model, tracks)
    pilot, route = start_of(model)
    is_settled = pilot is None or not process_of(model, tracks, knots, route).follows_route
    for done in range(0 if is_settled else _MOST_PASSES):
        pilot = fit_along(model, pilot, route, rough=True)
        change = _route(pilot, knots) - route
        route = route + change / max(done / 2, 1)  # a place may swing between two shores
        if is_settled := bool(np.mean(np.hypot(*change.T[:2]) / route[:, 2]) < _SETTLED):
            break
    found = fit_along(model, pilot, route, rough=False)
    if (shore := found._process.shore) is not None:
        found = found.at_sea(shore)
    if is_settled:
        return found
    estimates = replace(found.estimates, problem="the path changes each time that the drift is read along it")
    return replace(found, _posterior=replace(found._posterior, estimates=estimates))


def _route(fit: ArgosFit, knots: Knots) -> np.ndarray:
    xy, covariance = fit._at(knots.animal, knots.days)
    return np.column_stack([xy, np.sqrt(np.einsum("rii->r", covariance) / 2)])


def _fit_along(
    tracks: Tracks,
    error: ArgosError,
    fixed: Mapping[str, float],
    priors: bool,
    solver: str | None,
    model: Any,
    pilot: ArgosFit | None,
    route: np.ndarray | None,
    rough: bool,
) -> ArgosFit:
    knots = knots_of(model, tracks)
    process = process_of(model, tracks, knots, route)
    errors = FixErrors(error, tracks)
    joint = joint_of(process, errors, solver)
    parameters = [p if priors else replace(p, prior=None) for p in joint.layout.parameters]
    if rough:
        fixed = {name: value for name, value in fixed.items() if name in joint.layout.index}
    parameters = adjust(parameters, fixed=fixed, start=pilot.estimates.values if pilot else None)
    logger.info("fitting %d parameters and %d latent values", len(parameters), joint.layout.size)

    with numerics():
        if process.linear and errors.heavy_tailed:
            estimates, probe = estimate(
                ReweightedLaplace(joint, errors.starting_log_weights()), parameters, rough=rough
            )
            at, log_weight, _ = probe.state
        else:
            # The weights' shortcut needs a linear model. Any other keeps those of its pilot.
            log_weight = pilot._log_weight if pilot else np.zeros(len(tracks))
            joint = with_weights(joint, log_weight)
            latent = pilot._posterior.modes if pilot and not process.linear else None
            estimates, probe = estimate(Laplace(joint, latent), parameters, rough=rough)
            at = probe.state
        hessian = at.hessian
        if errors.heavy_tailed:
            hessian = WeightSearch.of(
                joint, at.theta, Movement.of(joint, at.theta, at.mode)
            ).marginal_hessian(log_weight)
    if not rough and (
        collapsed := [name for name in errors.collapsed(estimates.values) if name not in fixed]
    ):
        warn(
            f"The error of the fixes came out as nearly zero ({', '.join(collapsed)}), so the error bars of the "
            "positions will be too small. This happens when fixes are repeated, interpolated or already smoothed. "
            "Give the raw fixes, each once, or hold the error with fixed.",
            FitWarning,
        )
    posterior = Posterior(
        joint.layout.latents, estimates, at.mode, at.slope, joint.pattern, hessian, joint.cholesky.solver
    )
    return ArgosFit(tracks, model, error, knots, route, posterior, log_weight)
