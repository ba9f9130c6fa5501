"""The biased random walk of Sibert and others (2006), fitted to light-based positions by an extended Kalman filter."""

from prefgeo.movement.light.biased_walk import BiasedWalk
from prefgeo.movement.light.biased_walk_fit import BiasedWalkFit, fit_biased_walk
from prefgeo.movement.light.biased_walk_likelihood import simulate_biased_walk
from prefgeo.movement.light.light_error import LightError

__all__ = ["BiasedWalk", "BiasedWalkFit", "LightError", "fit_biased_walk", "simulate_biased_walk"]
