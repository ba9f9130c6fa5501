"""What an uncertain position adds to the variance of the value measured there."""

import logging
from dataclasses import replace

import numpy as np

from prefgeo import threads
from prefgeo.field import Points
from prefgeo.inference import Posterior
from prefgeo.mapping.estimate.laplace_stage import fit_values
from prefgeo.mapping.estimate.neighbour_stage import from_neighbours
from prefgeo.mapping.model import Model

logger = logging.getLogger("prefgeo")

_FIXES_AT_ONCE = 250_000


def allowing_for_positions(model: Model, solver: str | None, sample: Model | None = None) -> Model:
    """Give each value the variance that the error in its position causes, under a first standard fit of a `sample`."""
    covariance = model.tracks.position_covariance
    if covariance is None or model.measurements.position_variance is not None:
        return model
    logger.info("Measuring the gradient, to allow for position error")
    first, fixes = from_neighbours(replace(sample or model, sampler=None)), Points.of(model.tracks)
    pilot, on_the_ground = fit_values(first, solver, rough=True), in_lengths(covariance, fixes)
    variance = np.concatenate(
        [
            position_variance(first, pilot, fixes[run], on_the_ground[run])
            for run in threads.slices(len(fixes), _FIXES_AT_ONCE)
        ]
    )
    usual = on_the_ground[model.measurements.points.rows].mean(axis=0)
    measurements = replace(model.measurements, position_variance=variance, usual_position_error=usual)
    return replace(model, measurements=measurements)


def in_lengths(covariance: np.ndarray, points: Points) -> np.ndarray:
    """From covariances of the points' coordinates, which on the sphere are not lengths."""
    return covariance / points.domain.scale(points.xy)[:, None, None] ** 2


def position_variance(
    model: Model, posterior: Posterior, points: Points, covariance: np.ndarray
) -> np.ndarray:
    """E[∇Tᵀ Σ ∇T], for an error of covariance Σ in each point's position."""
    gradient = model.surface.gradient_at(points)
    mean = np.column_stack([posterior.mean(component) for component in gradient])
    spread = posterior.covariance(gradient, parameter_uncertainty=False) + model.surface.unresolved_gradient(
        points
    )
    variance = np.sum(covariance * (mean[:, :, None] * mean[:, None] + spread), axis=(1, 2))
    # However far off a position is, its value is no further off than one from anywhere else.
    return np.minimum(variance, 2 * np.nanvar(model.screened.values))
