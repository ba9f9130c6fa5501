"""The model of the animals' own velocities, against dense algebra and simulated paths."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.inference import Joint, Latent, LocalTerm, fit_laplace, normal
from prefgeo.sampling.robust.kalman import FIX, LONG, SHORT, WHITE, System, filtered, lagged, smoothed
from prefgeo.sampling.robust.own_velocity import Paths
from prefgeo.sampling.robust.response import follows_the_gradient, response
from prefgeo.sampling.robust.step_terms import step_terms
from prefgeo.sampling.steps import Steps

RNG = np.random.default_rng(0)
BEGINS = np.isin(np.arange(12), [0, 7, 8])
SYSTEM = System(
    RNG.uniform(0.2, 0.95, (12, 2)) * ~BEGINS[:, None],
    RNG.uniform(0.3, 2, (12, 4)),
    RNG.uniform(0.3, 2, 12),
    BEGINS,
)
VELOCITIES = RNG.normal(0, 2, (12, 2))


def loadings():
    """Of the velocities on each kind of disturbance; and on the first fix of each chain."""
    memories = [np.linalg.inv(np.eye(12) - np.diag(SYSTEM.kept[1:, kind], -1)) for kind in (SHORT, LONG)]
    fixes = (np.eye(12) - np.diag(1.0 * ~BEGINS[1:], -1)) / SYSTEM.intervals[:, None]
    return [*memories, np.eye(12), fixes], np.diag(BEGINS / SYSTEM.intervals)


def dense_covariance():
    by_kind, first = loadings()
    total = sum(each * variance @ each.T for each, variance in zip(by_kind, SYSTEM.variances.T, strict=True))
    return total + first * SYSTEM.variances[:, FIX] @ first


def test_the_filter_gives_the_dense_likelihood():
    innovations, variances, _ = filtered(SYSTEM, VELOCITIES)
    found = -np.sum(innovations**2 / variances[:, None] + np.log(2 * np.pi * variances)[:, None]) / 2
    assert found == pytest.approx(multivariate_normal(cov=dense_covariance()).logpdf(VELOCITIES.T).sum())


@pytest.mark.parametrize("kind", [SHORT, LONG, WHITE, FIX])
def test_the_smoother_gives_the_dense_scores(kind):
    scores, information = smoothed(SYSTEM, filtered(SYSTEM, VELOCITIES))
    weights = np.linalg.solve(dense_covariance(), loadings()[0][kind])
    np.testing.assert_allclose(scores[:, kind], weights.T @ VELOCITIES, atol=1e-10)
    np.testing.assert_allclose(information[:, kind], np.diag(weights.T @ loadings()[0][kind]), atol=1e-10)


@pytest.mark.parametrize("immediacy", [0, 0.3, 1])
def test_the_steps_measure_the_pull_as_dense_kriging_does(immediacy):
    pulls = [Latent(axis, 12) for axis in "xy"]
    priors = [LocalTerm(normal, {"residual": each[:]}, {"log_sd": np.zeros(12)}) for each in pulls]
    posterior = fit_laplace(
        Joint([*priors, *step_terms(SYSTEM, VELOCITIES, [each[:] for each in pulls], immediacy)])
    )
    late = loadings()[0][SHORT] * (1 - SYSTEM.kept[:, SHORT])
    np.testing.assert_allclose(lagged(SYSTEM.kept, VELOCITIES), late @ VELOCITIES)
    design = immediacy * np.eye(12) + (1 - immediacy) * late
    expected = design.T @ np.linalg.solve(design @ design.T + dense_covariance(), VELOCITIES)
    np.testing.assert_allclose(np.column_stack([posterior.modes[axis] for axis in "xy"]), expected, atol=1e-6)


def fitted(tracks):
    paths = Paths(tracks, Steps.of(tracks), pg.PreferentialCRW())
    return paths, *paths.fitted({})


def migrants(rng, fixes=600, animals=6):
    """A course of 20 km a day that lasts 15 days, a memory of one step that keeps 0.6, and fixes that are 1 km out."""
    course, wander = np.zeros((2, fixes, animals, 2))
    course[0], kept = rng.normal(0, 20, (animals, 2)), np.exp(-0.25 / 15)
    for k in range(1, fixes):
        course[k] = kept * course[k - 1] + rng.normal(0, 20 * np.sqrt(1 - kept**2), (animals, 2))
        wander[k] = 0.6 * wander[k - 1] + rng.normal(0, 8 / 0.25**0.5, (animals, 2))
    xy = (0.25 * (course + wander).cumsum(axis=0) + rng.normal(0, 1, course.shape)).reshape(-1, 2)
    time, track = np.indices((fixes, animals)).reshape(2, -1)
    return pd.DataFrame({"track": track, "time": time / 4, "x": xy[:, 0], "y": xy[:, 1]})


def test_the_movement_of_migrants_is_recovered():
    _, _, estimates = fitted(pg.read(migrants(np.random.default_rng(1))))
    truth = {"step_sd": 8, "foraging_weight": 0.4, "course_sd": 20}
    course_time = estimates.table().loc["course_time"]
    assert estimates.converged and course_time["lower"] < 15 < course_time["upper"] < 45
    # The data are normal and the model has heavy tails, so the standard errors do not bound these.
    assert {name: estimates.values[name] for name in truth} == pytest.approx(truth, rel=0.2)


def test_rests_wild_fixes_and_turns_leave_the_movement_alone():
    rows = migrants(np.random.default_rng(1)).sort_values(["track", "time"])
    clean = fitted(pg.read(rows))[2].values
    steps = rows[["x", "y"]].diff().fillna(0).to_numpy(copy=True)
    steps[(rows["time"] % 50 < 20) & (rows["time"] > 0)] = 0
    steps[(rows["time"] > 90) & (rows["time"] > 0)] *= -1
    rows[["x", "y"]] = steps.cumsum(axis=0) + 60 * (np.arange(len(rows)) % 100 == 95)[:, None]
    paths, _, estimates = fitted(pg.read(rows))
    assert estimates.converged and 0.55 < paths.is_moving.mean() < 0.65
    assert estimates.values["step_sd"] == pytest.approx(clean["step_sd"], rel=0.25)


def test_a_wandering_foraging_weight_is_followed():
    rng = np.random.default_rng(2)
    weight = np.where(np.arange(1200) % 600 < 300, 0.15, 0.7)
    velocity = np.zeros((1200, 2))
    for k in range(1, 1200):
        velocity[k] = (1 - weight[k]) * velocity[k - 1] + rng.normal(size=2)
    rows = pd.DataFrame(velocity.cumsum(axis=0), columns=["x", "y"]).assign(time=np.arange(1200))
    _, own, estimates = fitted(pg.read(rows))
    assert np.corrcoef(own.behaviour, weight[1:-1])[0, 1] > 0.7 and estimates.values["behaviour_sd"] > 0.04


def test_a_linear_preference_is_its_own_response():
    def along_fronts(value, gradient):
        return value * gradient[::-1] * np.array([-1, 1])

    values = np.array([2.0, 3.0])
    np.testing.assert_allclose(response("paper", values, 0.1), -values[:, None, None] * np.eye(2), atol=1e-12)
    np.testing.assert_allclose(response(along_fronts, values, 0.1)[0], [[0, -2], [2, 0]], atol=1e-12)
    assert follows_the_gradient(along_fronts, values, 0.1)
    assert not follows_the_gradient(lambda value, gradient: value * np.ones(2), values, 0.1)
