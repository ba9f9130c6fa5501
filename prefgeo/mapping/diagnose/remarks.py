"""Plain words for the end of a summary."""

import pandas as pd

from prefgeo.mapping.diagnose.checks import check
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.times import map_day


def remarks(level: Level) -> list[str]:
    model = level.model
    lines = [
        line for each in model.components for line in each.remarks(model.screened, level.posterior.estimates)
    ]
    if varying := [name for name, factor in model.factors.items() if factor]:
        lines.append(f"These differ by place: {', '.join(varying)}. See plot_local_parameters().")
    if model.measurements.stations:
        lines.append("The rows have no ids and cannot be one animal's track, so they are taken as stations.")
    if model.wild is not None:
        lines.append(f"{len(model.wild):,} fix(es) at wild positions were dropped. See outliers().")
    return lines


def failed_checks(level: Level) -> list[str]:
    failed = [each.name for each in check(level) if not each.passed]
    return [f"Failed checks: {', '.join(failed)}. See check()."] if failed else []


def default_date(model: Model) -> list[str]:
    if not model.surface.changes_with_time or model.tracks.epoch is None:
        return []
    date = model.tracks.epoch + pd.Timedelta(days=map_day(model.tracks))
    return [f"Maps are for {date:%Y-%m-%d}, unless another time is asked for."]
