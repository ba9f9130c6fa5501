"""Questions asked of a fitted model: its residuals, and whether its special cases would do as well."""

from dataclasses import replace

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import Estimates, LikelihoodRatio, Posterior, likelihood_ratio, one_step_residuals
from prefgeo.mapping import outliers
from prefgeo.mapping.estimation import refit
from prefgeo.mapping.local_parameters import factors_of
from prefgeo.mapping.model import Model
from prefgeo.mapping.times import map_day
from prefgeo.sampling import Sampler


def residuals(model: Model, posterior: Posterior) -> pd.DataFrame:
    by_term = list(one_step_residuals(model.joint(posterior.solver), posterior).values())
    table = model.tracks.places().assign(value=np.nan)
    table.loc[model.measurements.points.rows, "value"] = by_term[0][:, 0]
    if model.sampler and (of_sampler := by_term[len(model.data_sets) :]):
        table = table.join(model.sampler.residual_table(model.tracks, of_sampler))
    return table


def against_no_preference(model: Model, posterior: Posterior) -> LikelihoodRatio:
    null = replace(model, sampler=sampler_of(model, "has no preference to test").without_preference())
    return likelihood_ratio(posterior.estimates, refit(null, posterior, indifferent=True).estimates)


def against_no_regions(model: Model, posterior: Posterior) -> LikelihoodRatio:
    null = replace(model, sampler=sampler_of(model, "has no regions to test").without_regions(model.fixed))
    return likelihood_ratio(posterior.estimates, refit(null, posterior).estimates)


def sampler_of(model: Model, lack: str) -> Sampler:
    if model.sampler is None:
        raise InputError(
            f"The standard model {lack}. Fit with a sampler, such as sampler=pg.PreferentialCRW()."
        )
    return model.sampler


def remarks(model: Model, estimates: Estimates) -> list[str]:
    """Plain words for the summary."""
    tracks = model.tracks
    lines = [line for component in model.components for line in component.remarks(tracks, estimates)]
    if varying := [name for name, factor in factors_of(model).items() if factor]:
        lines.append(f"These differ by place: {', '.join(varying)}. See plot_local_parameters().")
    if model.measurements.stations:
        lines.append("The rows have no ids and cannot be one animal's track, so they are taken as stations.")
    if doubted := outliers.count(model):
        lines.append(f"{doubted:,} value(s) were not believed. See outliers().")
    if model.wild is not None:
        lines.append(f"{len(model.wild):,} fix(es) at wild positions were dropped. See outliers().")
    return lines


def default_date(model: Model) -> list[str]:
    if not model.surface.changes_with_time or model.tracks.epoch is None:
        return []
    date = model.tracks.epoch + pd.Timedelta(days=map_day(model.tracks))
    return [f"Maps are for {date:%Y-%m-%d}, unless another time is asked for."]
