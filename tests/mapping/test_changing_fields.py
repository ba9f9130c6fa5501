"""Fields that change with time, against a dense Gaussian process.

With the usual number of neighbours the mean is the dense one, and sd errs a little high. With more, sd converges too.
"""

from functools import partial
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.spatial.distance import cdist
from scipy.special import kv, ndtr

import prefgeo as pg
from prefgeo.field import NodeField

TRUTH = {"mean": 5.0, "field_sd": 1.0, "field_scale": 20.0, "field_time": 15.0, "noise_sd": 0.15}
ONE_FIELD = {"field": pg.Matern(changing=True), "trend": "constant", "track_error": False, "sampler": None}
COLUMNS = ["x", "y", "time"]


def covariance(a, b, sd=1.0, scale=20.0, time=15.0):
    r = np.maximum(cdist(a[:, :2], b[:, :2]) / scale, 1e-6)
    return sd**2 * r**2 * kv(2, r) / 2 * np.exp(-cdist(a[:, 2:], b[:, 2:]) / time)


def wandering(rng, animals=6, fixes=120):
    walks = [
        pd.DataFrame(
            rng.uniform(-70, 70, 2) + rng.normal(0, 5, (fixes, 2)).cumsum(axis=0), columns=["x", "y"]
        )
        for _ in range(animals)
    ]
    times = np.arange(fixes) / 2 + rng.uniform(0, 0.4, (animals, fixes))
    return pd.concat(walks, ignore_index=True).assign(
        time=times.ravel(), track=np.repeat(range(animals), fixes)
    )


@pytest.fixture(scope="module")
def case():
    rng = np.random.default_rng(0)
    rows = wandering(rng)
    data = rows[COLUMNS].to_numpy()
    own = covariance(data, data) + TRUTH["noise_sd"] ** 2 * np.eye(len(data))
    rows["value"] = 5 + np.linalg.cholesky(own) @ rng.standard_normal(len(data))

    def dense(places):
        weights = np.linalg.solve(own, covariance(data, places))
        return 5 + (rows["value"] - 5) @ weights, covariance(places, places) - weights.T @ covariance(
            data, places
        )

    places = np.column_stack([rng.uniform(-90, 90, (300, 2)), rng.uniform(0, 60, 300)])
    fit = pg.fit(rows, **ONE_FIELD, fixed=TRUTH)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("prefgeo.mapping.build.priors.NodeField", partial(NodeField, neighbours=100))
        refined = pg.fit(rows, **ONE_FIELD, fixed=TRUTH)
    return SimpleNamespace(rows=rows, fit=fit, refined=refined, dense=dense, places=places)


def table(places):
    return pd.DataFrame(places, columns=COLUMNS)


def rms(numbers):
    return float(np.sqrt(np.mean(np.square(numbers))))


def assert_errs_a_little_high(found, sd):
    ratio = np.asarray(found) / sd
    assert ratio.min() > 0.98 and ratio.mean() < 1.12


def test_estimate_and_sd(case):
    mean, joint = case.dense(case.places)
    sd, found = np.sqrt(np.diag(joint)), case.fit.predict(table(case.places))
    assert rms((found["estimate"] - mean) / sd) < 0.15
    assert_errs_a_little_high(found["sd"], sd)
    np.testing.assert_allclose(case.refined.predict(table(case.places))["sd"], sd, rtol=0.06)
    np.testing.assert_allclose(
        case.fit.exceedance(5.5, at=table(case.places)), ndtr((mean - 5.5) / sd), atol=0.2
    )


def test_the_gradient(case):
    steps = 0.05 * np.array([[1, 0, 0], [-1, 0, 0], [0, 1, 0], [0, -1, 0]])
    mean, joint = case.dense((case.places[:, None] + steps).reshape(-1, 3))
    differences = np.kron(np.eye(300), np.kron(np.eye(2), [10, -10]))
    slopes, spread = (differences @ mean).reshape(-1, 2), differences @ joint @ differences.T

    def compared(fit):
        found = fit.gradient(table(case.places))
        ours = np.column_stack([found["eastward"], found["northward"]])
        assert rms((ours - slopes) / np.sqrt(np.diag(spread)).reshape(-1, 2)) < 0.15
        along = np.kron(np.eye(300), [1, 1]) * (ours / np.linalg.norm(ours, axis=1, keepdims=True)).ravel()
        return found["sd"], np.sqrt(np.diag(along @ spread @ along.T))

    assert_errs_a_little_high(*compared(case.fit))
    np.testing.assert_allclose(*compared(case.refined), rtol=0.06)


def test_draws_are_correlated_through_space_and_time(case):
    grid, times = {"x": np.linspace(-40, 40, 6), "y": np.linspace(-40, 40, 6)}, [20.0, 24.0, 70.0]
    usual = case.fit.draws(20_000, at=grid, time=times, seed=0).std("draw")
    np.testing.assert_allclose(usual, case.fit.predict(grid, time=times)["sd"], rtol=0.06)
    drawn = case.refined.draws(4000, at=grid, time=times, seed=0)
    assert drawn.dims == ("draw", "time", "y", "x")
    mean, joint = case.dense(drawn[0].to_dataframe().reset_index()[COLUMNS].to_numpy())
    sd, flat = np.sqrt(np.diag(joint)), drawn.values.reshape(4000, -1)
    assert rms((flat.mean(axis=0) - mean) / sd) < 0.15
    assert np.abs((np.cov(flat.T) - joint) / np.outer(sd, sd)).max() < 0.15
    assert rms((np.cov(flat.T) - joint) / np.outer(sd, sd)) < 0.03


def test_the_mean_over_a_period(case):
    found = case.refined.predict(table(case.places[:20])[["x", "y"]], time=slice(10, 50))
    days = np.linspace(10.5, 49.5, 40)
    mean, joint = case.dense(
        np.column_stack([np.repeat(case.places[:20, :2], 40, axis=0), np.tile(days, 20)])
    )
    averaging = np.kron(np.eye(20), np.full(40, 1 / 40))
    sd = np.sqrt(np.diag(averaging @ joint @ averaging.T))
    assert rms((found["estimate"] - averaging @ mean) / sd) < 0.2
    np.testing.assert_allclose(found["sd"], sd, rtol=0.1)
    assert (float(found["period_start"]), float(found["period_end"])) == (10, 50)


def test_area_means_make_a_time_series(case):
    series = case.fit.area_mean({"middle": shapely.box(-50, -50, 50, 50)}, time=[15.0, 45.0, 120.0])
    lattice = np.mgrid[-47.5:50:5, -47.5:50:5].reshape(2, -1).T
    assert series.index.names == ["region", "time"]
    for (_, day), row in series.iterrows():
        mean, joint = case.dense(np.column_stack([lattice, np.full(400, day)]))
        assert row["se"] == pytest.approx(np.sqrt(joint.mean()), rel=0.1)
        assert row["estimate"] == pytest.approx(mean.mean(), abs=0.25 * row["se"])


def test_the_map_honours_a_measurement_and_forgets_it_as_it_ages(case):
    last = case.rows.loc[[case.rows["time"].idxmax()]]
    found = case.fit.predict(last[["x", "y"]], time=list(last["time"].item() + np.array([0, 1, 5, 20, 200])))
    estimate, sd = found["estimate"].values[:, 0], found["sd"].values[:, 0]
    assert estimate[0] == pytest.approx(last["value"].item(), abs=2 * TRUTH["noise_sd"])
    assert sd[0] < TRUTH["noise_sd"] and (np.diff(sd) > 0).all()
    assert (estimate[-1], sd[-1]) == pytest.approx((5, 1), abs=0.01)
    assert found["poorly_informed"].values[[0, -1], 0].tolist() == [False, True]


def test_the_parameters_are_recovered(case, recovered):
    fit = pg.fit(case.rows, **ONE_FIELD)
    assert fit.converged
    assert recovered(fit.parameters, TRUTH)


def test_a_field_that_never_changes_gets_a_very_long_time():
    tracks = pg.simulate(seed=0, alpha=0, animals=6, noise_sd=0.1).tracks
    assert pg.fit(tracks, **ONE_FIELD).estimates.values["field_time"] > 20 * np.ptp(tracks.days)


def test_the_whole_default_model_is_dense_kriging_with_its_parameters(case):
    fit = pg.fit(case.rows, sampler=None, heavy_tails=False, trend="constant")
    p, data, track = fit.estimates.values, case.rows[COLUMNS].to_numpy(), case.rows["track"].to_numpy()

    def fields(a, b):
        lasting = covariance(a, b, p["field_sd"], p["field_scale"], np.inf)
        changing = [
            covariance(a, b, *(p[f"field{n}_{key}"] for key in ("sd", "scale", "time"))) for n in "23"
        ]
        return lasting + sum(changing) + covariance(a, b, p["common_sd"], 1e9, p["common_time"])

    swum = np.r_[0, np.linalg.norm(np.diff(data[:, :2], axis=0), axis=1).cumsum()][:, None]
    lag = cdist(data[:, 2:], data[:, 2:])
    errors = p["track_error_sd"] ** 2 * np.exp(
        -lag / p["track_error_time"] - cdist(swum, swum) / p["track_error_length"]
    ) + p["tag_drift_sd"] ** 2 * np.exp(-lag / p["tag_drift_time"])
    own = fields(data, data) + errors * (track[:, None] == track) + p["noise_sd"] ** 2 * np.eye(len(data))
    across = fields(data, case.places)
    weights = np.linalg.solve(own, across)
    sd = np.sqrt(np.diag(fields(case.places, case.places) - weights.T @ across) + p["track_error_sd"] ** 2)
    found = fit.predict(table(case.places), parameter_uncertainty=False)
    assert rms((found["estimate"] - p["mean"] - (case.rows["value"] - p["mean"]) @ weights) / sd) < 0.15
    assert_errs_a_little_high(found["sd"], sd)


def test_land_keeps_a_changing_field_from_crossing_it():
    rng = np.random.default_rng(1)
    rows = pd.DataFrame(rng.uniform([-60, -60, 0], [-8, 60, 10], (200, 3)), columns=COLUMNS)
    rows = rows.assign(value=7 + 0.1 * rng.standard_normal(200), track=np.arange(200) // 20)
    rows.loc[200] = [60, 60, 0, 5, 11]
    over_the_spit = table([[-9, 0, 5], [9, 0, 5]])
    options = ONE_FIELD | {"fixed": TRUTH, "max_edge": 5}
    joined = pg.fit(rows, **options).predict(over_the_spit)
    parted = pg.fit(rows, land=shapely.box(-5, -500, 5, 90), **options).predict(over_the_spit)
    assert (joined["estimate"] > 6.2).all()
    assert parted["estimate"].values == pytest.approx([7, 5], abs=0.2)
    assert parted["sd"].values[1] == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ("2024-01-01", "a number"),
        (slice(5, 1), "must end after"),
        ([], "a list of them"),
        (slice(None, 3), "slice"),
    ],
)
def test_a_bad_time_is_refused(case, time, words):
    with pytest.raises(pg.InputError, match=words):
        case.fit.predict(time=time)


def test_a_changing_field_needs_times(case):
    with pytest.raises(pg.InputError, match="needs the time"):
        pg.fit(case.rows.drop(columns="time"), **ONE_FIELD)
