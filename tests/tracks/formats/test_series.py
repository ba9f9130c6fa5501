"""Depth and temperature as a series in time."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import prefgeo as pg


def series(depths, every="2min"):
    """The water cools with depth, and warms with each sample."""
    depth, step = np.array(depths, float), np.arange(len(depths))
    time = pd.date_range("2024-01-02", periods=len(depth), freq=every)
    return pd.DataFrame(
        {
            "time": time,
            "lon": 70 + step / 1e4,
            "lat": -50,
            "depth": depth,
            "temp": 9 - depth / 100 + step / 1e3,
        }
    )


@pytest.mark.filterwarnings("ignore:Only")
@given(
    bottoms=st.lists(st.integers(51, 400), min_size=1, max_size=5),
    samples=st.integers(1, 6),
    seed=st.integers(0, 9),
)
def test_each_crossing_gives_a_value_and_each_dive_a_surface_value(bottoms, samples, seed):
    turns = [1, *(depth for bottom in bottoms for depth in (bottom, 1))]
    turns[-1] = 2
    at = np.arange((len(turns) - 1) * samples + 1) / samples
    frame = series(np.interp(at, range(len(turns)), turns))
    crossings = [n + (50 - turns[n]) / (turns[n + 1] - turns[n]) for n in range(len(turns) - 1)]
    shuffled = frame.sample(frac=1, random_state=seed)
    found = pg.read(shuffled, depth=50).to_frame()["value"].dropna()
    np.testing.assert_allclose(found, np.interp(crossings, at, frame["temp"]))
    np.testing.assert_allclose(pg.read(shuffled).values[: len(bottoms)], frame["temp"][: -1 : 2 * samples])


def test_a_wiggle_is_no_new_cast_and_a_gap_is_not_bridged():
    assert len(pg.read(series([1, 49, 51, 48, 52, 90]), depth=50)) == 1
    with pytest.raises(pg.InputError, match="None of the 2 fixes"):
        pg.read(series([1, 90], every="2h"), depth=50)


def test_a_sensor_that_keeps_its_depth_keeps_every_row():
    assert len(pg.read(series([1, 2, 1, 3, 2]))) == 5


def test_one_descent_gives_all_the_depths():
    profiles = pg.read(series([0, 100, 200, 100, 0]), depth=[50, 150])
    assert len(profiles) == 2 and profiles.to_long()["temperature"].notna().all()


def test_a_glider_goes_straight_between_its_fixes_across_the_dateline():
    frame = series([0, 50, 100, 60, 0]).assign(lon=[179.98, np.nan, np.nan, np.nan, -179.98])
    frame = frame.assign(lat=frame["lat"].mask(frame["lon"].isna()), lat_qc=[1, 9, 9, 9, 1])
    tracks = pg.read(
        xr.Dataset(frame.rename_axis("N_MEASUREMENTS"), attrs={"Conventions": "OG-1.0"}), depth=50
    )
    np.testing.assert_allclose(tracks.to_frame()["lon"], [179.99, 180.01])
