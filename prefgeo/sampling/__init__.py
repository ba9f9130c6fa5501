"""Models of where the data were taken, given the surface."""

from prefgeo.sampling.keywords import SimulateOptions
from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.sampling.sampler import Sampler, UnsavedSampler
from prefgeo.sampling.seals import simulate_seals
from prefgeo.sampling.simulation import Simulation, simulate
from prefgeo.sampling.sites import PreferentialSites

__all__ = [
    "PreferentialCRW",
    "PreferentialSites",
    "Sampler",
    "SimulateOptions",
    "Simulation",
    "UnsavedSampler",
    "simulate",
    "simulate_seals",
]
