import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.movement import LightError, geolocate

WALK = {"u": 1.0, "v": -0.5, "D": 10.0, "sx": 3.0, "sy": 4.0}
NO_BIAS = LightError(bias=False, equinox=False)


def planar(count, seed, step=1.0):
    rng = np.random.default_rng(seed)
    true = rng.normal([WALK["u"] * step, WALK["v"] * step], np.sqrt(2 * WALK["D"] * step), (count, 2)).cumsum(
        axis=0
    )
    seen = true + rng.normal(0, [WALK["sx"], WALK["sy"]], true.shape)
    return pd.DataFrame({"time": step * np.arange(count), "x": seen[:, 0], "y": seen[:, 1]}), true


def dense_smoother(time, seen, velocity, sd):
    """With a flat start: the means, the variances and the negative log-likelihood of one axis."""
    elapsed, difference = np.diff(time), np.diff(np.eye(len(time)), axis=0)
    steps = difference.T / (2 * WALK["D"] * elapsed)
    covariance = np.linalg.inv(steps @ difference + np.eye(len(time)) / sd**2)
    law = multivariate_normal(
        velocity * elapsed, np.diag(2 * WALK["D"] * elapsed) + sd**2 * difference @ difference.T
    )
    return (
        covariance @ (seen / sd**2 + steps @ (velocity * elapsed)),
        np.diag(covariance),
        -law.logpdf(np.diff(seen)),
    )


@pytest.fixture(scope="module")
def gappy():
    fixes = planar(40, 0)[0].drop(index=[10, 11, 12, 25])
    return fixes, geolocate(fixes, fixed=WALK)


def test_with_normal_evidence_it_is_the_kalman_smoother(gappy):
    fixes, found = gappy
    positions, best, nll = (
        found.positions(),
        found.most_probable_track().set_index("time").loc[fixes["time"]],
        0,
    )
    for axis, variance, velocity, sd in (("x", "var_east", "u", "sx"), ("y", "var_north", "v", "sy")):
        mean, expected, own = dense_smoother(
            fixes["time"].to_numpy(), fixes[axis].to_numpy(), WALK[velocity], WALK[sd]
        )
        assert np.abs(positions[axis] - mean).max() < 0.05 * found.cell
        assert np.abs(best[axis] - mean).max() < found.cell
        assert positions[variance].to_numpy() - found.cell**2 / 12 == pytest.approx(expected, rel=0.02)
        nll += own
    assert found.nll == pytest.approx(nll, abs=0.05)


def test_draws_and_maps_agree_with_the_smoother(gappy):
    fixes, found = gappy
    positions, draws = found.positions(), found.draws(600, seed=0).groupby("time")["x"]
    assert np.abs(draws.mean().to_numpy() - positions["x"]).max() < 4 * np.sqrt(
        positions["var_east"].max() / 600
    )
    assert np.mean(draws.var().to_numpy() / positions["var_east"]) == pytest.approx(1, abs=0.06)
    maps = found.probability()
    assert (maps["probability"] * maps["x"]).sum(["x", "y"]).values == pytest.approx(positions["x"], abs=0.05)
    assert maps["probability"].where(maps["level"] <= 0.95).sum(["x", "y"]).values == pytest.approx(
        0.95, abs=0.01
    )
    assert float(found.residency()["days"].sum()) == pytest.approx(39)
    first = found.probability(at=0, filtered=True)
    assert float((first["probability"] * first["x"]).sum()) == pytest.approx(fixes["x"].iloc[0], abs=0.05)


def test_parameters_are_recovered_and_pooled(recovered):
    fits = [geolocate(planar(60, seed)[0], fixed={"sx": 3, "sy": 4}) for seed in range(3)]
    assert all(found.converged for found in fits)
    assert recovered(fits[0].parameters, {name: WALK[name] for name in "uvD"}, largest_se={"u": 1, "v": 1})
    pooled = pg.population.fit(fits).parameters
    assert pooled.loc["u", "lower"] < WALK["u"] < pooled.loc["u", "upper"]
    residuals = pd.concat([found.residuals() for found in fits])[["east", "north"]].dropna()
    assert residuals.to_numpy().std() == pytest.approx(1, abs=0.1)


def test_no_track_crosses_a_spit_that_is_narrower_than_a_cell():
    wall = shapely.box(-0.05, -500, 0.05, 500)
    fixes = pd.DataFrame(
        {"time": range(20), "x": np.where(np.arange(20) // 3 == 3, 2.0, -4.0), "y": np.arange(20.0)}
    )
    assert geolocate(fixes, fixed=WALK).positions()["x"].max() > 0
    found = geolocate(fixes, fixed=WALK, land=wall)
    tracks = [found.most_probable_track(), found.draws(30, seed=0), found.positions()]
    assert (
        max(track["x"].max() for track in tracks) < 0
        and found.simulate(seed=0).to_frame()["true_x"].max() < 0
    )


@pytest.fixture(scope="module")
def fish():
    """Simulated beside Tasmania, in a sea that cools by a degree for each degree south."""
    plan = pd.DataFrame({"time": pd.date_range("2020-01-01", periods=30), "lon": 151.0, "lat": -42.0})
    values = {"u": 3.0, "v": 0.0, "D": 200.0, "sx": 0.4, "sy": 1.5}
    frame = pg.movement.simulate(plan, error=NO_BIAS, parameters=values, seed=0).to_frame()
    frame["temperature"] = 57 + frame["true_lat"] + np.random.default_rng(0).normal(0, 0.1, 30)
    lat, lon = np.arange(-52, -32, 0.25), np.arange(140, 165, 0.25)
    sea = xr.DataArray(
        np.add.outer(57 + lat + 273.15, 0 * lon), {"lat": lat, "lon": lon}, attrs={"units": "K"}
    )
    return frame[["time", "lon", "lat", "temperature"]], frame["true_lat"], sea, values


@pytest.fixture(scope="module")
def with_temperature(fish):
    fixes, _, sea, values = fish
    return geolocate(fixes, temperature=sea, error=NO_BIAS, fixed=values | {"temperature_bias": 0})


def test_temperature_settles_latitude(fish, with_temperature):
    fixes, truth, _, values = fish
    light, both = (
        each.positions()["lat"] - truth
        for each in (geolocate(fixes, error=NO_BIAS, fixed=values), with_temperature)
    )
    assert with_temperature.converged and both.std() < 0.15 < 0.5 * np.sqrt(np.mean(light**2))
    assert "30 daily temperatures" in with_temperature.summary()
    assert with_temperature.plot_residency().axes[0].get_title("left") == "Residency"


def test_the_gradient_is_exact(with_temperature):
    model, theta = with_temperature._model, with_temperature.estimates.theta + 0.05
    differences = [
        (model.filter(theta + h)[1] - model.filter(theta - h)[1]) / 2e-4 for h in 1e-4 * np.eye(len(theta))
    ]
    assert model(theta).gradient == pytest.approx(differences, rel=1e-4, abs=1e-5)


def test_an_uncertain_map_counts_for_less(fish, with_temperature):
    fixes, _, sea, values = fish
    vague = xr.Dataset({"estimate": sea, "sd": xr.full_like(sea, 2.0)})
    held = values | {"temperature_bias": 0, "temperature_sd": 0.1}
    found = geolocate(
        fixes.drop(columns="temperature"),
        temperature=vague,
        measurements=fixes[["time", "temperature"]],
        error=NO_BIAS,
        fixed=held,
    )
    assert found.positions()["var_north"].mean() > 4 * with_temperature.positions()["var_north"].mean()


def test_bad_input_is_refused(fish):
    fixes, _, sea, _ = fish
    for options, message in [
        ({"cell": -1}, "positive length"),
        ({"cell": 0.01}, "Raise cell"),
        ({"measurements": fixes}, "need a grid"),
        ({"temperature": sea.assign_coords(lon=sea["lon"] - 100)}, "no value along the track"),
        ({"error": pg.movement.ArgosError()}, "must be LightError"),
    ]:
        with pytest.raises(pg.InputError, match=message):
            geolocate(fixes, **{"error": NO_BIAS, **options})
