"""The default model, by rules that follow the data's extent and span. docs/accuracy.md has the evidence."""

from collections.abc import Iterable

import numpy as np

from prefgeo.atlas import has_atlas
from prefgeo.field import Matern
from prefgeo.geo import Box, on_land
from prefgeo.measurement import Eddy, usual_interval
from prefgeo.mesh import default_edge, spacing
from prefgeo.sampling import Sampler
from prefgeo.tracks import Tracks

_VALUES_FOR_A_TREND = 50
_DAYS_FOR_A_SEASON = 45.0
_WIDEST_LONGITUDES = 150.0  # beyond this the data wrap round a pole, where a slope in longitude means little
_ENOUGH_TO_TELL = 200  # fixes
_DENSE_VALUES = 5000
_EDDY_SCALE = 50.0  # km


def trend(tracks: Tracks, others: Iterable[Tracks]) -> list[str]:
    known = np.isfinite(tracks.values)
    words = []
    same_calendar = all((data.epoch is None) == (tracks.epoch is None) for data in others)
    if is_sea_water(tracks) and same_calendar:
        words.append("atlas")
    if known.sum() < _VALUES_FOR_A_TREND:
        return words
    if tracks.projection is None:
        words.append("linear")
    else:
        west, _, east, _ = Box.around(*tracks.projection.to_lonlat(tracks.xy))
        words += ["latitude", "longitude" if east - west < _WIDEST_LONGITUDES else "linear"]
    if (
        tracks.epoch is not None
        and tracks.days is not None
        and np.ptp(tracks.days[known]) >= _DAYS_FOR_A_SEASON
    ):
        words.append("seasonal")
    return words


def can_change(tracks: Tracks, others: Iterable[Tracks], sampler: Sampler | None) -> bool:
    """Every value needs a time. A sampler that reads a whole area, as that of sites does, needs fields on meshes."""
    if tracks.days is None or not np.ptp(tracks.days) > 0 or (sampler and len(sampler.domain(tracks))):
        return False
    return all(data.days is not None and (data.epoch is None) == (tracks.epoch is None) for data in others)


def changing_fields(tracks: Tracks) -> list[Matern]:
    """What lasts, the eddies, and broad changes."""
    across = tracks.extent
    month = month_of(tracks)
    scale = _eddy_scale(tracks)
    return [
        Matern(scale_prior=(across / 16, 1.5)),
        Matern(changing=True, scale_prior=(scale, 2.0), time_prior=(month, 4.0)),
        Matern(changing=True, scale_prior=(np.sqrt(scale * across), 1.6), time_prior=(2 * month / 3, 3.0)),
    ]


def eddy(tracks: Tracks) -> Eddy:
    return Eddy(2 * _eddy_scale(tracks) or 1.0, np.inf if tracks.days is None else month_of(tracks))


def _eddy_scale(tracks: Tracks) -> float:
    return min(tracks.extent / 20, _EDDY_SCALE if tracks.projection else np.inf)


def are_dense(tracks: Tracks, sampler: Sampler | None) -> bool:
    """Whether there are many values, closer together than a default mesh's vertices."""
    xy = tracks.xy[np.isfinite(tracks.values)]
    if len(xy) < _DENSE_VALUES or (sampler and len(sampler.domain(tracks))):
        return False
    return spacing(xy, tracks.domain) < default_edge(xy, tracks.domain)


def dense_fields(tracks: Tracks) -> list[Matern]:
    """Three scales, down to that of the data's spacing. Together they can stand for a rough field."""
    broad = tracks.extent / 16
    fine = max(spacing(tracks.xy, tracks.domain), broad / 100)
    return [
        Matern(scale_prior=(broad, 1.5)),
        Matern(nodes=True, scale_prior=(np.sqrt(broad * fine), 2.0)),
        Matern(nodes=True, scale_prior=(fine, 2.0)),
    ]


def frozen_fields(tracks: Tracks) -> list[Matern]:
    """One field alone is pulled to the finest scale that the tracks resolve, and then says nothing between them."""
    across = tracks.extent
    return [Matern(scale_prior=(across / 16, 2.0)), Matern(scale_prior=(across / 70, 1.5))]


def month_of(tracks: Tracks) -> float:
    """Thirty days; or if times are plain numbers, whose unit is unknown, half their span."""
    assert tracks.days is not None
    return 30.0 if tracks.epoch is not None else float(np.ptp(tracks.days)) / 2 or 1.0


def track_error(tracks: Tracks) -> bool:
    return bool(np.isfinite(usual_interval(tracks)))


def is_sea_water(tracks: Tracks) -> bool:
    """Whether these are temperatures or salinities, in known units, at known places in the sea."""
    return has_atlas(tracks.variable, tracks.units) and tracks.projection is not None and at_sea(tracks)


def at_sea(tracks: Tracks) -> bool:
    """False for data that are mostly from land, where an ocean's atlas or a land mask would do harm."""
    some = tracks.xy[:: len(tracks) // _ENOUGH_TO_TELL + 1]
    return tracks.projection is None or on_land(*tracks.projection.to_lonlat(some)).mean() < 0.5
