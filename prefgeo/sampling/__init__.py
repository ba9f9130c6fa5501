"""Models of where the data were taken, given the surface."""

from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.sampling.robust import RobustWalk, can_be_robust, fit_unpulled, fit_walk, random_fields
from prefgeo.sampling.sampler import Sampler, UnsavedSampler
from prefgeo.sampling.simulation import SimulateOptions, Simulation, simulate, simulate_seals
from prefgeo.sampling.sites import PreferentialSites

__all__ = [
    "PreferentialCRW",
    "PreferentialSites",
    "RobustWalk",
    "Sampler",
    "SimulateOptions",
    "Simulation",
    "UnsavedSampler",
    "can_be_robust",
    "fit_unpulled",
    "fit_walk",
    "random_fields",
    "simulate",
    "simulate_seals",
]
