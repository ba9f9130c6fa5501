"""How measurements differ from the surface: noise, error along the track, and each tag's calibration."""

from prefgeo.measurement.calibration import SENSORS, SHARING, Calibration, Sensor
from prefgeo.measurement.deep_anchor import Anchor, anchored
from prefgeo.measurement.doubtful_runs import DoubtfulRuns, Eddy
from prefgeo.measurement.faults import MOST_DOUBT, Record, Witnesses, fault_chances, stuck_values
from prefgeo.measurement.heavy_tails import HeavyTailed
from prefgeo.measurement.likelihood import Likelihood, Normal
from prefgeo.measurement.measurements import Fault, Measurements
from prefgeo.measurement.stated_error import StatedError, stated_in
from prefgeo.measurement.tag_offset import TagOffset
from prefgeo.measurement.track_error import TagDrift, TrackError, usual_interval
from prefgeo.measurement.transform import IDENTITY, TRANSFORMS, Logarithm, Transform

__all__ = [
    "IDENTITY",
    "MOST_DOUBT",
    "SENSORS",
    "SHARING",
    "TRANSFORMS",
    "Anchor",
    "Calibration",
    "DoubtfulRuns",
    "Eddy",
    "Fault",
    "HeavyTailed",
    "Likelihood",
    "Logarithm",
    "Measurements",
    "Normal",
    "Record",
    "Sensor",
    "StatedError",
    "TagDrift",
    "TagOffset",
    "TrackError",
    "Transform",
    "Witnesses",
    "anchored",
    "fault_chances",
    "stated_in",
    "stuck_values",
    "usual_interval",
]
