"""The noise of a set of data, and which of its values count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import quad
from scipy.stats import gamma, norm

import prefgeo as pg
from prefgeo.inference import Joint, Latent, Parameter, numerics
from prefgeo.measurement import HeavyTailed, Measurements, Normal, Transform
from prefgeo.measurement.heavy_tails import _mean_precision

NOISE = Parameter("noise_sd", 0.2, "log")
SMOOTH = np.sin(np.arange(200) / 9)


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

    def moment(miss, power):
        def integrand(inflation):
            total = 0.01 + 0.04 * inflation
            return gamma.pdf(inflation, 2, scale=0.5) * norm.pdf(miss, 0, np.sqrt(total)) / total**power

        return quad(integrand, np.exp(-4.125), 60)[0]  # from where the model's inflations begin

    expected = [moment(miss, 1) / moment(miss, 0) for miss in misses]
    np.testing.assert_allclose(_mean_precision(misses, np.full(3, 0.01), 0.2, True), expected, rtol=2e-3)


def test_a_far_value_has_a_bounded_pull_and_an_ordinary_one_a_full_pull():
    misses = 9.0 * (np.arange(200) == 50) + 3.0 * (np.arange(200) == 150)
    data = Measurements(tracks_of(SMOOTH + misses), HeavyTailed(NOISE))
    for _ in range(12):
        data = data.reweighted(misses, np.full(200, 0.01), {"noise_sd": 0.2})
    assert np.flatnonzero(data.is_rejected).tolist() == [50, 150]
    assert 9 * data.weights[50] == pytest.approx(3 * data.weights[150], rel=0.1)
    assert np.delete(data.weights, [50, 150]).min() == 1


@dataclass(frozen=True)
class Root(Transform):
    def __call__(self, values):
        return np.sqrt(values)


def test_values_are_corrected_and_transformed_and_a_faulty_one_has_no_say():
    faults, correction = np.array([0, 0, 0, 1, 0]), np.array([0, 0, 0, 0, 7.0])
    tracks = tracks_of([1, np.nan, 4, 100, 16])
    data = Measurements(tracks, Normal(NOISE), transform=Root(), faults=faults, correction=correction)
    np.testing.assert_array_equal(data.screened.values, [1, np.nan, 2, 2, 3])
    assert data.weights.tolist() == [1, 1, 0, 1] and data.extra_variance[2] > 1e6
    some = data.subset(np.array([0, 3, 4]))
    assert some.as_read.tolist() == [1, 100, 16] and some.values.tolist() == [1, 2, 3]
    assert some.tracks.segment.tolist() == [0, 1, 1]
