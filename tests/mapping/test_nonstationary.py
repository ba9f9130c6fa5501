"""Variances and scales that differ by place and direction, against dense Gaussian processes that are simulated."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.spatial.distance import cdist
from scipy.special import kv

import prefgeo as pg
from prefgeo.geo import PLANE
from prefgeo.vecchia import Barriers, Basis, Factor, NodeProcess, Separable

OPTIONS = {"field": pg.Matern(changing=True), "trend": "constant", "track_error": False, "sampler": None}


def covariance(places, sd, scale, stretch, time=40.0):
    """Paciorek and Schervish's, in three dimensions. `sd` and `scale` are at each place."""
    mean = (scale[:, None] ** 2 + scale**2) / 2
    r = np.maximum(cdist(*[places[:, :2] * [1, stretch]] * 2) / np.sqrt(mean), 1e-6)
    in_space = (np.outer(scale, scale) / mean) ** 1.5 * r**2 * kv(2, r) / 2
    return np.outer(sd, sd) * in_space * np.exp(-cdist(places[:, 2:], places[:, 2:]) / time)


def true_sd(x):
    return np.exp(0.8 * np.tanh(x / 60))


def simulated(sd_at, stretch, count=1500):
    rng = np.random.default_rng(0)
    places = rng.uniform([-150, -100, 0], [150, 100, 20], (count + 300, 3))
    sd = sd_at(places[:, 0])
    joint = covariance(places, sd, np.full(len(sd), 14.0), stretch) + np.diag((0.15 * sd) ** 2)
    rows = pd.DataFrame(places, columns=["x", "y", "time"])
    return rows.assign(value=np.linalg.cholesky(joint) @ rng.standard_normal(len(rows))), joint


@pytest.fixture(scope="module")
def case():
    rows, joint = simulated(true_sd, 2.0)
    fit = pg.fit(rows[:1500], **OPTIONS | {"trend": None}, heavy_tails=False, stationary=False)
    return SimpleNamespace(fit=fit, seen=rows[:1500], unseen=rows[1500:], joint=joint)


def test_the_kernel_and_its_derivatives_are_the_formula():
    rng = np.random.default_rng(1)
    places = rng.uniform(0, 60, (30, 3))
    basis = Basis.over(places[:, :2], PLANE, 20)
    local = Factor(basis, rng.normal(0, 0.3, len(basis)))
    first, second = np.indices((30, 30)).reshape(2, -1)

    def formula(at, scale=14.0, time=40.0, stretch=2.0):
        return covariance(at, np.ones(len(at)), scale * local.at(at[:, :2]), stretch, time)

    kernel = Separable(1.0, 14.0, 40.0, 2, None, 2.0, local)
    found = kernel.correlations(kernel.scaled(places), first, second).reshape(4, 30, 30)
    np.testing.assert_allclose(found[0], formula(places), atol=1e-7)
    for derivative, (name, value) in zip(
        found[1:], {"scale": 14, "time": 40, "stretch": 2}.items(), strict=True
    ):
        above, below = (formula(places, **{name: value * np.exp(step)}) for step in (1e-4, -1e-4))
        np.testing.assert_allclose(derivative, (above - below) / 2e-4, atol=1e-5)

    target, steps = (
        np.array([[31.0, 27.0, 30.0]]),
        0.05 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]]),
    )
    joint, differences = formula(np.vstack([places, target + steps])), np.kron(np.eye(2), [10, -10])
    weights = np.linalg.solve(joint[:30, :30], joint[:30, 30:]).T
    kriged = NodeProcess(kernel, Barriers(np.empty((0, 2, 2))), 40, places).krige(target, gradient=True)
    np.testing.assert_allclose(
        [each.toarray()[0] for each in kriged.weights], differences @ weights, atol=2e-4
    )
    left = differences @ (joint[30:, 30:] - weights @ joint[:30, 30:]) @ differences.T
    np.testing.assert_allclose(kriged.residual[0], left, atol=0.01 * left.max())


def test_the_pattern_and_the_stretch_are_found(case):
    assert case.fit.converged and "differ by place: field_sd" in case.fit.summary()
    stretch = case.fit.parameters.loc["field_stretch"]
    assert stretch["lower"] < 2 < stretch["upper"] < 2.5
    local = case.fit.local_parameters({"x": np.arange(-130, 131, 10), "y": np.arange(-80, 81, 10)})
    assert np.sqrt(np.mean(np.log(local["field_sd"] / true_sd(local["x"])) ** 2)) < 0.2
    assert len(case.fit.plot_local_parameters().axes) >= 4


def test_predictions_are_nearly_those_with_the_true_covariance(case):
    weights = np.linalg.solve(case.joint[:1500, :1500], case.joint[:1500, 1500:])
    sd = np.sqrt(np.diag(case.joint[1500:, 1500:] - weights.T @ case.joint[:1500, 1500:]))
    found = case.fit.predict(case.unseen, observation=True)
    assert np.sqrt(np.mean(((found["estimate"] - case.seen["value"] @ weights) / sd) ** 2)) < 0.25
    assert np.sqrt(np.mean(np.log(found["sd"] / sd) ** 2)) < 0.17


def test_the_gradient_draws_and_saving_follow_the_pattern(case, tmp_path):
    places = case.unseen[["x", "y", "time"]]
    ahead, behind = (
        case.fit.predict(places.assign(x=places["x"] + step))["estimate"] for step in (0.01, -0.01)
    )
    slope = (ahead - behind) / 0.02
    assert np.std(case.fit.gradient(places)["eastward"] - slope) < 0.02 * np.std(slope)
    found = case.fit.predict(places)
    np.testing.assert_allclose(case.fit.draws(3000, at=places, seed=0).std("draw"), found["sd"], rtol=0.12)
    case.fit.save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(pg.load(tmp_path / "fit.nc").predict(places), found)


def test_a_stationary_sea_gets_no_pattern():
    fit = pg.fit(simulated(np.ones_like, 1.0, 900)[0])
    assert "differ by place" not in fit.summary()
    stretch = fit.parameters.loc["field2_stretch"]
    assert 0.7 < stretch["lower"] < 1 < stretch["upper"] < 1.4
    with pytest.raises(pg.InputError, match="no parameter differs"):
        fit.plot_local_parameters()


def test_it_can_be_turned_off_and_needs_a_changing_field(case):
    fit = pg.fit(case.seen[:500], stationary=True)
    assert "differ by place" not in fit.summary() and not any(
        "stretch" in name for name in fit.parameters.index
    )
    with pytest.raises(pg.InputError, match="needs a field that changes"):
        pg.fit(case.seen, field="frozen", stationary=False)
