"""How measurements differ from the surface: noise, error along the track, and each tag's calibration."""

from prefgeo.measurement.heavy_tails import HeavyTailed
from prefgeo.measurement.likelihood import Likelihood, Measurements, Normal
from prefgeo.measurement.tag_offset import TagOffset
from prefgeo.measurement.track_error import TagDrift, TrackError, usual_interval

__all__ = [
    "HeavyTailed",
    "Likelihood",
    "Measurements",
    "Normal",
    "TagDrift",
    "TagOffset",
    "TrackError",
    "usual_interval",
]
