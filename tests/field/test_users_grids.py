"""Grids as users have them. Each holds 10 + (latitude - 40), in the right month and at the right depth."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.cli.model import open_grid
from prefgeo.field import regressors_of
from prefgeo.validation.reference import on_cells

LAT, LON = np.arange(37.0, 44), np.arange(-33.0, -26)
PLAIN = xr.DataArray(np.add.outer(LAT - 30, 0 * LON), {"lat": LAT, "lon": LON}, ["lat", "lon"], "sst")
RIGHT = [10, 10.1, 10.3]


def fixes(first="2021-03-14 06:30"):
    time = pd.date_range(first, periods=3)
    rows = {"time": time, "lon": [-30, -30.2, -30.4], "lat": [40, 40.1, 40.3], "depth": 100, "temp": 5}
    return pg.read(pd.DataFrame(rows), depth=100)


def at_fixes(grid, tracks):
    (covariate,) = regressors_of(grid, tracks, tracks.xy, [])
    return covariate.grid.at(tracks.xy, tracks.days, tracks)


def in_time(numbers, units, offsets=0, **attrs):
    time = xr.Variable("time", numbers, {"units": units, **attrs})
    return (PLAIN + xr.DataArray(offsets + 0.0 * time.values, {"time": time}, "time")).rename("sst")


def with_depths():
    months = in_time(np.arange(12) + 0.5, "months since 1955-01-01 00:00:00", 9 * (np.arange(12) > 5))
    depth = xr.DataArray([0, 50, 150], dims="depth")
    return (months + ((depth - 99.1234) / 10).assign_coords(depth=depth)).rename("t_an")


def curved():
    row, column = np.mgrid[:12, :12]
    lon, lat = -33 + 0.5 * column + 0.15 * row, 38 + 0.5 * row - 0.1 * column
    dims = ("eta_rho", "xi_rho")
    return xr.DataArray(lat - 30, {"lon_rho": (dims, lon), "lat_rho": (dims, lat)}, dims, "temp")


def from_a_geotiff():
    grid = PLAIN.rename(lon="x", lat="y").sortby("y", ascending=False).expand_dims(band=[1])
    return grid.assign_coords(spatial_ref=((), 0, {"grid_mapping_name": "latitude_longitude"}))


GRIDS = {
    "months and depths": with_depths,
    "a model's calendar": lambda: in_time([45, 74, 105], "days since 2021-01-01", calendar="noleap"),
    "a day twice": lambda: in_time([0.5, 1.5, 1.5, 2.5], "days since 2021-03-14"),
    "x and y in degrees": from_a_geotiff,
    "curved": curved,
}


@pytest.mark.parametrize("kind", GRIDS)
def test_as_a_covariate_and_as_a_reference(tmp_path, kind):
    GRIDS[kind]().to_netcdf(tmp_path / "grid.nc")
    cells = xr.DataArray(
        np.zeros((3, 2)), {"lat": [40, 40.1, 40.3], "lon": [-30.2, -30], "depth": 100}, ["lat", "lon"]
    )
    for grid in (GRIDS[kind](), open_grid(str(tmp_path / "grid.nc"))):
        np.testing.assert_allclose(at_fixes(grid, fixes()), RIGHT, atol=1e-4)
        np.testing.assert_allclose(on_cells(grid, cells, "2021-03-15")[:, 0], RIGHT, atol=1e-4)


@pytest.mark.parametrize(
    ("first", "is_covered"),
    [
        ("2021-03-01", False),
        ("2021-11-28", False),
        ("2021-02-26", True),
        ("2020-12-01", True),
        ("2020-12-31", True),
    ],
)
@pytest.mark.parametrize("axis", ["month", "time"])
def test_a_season_covers_only_itself(axis, first, is_covered):
    days = pd.date_range("2019-12-01 12:00", "2022-02-28 12:00")
    steps = [12, 1, 2] if axis == "month" else days[days.month.isin([12, 1, 2])]
    found = at_fixes(PLAIN.expand_dims({axis: steps}), fixes(f"{first} 06:30"))
    np.testing.assert_allclose(found, RIGHT if is_covered else [np.nan] * 3)


def test_a_grid_that_does_not_reach_the_data_is_refused():
    with pytest.raises(pg.InputError, match="levels from 0 to 10 m, but the data are at 99 m"):
        at_fixes(PLAIN.expand_dims(depth=[0, 10]), fixes())


@pytest.mark.parametrize(
    "name", ["woa_months", "noleap", "repeated_day", "geotiff_xy", "roms", "summer_months"]
)
def test_the_reference_layouts(shared, name):
    found = at_fixes(open_grid(str(shared / f"inputs/{name}.nc")), pg.read(shared / "inputs/fixes.csv"))
    np.testing.assert_allclose(found, [np.nan] * 3 if name == "summer_months" else RIGHT, atol=1e-6)
