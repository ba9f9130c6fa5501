"""Satellite fixes, and the fit by Laplace's method that their models of movement share.

A family of models supplies a `Process`, whose terms are the movement. `FixErrors` gives the term of the fixes, and
`reweighting` finds the weights of t errors.
"""

from prefgeo.movement.argos.argos_estimation import fit_argos
from prefgeo.movement.argos.argos_fit import ArgosFit
from prefgeo.movement.argos.location_errors import ArgosError, FixErrors
from prefgeo.movement.argos.process import (
    AXES,
    Process,
    each_row,
    knots_of,
    laid_on,
    pilot_of,
    process_of,
    value_of,
)
from prefgeo.movement.argos.scale_mixture import t_mixture
from prefgeo.movement.argos.simulated_argos import add_argos_errors, simulate_argos

__all__ = [
    "AXES",
    "ArgosError",
    "ArgosFit",
    "FixErrors",
    "Process",
    "add_argos_errors",
    "each_row",
    "fit_argos",
    "knots_of",
    "laid_on",
    "pilot_of",
    "process_of",
    "simulate_argos",
    "t_mixture",
    "value_of",
]
