"""The surface being mapped: a trend plus a sum of fields, each of them a `Part`."""

from prefgeo.field.gridded import Gridded
from prefgeo.field.matern import Matern, correlation
from prefgeo.field.node_field import NodeField
from prefgeo.field.part import Component, Coverage, Part, Values
from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.field.random import random_field
from prefgeo.field.regressors import NAMED, Atlas, Column, Covariate, Regressor
from prefgeo.field.spde import MeshedField
from prefgeo.field.surface import Surface
from prefgeo.field.trend import Trend, require_defined, winsorised_sd
from prefgeo.field.trend_option import regressors_of

__all__ = [
    "NAMED",
    "Atlas",
    "Column",
    "Component",
    "Covariance",
    "Covariate",
    "Coverage",
    "Gridded",
    "Matern",
    "MeshedField",
    "NodeField",
    "Pairs",
    "Part",
    "Points",
    "Regressor",
    "Surface",
    "Trend",
    "Values",
    "correlation",
    "random_field",
    "regressors_of",
    "require_defined",
    "winsorised_sd",
]
