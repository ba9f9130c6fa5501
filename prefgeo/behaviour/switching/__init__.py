"""Regime-switching state-space models.

`regime_filter` holds the recursions. The switching walk has closed forms for their integrals, in `switching_kalman`,
and a user's `SwitchingModel` takes them by Laplace's method.
"""

from prefgeo.behaviour.switching.switching_model import Regimes, SwitchingFit, SwitchingModel
from prefgeo.behaviour.switching.switching_walk import SwitchingWalk
from prefgeo.behaviour.switching.switching_walk_fit import SwitchingWalkFit

__all__ = ["Regimes", "SwitchingFit", "SwitchingModel", "SwitchingWalk", "SwitchingWalkFit"]
