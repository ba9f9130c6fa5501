"""Simulated animals and sites, on a known surface."""

from prefgeo.sampling.simulation.keywords import SimulateOptions
from prefgeo.sampling.simulation.random_field import random_field
from prefgeo.sampling.simulation.seals import simulate_seals
from prefgeo.sampling.simulation.simulator import Simulation, simulate

__all__ = ["SimulateOptions", "Simulation", "random_field", "simulate", "simulate_seals"]
