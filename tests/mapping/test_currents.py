"""Geostrophic velocity, against dynamic heights that are known everywhere."""

import gsw
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main
from prefgeo.geo import ELLIPSOID
from prefgeo.mapping.predict.currents import _error_of_speed

NAME = "dynamic_height (m2 s-2)"
PLAIN = {"field": pg.Matern(), "trend": "constant", "sampler": None}


def scattered(height, lon, lat, count=400, noise=0.002, half=3.0):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"lon": lon + rng.uniform(-half, half, count) / np.cos(np.radians(lat))})
    table["lat"] = lat + rng.uniform(-half, half, count)
    return table.assign(**{NAME: height(table["lon"], table["lat"]) + rng.normal(0, noise, count)})


def velocity(height, lon, lat):
    """By differences over 10 m on the ellipsoid."""

    def slope(heading):
        ends = (
            ELLIPSOID.fwd(lon, lat, np.full(len(lon), heading), np.full(len(lon), step)) for step in (5, -5)
        )
        return np.subtract(*(height(*end[:2]) for end in ends)) / 10

    return -slope(0) / gsw.f(lat), slope(90) / gsw.f(lat)


def hill(lon, lat):
    return np.cos(np.radians(8 * (lon + 30))) + np.cos(np.radians(20 * (np.abs(lat) - 50)))


@pytest.fixture(scope="module")
def southern():
    return pg.fit(pg.read(scattered(hill, -27, -52), variable="dynamic_height"), **PLAIN)


# In the polar projection, north is turned by 18° and lengths are about a tenth too long.
@pytest.mark.filterwarnings("ignore:Distances in")
@pytest.mark.parametrize(("lat", "crs"), [(52, None), (-52, None), (48, "EPSG:3413"), (-52, "sphere")])
def test_it_follows_the_formula_in_any_plane(lat, crs):
    fit = pg.fit(pg.read(scattered(hill, -27, lat), variable="dynamic_height", crs=crs), **PLAIN)
    places = scattered(hill, -27, lat, 50, half=2)[["lon", "lat"]]
    found, (east, north) = fit.currents(places), velocity(hill, *places.to_numpy().T)
    error = np.hypot(found["eastward"] - east, found["northward"] - north)
    assert np.sqrt(np.mean(error**2) / np.mean(east**2 + north**2)) < 0.02
    np.testing.assert_allclose(found["speed"], np.hypot(found["eastward"], found["northward"]))


@pytest.mark.parametrize("line", [[(-30, -54), (-24, -50)], [(-25, -50), (-25, -52), (-30, -53)]])
def test_across_a_section_it_is_that_of_gsw(southern, line):
    found = southern.currents_across(line, count=60)
    lon, lat = found["lon"].values, found["lat"].values
    expected = gsw.geostrophic_velocity(hill(lon, lat), lon, lat)[0]
    between = (found["estimate"].values[1:] + found["estimate"].values[:-1]) / 2
    is_straight = ~((lon[:-1] > -25.001) & (lon[1:] < -25.001))
    np.testing.assert_allclose(
        between[is_straight], expected[is_straight], atol=0.03 * np.abs(expected).max()
    )


def test_across_a_meridian_it_is_the_eastward_flow_with_its_sd(southern):
    across = southern.currents_across([(-27, -50), (-27, -54)], count=5)
    whole = southern.currents(across[["lon", "lat"]].to_dataframe()[["lon", "lat"]])
    np.testing.assert_allclose(across["estimate"], whole["eastward"], rtol=1e-6)
    np.testing.assert_allclose(across["sd"], whole["eastward_sd"], rtol=1e-6)


def test_intervals_cover_the_flow_of_random_eddies_seen_by_tags_with_offsets():
    """Waves whose wavenumbers follow Student's t make a Matérn field, here of smoothness 2 and scale 40 km."""
    rng = np.random.default_rng(0)
    scores = []
    for seed in range(3):
        waves = rng.normal(size=(2, 2000)) / np.sqrt(rng.chisquare(4, 2000)) / 40
        phases = rng.uniform(0, 2 * np.pi, 2000)

        def eddies(lon, lat, waves=waves, phases=phases):
            km = np.column_stack([71.7 * lon, 111.2 * lat])
            return 0.5 * np.cos(km @ waves + phases).sum(axis=1) / np.sqrt(1000)

        casts = pg.simulate_seals(seed=seed, animals=6, fixes=100).tracks
        rows = casts.places()
        errors = rng.normal(0, 0.5, 6)[casts.animal] + rng.normal(0, 0.05, len(rows))
        rows[NAME] = eddies(rows["lon"], rows["lat"]) + errors
        fit = pg.fit(pg.read(rows, variable="dynamic_height"), sampler=None)
        places = rows[["time", "lon", "lat"]].assign(lat=rows["lat"] + rng.normal(0, 0.2, len(rows)))
        found, (east, north) = fit.currents(places), velocity(eddies, *places[["lon", "lat"]].to_numpy().T)
        truth = {"eastward": east, "northward": north, "speed": np.hypot(east, north)}
        scores.append(pd.DataFrame({k: (found[k] - true) / found[f"{k}_sd"] for k, true in truth.items()}))
    scores = pd.concat(scores).dropna()
    assert (scores.abs() < 1.96).mean().between(0.9, 0.99).all()


@pytest.mark.parametrize("mean", [(0.0, 0.0), (1.0, -1.0), (30.0, 10.0)])
def test_the_sd_of_speed_is_its_error_over_draws(mean):
    covariance = np.array([[1.0, 0.8], [0.8, 2.0]])
    drawn = np.random.default_rng(0).multivariate_normal(mean, covariance, 200_000)
    expected = np.sqrt(np.mean((np.hypot(*drawn.T) - np.hypot(*mean)) ** 2))
    assert _error_of_speed(np.array(mean), covariance) == pytest.approx(expected, rel=0.02)


def test_the_equator_is_masked_with_a_warning():
    fit = pg.fit(pg.read(scattered(hill, -27, 5, 100), variable="dynamic_height"), **PLAIN)
    with pytest.warns(pg.DataWarning, match="1 of 2 places lie within 5° of the equator"):
        found = fit.currents(pd.DataFrame({"lon": -27, "lat": [4.0, 6.0]}))
    assert found.to_dataarray().notnull().values.tolist() == [[False, True]] * 6


def test_dynamic_metres_are_converted_and_other_things_refused(southern):
    table = scattered(hill, -27, -52)
    in_metres = table.assign(**{"dynamic_height (dyn m)": table.pop(NAME) / 10})
    found = pg.fit(pg.read(in_metres, variable="dynamic_height"), **PLAIN).currents(table[:5])
    np.testing.assert_allclose(found["speed"], southern.currents(table[:5])["speed"], rtol=1e-2)
    for name, words in {"dynamic_height": "unit is not given", "salt": "variable='dynamic_height'"}.items():
        renamed = scattered(hill, -27, -52, 50).rename(columns={NAME: name})
        with pytest.raises(pg.InputError, match=words):
            pg.fit(pg.read(renamed, variable=name), **PLAIN).currents()


def test_arrows_point_with_the_flow(southern):
    grid = southern.currents(resolution=0.5)
    arrows = next(
        each for each in southern.plot_currents(grid).axes[0].collections if hasattr(each, "angles")
    )
    east, north = velocity(hill, arrows.X, arrows.Y)
    turn = np.radians(arrows.angles) - np.arctan2(north, east)
    assert np.median(np.abs(np.angle(np.exp(1j * turn)))) < 0.05
    plt.close("all")
    with pytest.raises(pg.InputError, match="grid of currents"):
        southern.plot_currents(southern.predict(resolution=1))


@pytest.fixture(scope="module")
def casts():
    """Warmer to the north at all depths, so the shear is the same at each."""
    rows = scattered(hill, 100, -50, 80)[["lon", "lat"]].merge(
        pd.Series([0, 100, 200], name="pressure"), "cross"
    )
    noise = np.random.default_rng(1).normal(0, 0.01, len(rows))
    return rows.assign(temperature=10 + (rows["lat"] + 50) / 2 + noise, salinity=35.0)


def thermal_wind(depth):
    """Relative to 200 dbar, at the middle of those casts."""
    return -gsw.alpha(35.17, 10, 150) / 1027 * 0.5 / 111_200 * 1e4 * (200 - depth) / gsw.f(-50)


def test_from_casts_at_several_depths_through_a_saved_fit(casts, tmp_path):
    levels = pg.read(casts, variable="dynamic_height", depth=[0, 100], thresholds={"reference_pressure": 200})
    pg.fit(levels, **PLAIN | {"trend": "latitude"}).save(tmp_path / "fit.nc")
    fit = pg.load(tmp_path / "fit.nc")
    found = fit.currents_across([(100, -49), (100, -51)], count=3, depth=[0, 50, 100])["estimate"]
    np.testing.assert_allclose(found.isel(distance=1), thermal_wind(found["depth"]), rtol=0.05)
    assert found.long_name == "leftward geostrophic velocity relative to 200 dbar"


def test_the_command_writes_and_draws_them(casts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("prefgeo.inference.cache_compilations", lambda: None)
    casts.to_csv("casts.csv", index=False)
    command = ["map", "casts.csv", "--standard", "--resolution", "0.5", "--currents", "flow.nc"]
    refused = CliRunner().invoke(main, command)
    assert refused.exit_code == 2 and "Fitting" not in refused.output
    flags = [
        "--variable",
        "dynamic_height",
        "--thresholds",
        "reference_pressure=200",
        "--currents",
        "flow.png",
    ]
    assert CliRunner().invoke(main, command + flags, catch_exceptions=False).exit_code == 0
    east = xr.load_dataset("flow.nc")["eastward"]
    assert float(east.interp(lon=100, lat=-50)) == pytest.approx(thermal_wind(0), rel=0.05)
    assert (
        east.standard_name == "geostrophic_eastward_sea_water_velocity" and (tmp_path / "flow.png").exists()
    )
