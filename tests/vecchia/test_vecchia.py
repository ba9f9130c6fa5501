"""The nearest-neighbour approximation, against dense linear algebra."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.special import gamma, kv
from scipy.stats import multivariate_normal

from prefgeo.vecchia import (
    Barriers,
    ConditioningSets,
    NodeProcess,
    Separable,
    coarse_to_fine,
    earlier_neighbours,
    matern_and_derivative,
)
from prefgeo.vecchia.kriging import value_sums

OPEN = Barriers(np.empty((0, 2, 2)))


def matern(r, smoothness):
    r = np.maximum(r, 1e-9)
    return 2 ** (1 - smoothness) / gamma(smoothness) * r**smoothness * kv(smoothness, r)


@pytest.mark.parametrize("smoothness", [0.5, 1, 2])
def test_the_polynomial_is_the_bessel_function(smoothness):
    r = np.random.default_rng(0).uniform(0.02, 40, 500)
    values, stretches = matern_and_derivative(r, smoothness)
    np.testing.assert_allclose(values, matern(r, smoothness), atol=1e-7)
    by_scale = (matern(r * np.exp(-1e-5), smoothness) - matern(r * np.exp(1e-5), smoothness)) / 2e-5
    np.testing.assert_allclose(stretches, by_scale, atol=1e-6)


def conditionals(xy, data, count, log_scale):
    sets = ConditioningSets(earlier_neighbours(xy, coarse_to_fine(xy), count, xy, OPEN))
    distance = np.linalg.norm(xy[sets.first] - xy[sets.second], axis=1) / np.exp(log_scale)
    correlation, by_scale = matern_and_derivative(distance, 1)
    return sets.conditionals(correlation + 0.1 * (sets.first == sets.second), by_scale[None], data)


@pytest.mark.parametrize(("size", "count", "tolerance"), [(40, 39, 1e-5), (400, 25, 0.5)])
def test_the_likelihood_is_the_dense_one(size, count, tolerance):
    rng = np.random.default_rng(1)
    xy = rng.uniform(0, 10, (size, 2))
    dense = multivariate_normal(cov=matern(cdist(xy, xy), 1) + 0.1 * np.eye(size))
    data = dense.rvs(random_state=rng)
    found = conditionals(xy, data, count, 0.0)
    errors = found.contrasts @ data
    log_density = -0.5 * np.sum(errors**2 / found.variances + np.log(2 * np.pi * found.variances))
    assert log_density == pytest.approx(dense.logpdf(data), abs=tolerance)


def test_the_derivatives_are_those_of_the_errors_and_variances():
    rng = np.random.default_rng(2)
    xy, data = rng.uniform(0, 10, (100, 2)), rng.standard_normal(100)
    below, at, above = (conditionals(xy, data, 10, log_scale) for log_scale in (-1e-5, 0, 1e-5))
    np.testing.assert_allclose(
        at.d_errors[:, 0], (above.contrasts - below.contrasts) @ data / 2e-5, atol=1e-5
    )
    np.testing.assert_allclose(at.d_variances[:, 0], (above.variances - below.variances) / 2e-5, atol=1e-6)


def test_the_order_holds_every_point_once_and_begins_spread_out():
    rng = np.random.default_rng(3)
    xy = np.vstack([rng.normal(5, 0.01, (900, 2)), rng.uniform(0, 10, (100, 2)), np.zeros((5, 2))])
    order = coarse_to_fine(xy)
    assert sorted(order) == list(range(len(xy)))
    assert (order[:16] >= 900).sum() >= 12
    neighbours, rank = earlier_neighbours(xy, order, 8, xy, OPEN), np.argsort(order)
    assert ((rank[neighbours] < rank[:, None]) | (neighbours < 0)).all()


@pytest.mark.parametrize("wall", [OPEN, Barriers(np.array([[[5.0, 1.0], [5.0, 4.0]]]))])
def test_kriging_has_no_seam_where_the_neighbours_change(wall):
    """Halving the step halves the largest change. It would not if there were a jump."""
    rng = np.random.default_rng(4)
    nodes, values = rng.uniform(0, 10, (200, 3)) * [1, 1, 0.1], rng.standard_normal(200)
    process = NodeProcess(Separable(1.0, 0.7, 2.0, 2), wall, 8, nodes)

    def largest_change(steps):
        line = np.column_stack([np.linspace(0, 10, steps), np.full(steps, 4.6), np.full(steps, 0.5)])
        return np.abs(np.diff(process.krige(line).weights[0] @ values)).max()

    assert largest_change(80_000) < 0.6 * largest_change(40_000)


def test_a_barrier_hides_what_is_behind_it():
    wall = Barriers(np.array([[[0.0, -1.0], [0.0, 1.0]]]))
    places = np.array([[1.0, 0.0], [1.0, 5.0], [-2.0, 0.0]])
    assert wall.visibility(np.array([[-1.0, 0.0]]), places, np.array([[0, 1, 2]])).tolist() == [[0, 1, 1]]


def test_sums_over_all_the_nodes_at_the_dates_of_one_place_and_over_thousands_of_time_scales():
    rng = np.random.default_rng(0)
    nodes = np.column_stack(
        [rng.uniform(0, 4, (300, 2)), rng.choice([0, 255, 3000], 300) + rng.normal(0, 2, 300)]
    )
    days = [-900, -1, 0.5, 254, 257, 1500, 3001]
    places = np.column_stack([np.repeat(rng.uniform(0, 4, (5, 2)), len(days), axis=0), np.tile(days, 5)])
    kernel, weights = Separable(1.0, 1.0, 1.0, 2), rng.normal(size=300)
    within = np.tile([0, 300], (len(places), 1))
    found = value_sums(kernel.series, kernel.scaled(nodes).T.copy(), weights, kernel.scaled(places), within)
    dense = matern(cdist(places[:, :2], nodes[:, :2]), 2) * np.exp(-cdist(places[:, 2:], nodes[:, 2:]))
    np.testing.assert_allclose(found[:, 0], dense @ weights, atol=1e-9)
