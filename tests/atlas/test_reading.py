import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid

LON = np.arange(-177.5, 180, 5)
LAT = np.arange(-87.5, 90, 5)
METRES = 99.1234  # at 100 dbar


def sea(lon=LON, lat=LAT, depth=(0, 50, 150, 1500)):
    """20 °C at the surface on the equator, and linear in latitude and depth."""
    axes = {"depth": np.array(depth, float), "lat": lat, "lon": lon}
    grid = xr.DataArray(20.0, axes, list(axes))
    return grid + grid["lat"] / 10 - grid["depth"] / 100


def read(source, depth=100, units="degree_Celsius", **options):
    return atlas_grid("temperature", units, depth, source, **options)


def write_woa(folder, period, time, warming, name="woa23_decav_t{:02}_5d.nc"):
    stamp = {"units": "months since 1955-01-01 00:00:00", "climatology": "climatology_bounds"}
    analysed = (sea() + warming).expand_dims(time=[time]).assign_attrs(units="degrees_celsius")
    dataset = xr.Dataset(
        {"t_mn": analysed + 5, "t_an": analysed}, attrs={"references": "Locarnini and others"}
    )
    dataset["time"].attrs = stamp
    dataset.to_netcdf(folder / name.format(period))


@pytest.mark.parametrize("name", ["woa23_decav_t{:02}_5d.nc", "renamed{}.nc"])
def test_twelve_world_ocean_atlas_files(tmp_path, name):
    for month in range(1, 13):
        write_woa(tmp_path, month, 395.5 + month, month, name)
    grid = read(str(tmp_path / "*.nc"))
    assert grid.dims == ("lon", "lat", "month") and grid.citation == "Locarnini and others"
    expected = 20.25 - METRES / 100 + np.arange(1, 13)
    np.testing.assert_allclose(grid.sel(lon=2.5, lat=2.5), expected, atol=1e-4)
    with pytest.raises(pg.InputError, match="0 to 1500 m"):
        read(tmp_path, 2000)
    with pytest.raises(pg.InputError, match="all twelve months"):
        read(sorted(tmp_path.iterdir())[:5])
    with pytest.raises(pg.InputError, match="It has: t_mn, t_an"):
        atlas_grid("salinity", "1", 10, tmp_path)


def test_seasons_and_the_year(tmp_path):
    for season, warming in enumerate([0, 3, 6, 3]):
        write_woa(tmp_path, 13 + season, 373.5 + 3 * season, warming)
    cycle = read(tmp_path, None).sel(lon=2.5, lat=2.5) - 20.25
    np.testing.assert_allclose(cycle, [1, 0, 1, 2, 3, 4, 5, 6, 5, 4, 3, 2], atol=1e-4)
    write_woa(tmp_path, 0, 4614, 0)
    assert read(tmp_path / "woa23_decav_t00_5d.nc").dims == ("lon", "lat")
    with pytest.raises(pg.InputError, match="annual file alone"):
        read(tmp_path)


def test_a_regional_reanalysis_keeps_its_dates_and_has_its_coast_filled(tmp_path):
    dates = pd.date_range("2024-01-01 12:00", periods=3)
    water = sea(np.r_[170:180, -180:-170], np.arange(-40.0, -50, -1), [0.5, 92, 110]).expand_dims(time=dates)
    coast = water.where((water["lon"] < 0) | (water["lon"] > 172)).rename(lon="longitude", lat="latitude")
    xr.Dataset({"thetao": coast.assign_attrs(units="degrees_C"), "so": coast + 20}).to_netcdf(
        tmp_path / "a.nc"
    )
    grid = read(tmp_path / "a.nc", units="K")
    assert grid["lon"].values.tolist() == list(range(170, 190)) and (grid["time"] == dates).all()
    expected = (293.15 + grid["lat"] / 10 - METRES / 100).broadcast_like(grid)
    assert abs(grid - expected).sel(lon=slice(173, None)).max() < 1e-4
    shore = grid.sel(lon=173)
    inland = grid.sel(lon=slice(170, 172))
    assert ((shore.min() <= inland) & (inland <= shore.max())).all() and (inland.diff("lat") > 0).all()
    assert atlas_grid("salinity", "1", None, tmp_path / "a.nc").values.min() > 35
    assert read(tmp_path / "a.nc", bbox=(-175, -48, -172, -45))["lon"].min() == 182
    with pytest.raises(pg.InputError, match="The grid covers"):
        read(tmp_path / "a.nc", bbox=(0, 0, 10, 10))


def test_monthly_files_in_kelvin(tmp_path):
    for month in (1, 2):
        analysis = (sea(depth=[5, 200]) + 273.15).expand_dims(time=[pd.Timestamp(2020, month, 16)])
        dataset = analysis.assign_attrs(units="kelvin").to_dataset(name="temperature")
        dataset.to_netcdf(tmp_path / f"EN.{month}.nc", encoding={"time": {"units": "days since 1800-01-01"}})
    grid = read(tmp_path, units="degree_Fahrenheit")
    assert grid["time"].dt.strftime("%F").values.tolist() == ["2020-01-16", "2020-02-16"]
    np.testing.assert_allclose(grid.sel(lat=2.5), (20.25 - METRES / 100) * 1.8 + 32, atol=1e-3)
    assert read([tmp_path, tmp_path], units="degree_Fahrenheit").equals(grid)


def test_a_curved_model_grid_with_zeros_on_land():
    column, row = np.meshgrid(np.arange(40), np.arange(30))
    lon = 60 + column / 4 + row / 20
    lat = -50 + row / 4 + column / 20
    values = np.where(column < 3, 0, lon / 10 + lat / 20) * np.ones((1, 2, 1, 1))
    plane = ("y", "x")
    variables = {
        "votemper": (("time_counter", "deptht", *plane), values),
        "nav_lon": (plane, lon),
        "nav_lat": (plane, lat),
    }
    grid = read(xr.Dataset(variables, {"deptht": [0.5, 200], "time_counter": [pd.Timestamp("2020-01-16")]}))
    inside = grid.sel(lon=slice(63, 69), lat=slice(-47.5, -43))
    assert inside.size > 300 and abs(inside - inside["lon"] / 10 - inside["lat"] / 20).max() < 0.01
    assert grid.values.min() > 3.5


def test_a_climatology_dated_in_the_year_one():
    time = ("time", -657073 + 15 + 30.4 * np.arange(12), {"units": "days since 1800-01-01"})
    months = sea().sel(depth=0, drop=True).expand_dims(time=12).assign_coords(time=time).rename("sst")
    assert read(months, 10)["month"].values.tolist() == list(range(1, 13))
    with pytest.raises(pg.InputError, match="0 to 0 m"):
        read(months, 200)


def test_bad_sources_are_refused(tmp_path):
    (tmp_path / "text.nc").write_text("not a grid")
    bad = {
        "no atlas file": tmp_path / "missing*.nc",
        "not a whole NetCDF": tmp_path / "text.nc",
        "got a int": 3,
        "lon and lat": sea().rename(lon="x"),
        "dimension 'member'": sea().expand_dims(member=2),
        "Correct the units": sea().assign_attrs(units="K"),
        "no values": sea() * np.nan,
    }
    for message, source in bad.items():
        with pytest.raises(pg.InputError, match=message):
            read(source)


def test_a_real_oisst_file(shared):
    own = read(shared / "data/grids/oisst-avhrr-v02r01.20220913.nc", None, bbox=(-40, -50, 10, -20))
    usual = read(None, None, bbox=(-50, -60, 20, -10)).sel(month=9).interp_like(own)
    assert own.dims == ("lon", "lat") and 0.2 < float(np.sqrt(((own - usual) ** 2).mean())) < 1.2
