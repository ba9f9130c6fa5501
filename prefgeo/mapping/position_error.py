"""What an uncertain position adds to the variance of the value measured there."""

import logging
from dataclasses import replace

import numpy as np

from prefgeo.field import Points
from prefgeo.inference import Posterior
from prefgeo.mapping.estimation import fit_values
from prefgeo.mapping.model import Model
from prefgeo.mapping.neighbours import from_neighbours

logger = logging.getLogger("prefgeo")


def allowing_for_positions(model: Model, solver: str | None) -> Model:
    """Give each value the variance that the error in its position causes, under a first standard fit."""
    covariance = model.tracks.position_covariance
    if covariance is None:
        return model
    logger.info("Measuring the gradient, to allow for position error")
    first = from_neighbours(replace(model, sampler=None))
    pilot = fit_values(first, solver, rough=True)
    on_the_ground = in_lengths(covariance, Points.of(model.tracks))
    variance = position_variance(first, pilot, Points.of(model.tracks), on_the_ground)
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
    return np.minimum(variance, 2 * np.nanvar(model.tracks.values))
