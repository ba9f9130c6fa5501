"""The variances and scales at each place."""

import numpy as np
import xarray as xr

from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.targets import Means, Targets


def local_parameters(level: Level, targets: Targets) -> dict[str, xr.DataArray]:
    table = level.posterior.estimates.table()

    def some(means: Means, _: Depths) -> dict[str, np.ndarray]:
        multipliers = {name: means.points.factor(factor) for name, factor in level.model.factors.items()}
        for name, part in level.model.scaled_sds.items():
            multipliers[name] = multipliers.get(name, 1.0) * part.multiplier(means.points)
        return {name: table.loc[name, "estimate"] * each[None] for name, each in multipliers.items()}

    variables = {}
    for name, values in targets.gathered(some, len(level.model.factors)).items():
        unit = table.loc[name, "unit"]
        variables[name] = targets.shaped(values, long_name=name, **({"units": unit} if unit else {}))
    return variables
