"""How measurements differ from the surface: noise, error along the track, and each tag's calibration."""

from prefgeo.measurement.heavy_tails import HeavyTailed
from prefgeo.measurement.likelihood import Likelihood, Normal
from prefgeo.measurement.measurements import Measurements, follows_on_track, screened_tracks
from prefgeo.measurement.stated_error import StatedError, stated_in
from prefgeo.measurement.tag_offset import TagOffset
from prefgeo.measurement.track_error import TagDrift, TrackError, usual_interval
from prefgeo.measurement.transform import IDENTITY, TRANSFORMS, Logarithm, Transform

__all__ = [
    "IDENTITY",
    "TRANSFORMS",
    "HeavyTailed",
    "Likelihood",
    "Logarithm",
    "Measurements",
    "Normal",
    "StatedError",
    "TagDrift",
    "TagOffset",
    "TrackError",
    "Transform",
    "follows_on_track",
    "screened_tracks",
    "stated_in",
    "usual_interval",
]
