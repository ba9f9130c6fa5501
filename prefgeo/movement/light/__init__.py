"""The biased random walk of Sibert and others (2006), fitted to light-based positions by an extended Kalman filter."""

from prefgeo.movement.light.biased_walk import BiasedWalk, walk_parameters
from prefgeo.movement.light.biased_walk_fit import BiasedWalkFit, fit_biased_walk
from prefgeo.movement.light.biased_walk_likelihood import simulate_biased_walk
from prefgeo.movement.light.light_error import (
    LightError,
    error_parameters,
    known_fixes,
    light_errors,
    solar_days,
)
from prefgeo.movement.light.restricted import restricted_estimates

__all__ = [
    "BiasedWalk",
    "BiasedWalkFit",
    "LightError",
    "error_parameters",
    "fit_biased_walk",
    "known_fixes",
    "light_errors",
    "restricted_estimates",
    "simulate_biased_walk",
    "solar_days",
    "walk_parameters",
]
