import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.inference import Laplace, numerics
from prefgeo.sampling import step_weights
from prefgeo.sampling.preferences import scaled_gradient
from prefgeo.sampling.step_density import StepDensity
from prefgeo.sampling.steps import Steps

WEST = {"west": shapely.box(-500, -500, 0, 500)}
UNTHINNED = {"seed": 0, "thin": 1, "burn_in": 0, "animals": 8, "fixes": 150}


def test_a_step_with_position_error_has_the_normal_density():
    roots = np.random.default_rng(0).normal(size=(3, 2, 2))
    errors, step, last = roots @ roots.mT, np.array([3.0, -1.0]), np.array([4.0, 2.0])
    row = {
        "value": 2.0,
        "d_dx": 0.1,
        "d_dy": -0.2,
        "behaviour": np.log(3),
        "alpha": 10.0,
        "log_step_sd": np.log(2),
    }
    with numerics():
        found = StepDensity(scaled_gradient)(
            step_weight=1,
            step=step,
            interval=0.5,
            last_velocity=last,
            position_errors=errors,
            last_interval=0.25,
            **row,
        )
    mean = 0.5 * (0.75 * -10 * 2 * np.array([0.1, -0.2]) + 0.25 * last)
    covariance = 4 * 0.5 * np.eye(2) + 0.5**2 * errors[0] + 1.5**2 * errors[1] + errors[2]
    assert float(found) == pytest.approx(-multivariate_normal(mean, covariance).logpdf(step))


def test_no_step_crosses_a_gap_a_track_or_a_repeated_time():
    frame = pd.DataFrame(
        {"track": list("aaaaaaaabb"), "time": [0, 1, 1, 2, 3, 90, 91, 92, 0, 1], "x": range(10), "y": 0}
    )
    steps = Steps.of(pg.read(frame))
    assert list(steps.rows()) == [1, 3, 6] and list(steps.rows(1)) == [3, 4, 7]


def test_the_gradient_equals_finite_differences_with_every_option(square, paper):
    sampler = pg.PreferentialCRW(
        preference="preferred_value", regions=WEST, by_region=["alpha", "drift"], by_animal=True, dispersion=2
    )
    fit = paper(
        square.tracks,
        sampler=sampler,
        trend="linear",
        field=pg.Matern(anisotropic=True),
        track_error=True,
        max_edge=25,
    )
    objective, sizes = (
        Laplace(fit.model.joint(), fit.posterior.modes),
        [p.typical for p in fit.estimates.parameters],
    )
    theta = fit.estimates.theta + 0.05 * np.array(sizes)
    near = objective(theta)
    differences = [
        (objective(theta + h, near).value - objective(theta - h, near).value) / 2e-4
        for h in 1e-4 * np.diag(sizes)
    ]
    np.testing.assert_allclose(near.gradient * sizes, differences, atol=2e-3, rtol=1e-4)


def test_regions_are_recovered_and_tested(paper, recovered):
    sampler = pg.PreferentialCRW(shift=0, regions=WEST, by_region=["alpha", "step_sd", "drift"])
    truth = {
        "alpha": {"west": 100, "elsewhere": 0},
        "step_sd": {"west": 3, "elsewhere": 5},
        "u": {"west": 0, "elsewhere": -15},
    }
    fit = paper(pg.simulate(sampler=sampler, **truth, **UNTHINNED).tracks, sampler=sampler, max_edge=8)
    named = {f"{name}[{region}]": x for name in truth for region, x in truth[name].items()}
    assert recovered(fit.parameters, named, largest_se={"alpha[elsewhere]": 50, "u[west]": 4})
    table, test = fit.by_region(), fit.test_regions()
    assert table.loc[("west", "step_sd"), "upper"] == pytest.approx(
        fit.parameters.loc["step_sd[west]", "upper"]
    )
    assert test.df == 4 and test.p_value < 1e-6 and fit.test_preference().df == 2


def test_one_region_that_covers_everything_is_the_plain_model(square, paper):
    fit = paper(
        square.tracks, sampler=pg.PreferentialCRW(shift=0, regions={"all": shapely.box(-500, -500, 500, 500)})
    )
    assert fit.nll == pytest.approx(paper(square.tracks).nll, abs=1e-6)


def test_a_region_with_few_steps_is_reported_and_takes_the_shared_values(square, paper):
    speck = {"speck": shapely.Point(square.tracks.xy[10]).buffer(0.01)}
    with pytest.warns(pg.DataWarning, match=r"'speck' \(1\)"):
        table = paper(square.tracks, sampler=pg.PreferentialCRW(shift=0, regions=speck)).by_region()
    assert table.loc["speck", "shared"].all()
    np.testing.assert_allclose(
        table.loc["speck", "estimate"], paper(square.tracks).parameters.loc[["alpha", "step_sd"], "estimate"]
    )


def test_drift_is_east_and_north_on_the_globe(seals, paper, recovered):
    tracks, _ = pg.simulate(
        surface=seals.truth, release=(62, -56), alpha=0, u=30, behaviour_start=0, **UNTHINNED
    )
    frame = tracks.to_frame()
    assert frame.lon.max() > 68 and abs(frame.lat.mean() + 56) < 0.2
    fit = paper(pg.read(frame, crs="EPSG:3031"), sampler=pg.PreferentialCRW(drift=True), max_edge=25)
    assert recovered(fit.parameters, {"v": 0}, largest_se={"v": 3}) and fit.estimates.values[
        "u"
    ] == pytest.approx(30, rel=0.1)


@pytest.mark.parametrize(
    ("preference", "truth"),
    [("gradient", {"alpha": 400}), ("preferred_value", {"alpha": 400, "preferred_value": 5.5})],
)
def test_other_preferences_are_recovered(paper, preference, truth, recovered):
    sampler = pg.PreferentialCRW(preference=preference)
    fit = paper(pg.simulate(sampler=sampler, **truth, **UNTHINNED).tracks, sampler=sampler, max_edge=6)
    assert fit.converged and recovered(fit.parameters, truth) and fit.test_preference().p_value < 0.001


def test_a_users_function_can_restate_the_papers(square, paper):
    own = pg.PreferentialCRW(preference=lambda value, gradient: -jnp.multiply(value, gradient))
    assert paper(square.tracks, sampler=own).nll == pytest.approx(paper(square.tracks).nll, abs=1e-6)


def test_alpha_by_animal(paper, recovered):
    tracks, _ = pg.simulate(alpha_sd=80, **UNTHINNED | {"animals": 14})
    fit = paper(tracks, sampler=pg.PreferentialCRW(shift=0, by_animal=True), max_edge=8)
    assert recovered(fit.parameters, {"alpha": 100, "alpha_sd": 80})
    assert list(fit.by_animal().index) == tracks.names and 40 < fit.by_animal()["estimate"].std() < 120


def test_the_foraging_weight_is_recovered(paper):
    weights = paper(pg.simulate(behaviour_sd=0, behaviour_start=0.5, **UNTHINNED).tracks).foraging()
    assert weights["foraging_weight"].mean() == pytest.approx(1 / (1 + np.exp(-0.5)), abs=0.05)
    assert (weights.lower < weights.foraging_weight).all() and (weights.foraging_weight < weights.upper).all()


def test_dispersion_tells_a_migration_from_a_walk():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"track": np.repeat(range(30), 100), "time": np.tile(range(100), 30)})
    wandering = rng.normal(size=(3000, 2)).cumsum(axis=0)
    walk, migration = (
        pg.read(frame.assign(x=wandering[:, 0] + speed * frame.time, y=wandering[:, 1])) for speed in (0, 0.5)
    )
    assert (
        step_weights.dispersion(Steps.of(walk), walk.xy)
        < 1.5
        < 5
        < step_weights.dispersion(Steps.of(migration), migration.xy)
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"preference": "warm"}, "must be 'paper'"),
        ({"preference": lambda value, gradient: value}, "returned shape"),
        ({"preference": lambda value, gradient: np.tanh(value) * gradient}, "using jax.numpy"),
        ({"by_region": ["speed"]}, "by_region takes"),
        ({"shift": "auto"}, "shift must be"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.PreferentialCRW(**options)


def test_a_step_with_a_full_covariance_has_the_normal_density():
    turn, step = np.array([[0.8, -0.6], [0.6, 0.8]]), np.array([3.0, -1.0])
    row = dict.fromkeys(["value", "d_dx", "d_dy", "behaviour", "alpha"], 0.0) | {"log_step_sd": np.log(2)}
    shape = {"log_step_ratio": np.log(4), "step_rho": 0.5, "compass": turn}
    with numerics():
        found = StepDensity(scaled_gradient)(
            step_weight=1, step=step, interval=0.5, last_velocity=np.zeros(2), **row, **shape
        )
    east_and_north = multivariate_normal(cov=0.5 * np.array([[4**2, 0.5 * 4 * 1], [0.5 * 4 * 1, 1**2]]))
    assert float(found) == pytest.approx(-east_and_north.logpdf(turn.T @ step))


def test_a_full_step_covariance_is_recovered(paper, recovered):
    truth = {"step_sd": 3, "step_ratio": 1.8, "step_rho": -0.5}
    tracks = pg.simulate(**truth, **UNTHINNED).tracks
    fit = paper(tracks, sampler=pg.PreferentialCRW(shift=0, isotropic=False))
    assert recovered(fit.parameters, truth) and fit.aic < paper(tracks).aic - 100
