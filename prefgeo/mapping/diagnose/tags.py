"""Each tag's calibration, as the fit estimates it."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from prefgeo.inference import Check, Linear
from prefgeo.mapping.diagnose.remembered import remembered
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import parents_of
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import Measurements
from prefgeo.plot import symbol
from prefgeo.tracks import Tracks, listed

_CLEAR = 3.0  # standard errors
_LARGE = 3.0  # times the sensor's accuracy
_LINE = ["offset", "offset_se", "drift", "drift_se"]


class Findings(NamedTuple):
    """Sentences for the summary; whether they name a large or shared bias; and the same for a newcomer."""

    lines: list[str]
    is_biased: bool = False
    in_plain_words: str = ""


def table(level: Level) -> pd.DataFrame:
    """`drift` is the change from a tag's first fix to its last, and `offset` is the error midway."""
    found = _estimates(level, own_errors=True)
    for name in ("offset", "drift"):
        found.loc[found[f"{name}_se"] == 0, [name, f"{name}_se"]] = np.nan  # the model has no such error
    return found


def _estimates(level: Level, *, own_errors: bool) -> pd.DataFrame:
    """Without `own_errors`, which may need a factorisation, each standard error is only the part that tags share."""
    model = level.model
    tracks = model.tracks
    found = (
        level.by_row(partial(_lines, errors=own_errors))
        .groupby(tracks.animal)
        .mean()
        .set_axis(tracks.names)
        .fillna(0.0)
    )
    first, last = first_and_last_days(tracks)
    if calibration := model.calibration:
        found["offset_se"] = np.hypot(
            found["offset_se"], calibration.shared_sd(level.posterior.estimates.values)
        )
        if calibration.anchor:
            deep = calibration.anchor.tags.loc[tracks.names]
            found[["offset", "drift"]] += deep[["offset", "slope"]].to_numpy()
            found["drift_se"] = np.hypot(found["drift_se"], deep["slope_sd"])
    found[["drift", "drift_se"]] *= (last - first)[:, None]
    return found.assign(unit=model.screened.units, days=last - first).rename_axis("track")


def tables(column: WaterColumn) -> pd.DataFrame:
    """With several levels, each variable's is from the level that was fitted first, and counts all the levels."""
    found = {}
    for variable in column.variables:
        levels = [level for level in column.levels if str(level.model.tracks.variable) == variable]
        first = next(level for level in levels if _comes_first(level.model))
        counts = pd.concat([_counts(level.model.measurements) for level in levels]).groupby(level=0).sum()
        found[variable] = table(first).assign(**counts.reindex(first.model.tracks.names, fill_value=0))
    return pd.concat(found, names=["variable"]) if column.has_depth_axis else found[column.variables[0]]


@remembered
def findings(level: Level) -> Findings:
    model = level.model
    calibration = model.calibration
    if calibration is None or not _comes_first(model):
        return Findings([])
    values = level.posterior.estimates.values
    unit = f" {symbol(model.tracks.units)}".rstrip()
    shared = calibration.of_new_tag(values)[0]
    sd = calibration.shared_sd(values) or level.posterior.estimates.table().loc["tag_bias", "se"]
    anchors = ["deep water"] * bool(calibration.anchor) + ["the other data"] * bool(calibration.bias)
    is_shared = abs(shared) > max(_CLEAR * sd, calibration.sensor.accuracy)
    size = f"{shared:+.2g} ± {sd:.2g}{unit}, against {' and '.join(anchors)}"
    if not anchors:
        lines = [f"Nothing anchors the tags' calibration, so sd allows for a shared bias of {sd:.2g}{unit}."]
    elif is_shared:
        lines = [f"The tags share a bias of {size}. The map is corrected for it."]
    else:
        lines = [f"The tags share no clear bias: {size}."]
    tags = _estimates(level.sample, own_errors=False)
    apart = (tags["offset"] - shared).abs()
    is_large = apart > np.maximum(_CLEAR * tags["offset_se"], _LARGE * calibration.sensor.accuracy)
    if is_large.any():
        is_large &= apart > _CLEAR * table(level.sample)["offset_se"]
    if is_large.any():
        worst = tags["offset"][apart[is_large].sort_values(ascending=False).index]
        named = listed([f"{name} ({offset:+.2g})" for name, offset in worst.items()], 3)
        lines.append(
            f"{len(worst)} tag(s) are far from the rest, which the map allows for. Their offsets: {named}."
        )
    unseen = f"A bias in all the tags would not show, so the error bars allow for one of {sd:.2g}{unit}."
    plain = [
        *(lines[1:] or ["No tag stands out from the rest."] * (len(tags) > 1)),
        lines[0] if anchors else unseen,
    ]
    return Findings(lines, bool(is_shared or is_large.any()), " ".join(plain))


def checks(level: Level) -> list[Check]:
    lines, is_biased, _ = findings(level)
    remedy = "See tags(). Before the casts are used for anything else, adjust them with corrected()."
    return [Check("tags", not is_biased, " ".join(lines), remedy)] if lines else []


def _lines(level: Level, errors: bool) -> pd.DataFrame:
    """For each row, the straight line through its tag's fitted error: the value midway, and the slope."""
    model = level.model
    tracks = model.tracks
    points = model.measurements.points
    error = sum(
        (part.at(points) for part in model.errors if not part.is_ocean), Linear.known(np.zeros(len(points)))
    )
    animal = tracks.animal[points.rows]
    days = np.zeros(len(points)) if points.days is None else points.days
    counts = np.maximum(np.bincount(animal, minlength=len(tracks.names)), 1)
    centres = np.bincount(animal, days, len(counts)) / counts
    lags = days - centres[animal]
    for_slope = lags / np.maximum(np.bincount(animal, lags**2), 1e-12)[animal]
    for_offset = (
        1 / counts[animal] + for_slope * (np.mean(first_and_last_days(tracks), axis=0) - centres)[animal]
    )
    columns = []
    for weights in (for_offset, for_slope):
        line = error.mixed(
            sp.csr_array((weights, (animal, np.arange(len(points)))), (len(counts), len(points)))
        )
        variance = level.posterior.variance(line) if errors else np.zeros(len(counts))
        columns += [level.posterior.mean(line), np.sqrt(variance)]
    return pd.DataFrame(np.column_stack(columns)[tracks.animal], columns=_LINE)


def first_and_last_days(tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    days = pd.Series(np.zeros(len(tracks)) if tracks.days is None else tracks.days).groupby(tracks.animal)
    return days.min().to_numpy(), days.max().to_numpy()


def _counts(data: Measurements) -> pd.DataFrame:
    names = np.array(data.tracks.names, object)[data.tracks.animal[data.points.rows]]
    return pd.DataFrame({"values": 1, "rejected": data.is_rejected}).groupby(names).sum()


def _comes_first(model: Model) -> bool:
    """Among the levels of its variable. The later ones take its tags' errors as a covariate."""
    return not any(parent.name.startswith(str(model.tracks.variable)) for parent in parents_of(model))
