"""The correction of `preference_effect` alone, from an estimate that is at hand. Its sd would need one more fit."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from prefgeo.errors import FitError, InputError
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import ANOMALY
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.mixing import Mixing
from prefgeo.mapping.predict.preference_effect import own_mean, without_preference
from prefgeo.mapping.predict.quantities import quantity_named
from prefgeo.mapping.predict.targets import Means, Targets, Where
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.sampling import RobustWalk


def effects(
    column: WaterColumn, sensed: Level, grid: Mapping[str, np.ndarray], estimates: Sequence[xr.DataArray]
) -> list[xr.DataArray]:
    """For each variable's estimate, of one time. There are none if no fit without the preference succeeds."""
    sampler = sensed.model.sampler
    if sampler is None:
        return []
    if isinstance(sampler, RobustWalk) and not sampler.weight:
        return [0 * estimate for estimate in estimates]
    try:
        without = without_preference(sensed)
    except (FitError, InputError):
        return []
    if not without.posterior.estimates.converged:
        return []
    targets = Targets.of(column, Where(grid, _time_of(estimates[0]), None, None, None))
    number = column.index(str(sensed.model.tracks.variable), sensed.model.tracks.depth)

    def alone(means: Means, depths: Depths) -> dict[str, np.ndarray]:
        """The map without the preference."""
        components = np.vstack([own_mean(without, means), np.zeros((len(column.constants), len(means)))])
        mixing = Mixing(column, means, depths, of_casts=False)
        return {name: mixing.sums(quantity_named(column, name), components) for name in column.variables}

    def among_levels(means: Means, depths: Depths) -> dict[str, np.ndarray]:
        """The share that each level has of the change in the sensed one."""
        change = own_mean(sensed, means) - own_mean(without, means)
        loadings = column.loadings[ANOMALY][:, number]
        return {name: depths.interpolation(column, name) @ loadings * change for name in column.variables}

    found = targets.gathered(among_levels if column.has_depth_axis else alone, len(column))
    corrections = []
    for name, estimate in zip(column.variables, estimates, strict=True):
        transform = column.transform(name)
        values = targets.shaped(found[name]).transpose(*estimate.dims).values
        uncorrected = transform(estimate.values) - values if column.has_depth_axis else values
        corrections.append(estimate - transform.back(uncorrected))
    return corrections


def _time_of(estimate: xr.DataArray) -> object:
    if "period_start" in estimate.coords:
        return slice(estimate["period_start"].values[()], estimate["period_end"].values[()])
    return estimate["time"].values[()] if "time" in estimate.coords else None
