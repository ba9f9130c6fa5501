"""Each step of a grid is placed in the middle of the period that it stands for."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid
from prefgeo.field import Gridded
from prefgeo.validation import compare

pytestmark = pytest.mark.filterwarnings(
    "error::prefgeo.DataWarning", "ignore::xarray.SerializationWarning", "ignore::cftime.CFWarning"
)
PLANE = xr.DataArray(0.0, {"lat": np.arange(36.0, 45), "lon": np.arange(-34.0, -25)}, ["lat", "lon"])
EPOCH = pd.Timestamp("2021-01-01")
MONTHS = pd.date_range("2021-01-01", "2021-07-01", freq="MS")
COMPOSITES = pd.date_range("2020-12-02", periods=4, freq="8D").append(
    pd.date_range(EPOCH, periods=5, freq="8D")
)
EDGES = {
    "months": MONTHS,
    "seasons": pd.date_range("2020-06-01", periods=8, freq="3MS"),
    "years": pd.date_range("2018-01-01", periods=7, freq="YS"),
    "8 days": COMPOSITES,
    "days": pd.date_range("2021-03-10", periods=9),
    "5 days": pd.date_range("2021-02-20", periods=9, freq="5D"),
}


def days(dates):
    return np.asarray((pd.DatetimeIndex(dates) - EPOCH) / pd.Timedelta(days=1))


def series(values, stamps, bounds=None, methods="time: mean", **said):
    said = {"units": "days since 2021-01-01"} | said
    grid = (xr.DataArray(values, dims="time") + PLANE).assign_attrs(units="degC", cell_methods=methods)
    dataset = grid.to_dataset(name="sst").assign_coords(time=("time", stamps, said))
    if bounds is not None:
        dataset["edges"] = ("time", "nv"), bounds
        dataset["time"].attrs["climatology" if "over years" in methods else "bounds"] = "edges"
    return dataset


def means(edges, stamps, *, bounded=True, **options):
    """Of a sea that warms by 0.01 a day."""
    bounds = np.column_stack([days(edges[:-1]), days(edges[1:])])
    return series(10 + bounds.mean(axis=1) / 100, days(stamps), bounds if bounded else None, **options)


def middles(edges):
    return edges[:-1] + (edges[1:] - edges[:-1]) / 2


def times(source):
    return pd.DatetimeIndex(Gridded.of(source).array["time"].values)


def assert_in_the_middle(value_at, path, edges):
    for date in middles(edges):
        assert value_at(path, date) == pytest.approx(10 + days([date])[0] / 100, abs=1e-5)


@pytest.mark.parametrize("period", EDGES)
@pytest.mark.parametrize("stamp", [slice(None, -1), slice(1, None)], ids=["start", "end"])
def test_a_mean_belongs_to_the_middle_of_its_bounds(tmp_path, value_at, period, stamp):
    means(EDGES[period], EDGES[period][stamp]).to_netcdf(tmp_path / "a.nc")
    assert_in_the_middle(value_at, tmp_path / "a.nc", EDGES[period][2:5])


@pytest.mark.parametrize("period", ["months", "seasons", "years", "8 days"])
def test_with_no_bounds_the_first_or_last_day_names_the_period(period):
    edges = EDGES[period]
    for stamps in (edges[:-1], edges[1:] - pd.Timedelta(days=1), edges[:-1] + pd.Timedelta(hours=12)):
        with pytest.warns(pg.DataWarning) if period in ("seasons", "years") else nullcontext():
            assert (times(means(edges, stamps, bounded=False)) == middles(edges)).all()


def test_chosen_steps_keep_the_length_that_they_have_in_their_file(tmp_path):
    months = pd.date_range("2018", "2022", freq="MS")
    means(months, months[:-1], bounded=False).to_netcdf(tmp_path / "months.nc")
    assert (times(xr.load_dataset(tmp_path / "months.nc")["sst"][::12]) == middles(months)[::12]).all()
    assert (times(means(months, months[:-1], bounded=False)["sst"][2::12]) == middles(months)[2::12]).all()
    daily = pd.date_range("2021-01-01", "2021-07-01")
    means(daily, daily[:-1], bounded=False, methods="").to_netcdf(tmp_path / "days.nc")
    assert (times(xr.load_dataset(tmp_path / "days.nc")["sst"].sel(time=MONTHS[:-1])) == MONTHS[:-1]).all()


def test_only_means_are_moved_and_a_guess_is_said():
    daily = EDGES["days"]
    assert (times(means(daily, daily[:-1], bounded=False)) == middles(daily)).all()
    assert (times(means(daily, daily[:-1], bounded=False, methods="")) == daily[:-1]).all()
    assert (times(means(MONTHS, MONTHS[:-1], methods="time: point")) == MONTHS[:-1]).all()
    with pytest.warns(pg.DataWarning, match="2021-01-01 is placed at 2021-01-16"):
        assert (times(means(MONTHS, MONTHS[:-1], bounded=False, methods="")) == middles(MONTHS)).all()
    with pytest.warns(pg.DataWarning, match="no time bounds"):
        times(means(MONTHS, MONTHS[1:])["sst"])
    with pytest.warns(pg.DataWarning, match="each date is taken to be a middle"):
        times(means(EDGES["5 days"], EDGES["5 days"][1:], bounded=False))


def test_the_first_and_last_periods_are_covered_whole(tmp_path, value_at):
    means(MONTHS[:4], MONTHS[:3]).to_netcdf(tmp_path / "a.nc")
    assert value_at(tmp_path / "a.nc", "2021-01-01 00:10") == pytest.approx(10.155)
    assert value_at(tmp_path / "a.nc", "2021-03-31 23:50") == pytest.approx(10.745)
    assert np.isnan(value_at(tmp_path / "a.nc", "2021-04-03"))


def test_parts_of_files_keep_their_bounds(tmp_path):
    whole = means(MONTHS, MONTHS[1:])
    for step in range(6):
        whole.isel(time=[step]).to_netcdf(tmp_path / f"{step}.nc")
    assert (atlas_grid("temperature", "K", None, tmp_path)["time"] == middles(MONTHS)).all()
    joined = xr.concat([xr.load_dataset(path)["sst"] for path in sorted(tmp_path.iterdir())], "time")
    assert (times(joined) == middles(MONTHS)).all()
    whole.to_netcdf(tmp_path / "whole.nc")
    part = xr.load_dataset(tmp_path / "whole.nc")["sst"].isel(time=slice(2, 5))
    assert (times(part + 273.15) == middles(MONTHS)[2:5]).all()


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_a_file_that_the_user_holds_open_is_read_again_safely(tmp_path, kind):
    """With a lone string variable, HDF5 would crash at the second try."""
    means(MONTHS, MONTHS[1:]).assign_coords(version="0001").to_netcdf(tmp_path / "a.nc", format=kind)
    with xr.open_dataset(tmp_path / "a.nc") as dataset:
        for _ in range(4):
            assert (times(dataset["sst"]) == middles(MONTHS)).all()


@pytest.mark.parametrize("content", [b"", b"GRIB" * 100, b"\x89HDF" * 100])
def test_a_file_that_cannot_be_read_again_is_done_without(tmp_path, content):
    (tmp_path / "a.grib").write_bytes(content)
    grid = means(MONTHS, MONTHS[:-1], bounded=False)["sst"]
    grid["time"].encoding["source"] = str(tmp_path / "a.grib")
    assert (times(grid) == middles(MONTHS)).all()


@pytest.mark.parametrize("has_time", [True, False])
def test_a_file_of_one_step_may_state_its_period_in_attributes(tmp_path, has_time):
    edges = EDGES["5 days"]
    whole = means(edges, edges[:-1], bounded=False)
    for step in range(8):
        one = whole.isel(time=[step]) if has_time else whole.isel(time=step, drop=True)
        one.attrs["time_coverage_start"] = f"{edges[step]:%Y%m%dT%H%M%SZ}"
        one.attrs["time_coverage_end"] = f"{edges[step + 1]:%FT%T.000Z}"
        one.to_netcdf(tmp_path / f"{step}.nc")
    assert (atlas_grid("temperature", "K", None, tmp_path)["time"] == middles(edges)).all()


def test_days_cut_from_a_longer_file_do_not_take_its_period(tmp_path):
    daily = EDGES["days"]
    whole = means(daily, middles(daily), bounded=False)
    whole.attrs = {"time_coverage_start": "2021-03-10", "time_coverage_end": "2021-03-18"}
    for step in range(8):
        whole.isel(time=[step]).to_netcdf(tmp_path / f"{step}.nc")
    assert (atlas_grid("temperature", "K", None, tmp_path)["time"] == middles(daily)).all()


def test_a_reference_of_one_month_is_dated_by_its_bounds(tmp_path):
    means(MONTHS, MONTHS[1:]).isel(time=[2]).to_netcdf(tmp_path / "a.nc")
    mapped = xr.Dataset({"estimate": PLANE, "sd": PLANE + 1})
    with xr.open_dataset(tmp_path / "a.nc", decode_times=False) as march:
        assert compare(mapped, march["sst"], time="2021-02-25").scores["scored"] == PLANE.size
        with pytest.warns(pg.DataWarning, match="reference is of 2021-03-16"):
            compare(mapped, march, time="2021-04-25")


def test_nemo_counts_its_steps_and_dates_them_beside(tmp_path, value_at):
    model = means(MONTHS, middles(MONTHS), bounded=False, standard_name="time")
    model = model.rename(time="time_centered").swap_dims(time_centered="time_counter")
    model.coords["time_counter"] = "time_counter", np.zeros(6), {"axis": "T"}
    model.to_netcdf(tmp_path / "a.nc")
    assert_in_the_middle(value_at, tmp_path / "a.nc", MONTHS[1:4])
    parts = [model.isel(time_counter=[step]) for step in range(6)]
    assert (atlas_grid("temperature", "K", None, parts)["time"] == middles(MONTHS)).all()


@pytest.mark.parametrize(
    ("units", "calendar", "numbers", "first"),
    [
        ("days since 1950-01-01", "julian", [26005, 26006], "2021-03-14"),
        ("days since 1800-01-01", "JULIAN", [80791, 80792], "2021-03-14"),
        ("days since -4713-01-01 12:00", "julian", [2459287.5, 2459288.5], "2021-03-14"),
        ("days since 0001-01-01", "julian", [2020 * 365.25 + 72, 2020 * 365.25 + 73], "2021-03-14"),
        ("days since 1900-01-01", "julian", [44255, 44286], "2021-03-01"),
        ("days since 2020-01-01", "noleap", [365 + 72, 365 + 73], "2021-03-14"),
        ("years since 2000-01-01", "standard", [21.5, 22.5], "2021-07-01"),
    ],
)
def test_calendars(tmp_path, units, calendar, numbers, first):
    series([1, 2], numbers, methods="time: point", units=units, calendar=calendar).to_netcdf(
        tmp_path / "a.nc"
    )
    for decode in {False, not units.startswith("years")}:
        assert times(xr.load_dataset(tmp_path / "a.nc", decode_times=decode))[0] == pd.Timestamp(first)


def test_a_february_of_thirty_days_does_not_run_into_march():
    grid = Gridded.of(series(np.arange(90), np.arange(90) + 0.5, calendar="360_day")).array
    assert grid.sizes["time"] == 90 and grid.sel(time="2021-03-01 12:00").max() == 60


def daily_climatology(kind):
    """Each day holds its month plus a hundredth of its date."""
    dates = (
        pd.date_range("2000-01-01", "2000-12-31") if "366" in kind else pd.date_range("2001", "2001-12-31")
    )
    values = dates.month + dates.day / 100
    count = np.arange(len(dates))
    if kind == "in the year 1":
        return series(values, count, units="days since 0001-01-01")
    if kind == "366 in the year 0":
        return series(values, count + 0.5, units="days since 0000-01-01", calendar="all_leap")
    if kind == "366 with bounds":
        bounds = np.column_stack([days(dates), days(dates + pd.DateOffset(years=20)) + 1])
        return series(values, days(dates) + 1, bounds, "time: mean within years time: mean over years")
    numbered = series(values, count + 1).assign_coords(time=count + 1)
    return numbered.rename(time=kind)


@pytest.mark.parametrize(
    "kind", ["in the year 1", "366 in the year 0", "366 with bounds", "dayofyear", "time"]
)
def test_a_daily_climatology_gives_each_days_value(tmp_path, value_at, kind):
    daily_climatology(kind).to_netcdf(tmp_path / "a.nc")
    dates = ["2021-01-01", "2021-03-14", "2021-12-31"]
    dates += ["2024-02-29"] * ("366" in kind) + ["2024-03-14"] * ("year " in kind or "366" in kind)
    for date in pd.to_datetime(dates) + pd.Timedelta(hours=12):
        assert value_at(tmp_path / "a.nc", date) == pytest.approx(date.month + date.day / 100, abs=1e-5)


def test_climatologies_that_xarray_makes(tmp_path, value_at):
    dates = pd.date_range("2019", "2020-12-31")
    real = xr.DataArray(dates.day_of_year / 10, {"time": dates}, name="sst") + PLANE.rename("sst")
    real.groupby("time.dayofyear").mean().to_netcdf(tmp_path / "days.nc")
    for date, number in {"2021-03-14": 73, "2024-03-14": 74, "2024-12-31": 366}.items():
        assert value_at(tmp_path / "days.nc", f"{date} 12:00") == pytest.approx(number / 10, abs=1e-4)
    seasons = Gridded.of(real.groupby("time.season").mean()).array
    assert seasons["month"].values.tolist() == [1, 4, 7, 10] and seasons.sel(month=4).max() < 11


@pytest.mark.parametrize("length", [1, 3])
@pytest.mark.parametrize("stamp", [0, 1], ids=["start", "end"])
@pytest.mark.parametrize("methods", ["time: mean within years time: mean over years", "time: mean"])
def test_a_climatologys_bounds_name_its_months(length, stamp, methods):
    edges = pd.date_range("1990-12-01", "1991-12-01", freq=f"{length}MS")
    bounds = np.column_stack([days(edges[:-1]), days(edges[1:] + pd.DateOffset(years=29))])
    months = middles(edges).month
    grid = Gridded.of(series(months, bounds[:, stamp], bounds, methods)).array
    assert grid["month"].values.tolist() == sorted(months) and (grid == grid["month"]).all()


def test_a_models_own_years_make_one_mean_year():
    model = series(np.arange(24), 15 + 30 * np.arange(24), units="days since 0001-01-01", calendar="360_day")
    with pytest.warns(pg.DataWarning, match="Their mean is used"):
        assert Gridded.of(model).array[0, 0].values.tolist() == list(range(6, 18))


@pytest.mark.parametrize("name", ["monthly_start_stamp", "monthly_end_stamp"])
def test_the_reference_layouts(shared, value_at, name):
    assert value_at(shared / f"inputs/more/{name}.nc", name="thetao") == pytest.approx(10, abs=0.01)
