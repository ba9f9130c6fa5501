"""How far the preference moves the map: the map with it, less that of the same model and nodes without it."""

from dataclasses import replace

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.mapping.estimate.laplace_stage import fit_values, refit
from prefgeo.mapping.estimate.walk_stage import corrected
from prefgeo.mapping.levels.level import Level, Solved
from prefgeo.mapping.levels.parents import ANOMALY
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.maps import on_model_scale
from prefgeo.mapping.predict.pointwise import of_each_level
from prefgeo.mapping.predict.quantities import quantity_named
from prefgeo.mapping.predict.targets import Means, Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY
from prefgeo.parallel import HERE
from prefgeo.sampling import RobustWalk

_WORDS = {
    "correction": "correction for preference of ",
    "sd": "standard deviation of the correction for preference of ",
}


def preference_effect(
    column: WaterColumn, sensed: Level, variable: str, targets: Targets
) -> dict[str, xr.DataArray]:
    """The sd is how much further the map would move, were the preference one standard error larger."""
    number = column.index(str(sensed.model.tracks.variable), sensed.model.tracks.depth)
    variants = _variants(sensed)

    def some(means: Means, depths: Depths) -> dict[str, np.ndarray]:
        without, fitted, stronger = (own_mean(each, means) for each in variants)
        weights = depths.interpolation(column, variable)
        loading = weights @ column.loadings[ANOMALY][:, number]
        return {"correction": loading * (fitted - without), "sd": np.abs(loading * (stronger - fitted))}

    quantity = quantity_named(column, variable)
    label = quantity.label_at(targets)
    found = targets.gathered(some, len(column))
    if quantity.transform != IDENTITY:
        mean = on_model_scale(column, quantity, targets)[0]
        back = quantity.transform.back
        found = {
            "correction": back(mean) - back(mean - found["correction"]),
            "sd": (back(mean + found["sd"]) - back(mean - found["sd"])) / 2,
        }
    return {name: targets.shaped(values, **label.attrs(_WORDS[name])) for name, values in found.items()}


def own_mean(level: Level, means: Means) -> np.ndarray:
    return of_each_level(WaterColumn.of_one(level.own_part()), _mean, means, HERE)[0][0]


def without_preference(level: Level) -> Level:
    model, posterior = level.sample.model, level.posterior
    assert model.sampler is not None
    if isinstance(model.sampler, RobustWalk):  # with no pull, its steps say nothing of the surface
        null = replace(model, sampler=model.sampler.with_pull(None))
        return level.refitted(null, fit_values(null, posterior.solver))
    null = replace(model, sampler=model.sampler.without_preference())
    return level.refitted(null, refit(null, posterior, indifferent=True))


def _mean(solved: Solved, means: Means) -> list[np.ndarray]:
    return [solved.posterior.mean(means.of(solved.model.surface.at(means.points)))]


def _variants(level: Level) -> list[Level]:
    """With no preference, with the fit's own, and with one that is a standard error larger."""
    model = level.sample.model
    posterior = level.posterior
    sampler = model.sampler
    if sampler is None:
        raise InputError("The standard model has no preference. Fit with a sampler, such as the default one.")
    if isinstance(sampler, RobustWalk):
        without, stronger = (
            level.refitted(
                *corrected(model, posterior.estimates, sampler.with_pull(errors), posterior.solver)
            )
            for errors in (None, 1.0)
        )
        return [without, level if sampler.weight else without, stronger]
    table = posterior.estimates.table()
    names = [name for name, value in sampler.indifferent(table.index).items() if not np.isnan(value)]
    larger = (table["estimate"] + table["se"].fillna(0))[names].to_dict()
    return [
        without_preference(level),
        level,
        level.refitted(model, refit(model, posterior, also_fixed=larger)),
    ]
