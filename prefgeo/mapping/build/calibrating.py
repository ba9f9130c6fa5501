"""From the option `calibrate` to a `Calibration`."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.atlas import FROM_CELSIUS, has_atlas
from prefgeo.errors import InputError
from prefgeo.field import Atlas, Points
from prefgeo.inference import Parameter
from prefgeo.mapping.build.options import Options
from prefgeo.measurement import IDENTITY, SENSORS, SHARING, Anchor, Calibration, Sensor, Transform, anchored
from prefgeo.tracks import Tracks

_FURTHEST = 1.0  # from the atlas. Beyond it a cast is corrupt, or in a sea that the atlas lacks
_LEAST_CASTS = 5


def can_be_calibrated(tracks: Tracks) -> bool:
    return has_atlas(tracks.variable, tracks.units) and tracks.days is not None


def calibration_of(
    tracks: Tracks, others: Mapping[str, Tracks], options: Options, reach: np.ndarray, transform: Transform
) -> Calibration:
    """The atlas is read round the points `reach`."""
    if not can_be_calibrated(tracks) or transform != IDENTITY:
        raise InputError(
            "calibrate needs temperature or practical salinity, with times, and no transform. For another quantity, "
            "use tag_offset=True."
        )
    factor = FROM_CELSIUS.get(tracks.units, (1.0,))[0]
    sensor = Sensor(*(factor * each for each in SENSORS[str(tracks.variable)]))
    size = 10 * sensor.usual
    bias = (
        Parameter("tag_bias", 0.0, unit=tracks.units, typical=size, prior=(0.0, 3 * size)) if others else None
    )
    # In deep water, temperature still varies ten times as much as its sensors do.
    if tracks.variable != "salinity" or options.atlas is False or tracks.projection is None:
        return Calibration(tracks, sensor, None, bias)
    rows = tuple((name, len(data)) for name, data in [("", tracks), *others.items()])
    anchor = options.once(("anchor", rows), lambda: _anchor(tracks, others.values(), options.atlas, reach))
    return Calibration(tracks, sensor, anchor, bias)


def _anchor(tracks: Tracks, others: Collection[Tracks], atlas: Any, reach: np.ndarray) -> Anchor | None:
    own = _deep_anomalies(tracks, atlas, reach)
    if len(own) < _LEAST_CASTS:
        return None
    unbiased = [_deep_anomalies(data, atlas, reach).assign(tag=-1) for data in others]
    days = pd.Series(tracks.days).groupby(tracks.animal)
    middles = ((days.min() + days.max()) / 2).set_axis(tracks.names)
    deep = pd.concat([own, *filter(len, unbiased)], ignore_index=True)
    return anchored(deep, middles, SENSORS["salinity"].usual, SHARING)


def _deep_anomalies(tracks: Tracks, atlas: Any, reach: np.ndarray) -> pd.DataFrame:
    if tracks.deep_salinity is None:
        return pd.DataFrame()
    casts = tracks.places()[["track", "time"]].merge(tracks.deep_salinity, how="left")
    points = Points.of(tracks)
    usual = np.full(len(tracks), np.nan)
    for pressure, rows in casts.groupby("pressure").indices.items():
        at_depth = replace(tracks, depth=float(pressure))
        try:
            grid = Atlas.of(at_depth, reach, atlas)
        except InputError:  # the user's own need not be so deep
            grid = Atlas.of(at_depth, reach, None)
        usual[rows] = grid.at(points[rows])[:, 0]
    table = pd.DataFrame(dict(zip("xyz", [*points.embedded.T, 0.0], strict=False)))
    table = table.assign(tag=tracks.animal, day=tracks.days, anomaly=casts["salinity"] - usual)
    is_stuck = casts["salinity"].dropna().diff().eq(0).reindex(table.index, fill_value=False)
    return table[(table["anomaly"].abs() < _FURTHEST) & ~is_stuck]
