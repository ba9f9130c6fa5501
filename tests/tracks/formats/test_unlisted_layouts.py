"""Tables of no known format: what is understood, and what draws a warning."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("error::prefgeo.DataWarning")


@pytest.mark.parametrize(
    "header",
    [
        "occurrenceID,organismID,eventDate,decimalLongitude,decimalLatitude",
        "X,Collar.ID,date_time,Longitude..deg.,Latitude..deg.",
        "id,trajectory_id,timestamp,lon,lat",
        "row,BIRDID,TIME,lon.x,lat.x",
    ],
)
def test_animals_and_times_are_found(read_saved, header):
    rows = [f"{n},{'AB'[n // 2]},2024-01-0{n + 1},70,-5{n}" for n in range(4)]
    tracks = read_saved("\n".join([header, *rows]))
    assert (tracks.names, tracks.days.tolist()) == (["A", "B"], [0, 1, 2, 3])


def test_row_numbers_alone_are_not_animals(fixes):
    assert len(pg.read(fixes.drop(columns="track").assign(id=range(12))).names) == 1


@pytest.mark.parametrize(
    ("role", "column", "what"),
    [
        ("time", "Fecha", "dates"),
        ("time", "when", "dates"),
        ("track", "Otter ID", "ids"),
        ("depth", "Tiefe", "depths"),
    ],
)
def test_a_column_that_looks_needed_and_goes_unused(fixes, role, column, what):
    frame = fixes.assign(depth=np.linspace(0, 11, 12), time=fixes["time"].astype(str)).rename(
        columns={role: column}
    )
    with pytest.warns(pg.DataWarning, match=f"'{column}' looks like .*{what}"):
        pg.read(frame)
    assert column in pg.read(frame, columns={role: None}).to_frame()
    assert column not in pg.read(frame, columns={role: column}).to_frame() or role == "depth"


@pytest.mark.parametrize("sea_floor", [{}, {"depth": 8}])
def test_levels_that_nothing_tells_apart(fixes, sea_floor):
    levels = pd.concat([fixes.assign(temp=5 - n, k=n, **sea_floor) for n in range(3)]).drop(columns="value")
    with pytest.warns(pg.DataWarning, match="share a time and a place with others but differ"):
        pg.read(levels)


def test_heights_under_water_are_depths_and_others_are_not(read_saved):
    text = "time,lon,lat,z,temp\n2024-01-02,70,-50,-1,4\n2024-01-02,70,-50,-3,2"
    assert read_saved(text, depth=2).values == [3]
    assert read_saved("lon,lat,z,temp\n70,-50,2,4").to_frame()["z"].tolist() == [2]


def test_an_air_pressure_gives_way_to_a_depth(read_saved):
    assert read_saved("lon,lat,pressure (hPa),depth (m),temp\n70,-50,1013,3,4").values == [4]


def test_values_are_never_labelled_with_a_depth_that_was_not_applied(fixes):
    with pytest.warns(pg.DataWarning, match="at no stated depth"):
        assert pg.read(fixes, depth=100).depth is None
    with pytest.warns(pg.DataWarning, match="only its positions are used"):
        mixed = pg.read([fixes.assign(depth=100), fixes.assign(track="other")], depth=100)
    assert (mixed.depth, np.isfinite(mixed.values).sum()) == (100, 12)


@pytest.mark.parametrize("columns", [None, {"time": ["Day", "Time"]}])
def test_a_day_and_a_time(read_saved, columns):
    tracks = read_saved("Day,Time,lon,lat\n14-Mar-2021,06:30:00,70,-50", columns=columns)
    assert tracks.to_frame()["time"][0] == pd.Timestamp("2021-03-14 06:30Z")


@pytest.mark.parametrize(
    ("number", "units", "calendar", "time"),
    [
        (59.5, "d since 2020-01-01", "standard", "2020-02-29 12:00"),
        (59.5, "days since 2020-01-01", "noleap", "2020-03-01 12:00"),
        (370, "days since 2020-01-01", "360_day", "2021-01-11"),
        (
            17067072,
            "hours since 1-1-1 00:00:0.0",
            "standard",
            "1948-01-01",
        ),  # the first day of NCEP's reanalysis
        (2451545.25, "days since -4713-01-01T00:00:00Z", "julian", "2000-01-01 06:00"),
        (26005.25, "days since 1950-01-01 00:00:00 UTC", "julian", "2021-03-14 06:00"),  # as MEOP writes it
    ],
)
def test_calendars(number, units, calendar, time):
    counted = ("obs", [number], {"units": units, "calendar": calendar})
    dataset = xr.Dataset({"lon": ("obs", [70.0]), "lat": ("obs", [-50.0]), "time": counted})
    for source in [dataset, *([xr.decode_cf(dataset)] if "2020-01" in units and "days" in units else [])]:
        assert pg.read(source).to_frame()["time"][0] == pd.Timestamp(time, tz="UTC")
