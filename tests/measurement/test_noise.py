"""The noise of a set of data, and which of its values count."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, norm

import prefgeo as pg
from prefgeo.inference import Joint, Latent, Parameter, numerics
from prefgeo.measurement import HeavyTailed, Measurements, Normal, Transform
from prefgeo.measurement.heavy_tails import _forward_backward

NOISE = Parameter("noise_sd", 0.2, "log")
SMOOTH = np.sin(np.arange(200) / 9)
JOINED = np.arange(200) > 0


def tracks_of(values):
    return pg.read(
        pd.DataFrame({"x": np.arange(len(values)), "y": 0, "time": np.arange(len(values)), "value": values})
    )


def test_the_term_is_a_normal_density_with_each_values_own_variance():
    likelihood = HeavyTailed(NOISE).weighted(np.array([1.0, 4.0, 9.0]), np.ones(3))
    data = Measurements(
        tracks_of([1, np.nan, 2, 4]), likelihood, position_variance=np.array([0.1, 9, 0.2, 0])
    )
    with numerics():
        found = Joint([data.term(Latent("sea", 3)[:])]).at(np.full(3, 1.5), np.log([0.2])).value
    assert found == pytest.approx(-norm.logpdf([1, 2, 4], 1.5, np.sqrt([0.14, 0.36, 0.36])).sum())


def test_heavy_tails_are_a_gamma_mixture_of_normals():
    misses = np.array([0.0, 0.3, 1.0])
    found = HeavyTailed(NOISE)._densities(misses, np.full(3, 0.01), 0.2, JOINED[:3])[0]

    def density(miss):
        return quad(
            lambda v: gamma.pdf(v, 2, scale=0.5) * norm.pdf(miss, 0, np.sqrt(0.01 + 0.04 * v)), 0, 60
        )[0]

    np.testing.assert_allclose(found, list(map(density, misses)), rtol=2e-3)


def test_the_chain_of_gross_errors_agrees_with_a_sum_over_all_its_paths():
    rng = np.random.default_rng(0)
    evidence, begins, goes_on = np.exp(rng.normal(0, 2, 7)), *rng.uniform(0.05, 0.6, (2, 7))
    joined = np.array([0, 1, 1, 1, 0, 1, 1], bool)
    paths = np.array(list(product([False, True], repeat=7)))
    chance = np.where(np.roll(paths, 1, axis=1) & joined, goes_on, begins)
    weights = np.prod(np.where(paths, chance * evidence, 1 - chance), axis=1)
    np.testing.assert_allclose(
        _forward_backward(evidence, begins, goes_on, joined), weights @ paths / (weights @ ~paths)
    )


@pytest.mark.parametrize("bad", [[], [50], [120, 121, 122, 123]])
def test_spikes_and_runs_are_gross_errors(bad):
    values = SMOOTH + 9 * np.isin(np.arange(200), bad)
    assert np.flatnonzero(HeavyTailed(NOISE).gross_errors(values, values, JOINED)).tolist() == bad
    assert not Normal(NOISE).gross_errors(values, values, JOINED).any()


def test_a_far_value_pulls_little_and_an_ordinary_one_fully():
    values = SMOOTH + 9 * (np.arange(200) == 50)
    data = Measurements(tracks_of(values), HeavyTailed(NOISE)).started(values)
    for _ in range(5):
        data = data.reweighted(values - SMOOTH, np.full(200, 0.01), {"noise_sd": 0.2})
    assert np.flatnonzero(data.is_rejected).tolist() == [50]
    assert data.weights[50] < 1e-3 and np.delete(data.weights, 50).min() == 1


@dataclass(frozen=True)
class Root(Transform):
    def __call__(self, values):
        return np.sqrt(values)


def test_the_likelihood_sees_every_value_and_the_rest_see_no_gross_one():
    gross = np.array([False, False, False, True, False])
    data = Measurements(tracks_of([1, np.nan, 4, 100, 9]), Normal(NOISE), transform=Root(), gross=gross)
    assert data.values.tolist() == [1, 2, 10, 3]
    np.testing.assert_array_equal(data.screened.values, [1, np.nan, 2, 2, 3])
    some = data.subset(np.array([0, 3, 4]))
    assert some.values.tolist() == [1, 10, 3] and some.screened.values.tolist() == [1, 2, 3]
    assert some.tracks.segment.tolist() == [0, 1, 1]
