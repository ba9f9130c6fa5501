"""The model of faulty values, on simulated records."""

from itertools import product

import numpy as np
import pytest

from prefgeo.measurement import Record, Witnesses, fault_chances, stuck_values
from prefgeo.measurement.faults import _smoothed

INDEX = np.arange(400)
WATER = 2**0.5 * np.sin(INDEX / 9) + np.random.default_rng(0).normal(0, 0.1, 400)


def record_of(values, on_land=(), apart=9.0):
    """Two tags that swim side by side, `apart` eddies from each other."""
    tag, days = np.divmod(INDEX, 200)
    places = np.column_stack([days / 20, apart * tag])
    return Record(values, tag, days.astype(float), places, np.isin(INDEX, on_land))


def rejected(values, **options):
    record = record_of(values, **options)
    return np.flatnonzero(fault_chances(record, values, 1.0, Witnesses(record)) > 0.5).tolist()


def test_the_chain_agrees_with_a_sum_over_all_its_paths():
    transitions = np.exp(np.random.default_rng(0).normal(0, 2, (5, 4, 4)))
    paths = np.array(list(product(range(4), repeat=5)))
    weights = transitions[np.arange(5), np.pad(paths[:, :-1], [(0, 0), (1, 0)]), paths].prod(axis=1)
    expected = np.einsum("p,pks->ks", weights, np.eye(4)[paths]) / weights.sum()
    np.testing.assert_allclose(_smoothed(transitions), expected)


@pytest.mark.parametrize("bad", [[], [0], [50], [199, 200], [120, 121, 122, 123], list(range(60, 130))])
def test_spikes_and_runs_are_faults(bad):
    assert rejected(WATER + 18 * np.isin(INDEX, bad)) == bad


def test_water_that_is_reached_by_degrees_is_no_fault():
    assert not rejected(WATER + 15 * np.exp(-(((INDEX - 100) / 25) ** 2)))


def test_what_two_tags_agree_on_is_water_unless_they_are_on_land():
    runs = [*range(100, 110), *range(300, 310)]
    values = np.where(np.isin(INDEX, runs), 14 + WATER / 10, WATER)
    assert rejected(values) == runs
    assert rejected(values, apart=0.1) == []
    assert rejected(values, apart=0.1, on_land=runs) == runs


def test_a_stay_on_land_is_air_as_a_whole_but_quiet_water_there_is_kept():
    stay = list(range(100, 160))
    air = 7 + 7 * np.sin(INDEX * np.pi / 12) + np.random.default_rng(1).normal(0, 1, 400)
    assert rejected(np.where(np.isin(INDEX, stay), air, WATER), on_land=stay) == stay
    assert rejected(WATER, on_land=stay) == []


def test_a_stuck_sensor_is_told_from_a_coarse_one_and_from_water_at_a_limit():
    is_stuck = (INDEX >= 100) & (INDEX < 150)
    record = record_of(np.where(is_stuck, 0.3, WATER))
    assert (stuck_values(record, np.zeros(400, bool), 1.0) == is_stuck).all()
    assert not stuck_values(record, is_stuck, 1.0).any()
    assert not stuck_values(record, np.zeros(400, bool), 60.0).any()
    assert not stuck_values(record_of(np.round(WATER)), np.zeros(400, bool), 1.0).any()
