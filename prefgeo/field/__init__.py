"""The surface being mapped: a trend plus a sum of fields, each of them a `Part`."""

from prefgeo.field.gridded import Gridded
from prefgeo.field.matern import Matern, correlation
from prefgeo.field.part import Component, Part, Values
from prefgeo.field.points import Points
from prefgeo.field.random import random_field
from prefgeo.field.regressors import NAMED, Covariate
from prefgeo.field.spde import MeshedField
from prefgeo.field.surface import Surface
from prefgeo.field.trend import Trend, regressors_of, require_defined

__all__ = [
    "NAMED",
    "Component",
    "Covariate",
    "Gridded",
    "Matern",
    "MeshedField",
    "Part",
    "Points",
    "Surface",
    "Trend",
    "Values",
    "correlation",
    "random_field",
    "regressors_of",
    "require_defined",
]
