"""Questions asked of a fitted level: its residuals, its sampler's tables, and whether a special case would do."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import LikelihoodRatio, ScoreTest, likelihood_ratio, one_step_residuals
from prefgeo.mapping.estimate.laplace_stage import refit
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.sampling import Sampler


def residuals(level: Level) -> pd.DataFrame:
    model = level.model
    joint = model.joint(level.posterior.solver)
    by_term = list(one_step_residuals(joint, level.posterior).values())
    table = model.tracks.places().assign(value=np.nan)
    table.loc[model.measurements.points.rows, "value"] = by_term[0][:, 0]
    if model.sampler:
        table = table.join(model.sampler.residual_table(model.screened, by_term[len(model.data_sets) :]))
    return table


def sampler_table(name: str, level: Level) -> pd.DataFrame:
    model = level.model
    return _sampler_of(model, "says nothing of movement").table(
        name, model.screened, model.surface, level.posterior
    )


def against_no_preference(level: Level) -> LikelihoodRatio:
    sampler = _sampler_of(level.model, "has no preference to test")
    if found := sampler.score_tests().get("preference"):
        return ScoreTest.of(*found, level.posterior.estimates.converged)
    sampler = sampler.without_preference()
    null = refit(replace(level.model, sampler=sampler), level.posterior, indifferent=True)
    return likelihood_ratio(level.posterior.estimates, null.estimates)


def against_no_regions(level: Level) -> LikelihoodRatio:
    sampler = _sampler_of(level.model, "has no regions to test")
    if found := sampler.score_tests().get("regions"):
        return ScoreTest.of(*found, level.posterior.estimates.converged)
    sampler = sampler.without_regions(level.model.fixed)
    null = refit(replace(level.model, sampler=sampler), level.posterior)
    return likelihood_ratio(level.posterior.estimates, null.estimates)


def _sampler_of(model: Model, lack: str) -> Sampler:
    if model.sampler is None:
        raise InputError(
            f"The standard model {lack}. Fit with a sampler, such as sampler=pg.PreferentialCRW()."
        )
    return model.sampler
