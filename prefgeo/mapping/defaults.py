"""The default model, by rules that follow the data's extent and span. docs/accuracy.md has the evidence."""

import numpy as np

from prefgeo.field import Matern
from prefgeo.geo import Box
from prefgeo.measurement import usual_interval
from prefgeo.mesh import extent
from prefgeo.tracks import Tracks

_VALUES_FOR_A_TREND = 50
_DAYS_FOR_A_SEASON = 45.0
_WIDEST_LONGITUDES = (
    150.0  # beyond this the data are wrapping round a pole, where a slope in longitude means little
)


def trend(tracks: Tracks) -> list[str]:
    known = np.isfinite(tracks.values)
    if known.sum() < _VALUES_FOR_A_TREND:
        return ["constant"]
    parts = ["linear"]
    if tracks.projection is not None:
        west, _, east, _ = Box.around(*tracks.projection.to_lonlat(tracks.xy))
        parts = ["latitude", "longitude" if east - west < _WIDEST_LONGITUDES else "linear"]
    if (
        tracks.epoch is not None
        and tracks.days is not None
        and np.ptp(tracks.days[known]) >= _DAYS_FOR_A_SEASON
    ):
        parts.append("seasonal")
    return parts


def fields(tracks: Tracks) -> list[Matern]:
    """One field alone is pulled to the finest scale that the tracks resolve, and then says nothing between them."""
    across = extent(tracks.xy)
    return [Matern(scale_prior=(across / 16, 2.0)), Matern(scale_prior=(across / 70, 1.5))]


def track_error(tracks: Tracks) -> bool:
    return bool(np.isfinite(usual_interval(tracks)))
