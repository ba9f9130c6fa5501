"""A fit in a few plain sentences, for a reader who knows the sea and not the model."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.geo import Box
from prefgeo.mapping.diagnose import outliers, tags
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.mapping.output import summary
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.plot import by_variable, degrees_label, time_in_words, when_in_words
from prefgeo.sampling import PreferentialCRW, RobustWalk
from prefgeo.tracks import comparatives, counted, listed

_CLEAR = 0.9  # the share of a preference that the map allows for, from about p = 0.01


def paragraphs(column: WaterColumn, sensed: Level, prediction: xr.Dataset | None) -> list[str]:
    """What, where and when; from which data; and what was found."""
    model = sensed.model
    if prediction is None:
        opening = f"This is a fit of {levels_in_words(column)}, from {data_region(model)}."
    else:
        opening = f"This is a map of {_mapped(prediction)}. It covers {map_region(prediction)}."
    assumed = [f" {line}." for line in model.tracks.report.assumptions if line.startswith("No depth")]
    found = [*_of_the_preference(sensed), *_of_the_tags(column)]
    return [
        f"{opening} It rests on {data_in_words(column, sensed.model)}.{''.join(assumed)}",
        " ".join([*found, _of_the_checks(column)]),
    ]


def warnings(column: WaterColumn) -> list[str]:
    lines = [
        f"The check of {check.name} failed: {check.finding.removesuffix('.')}."
        for check in summary.checks(column)
        if not check.passed
    ]
    return ["THE FIT DID NOT CONVERGE. Do not rely on this map."] * (not _converged(column)) + lines


def levels_in_words(column: WaterColumn) -> str:
    names = dict.fromkeys(model.tracks.long_name or str(model.tracks.variable) for model in column.models)
    return _series(list(names)) + _at(column.depths)


def data_in_words(column: WaterColumn, model: Model) -> str:
    values = counted(sum(len(each.measurements.points) for each in column.models), "value")
    names = model.tracks.names
    kind = "animal" if isinstance(model.sampler, PreferentialCRW | RobustWalk) else "track"
    named = f" (named {listed(names, 3)})" * (names != ["track"])
    origin = "at stations" if model.measurements.stations else f"from {counted(len(names), kind)}{named}"
    others = "".join(
        f", and {sum(len(each.others[name].points) for each in column.models if name in each.others):,} from {name}"
        for name in model.others
    )
    times = model.tracks.places().get("time")
    period = "" if times is None else f", measured {_period(times)}"
    return f"{values} {origin}{period}{others}"


def data_region(model: Model) -> str:
    places = model.tracks.places()
    if "lon" in places:
        return _region(*np.round(tuple(Box.around(places["lon"], places["lat"])), 2))
    return _plane(places["x"], places["y"])


def map_region(prediction: xr.Dataset) -> str:
    if "lon" not in prediction.coords:
        return _plane(prediction["x"].values, prediction["y"].values)
    lon, lat = np.ravel(prediction["lon"]), np.ravel(prediction["lat"])
    west, _, east, _ = Box.around(lon, np.zeros(len(lon)))
    return _region(west, np.nanmin(lat), east, np.nanmax(lat))


def _region(west: float, south: float, east: float, north: float) -> str:
    ends = " to ".join(degrees_label((lon + 180) % 360 - 180, "WE") for lon in (west, east))
    across = "all longitudes" if east - west > 355 else ends
    return f"{degrees_label(south, 'SN')} to {degrees_label(north, 'SN')} and {across}"


def _plane(x: np.ndarray | pd.Series, y: np.ndarray | pd.Series) -> str:
    return f"x {x.min():.5g} to {x.max():.5g} and y {y.min():.5g} to {y.max():.5g}"


def _mapped(prediction: xr.Dataset) -> str:
    words = _series([str(maps["estimate"].long_name) for maps in by_variable(prediction)])
    if "depth" in prediction.coords and words.count("dbar") == words.count("relative to"):
        words += _at(np.unique(prediction["depth"]).tolist())
    words += " (a dbar is about a metre of depth)" * ("dbar" in words)
    if "time" in prediction.dims:
        return f"{words}, for {counted(prediction.sizes['time'], 'date')} {_period(prediction['time'].to_series())}"
    when = when_in_words(prediction)
    return words + (when and f", {'as a' if 'period_start' in prediction.coords else 'for'} {when}")


def _at(depths: Sequence[float | None]) -> str:
    if depths[0] is None:
        return ""
    if len(depths) > 5:
        return f" at {len(depths)} depths from {depths[0]:g} to {depths[-1]:g} dbar"
    return f" at {_series([f'{depth:g}' for depth in depths])} dbar"


def _period(times: pd.Series) -> str:
    first, last = time_in_words(times.min()), time_in_words(times.max())
    return f"on {first}" if first == last else f"from {first} to {last}"


def _series(words: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def _of_the_preference(sensed: Level) -> list[str]:
    model = sensed.sample.model
    sampler = model.sampler
    if sampler is None:
        return ["No preference was modelled: the positions were taken as given."]
    said = sampler.remarks(model.screened, sensed.posterior.estimates)
    if not isinstance(sampler, RobustWalk) or not said:
        return [*said, "The map allows for how the positions were chosen."]
    if not sampler.weight:
        lower, higher = comparatives(model.tracks.variable)
        either = f"{lower.split()[0]} or {higher}"
        return [f"The animals show no clear preference for {either}, so no correction was made."]
    pulls = [line.partition(". The data rule out")[0] + "." for line in said if " are drawn " in line]
    doubtful = (
        f"The evidence is weak, so the map is corrected for only {sampler.weight:.0%} of that preference."
    )
    return [
        *(pulls or said[:1]),
        doubtful if sampler.weight < _CLEAR else "The map is corrected for that preference.",
    ]


def _of_the_tags(column: WaterColumn) -> list[str]:
    lines = []
    for level in column.levels:
        words = tags.findings(level).in_plain_words
        lines += [
            f"For {level.model.tracks.variable}: {words}" if len(column.variables) > 1 else words
        ] * bool(words)
    rejected = sum(map(outliers.count, column.models))
    return [*lines, outliers.rejected_in_words(rejected).capitalize() + "."]


def _of_the_checks(column: WaterColumn) -> str:
    passed = [check.passed for check in summary.checks(column)]
    if all(passed):
        return f"The fit converged, and passed all its {len(passed)} checks."
    state = "converged, but" if _converged(column) else "did not converge, and"
    return f"The fit {state} failed {passed.count(False)} of its {len(passed)} checks."


def _converged(column: WaterColumn) -> bool:
    return all(level.posterior.estimates.converged for level in column.levels)
