import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.inference import numerics
from prefgeo.movement import BiasedWalk, LightError, fit, simulate
from prefgeo.movement.light.biased_walk_likelihood import BiasedWalkLikelihood
from prefgeo.movement.light.extended_kalman import fraction_after

LIGHT = {"bx": 0.5, "by": -0.5, "sx": 0.3, "sy": 0.6, "a0": 0.05, "b0": -5.0}
WALK = {"u": 5.0, "v": -3.0, "D": 400.0}


def daily(days, *, tracks=1, lon=-160.0, lat=25.0):
    times = pd.date_range("2020-02-01", periods=days)
    return pd.concat(pd.DataFrame({"track": i, "time": times, "lon": lon, "lat": lat}) for i in range(tracks))


def drift_limits(names, diffusion, days):
    """A little more than the standard error of a drift from exact positions."""
    return dict.fromkeys(names, 1.25 * np.sqrt(2 * diffusion / days))


@pytest.fixture(scope="module")
def fish():
    return simulate(daily(80, lon=179.5), model=BiasedWalk(), parameters=WALK | LIGHT, seed=0)


def test_the_bigeye_tuna_agrees_with_kftrack(shared):
    found = fit(pg.read(shared / "data/tracks/big.241.csv"), model=BiasedWalk(), error=LightError())
    estimates = np.array(
        [5.34376, -5.56079, 361.435, 2.96858, 2.70828, 0.421071, 1.64477, 0.00528227, -14.3640]
    )
    errors = np.array([3.13, 3.41, 134.7, 0.590, 1.16, 0.0695, 0.181, 0.00391, 1.48])
    assert found.converged and found.nll == pytest.approx(322.056, abs=0.01)
    assert list(found.parameters.index) == ["u", "v", "D", "bx", "by", "sx", "sy", "a0", "b0"]
    assert (abs(found.parameters["estimate"] - estimates) < 0.05 * errors).all()
    np.testing.assert_allclose(found.parameters["se"], errors, rtol=0.02)

    theirs = np.loadtxt(shared / "reference/big241_smoothed_track.dat", skiprows=3, usecols=(11, 12, 13, 16))
    np.testing.assert_allclose(found.positions()[["lon", "lat"]], theirs[:, :2], atol=0.01)
    held = fit(found.tracks, model=BiasedWalk(), fixed=found.estimates.values).positions()
    km = 111 * np.column_stack([np.cos(np.radians(held["lat"])), np.ones(76)])
    np.testing.assert_allclose(held[["var_east", "var_north"]] / km**2, theirs[:, 2:], rtol=0.015, atol=1e-9)
    assert (found.positions()["var_east"][1:] > held["var_east"][1:]).all()


def test_a_known_last_position_near_the_equator_gives_a_dense_normal_likelihood():
    error = LightError(last_known=True, equinox=False)
    values = {"u": 1.0, "v": 0.2, "D": 3.0, "bx": 0.05, "by": -0.02, "sx": 0.03, "sy": 0.04}
    tracks = simulate(daily(12, lat=0.0), error=error, parameters=values, seed=0)
    seen, days, inexact = tracks.to_frame()[["lon", "lat"]].to_numpy(), np.arange(1, 12), np.arange(11) < 10
    expected = 0.0
    for axis, names in enumerate([("u", "bx", "sx"), ("v", "by", "sy")]):
        speed, bias, sd = (values[name] for name in names)
        covariance = 2 * 3.0 * np.minimum.outer(days, days) / 60**2 + np.diag(sd**2 * inexact)
        normal = multivariate_normal(speed * days / 60 + bias * inexact, covariance)
        expected -= normal.logpdf(seen[1:, axis] - seen[0, axis])
    found = fit(tracks, error=error, fixed=values)
    assert found.nll == pytest.approx(expected, abs=1e-3)
    ends = found.positions().iloc[[0, -1]]
    np.testing.assert_allclose(ends[["lon", "lat"]], seen[[0, -1]], atol=1e-5)
    np.testing.assert_allclose(ends["var_east"], 0, atol=1e-6)


def test_the_date_line_changes_nothing_and_tracks_add(fish):
    frame, fixed = fish.to_frame(), WALK | LIGHT
    assert frame["lon"].min() < 180 < frame["lon"].max() or np.ptp(frame["lon"]) > 300
    moved = frame.assign(track="moved", lon=(frame["lon"] % 360) - 30)
    alone, both = (fit(data, model=BiasedWalk(), fixed=fixed) for data in (fish, pd.concat([frame, moved])))
    assert both.nll == pytest.approx(2 * alone.nll)


def test_draws_and_residuals_match_the_fit(fish, recovered):
    found = fit(fish, model=BiasedWalk())
    assert found.converged
    assert recovered(found.parameters, WALK, largest_se=drift_limits(["u", "v"], WALK["D"], 80))
    spread = found.draws(2000, seed=0).groupby("time")["lat"].std().to_numpy()
    np.testing.assert_allclose(111 * spread[1:], np.sqrt(found.positions()["var_north"][1:]), rtol=0.1)
    np.testing.assert_allclose(found.residuals()[["east", "north"]].std(), 1, atol=0.1)
    with pytest.raises(pg.InputError, match="nothing to test"):
        found.test()


def test_between_fixes_the_estimate_is_that_of_a_fix_with_no_information(fish):
    """A huge latitude error at the equinox makes one fix's latitude as good as missing."""
    fixed = WALK | LIGHT | {"a0": 1e-12, "b0": 0.0, "sx": 40.0}
    frame = fish.to_frame()
    equinox = pd.Timestamp("2019-12-20", tz="UTC") + pd.Timedelta(days=365.25 / 4)
    padded = pd.concat([frame, frame.iloc[[48]].assign(time=equinox)])
    without, with_fix = (
        fit(data, model=BiasedWalk(), fixed=fixed).positions([equinox]) for data in (frame, padded)
    )
    np.testing.assert_allclose(without[["lat", "var_north"]], with_fix[["lat", "var_north"]], rtol=1e-3)


def test_with_no_known_position_there_is_no_bias(fish):
    found = fit(fish, error=LightError(first_known=False))
    assert found.converged and "bx" not in found.parameters.index
    assert found.positions()["var_east"][0] > 100


def test_the_smooth_step_is_close_to_the_weighted_average():
    with numerics():
        shares = fraction_after(2.25, np.arange(5.0), np.arange(1.0, 6))
    np.testing.assert_allclose(shares, [0, 0, 0.75, 1, 1], atol=0.01)


def test_a_pop_off_is_found_and_tested(recovered):
    truth = {"u1": 5, "v1": -3, "D1": 600, "u2": -25, "v2": 12, "D2": 100}
    model = BiasedWalk(pop_off=True)
    tracks = simulate(daily(80), model=model, parameters=truth | LIGHT | {"tau": 30.4}, seed=0)
    found = fit(tracks, model=model, fixed=LIGHT)
    tau = found.parameters.loc["tau"]
    assert found.converged
    assert recovered(found.parameters, truth | {"tau": 30.4}, largest_se=drift_limits(["u1", "v1"], 600, 30))
    for end in ("lower", "upper"):
        ratio = 2 * (fit(tracks, model=model, fixed=LIGHT | {"tau": tau[end]}).nll - found.nll)
        assert ratio == pytest.approx(7.35, abs=0.5)
    assert found.nll <= found.scan["nll"].min() + 1e-3 and len(found.scan) > 20
    assert found.test().df == 4 and found.test().p_value < 0.01
    held = fit(tracks, model=model, fixed=LIGHT | {"tau": 30.4})
    assert held.test(simulations=4)[1:3] == (3, 0.2)


def test_the_filter_finds_the_same_regions_as_regions_does(fish):
    ring = shapely.Point(181, 24).buffer(3).difference(shapely.Point(181, 24).buffer(1))
    model = BiasedWalk(regions={"ring": ring, "wedge": shapely.Polygon([(-179, 15), (-170, 20), (-178, 30)])})
    borders = BiasedWalkLikelihood(fish, model, LightError()).borders
    lon, lat = np.random.default_rng(0).uniform([176, 17], [188, 29], (150, 2)).T
    turn = 360 * np.round((BiasedWalkLikelihood(fish, model, LightError()).fixes.centre[0] - 180) / 360)
    with numerics():
        found = [int(borders.regime_at(x + turn, y)) for x, y in zip(lon, lat, strict=True)]
    expected = model.regions.locate(fish.projection.to_plane(lon, lat), fish.projection)
    assert found == list(expected) and set(found) == {0, 1, 2}


def test_two_regions_are_recovered_by_the_fit_and_by_mcmc(recovered):
    truth = {
        "u[west]": 20,
        "v[west]": 3,
        "D[west]": 800,
        "u[elsewhere]": 3,
        "v[elsewhere]": -4,
        "D[elsewhere]": 200,
    }
    shapes = {"west": shapely.box(-100, 0, -55, 70)}
    plan = daily(60, tracks=3, lon=-67.0, lat=35.0)
    tracks = simulate(plan, model=BiasedWalk(regions=shapes), parameters=truth | LIGHT, seed=0)
    with pytest.warns(pg.DataWarning, match="no parameters: far"):
        found = fit(tracks, model=BiasedWalk(regions=shapes | {"far": shapely.box(0, 0, 9, 9)}), fixed=LIGHT)
    limits = drift_limits([name for name in truth if name[0] in "uv"], 800, 90)
    assert (
        found.converged
        and recovered(found.parameters, truth, largest_se=limits)
        and found.test().p_value < 0.01
    )
    chains = found.sample(draws=2000, warmup=1000)
    assert chains.converged and recovered(chains.table(), truth, largest_se=limits)
    assert len(chains.plot().axes) == 12
    with pytest.warns(pg.FitWarning, match="did not converge"):
        found.sample(draws=20, warmup=0)
