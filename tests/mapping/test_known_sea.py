"""Variance by the atlas's gradients, correlation along isobaths, and fading beyond the habitat."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import SeaFloor, atlas_grid, usual_error
from prefgeo.geo import Box

DAY = pd.Timestamp("2021-08-16", tz="UTC")
DEEP_OCEAN = pd.DataFrame({"lon": [-71.0], "lat": [37.0], "time": DAY})


def from_grid(grid, table):
    where = {name: xr.DataArray(table[name].to_numpy()) for name in ("lon", "lat")}
    return grid.sel(month=8).interp(lon=where["lon"] % 360, lat=where["lat"]).values


def stations(box, count, floors=(0, np.inf), seed=0):
    rng = np.random.default_rng(seed)
    lon, lat = rng.uniform(box[:2], box[2:], (20 * count, 2)).T
    floor = SeaFloor().at(lon, lat)
    table = pd.DataFrame({"lon": lon, "lat": lat, "floor": floor})[(floors[0] < floor) & (floor < floors[1])]
    table = table[:count].assign(time=DAY + pd.to_timedelta(rng.uniform(-10, 10, count), "D"), pressure=40)
    return table.assign(atlas=from_grid(atlas_grid("temperature", "degree_Celsius", 40), table))


def fitted(table, anomaly, **options):
    noise = np.random.default_rng(1).normal(0, 0.1, len(table))
    rows = table.assign(temperature=table["atlas"] + anomaly + noise).drop(columns=["atlas", "floor"])
    return pg.fit(pg.read(rows, depth=40), **options)


@pytest.fixture(scope="module")
def shelf():
    return stations((-75.5, 36.5, -70, 41), 250, floors=(45, 100))


@pytest.fixture(scope="module")
def cold_pool(shelf):
    return fitted(shelf, -5 + 0.5 * np.sin(3 * shelf["lat"]))


def test_the_usual_error_is_large_at_a_front_and_follows_the_units():
    box = Box(-75, 20, -40, 45)
    error = usual_error("temperature", "degree_Celsius", 100, box).sel(month=2)
    assert error.sel(lon=-69.5, lat=39.5) > 3 * error.sel(lon=-50.5, lat=29.5)
    in_fahrenheit = usual_error("temperature", "degree_Fahrenheit", 100, box).sel(month=2)
    np.testing.assert_allclose(in_fahrenheit, 1.8 * error, rtol=1e-5)


def test_the_usual_error_holds_real_argo_profiles(shared):
    argo = pd.read_csv(shared / "reference/skill/argo_100dbar.csv", parse_dates=["time"])
    argo = argo[(argo["fold"] == 0) & (argo["time"].dt.month == 2) & (argo["lon"].abs() > 1)]
    grids = (
        atlas_grid("temperature", "degree_Celsius", 100),
        usual_error("temperature", "degree_Celsius", 100, None),
    )
    atlas, error = (from_grid(grid.sel(month=[2]).assign_coords(month=[8]), argo) for grid in grids)
    assert 0.9 < np.mean(np.abs(argo["temperature"] - atlas) < 1.96 * error) < 0.99


def test_a_cold_pool_stays_on_its_shelf(cold_pool, shelf):
    inside = cold_pool.predict(shelf[["lon", "lat"]].assign(time=DAY))
    np.testing.assert_allclose(inside["anomaly"], -5 + 0.5 * np.sin(3 * shelf["lat"]), atol=0.4)
    outside = cold_pool.predict(DEEP_OCEAN)
    usual = from_grid(usual_error("temperature", "degree_Celsius", 40, None), DEEP_OCEAN)
    assert abs(outside["anomaly"].item()) < 0.05 and outside["poorly_informed"].item()
    assert 0.95 < outside["sd"].item() / usual.item() < 1.5


def test_the_gradient_and_draws_follow_the_return_to_the_atlas(cold_pool):
    line = pd.DataFrame({"lon": -72.0, "lat": np.linspace(38.5, 40.2, 18), "time": DAY})
    mapped = cold_pool.predict(line)
    assert mapped["anomaly"].min() < -4 and mapped["anomaly"].max() > -0.5
    north, south = (
        cold_pool.predict(line.assign(lat=line["lat"] + step))["estimate"] for step in (5e-4, -5e-4)
    )
    by_differences = (north - south).values / 0.1112
    found = cold_pool.gradient(line)["northward"].values
    np.testing.assert_allclose(found, by_differences, atol=0.03 * np.abs(by_differences).max())
    drawn = cold_pool.draws(2000, at=line, seed=0)
    np.testing.assert_allclose(drawn.std("draw"), mapped["sd"], rtol=0.1)


def test_a_saved_fit_keeps_its_habitat(cold_pool, tmp_path):
    cold_pool.save(tmp_path / "fit.nc")
    places = pd.DataFrame({"lon": -72.0, "lat": np.linspace(37, 40.5, 15), "time": DAY})
    xr.testing.assert_allclose(pg.load(tmp_path / "fit.nc").predict(places), cold_pool.predict(places))


@pytest.mark.parametrize("lon", [0, 180])
def test_the_known_sea_has_no_seam(lon):
    table = stations((lon - 3, -47, lon + 3, -43), 120).assign(atlas=10.0)
    places = pd.DataFrame({"lon": lon + np.array([-1e-3, 1e-3, 4]), "lat": -45.0, "time": DAY})
    east, west = (
        fitted(table.assign(lon=(table["lon"] - first) % 360 + first), np.sin(table["lat"])).predict(places)
        for first in (0, -180)
    )
    for name in ("estimate", "sd"):
        np.testing.assert_allclose(east[name], west[name], atol=2e-3)
        assert abs(east[name][0] - east[name][1]) < 2e-3


def test_with_no_atlas_the_default_slopes_level_off_and_named_ones_go_on():
    table = stations((-40, 28, -34, 32), 200).assign(atlas=20.0)
    far = pd.DataFrame({"lon": -37.0, "lat": [35.5, 37.5], "time": DAY})
    slope = -(table["lat"] - 30)
    levelled = fitted(table, slope, atlas=False).predict(far)
    named = fitted(table, slope, trend="latitude").predict(far)
    np.testing.assert_allclose(named["estimate"], [14.5, 12.5], atol=0.3)
    assert 15.5 < levelled["estimate"][1] < levelled["estimate"][0] < levelled["estimate"][1] + 0.2
    assert (np.abs(levelled["estimate"] - named["estimate"]) < 1.5 * levelled["sd"]).all()


def test_the_power_of_the_usual_error_is_found_and_stationary_turns_it_off():
    table = stations((-70, 30, -55, 41), 500, floors=(2000, np.inf))
    error = from_grid(usual_error("temperature", "degree_Celsius", 40, None), table)
    km = np.column_stack([90 * table["lon"], 111 * table["lat"]])
    r = np.linalg.norm(km[:, None] - km, axis=-1) / 40
    root = np.linalg.cholesky((1 + r + r**2 / 3) * np.exp(-r) + 1e-6 * np.eye(len(r)))
    anomaly = 0.3 * error**1.3 * (root @ np.random.default_rng(2).normal(size=len(r)))
    fit = fitted(table, anomaly)
    assert fit.parameters.loc["power[usual_error]", "estimate"] == pytest.approx(1.3, abs=0.35)
    local = fit.local_parameters(table[["lon", "lat"]].assign(time=DAY))["field2_sd"]
    assert np.corrcoef(np.log(local), np.log(error))[0, 1] > 0.95
    assert not {"power[usual_error]", "floor_scale"} & set(
        fitted(table, anomaly, stationary=True).parameters.index
    )


def test_correlation_follows_the_isobaths_where_the_data_support_it():
    table = stations((-75.5, 36.5, -68, 41), 400, floors=(45, np.inf))
    anomaly = (1.5 * np.tanh(np.log(table["floor"] / 300)) * np.sin(table["lon"])).to_numpy()
    seen, unseen = table[:250], table[250:][["lon", "lat", "time"]]
    errors = [
        fitted(seen, anomaly[:250], floor=floor).predict(unseen)["anomaly"].values - anomaly[250:]
        for floor in (None, False)
    ]
    assert np.std(errors[0]) < 0.9 * np.std(errors[1])


def test_an_assumed_depth_is_warned_of_once_and_not_for_an_atlas_of_one_level(shelf, recwarn):
    rows = shelf[["lon", "lat", "time"]].assign(temperature=shelf["atlas"] + np.sin(3 * shelf["lat"]))[:60]
    one_level = atlas_grid("temperature", "degree_Celsius", 40).sel(month=8, drop=True)
    for atlas, expected in ((one_level, 0), (None, 1)):
        recwarn.clear()
        pg.fit(rows, atlas=atlas)
        assert sum("no depth" in str(each.message) for each in recwarn) == expected
