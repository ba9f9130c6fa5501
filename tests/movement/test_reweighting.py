"""t errors."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_t

import prefgeo as pg
from prefgeo.inference import numerics
from prefgeo.movement import GDCRW, ArgosError, add_argos_errors, fit, simulate
from prefgeo.movement.argos import reweighting
from prefgeo.movement.argos.argos_fit import joint_of
from prefgeo.movement.argos.reweighting import Movement, ReweightedLaplace, WeightSearch, with_weights


def test_the_gradient_equals_finite_differences(fitted):
    objective = ReweightedLaplace(joint_of(fitted._process, fitted._errors, None), np.log(fitted.weights))
    theta = fitted.estimates.theta + 0.2
    with numerics():
        centre = objective(theta)
        slopes = [
            (objective(theta + h, centre).value - objective(theta - h, centre).value) / 2e-4
            for h in 1e-4 * np.eye(len(theta))
        ]
    np.testing.assert_allclose(centre.gradient, slopes, atol=2e-3)


def test_weighting_leaves_the_joint_as_it_was(fitted):
    joint = joint_of(fitted._process, fitted._errors, None)
    point = np.zeros(joint.layout.size), fitted.estimates.theta
    with numerics():
        before = joint.at(*point).value
        ReweightedLaplace(joint, np.log(fitted.weights))(fitted.estimates.theta)
        assert with_weights(joint, np.log(fitted.weights)).at(*point).value != before
        assert joint.at(*point).value == before


def test_the_likelihood_is_a_close_lower_bound_on_a_direct_integral():
    """An animal that all but stands still leaves one position to integrate over."""
    errors = multivariate_t(shape=np.diag([4.0, 1.0]), df=3)
    xy = errors.rvs(30, random_state=0)
    tracks = pg.read(pd.DataFrame({"time": np.arange(30), "x": xy[:, 0], "y": xy[:, 1]}))
    fixed = {"step_sd": 1e-4, "tau_east[unclassed]": 2, "tau_north[unclassed]": 1, "df[unclassed]": 3}
    found = fit(tracks, model=GDCRW.random_walk(), fixed=fixed)
    grid = np.mgrid[-4:4:0.05, -4:4:0.05].reshape(2, -1).T
    prior = -np.log(2 * np.pi * (10 * np.ptp(xy)) ** 2)
    exact = -logsumexp(errors.logpdf(xy - grid[:, None]).sum(axis=1) + prior + 2 * np.log(0.05))
    # The bound takes a fix's information as 1, where a t's is (df + 2) / (df + 4).
    assert found.nll - exact == pytest.approx(np.log(7 / 5), abs=0.15)


def test_parameters_and_positions_are_recovered(fitted, misses, recovered):
    truth = pd.Series({"beta": 4, "sigma": 80, "tau_east[B]": 5, "tau_north[B]": 3, "tau_east[1]": 1})
    assert fitted.converged and recovered(fitted.parameters, truth)
    distance, standardised = misses(fitted.place())
    assert distance.mean() < 0.4 * misses(fitted.tracks)[0].mean()
    assert np.mean(standardised < 5.99) == pytest.approx(0.95, abs=0.04)
    residuals = fitted.residuals()[["east", "north"]]
    np.testing.assert_allclose(residuals.std(), 1, atol=0.1)
    assert abs(residuals["east"].autocorr()) < 0.12


def test_heavy_tails_favour_the_t_fit_by_a_quarter(schedule, misses):
    clean = {f"tau_{axis}[{label}]": 1e-6 for axis in ("east", "north") for label in "1B"}
    true = simulate(schedule(500), parameters={"beta": 4, "sigma": 80} | clean, seed=0)
    tracks = add_argos_errors(true, df=1.5, classes={"1": 1, "B": 3}, seed=1)
    heavy, gaussian = fit(tracks), fit(tracks, error=ArgosError(distribution="gaussian"))
    rmse = [np.sqrt(np.mean(misses(found.place())[0] ** 2)) for found in (heavy, gaussian)]
    assert rmse[0] < 0.75 * rmse[1] and heavy.aic < gaussian.aic


def test_wild_fixes_a_haul_out_and_a_lone_fix_do_no_harm(seals, misses):
    frame = seals.to_frame().head(200)
    frame.loc[[0, 50, 51], "lat"] += 9
    frame.loc[120:170, ["lon", "lat"]] = frame.loc[120, ["lon", "lat"]].to_numpy()
    frame.loc[199, ["track", "lc"]] = ["lone", "3"]
    found = fit(frame)
    assert found.converged and found.weights[[0, 50, 51]].max() < 0.001
    assert misses(found.place())[0][[0, 50, 51]].max() < 20


def search_of(found, shift=0.0):
    joint, theta = joint_of(found._process, found._errors, None), found.estimates.theta + shift
    with numerics():
        return WeightSearch.of(joint, theta, Movement.of(joint, theta, found._posterior.mode))


@pytest.fixture(scope="module")
def long_fit(schedule):
    clean = {f"tau_{axis}[{label}]": 1e-6 for axis in ("east", "north") for label in "1B"}
    true = simulate(schedule(6000), parameters={"beta": 4, "sigma": 80} | clean, seed=0)
    return fit(add_argos_errors(true, df=1.5, classes={"1": 1, "B": 3}, seed=1))


def test_the_weights_of_a_long_track_settle_where_their_gradient_is_zero(long_fit):
    assert long_fit.converged and long_fit.estimates.evaluations < 60
    assert np.abs(search_of(long_fit).at(np.log(long_fit.weights)).gradient).max() < 0.01


def test_stretches_settle_at_the_same_weights_for_less_work(long_fit, monkeypatch):
    """Error scales that are too small, as early in a fit, make many fixes rivals."""
    too_small = np.array([-1.0 * name.startswith("tau") for name in long_fit.estimates.names])
    search, at, solved = search_of(long_fit, too_small), WeightSearch.at, []
    monkeypatch.setattr(WeightSearch, "at", lambda self, x: solved.append(len(x)) or at(self, x))
    split, work = search.minimise(np.log(long_fit.weights), 1e-9), sum(solved)
    monkeypatch.setattr(reweighting, "_FEW_FIXES", np.inf)
    solved.clear()
    plain = search.minimise(np.log(long_fit.weights), 1e-9)
    np.testing.assert_allclose(split.log_weight, plain.log_weight, atol=1e-3)
    assert work < 0.7 * sum(solved)


@pytest.mark.parametrize("model", [None, GDCRW()])
def test_the_whole_track_gains_at_least_what_its_stretches_gain(seals, fitted, model):
    search = search_of(fit(seals, model=model) if model else fitted)
    start, inside = search.at(np.zeros(600)), np.arange(600) // 40 % 2 == 1  # one stretch spans both seals
    part = search.within(start, inside)
    before, after = part.at(start.log_weight[inside]), part.minimise(start.log_weight[inside], 1e-9)
    log_weight = start.log_weight.copy()
    log_weight[inside] = after.log_weight
    gain = start.value - search.at(log_weight).value
    np.testing.assert_allclose(before.gradient, start.gradient[inside], atol=1e-8)
    assert 0.9 * gain < before.value - after.value <= gain


def test_a_wild_gps_fix_is_rejected_even_among_daily_fixes(misses):
    days = pd.date_range("2024-01-01", periods=100)
    plan = pd.DataFrame({"time": days, "lon": 70.0, "lat": -50.0, "lc": "G"})
    frame = simulate(plan, parameters={"beta": 1, "sigma": 50}, seed=0).to_frame()
    frame.loc[[20, 60], "lat"] += 6
    found = fit(frame)
    assert found.converged and list(np.flatnonzero(found.weights < 0.01)) == [20, 60]
    assert misses(found.place())[0].max() < 100


@pytest.mark.parametrize(
    "name",
    ["subadult_ringed_seal", "58032-Locations", "northernFurSeal", "ellie"],
)
def test_real_argos_tracks_converge_from_defaults(shared, name):
    found = fit(shared / "data" / "tracks" / f"{name}.csv")
    assert found.converged and np.isfinite(found.parameters["se"]).all()
    assert np.linalg.eigvalsh(found.place().position_covariance).min() > 0
