"""Gaussian processes by nearest neighbours (Vecchia, 1988), in time linear in the number of points."""

from prefgeo.vecchia.barriers import Barriers
from prefgeo.vecchia.blocks import Block, Blocks
from prefgeo.vecchia.factor import CONSTANT, Basis, Factor
from prefgeo.vecchia.interpolant import Interpolant
from prefgeo.vecchia.kernel import Separable, cartesian
from prefgeo.vecchia.matern import matern_and_derivative
from prefgeo.vecchia.nodes import Kriged, NodeProcess
from prefgeo.vecchia.ordering import coarse_to_fine, earlier_neighbours, leading
from prefgeo.vecchia.sweep import Conditionals, ConditioningSets

__all__ = [
    "CONSTANT",
    "Barriers",
    "Basis",
    "Block",
    "Blocks",
    "Conditionals",
    "ConditioningSets",
    "Factor",
    "Interpolant",
    "Kriged",
    "NodeProcess",
    "Separable",
    "cartesian",
    "coarse_to_fine",
    "earlier_neighbours",
    "leading",
    "matern_and_derivative",
]
