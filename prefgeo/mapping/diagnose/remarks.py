"""Plain words for the end of a summary."""

import numpy as np
import pandas as pd

from prefgeo.mapping.build.defaults import at_sea
from prefgeo.mapping.diagnose import tags
from prefgeo.mapping.diagnose.checks import check
from prefgeo.mapping.diagnose.outliers import of_dropped_rows
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict import grids
from prefgeo.mapping.predict.targets import land_at
from prefgeo.mapping.predict.times import map_day
from prefgeo.measurement import Logarithm
from prefgeo.tracks import comparatives

_LATTICE = 1000  # places


def remarks(level: Level) -> list[str]:
    model = level.model
    lines = [
        line for each in model.components for line in each.remarks(model.screened, level.posterior.estimates)
    ]
    lines += _of_the_logarithm(model) + tags.findings(level).lines
    if model.sampler is not None and not model.trend.holds_anomaly:
        lines += _sampled_against_the_area(level.sample)
    if varying := model.differing_by_place:
        lines.append(f"These differ by place: {', '.join(varying)}. See plot_local_parameters().")
    if model.measurements.stations:
        lines.append("The rows have no ids and cannot be one animal's track, so they are taken as stations.")
    return lines + of_dropped_rows(model)


def _of_the_logarithm(model: Model) -> list[str]:
    if not isinstance(model.transform, Logarithm):
        return []
    lines = [
        "The parameters are of the logarithm. Maps are in the data's units, and each estimate is a median."
    ]
    if count := sum(np.sum(data.tracks.values <= 0) for data in model.data_sets):
        zero = model.transform.back(model.transform(np.zeros(1)))[0]
        lines.append(f"{count:,} value(s) of zero or less count as {zero:.2g} or less.")
    return lines


def _sampled_against_the_area(level: Level) -> list[str]:
    """The map at some of the values, against the map at a lattice of places on the same days."""
    model = level.model
    xy = grids.places(model, grids.coarser_grid(model, _LATTICE), None, None, 1)[0]
    xy = xy[~land_at(model, xy)] if at_sea(model.tracks) else xy
    measured = model.measurements.points
    sampled = measured[(np.arange(len(xy)) * 0.6180339887498949 % 1 * len(measured)).astype(int)]
    area = model.surface.points(xy, sampled.days)
    is_mapped = model.surface.covers(area)
    if not is_mapped.any():
        return []
    ours, theirs = (
        level.posterior.mean(model.surface.at(each[is_mapped])).mean() for each in (sampled, area)
    )
    word = comparatives(model.tracks.variable)[int(ours > theirs)].split()[0]
    ours, theirs = model.transform.back(np.array([ours, theirs]))
    size = f"{abs(ours - theirs):.2g} {'' if model.tracks.units == '1' else model.tracks.units}".strip()
    return [f"The sampled places were {size} {word} than the mapped area, at the same times."]


def failed_checks(level: Level) -> list[str]:
    failed = [each.name for each in check(level) if not each.passed]
    return [f"Failed checks: {', '.join(failed)}. See check()."] if failed else []


def default_date(model: Model) -> list[str]:
    if not model.surface.changes_with_time or model.tracks.epoch is None:
        return []
    date = model.tracks.epoch + pd.Timedelta(days=map_day(model.tracks))
    return [f"Maps are for {date:%Y-%m-%d}, unless another time is asked for."]
