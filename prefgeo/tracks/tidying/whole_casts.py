"""From each cast's levels to a quantity of the whole cast, or to the reason that it has none."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from prefgeo.tracks.cast_quantities import (
    BOTTOM_TEMPERATURE,
    Cast,
    NotFound,
    definition_of,
    thresholds_of,
)
from prefgeo.tracks.ignored import Ignored
from prefgeo.tracks.options import Options

LAST_LEVEL = "pressure of the last level"
WHY_NO = "why there is no "
"""Columns that last until the casts have been selected. The second goes before the name of a column of values."""
OUT_OF_RANGE = "values outside value_range"

_Levels = tuple[np.ndarray, np.ndarray]


def of_whole_casts(
    number: int,
    places: np.ndarray,
    options: Options,
    ignored: Ignored,
    temperature: pd.DataFrame,
    salinity: pd.DataFrame | None = None,
) -> dict[str, np.ndarray]:
    """Columns for one of the variables, with a row for each cast.

    The tables are those of `Levels`, in °C and practical salinity. `places` are longitudes and latitudes, or NaN.
    """
    places = places if options.stand_in is None else np.full_like(places, np.nan)
    name = options.variables[number]
    definition, limits = definition_of(name, options.thresholds), thresholds_of(name, options.thresholds)
    assert definition is not None
    count, gap = len(places), limits.get("widest_gap", np.inf)
    depths = options.value_columns(number)
    values = {column: np.full(count, np.nan) for column in depths}
    reasons = {column: np.full(count, "", object) for column in depths}
    salinities = _each_cast(temperature[:0] if salinity is None else salinity, count)
    for row, levels in enumerate(zip(_each_cast(temperature, count), salinities, strict=True)):
        needed = levels[: 1 + definition.needs_salinity]
        unbroken = [_above_any_gap(each, gap) for each in needed]
        is_cut = any(len(part[0]) < len(whole[0]) for part, whole in zip(unbroken, needed, strict=True))
        for column, depth in depths.items():
            try:
                values[column][row] = definition.find(_cast(places[row], *unbroken), limits, depth or 0.0)
            except NotFound as reason:
                is_for_gap = is_cut and str(reason).startswith("end ")
                reasons[column][row] = "have too wide a gap between levels" if is_for_gap else str(reason)
    low, high = (-np.inf, np.inf) if options.value_range is None else options.value_range
    for found in values.values():
        outside = (found < low) | (found > high)
        ignored[OUT_OF_RANGE] = ignored.get(OUT_OF_RANGE, 0) + outside
        found[outside] = np.nan
    columns = values | {WHY_NO + column: words for column, words in reasons.items()}
    if name == BOTTOM_TEMPERATURE:
        columns[LAST_LEVEL] = (
            temperature.groupby("profile")["pressure"].max().reindex(range(count)).to_numpy()
        )
    return columns


def _each_cast(levels: pd.DataFrame, count: int) -> Iterator[_Levels]:
    starts = np.searchsorted(levels["profile"], np.arange(1, count))
    return zip(*(np.split(levels[name].to_numpy(), starts) for name in ("pressure", "value")), strict=True)


def _above_any_gap(levels: _Levels, gap: float) -> _Levels:
    """Deep water changes slowly and is sampled sparsely, so the gap allowed grows by the pressure at its top."""
    pressure, values = levels
    is_wide = np.diff(pressure) > gap + pressure[:-1].clip(0)
    end = is_wide.argmax() + 1 if is_wide.any() else len(pressure)
    return pressure[:end], values[:end]


def _cast(place: np.ndarray, temperature: _Levels, salinity: _Levels | None = None) -> Cast:
    """The two may have different levels. Each is interpolated to the other's, over the range that both cover."""
    if not len(temperature[0]):
        raise NotFound("have no good temperature")
    if salinity is None:
        return Cast(*temperature)
    import gsw

    pressure = np.union1d(temperature[0], salinity[0])
    for own, _ in (temperature, salinity):
        pressure = pressure[(own.min(initial=np.inf) <= pressure) & (pressure <= own.max(initial=-np.inf))]
    if not len(pressure) or salinity[1].min() < 0:
        raise NotFound("have no good salinity")
    practical = np.interp(pressure, *salinity)
    absolute = gsw.SA_from_SP(practical, pressure, *place)
    absolute = np.where(np.isnan(absolute), gsw.SR_from_SP(practical), absolute)
    return Cast(pressure, np.interp(pressure, *temperature), absolute)
