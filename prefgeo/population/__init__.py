"""Population inference from one fit an animal (Pedersen and others, 2010)."""

from prefgeo.population.population_fit import PopulationFit, fit

__all__ = ["PopulationFit", "fit"]
