"""The walk of a robust fit: a velocity with a long memory, and a preference that is judged given the paths."""

from prefgeo.sampling.robust.fitting import can_be_robust, fit_unpulled, fit_walk
from prefgeo.sampling.robust.robust_walk import RobustWalk, random_fields

__all__ = ["RobustWalk", "can_be_robust", "fit_unpulled", "fit_walk", "random_fields"]
