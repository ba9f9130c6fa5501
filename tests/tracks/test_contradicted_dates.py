"""Dates against whatever else a file says of them."""

import warnings
from dataclasses import replace

import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning")


def track(**attrs):
    times = ("obs", [0, 10], {"units": "days since 2021-03-14"})
    return xr.Dataset({"time": times, "lon": ("obs", [70, 71]), "lat": ("obs", [-50, -50])}, attrs=attrs)


@pytest.mark.parametrize(
    ("label", "date"),
    [
        ("time_coverage_start", "2021-03-20T00:00:00Z"),
        ("time_coverage_end", "20210311T000000Z"),
        ("date_created", "2021-03-15"),
        ("date_update", "20210315120000"),
    ],
)
def test_an_attribute_that_the_dates_contradict(label, date):
    with pytest.warns(
        pg.DataWarning, match=f"dates from 2021-03-14 to 2021-03-24, but its {label} is 2021-03"
    ):
        pg.read(track(**{label: date}))


@pytest.mark.parametrize(
    "attrs",
    [
        {"time_coverage_start": "2020-01-01", "time_coverage_end": "2022-01-01"},
        {"time_coverage_end": "2021-03-23"},
        {"date_created": "2021-03-14", "date_modified": "2021-04-01"},
        {"date_created": "unknown", "time_coverage_end": 7, "time_coverage_start": ""},
    ],
)
def test_attributes_that_they_do_not(attrs):
    assert pg.read(track(**attrs)).days.tolist() == [0, 10]


def test_a_comment_above_a_table(read_text):
    with pytest.warns(pg.DataWarning, match="its time_coverage_end is 2021-02-03"):
        read_text("# time_coverage_end: 2021-02-03\ndate,lon,lat\n03/02/2021,70,-50", date_order="mdy")


def test_dates_in_the_future(fixes):
    with pytest.warns(pg.DataWarning, match="but today is"):
        pg.read(fixes.assign(time=fixes["time"] + pd.DateOffset(years=100)))


@pytest.mark.parametrize(
    ("assumption", "is_late"),
    [
        ("Times count days since 1950-01-01 00:00:00 UTC, in the julian calendar", True),
        ("Times count days since -4713-01-01T00:00:00Z, in the julian calendar", False),
        ("Times count days since 1950-01-01 00:00:00 UTC", False),
    ],
)
def test_a_fit_that_was_saved_with_late_dates(tmp_path, assumption, is_late):
    tracks = pg.simulate(seed=0).tracks
    tracks = replace(tracks, report=replace(tracks.report, assumptions=[assumption]))
    with warnings.catch_warnings(action="ignore"):
        fit = pg.fit(
            tracks, sampler=None, field=pg.Matern(), trend="constant", track_error=False, max_edge=40
        )
        fit.save(tmp_path / "fit.nc")
    with warnings.catch_warnings(record=True, action="always") as caught:
        loaded = pg.load(tmp_path / "fit.nc")
    assert (
        any("13 days late" in str(each.message) and "fit again" in str(each.message) for each in caught)
        == is_late
    )
    assert loaded.tracks.values.tolist() == tracks.values.tolist()
