"""State-space models of tracks: where the animal really was.

Each family of models is a subpackage. `ctcrw`, `gdcrw` and `home_range` are fitted to satellite fixes by Laplace's
method, in `argos`. The biased walk in `light` is fitted to light-based positions by an extended Kalman filter, and in
`geolocation` on a grid. All give a `MovementFit`.
"""

# The names that `__all__` leaves out are for prefgeo's other packages, and are not public.
from prefgeo.movement import kalman as kalman
from prefgeo.movement.argos import ArgosError, add_argos_errors
from prefgeo.movement.argos import FixErrors as FixErrors
from prefgeo.movement.argos import t_mixture as t_mixture
from prefgeo.movement.ctcrw import CTCRW
from prefgeo.movement.ctcrw import CTCRWTransition as CTCRWTransition
from prefgeo.movement.gdcrw import GDCRW
from prefgeo.movement.geolocation import geolocate
from prefgeo.movement.home_range import HomeRange
from prefgeo.movement.kalman import Normal as Normal
from prefgeo.movement.kalman import product as product
from prefgeo.movement.light import BiasedWalk, LightError
from prefgeo.movement.movement_fit import MovementFit
from prefgeo.movement.placed_reading import read_placed
from prefgeo.movement.state_space import fit, simulate
from prefgeo.movement.time_queries import as_days as as_days
from prefgeo.movement.weak_priors import WeakPriors as WeakPriors

__all__ = [
    "CTCRW",
    "GDCRW",
    "ArgosError",
    "BiasedWalk",
    "HomeRange",
    "LightError",
    "MovementFit",
    "add_argos_errors",
    "fit",
    "geolocate",
    "read_placed",
    "simulate",
]
