"""The Ornstein-Uhlenbeck position, with repulsion from the coast and covariates in its drift."""

from prefgeo.movement.home_range.attracted_walk import HomeRangeProcess
from prefgeo.movement.home_range.home_range import HomeRange

__all__ = ["HomeRange", "HomeRangeProcess"]
