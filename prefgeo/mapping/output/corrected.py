"""Casts without their tags' errors."""

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.mapping.diagnose import tags
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.tracks import Tracks, levels_of, listed, with_levels


def corrected(column: WaterColumn, casts: Tracks) -> Tracks:
    fitted = column.whole.tracks
    if not {str(level.variable) for level in levels_of(casts)} & set(column.variables):
        raise InputError(
            f"These casts have no {' or '.join(column.variables)}. Read them with that variable."
        )
    if unknown := [name for name in casts.names if name not in fitted.names]:
        warn(f"The fit has no calibration for {listed(unknown)}, whose values are left as they are.")
    names = np.array(casts.names, object)[casts.animal]
    first, last = (
        pd.Series(end, fitted.names).reindex(names).to_numpy() for end in tags.first_and_last_days(fitted)
    )
    days = first if casts.days is None else fitted.days_of(casts.places()["time"])
    from_middle = np.nan_to_num(np.clip((days - first) / np.maximum(last - first, 1e-9), 0, 1) - 0.5)
    every = tags.tables(column)[["offset", "drift"]]

    def values_of(level: Tracks) -> np.ndarray:
        variable = str(level.variable)
        if variable not in column.variables:
            return level.values
        lines = (every.loc[variable] if column.has_depth_axis else every).reindex(names).fillna(0.0)
        errors = (lines["offset"] + lines["drift"] * from_middle).to_numpy()
        return np.where(
            _is_rejected(column, level), np.nan, column.transform(variable).less(level.values, errors)
        )

    return with_levels(casts, list(map(values_of, levels_of(casts))))


def _is_rejected(column: WaterColumn, level: Tracks) -> np.ndarray:
    if level.depth not in column.depths:
        return np.zeros(len(level), bool)
    data = column.models[column.index(str(level.variable), level.depth)].measurements
    rejected = data.tracks.places().assign(value=data.tracks.values).iloc[data.points[data.is_rejected].rows]
    rows = level.places().assign(value=level.values)
    return pd.MultiIndex.from_frame(rows).isin(pd.MultiIndex.from_frame(rejected))
