"""The variances and scales at each place."""

import pandas as pd
import xarray as xr

from prefgeo.field import Points
from prefgeo.mapping.model import Model
from prefgeo.mapping.targets import Targets
from prefgeo.vecchia import Factor


def factors_of(model: Model) -> dict[str, Factor]:
    """For each parameter that may differ by place."""
    factors = {name: factor for part in model.parts for name, factor in part.local_parameters().items()}
    return factors | {model.measurements.likelihood.scale.name: model.measurements.local_sd}


def at_targets(model: Model, parameters: pd.DataFrame, targets: Targets) -> dict[str, xr.DataArray]:
    points: Points = targets.means.points
    variables = {}
    for name, factor in factors_of(model).items():
        estimate, unit = parameters.loc[name, ["estimate", "unit"]]
        values = targets.means.mean(estimate * points.factor(factor))
        variables[name] = targets.shaped(values, long_name=name, **({"units": unit} if unit else {}))
    return variables
