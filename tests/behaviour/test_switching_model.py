import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm, poisson
from scipy import stats

import prefgeo as pg
from prefgeo.inference import Parameter

CARRY = np.array([[0.9, 0.2], [-0.3, 0.7]])


def sticky(values):
    return values["stay"] * jnp.eye(2) + (1 - values["stay"]) * (1 - jnp.eye(2))


def drawn_to_a_half(x, previous, regime, values):
    mean = values["mean"] * (2 * regime - 1)
    return norm.logpdf(x, mean + 0.8 * (previous - mean), 0.1)


LINEAR = pg.behaviour.SwitchingModel(
    switching=sticky,
    initial=lambda x, regime, values: norm.logpdf(x, 0, 10),
    transition=drawn_to_a_half,
    measurement=lambda y, x, regime, values: norm.logpdf(y, x, 0.1),
)
COUNTS = pg.behaviour.SwitchingModel(
    switching=sticky,
    initial=lambda x, regime, values: norm.logpdf(x, 0, 1),
    transition=drawn_to_a_half,
    measurement=lambda y, x, regime, values: poisson.logpmf(y, 100 * jnp.exp(x)),
)
TRUTH = {"stay": 0.95, "mean": 0.5}


def test_with_one_regime_it_is_the_kalman_filter_and_smoother():
    model = pg.behaviour.SwitchingModel(
        size=2,
        switching=lambda values: [[1.0]],
        initial=lambda x, regime, values: norm.logpdf(x, 1, 2),
        transition=lambda x, previous, regime, values: norm.logpdf(x, CARRY @ previous, 0.5),
        measurement=lambda y, x, regime, values: norm.logpdf(y, x[0], 0.3),
    )
    y = np.random.default_rng(0).normal(size=20)
    y[7] = np.nan
    mean, covariance, nll, history = np.ones(2), 4 * np.eye(2), 0.0, []
    for value in y:
        if not np.isnan(value):
            variance = covariance[0, 0] + 0.09
            nll -= stats.norm.logpdf(value, mean[0], np.sqrt(variance))
            gain = covariance[0] / variance
            mean, covariance = mean + gain * (value - mean[0]), covariance - variance * np.outer(gain, gain)
        history.append((mean, covariance))
        mean, covariance = CARRY @ mean, CARRY @ covariance @ CARRY.T + 0.25 * np.eye(2)
    means, covariances = map(np.array, zip(*history, strict=True))
    filtered = model.filter(y)
    assert filtered.nll == pytest.approx(nll, abs=1e-9)
    assert filtered.mean == pytest.approx(means, abs=1e-9)
    assert filtered.covariance == pytest.approx(covariances, abs=1e-9)

    for t in range(18, -1, -1):
        ahead = CARRY @ covariances[t] @ CARRY.T + 0.25 * np.eye(2)
        gain = covariances[t] @ CARRY.T @ np.linalg.inv(ahead)
        means[t] += gain @ (means[t + 1] - CARRY @ means[t])
        covariances[t] += gain @ (covariances[t + 1] - ahead) @ gain.T
    smoothed = model.smooth(y)
    assert smoothed.mean == pytest.approx(means, abs=1e-9)
    assert smoothed.covariance == pytest.approx(covariances, abs=1e-9)


def test_decodes_the_papers_linear_example(linear_example):
    right, covered = [], []
    for regimes, x, y in map(linear_example, range(10)):
        found = LINEAR.smooth(y, TRUTH)
        right.append(found.probabilities.argmax(axis=1) == regimes)
        covered.append(np.abs(found.mean[:, 0] - x) < 1.96 * np.sqrt(found.covariance[:, 0, 0]))
    assert np.mean(right) >= 0.93
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_counts_agree_with_a_filter_on_a_fine_grid_and_fit_by_the_exact_gradient(linear_example):
    rng = np.random.default_rng(0)
    y = rng.poisson(100 * np.exp(linear_example(0, 200)[1])).astype(float)
    grid = np.linspace(-2, 2, 401)
    moves = [0.01 * stats.norm.pdf(grid, 0.8 * grid[:, None] + shift, 0.1) for shift in (-0.1, 0.1)]
    belief, nll, shares = 0.005 * np.tile(stats.norm.pdf(grid), (2, 1)), 0.0, []
    for count in y:
        belief = belief * stats.poisson.pmf(count, 100 * np.exp(grid))
        nll, belief = nll - np.log(belief.sum()), belief / belief.sum()
        shares.append(belief.sum(axis=1))
        belief = np.array(
            [row @ move for row, move in zip(0.95 * belief + 0.05 * belief[::-1], moves, strict=True)]
        )
    filtered = COUNTS.filter(y, TRUTH)
    assert filtered.nll == pytest.approx(nll, abs=0.3)
    assert filtered.probabilities == pytest.approx(np.array(shares), abs=0.03)

    fit = COUNTS.fit(y, [Parameter("stay", 0.8, "logit"), Parameter("mean", 1.0, "log")])
    table, best = fit.parameters, fit.estimates.values
    assert fit.converged
    assert (np.abs(table.estimate - [0.95, 0.5]) < 3 * table.se).all() and (table.se < 0.15).all()
    for name in best:
        low, high = (
            COUNTS.filter(y, best | {name: best[name] + side * table.se[name]}).nll for side in (-0.1, 0.1)
        )
        assert low + high - 2 * fit.nll > 0
        assert abs(high - low) < 0.002


def test_says_what_is_wrong():
    with pytest.raises(pg.InputError, match="sum to 1"):
        LINEAR.filter([1.0], TRUTH | {"stay": 1.5})
    with pytest.raises(pg.InputError, match="finite numbers"):
        LINEAR.filter([], TRUTH)
    with pytest.raises(pg.FitError, match="at observation 3"):
        COUNTS.filter(np.where(np.arange(200) == 3, -1.0, 100.0), TRUTH)
