"""The multi-state biased correlated walk of McClintock and others (2012), by reversible-jump MCMC.

`parameter_layout` names the parameters, `regular_steps` lays the steps over the fixes, and `walk_density` is the model.
`parameter_updates`, `position_updates` and `stretching` are the moves, and `reversible_jump` runs and tunes them.
`tempering` joins chains of several temperatures, and `draws` keeps the coldest.
"""

from prefgeo.behaviour.centres.centres_fit import CentresFit
from prefgeo.behaviour.centres.run_chains import fit_centres

__all__ = ["CentresFit", "fit_centres"]
