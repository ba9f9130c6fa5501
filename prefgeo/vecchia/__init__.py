"""Gaussian processes by nearest neighbours (Vecchia, 1988), in time linear in the number of points."""

from prefgeo.vecchia.barriers import Barriers
from prefgeo.vecchia.interpolant import Interpolant
from prefgeo.vecchia.kernel import Separable, matern_and_stretch
from prefgeo.vecchia.nodes import Kriged, NodeProcess
from prefgeo.vecchia.ordering import coarse_to_fine, earlier_neighbours, leading
from prefgeo.vecchia.sweep import Conditionals, ConditioningSets

__all__ = [
    "Barriers",
    "Conditionals",
    "ConditioningSets",
    "Interpolant",
    "Kriged",
    "NodeProcess",
    "Separable",
    "coarse_to_fine",
    "earlier_neighbours",
    "leading",
    "matern_and_stretch",
]
