"""The surface being mapped: a trend plus a sum of fields, each of them a `Part`."""

from prefgeo.field.by_covariate import CovariateCoordinate, ScaledByUsualError
from prefgeo.field.component import Component, Values
from prefgeo.field.estimable import Coverage, EvenCoverage
from prefgeo.field.gridded import Gridded
from prefgeo.field.habitat import Habitat
from prefgeo.field.implied import Implied
from prefgeo.field.matern import Matern
from prefgeo.field.modifiers import Modifier, Scaled, WithCoordinate, modified, unmodified
from prefgeo.field.multiplied import ScaledByPlace
from prefgeo.field.node_field import NodeField
from prefgeo.field.part import Part
from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.field.regressors import NAMED, Atlas, Column, Covariate, Regressor, require_defined
from prefgeo.field.spde import MeshedField
from prefgeo.field.surface import Surface
from prefgeo.field.trend import Trend, winsorised_sd
from prefgeo.field.trend_option import names_default, regressors_of

__all__ = [
    "NAMED",
    "Atlas",
    "Column",
    "Component",
    "Covariance",
    "Covariate",
    "CovariateCoordinate",
    "Coverage",
    "EvenCoverage",
    "Gridded",
    "Habitat",
    "Implied",
    "Matern",
    "MeshedField",
    "Modifier",
    "NodeField",
    "Pairs",
    "Part",
    "Points",
    "Regressor",
    "Scaled",
    "ScaledByPlace",
    "ScaledByUsualError",
    "Surface",
    "Trend",
    "Values",
    "WithCoordinate",
    "modified",
    "names_default",
    "regressors_of",
    "require_defined",
    "unmodified",
    "winsorised_sd",
]
