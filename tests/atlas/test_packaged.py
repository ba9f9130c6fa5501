import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid, has_atlas


def temperature(depth):
    return atlas_grid("temperature", "degree_Celsius", depth)


def error_on(table, grid, column="temperature"):
    """The RMSE of the nearest cell and month."""
    places = {"lon": table["lon"] % 360, "lat": table["lat"], "month": pd.to_datetime(table["time"]).dt.month}
    found = grid.sel({axis: xr.DataArray(places[axis].to_numpy()) for axis in grid.dims}, method="nearest")
    return np.sqrt(np.nanmean((found.values - table[column]) ** 2))


@pytest.mark.parametrize("depth", [None, 15, 137, 800, 4000, 7000])
def test_there_are_no_gaps_and_only_values_that_the_sea_has(depth):
    grid = temperature(depth)
    salinity = atlas_grid("salinity", "1", depth)
    assert grid.sizes == {"lon": 360, "lat": 180, "month": 12} and salinity.dims == ("lon", "lat")
    assert grid.values.min() >= -2.1 and grid.values.max() < 35
    assert salinity.values.min() > 4 and salinity.values.max() < 41
    assert "NOAA" in grid.citation and "Levitus" in salinity.citation


def test_units():
    celsius = temperature(50)
    np.testing.assert_allclose(atlas_grid("temperature", "K", 50), celsius + 273.15)
    np.testing.assert_allclose(atlas_grid("temperature", "degree_Fahrenheit", 50), celsius * 9 / 5 + 32)
    assert not has_atlas("temperature", "") and not has_atlas(None, "K") and not has_atlas("salinity", "g/kg")
    with pytest.raises(pg.InputError, match="not oxygen"):
        atlas_grid("oxygen", "", 10)


@pytest.mark.parametrize("depth", [10.09, 20.17, 606])
def test_there_is_no_jump_where_one_source_gives_way_to_another(depth):
    assert abs(temperature(depth + 0.1) - temperature(depth - 0.1)).max() < 0.3


def test_seasons_are_opposite_in_the_two_hemispheres_and_absent_at_depth():
    cycle = temperature(30).sel(lon=180.5, lat=[40.5, -40.5])
    assert cycle.idxmax("month").values.tolist() == [pytest.approx(9, abs=1), pytest.approx(2.5, abs=1)]
    assert temperature(1000).std("month").max() < 1e-6


def test_basins_keep_their_own_deep_water_up_to_the_coast():
    deep = temperature(2000).sel(month=1)
    assert deep.sel(lon=4.5, lat=42.5) > 12.5  # the Gulf of Lion's shelf
    assert deep.sel(lon=357.5, lat=44.5) < 4.5  # Biscay's
    assert deep.sel(lon=277.5, lat=12.5) > 3.9  # Nicaragua's Caribbean shelf
    assert deep.sel(lon=280.5, lat=8.5) < 2.6  # the Gulf of Panama


def test_a_box_across_the_prime_meridian():
    part = atlas_grid("salinity", "1", 10, bbox=(-20, 40, 10, 60))
    assert -25 < part["lon"].min() < -20 and 10 < part["lon"].max() < 15
    assert part.sel(lon=-10.5, lat=50.5) == atlas_grid("salinity", "1", 10).sel(lon=349.5, lat=50.5)


def test_against_real_profiles(shared):
    seals = pd.read_csv(shared / "reference/kerguelen_10dbar.csv")
    floats = pd.read_csv(shared / "reference/skill/argo_100dbar.csv")
    assert error_on(seals, temperature(10)) < 0.6
    assert error_on(floats, temperature(100)) < 1.9
