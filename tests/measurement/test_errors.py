"""The errors along a track and of a tag, against their formulas."""

import numpy as np
import pandas as pd
import pytest

import prefgeo as pg
from prefgeo.field import Pairs, Points
from prefgeo.inference import Parameter
from prefgeo.measurement import TagDrift, TagOffset, TrackError, usual_interval

ROWS = {"track": list("aaaabb"), "time": [0, 1, 3, 4, 0, 2], "x": [0, 3, 3, 0, 9, 9], "y": [0, 4, 6, 2, 0, 1]}
TRACKS = pg.read(pd.DataFrame(ROWS).assign(value=[1, 2, np.nan, 3, 4, 5]))
POINTS = Points.measured_in(TRACKS)
SD, TIME, LENGTH = (Parameter(name, 1.0, "log") for name in ("own_sd", "own_time", "own_length"))
VALUES = {"own_sd": 0.5, "own_time": 2.0, "own_length": 10.0}


def with_the_first_value(part):
    return part.covariance(Pairs(POINTS, np.zeros(5, int), np.arange(5)), VALUES).values


def test_track_error_fades_with_time_and_with_the_distance_swum():
    swum, lag = np.array([0, 5, 5 + np.hypot(3, 2)]), np.array([0, 1, 4])
    expected = 0.25 * np.exp(-lag / 2 - swum / 10)
    np.testing.assert_allclose(with_the_first_value(TrackError(TRACKS, SD, TIME, LENGTH)), [*expected, 0, 0])


def test_drift_fades_with_time_alone():
    expected = 0.25 * np.exp(-np.array([0, 1, 4]) / 2)
    np.testing.assert_allclose(with_the_first_value(TagDrift(TRACKS, SD, TIME)), [*expected, 0, 0])


def test_drift_is_constant_within_a_step():
    expected = 0.25 * np.exp(-np.array([0, 0, 4]) / 2)
    np.testing.assert_allclose(with_the_first_value(TagDrift(TRACKS, SD, TIME, step=3.0)), [*expected, 0, 0])


def test_an_offset_is_the_same_in_all_of_a_tags_values():
    assert with_the_first_value(TagOffset(TRACKS, SD)).tolist() == [0.25, 0.25, 0.25, 0, 0]


@pytest.mark.parametrize(
    ("part", "in_sd"),
    [(TrackError(TRACKS, SD, TIME), 0.25), (TagDrift(TRACKS, SD, TIME), 0), (TagOffset(TRACKS, SD), 0)],
)
def test_only_track_error_is_part_of_the_ocean(part, in_sd):
    assert np.all(part.unresolved_variance(POINTS, VALUES, np.ones(5)) == in_sd)


def test_the_usual_interval_is_between_one_animals_values():
    assert usual_interval(TRACKS) == 2
    assert np.isnan(usual_interval(pg.read(pd.DataFrame({"x": [0, 1], "y": 0, "value": [1, 2]}))))
