"""How measurements differ from the surface: noise, error along the track, and each tag's calibration."""

from prefgeo.measurement.likelihood import Likelihood, Measurements, Normal
from prefgeo.measurement.tag_offset import TagOffset
from prefgeo.measurement.track_error import TrackError, usual_interval

__all__ = ["Likelihood", "Measurements", "Normal", "TagOffset", "TrackError", "usual_interval"]
