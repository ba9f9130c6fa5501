"""Fitting a CTCRW or a GDCRW to satellite fixes, by Laplace's method."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import FitWarning, warn
from prefgeo.inference import (
    Estimates,
    Joint,
    Laplace,
    Posterior,
    adjust,
    estimate,
    numerics,
    one_step_residuals,
)
from prefgeo.movement.argos.location_errors import ArgosError, FixErrors
from prefgeo.movement.argos.process import Process, knots_of, pilot_of, process_of
from prefgeo.movement.argos.reweighting import (
    Movement,
    ReweightedLaplace,
    WeightSearch,
    fixes_of,
    with_weights,
)
from prefgeo.movement.argos.simulated_argos import simulate_fixes
from prefgeo.movement.knots import Knots
from prefgeo.movement.movement_fit import MovementFit
from prefgeo.movement.time_queries import days_in
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

logger = logging.getLogger("prefgeo")


@savable("movement.ArgosFit")
@dataclass(frozen=True, eq=False, repr=False)
class ArgosFit(MovementFit):
    """A CTCRW or a GDCRW, fitted to Argos or GPS fixes."""

    _knots: Knots
    _route: np.ndarray | None
    _posterior: Posterior
    _log_weight: np.ndarray

    @property
    def estimates(self) -> Estimates:
        return self._posterior.estimates

    @property
    def weights(self) -> np.ndarray:
        """How far each fix was believed: about 1 for most, and near 0 for an outlier."""
        return np.exp(self._log_weight)

    def simulate(self, *, seed: int | np.random.Generator | None = None) -> Tracks:
        latent = self._posterior.modes
        return simulate_fixes(self._process, self._errors, self.estimates.values, latent, seed)

    def drift_field(self) -> pd.DataFrame:
        """The mean velocity at each node of the grid, for ``GDCRW(drift="field")``."""
        return self._process.drift_field(self._posterior)

    def persistence(self) -> pd.DataFrame:
        """`beta` at the time of each fix, with its 95% interval, for ``GDCRW(persistence="varying")``."""
        return self._process.persistence(self._posterior)

    @cached_property
    def _process(self) -> Process:
        return process_of(self.model, self.tracks, self._knots, self._route)

    @cached_property
    def _errors(self) -> FixErrors:
        return FixErrors(self.error, self.tracks)

    def _at(self, animal: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not len(days):
            return np.empty((0, 2)), np.empty((0, 2, 2))
        means, unexplained = self._process.between(self._posterior, animal, days)
        xy = np.column_stack([self._posterior.mean(axis) for axis in means])
        return xy, self._posterior.covariance(means) + unexplained

    def _velocity_errors(self, animal: np.ndarray, days: np.ndarray) -> np.ndarray:
        is_new = np.r_[True, (np.diff(animal) != 0) | (np.diff(days) != 0)]
        animal = animal[is_new]
        days = days[is_new]
        here = np.arange(is_new.sum())
        ahead = here + np.r_[np.diff(animal) == 0, False]
        behind = here - np.r_[False, np.diff(animal) == 0]
        rate = np.divide(1, days[ahead] - days, out=np.zeros(len(days)), where=ahead > here)
        means, unexplained = self._process.between(self._posterior, animal, days)
        velocities = [(axis[ahead] - axis) * rate for axis in means]
        covariance = self._posterior.covariance([*velocities, *(axis[behind] for axis in velocities)])
        # The bridge between the knots is taken as independent, which overstates it for close rows: hence the cap.
        bridge = np.einsum("rii->r", unexplained + unexplained[ahead]) * rate**2
        usual = sum(np.mean(self._posterior.mean(axis) ** 2) for axis in velocities)
        variance = covariance[:, 0, 0] + covariance[:, 1, 1] + np.minimum(bridge, usual)
        return np.column_stack([variance, covariance[:, 0, 2] + covariance[:, 1, 3]])[np.cumsum(is_new) - 1]

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        seed = rng.integers(2**63)  # the same latent draws serve both axes
        axes = self._process.along(self.tracks.animal, days_in(self.tracks))
        return np.stack([self._posterior.draw(a, count, np.random.default_rng(seed)) for a in axes], axis=-1)

    def _residuals(self, rng: np.random.Generator) -> np.ndarray:
        joint = joint_of(self._process, self._errors, self._posterior.solver)
        if self._errors.heavy_tailed:
            with numerics():
                search = WeightSearch(
                    joint, theta := self.estimates.theta, Movement.of(joint, theta, self._posterior.mode)
                )
                joint = with_weights(joint, search.draw(self._log_weight, rng))
        residuals = one_step_residuals(joint, self._posterior)[fixes_of(joint).term]
        return (self._errors.turn @ residuals[..., None])[..., 0]

    def _heading(self) -> list[str]:
        errors = "t" if self._errors.heavy_tailed else "Gaussian"
        counts = zip(self._errors.groups, np.bincount(self._errors.group), strict=True)
        plane = f", in {self.tracks.projection.description}" if self.tracks.projection else ""
        return [
            f"{self._process.description} with {errors} errors: {self._fitted_to()}{plane}",
            "Fixes by kind: " + ", ".join(f"{group} {count:,}" for group, count in counts),
        ]

    def _remarks(self) -> list[str]:
        outliers = int(np.sum(self.weights < 0.1))
        return [f"Outliers, with a weight below 0.1: {outliers:,} of the fixes."] if outliers else []


def joint_of(process: Process, errors: FixErrors, solver: str | None) -> Joint:
    position = process.along(process.tracks.animal, days_in(process.tracks))
    return Joint([*process.terms(), errors.term(position)], solver=solver)


def fit_argos(
    tracks: Tracks,
    model: Any,
    error: ArgosError,
    fixed: Mapping[str, float],
    priors: bool,
    solver: str | None,
    rough: bool = False,
) -> ArgosFit:
    knots = knots_of(model, tracks)
    pilot = None
    route = None
    if (simpler := pilot_of(model)) is not None:
        logger.info("fitting a simpler model first")
        pilot = fit_argos(tracks, simpler, error, fixed, priors, solver, rough=True)
        route = pilot._at(knots.animal, knots.days)[0]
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
            hessian = WeightSearch(joint, at.theta, Movement.of(joint, at.theta, at.mode)).marginal_hessian(
                log_weight
            )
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
