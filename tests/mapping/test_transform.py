"""A fit of logarithms, against the plain fit of the logged values and against its own draws. All data are simulated."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.integrate import quad
from scipy.stats import lognorm

import prefgeo as pg
from prefgeo.mapping.build.options import Options
from prefgeo.mapping.build.scale import transform_for, would_suit_logarithm
from prefgeo.measurement import IDENTITY, Logarithm

pytestmark = pytest.mark.filterwarnings("ignore:The mesh of")

QUICK = {"field": "frozen", "sampler": None, "max_edge": 25}
PLACES = pd.DataFrame(np.random.default_rng(1).uniform(-120, 120, (8, 2)), columns=["x", "y"])


@pytest.fixture(scope="module")
def logs(square):
    values = square.tracks.values
    return square.tracks.with_values((values - values.mean()) / values.std())


@pytest.fixture(scope="module")
def chlorophyll(logs):
    return replace(logs.with_values(np.exp(logs.values)), variable="chlorophyll", units="mg m-3")


@pytest.fixture(scope="module")
def fit(chlorophyll):
    return pg.fit(chlorophyll, **QUICK)


@pytest.fixture(scope="module")
def of_logs(logs):
    return pg.fit(logs, **QUICK)


def chosen(tracks, **given):
    usual = pg.fit.__kwdefaults__
    (options,) = Options(**usual | given).by_variable([tracks.variable]).values()
    return transform_for([tracks], options)


@pytest.mark.parametrize("observation", [False, True])
def test_the_map_is_lognormal(fit, of_logs, observation):
    found = fit.predict(PLACES, observation=observation)
    normal = of_logs.predict(PLACES, observation=observation)
    truth = lognorm(normal["sd"], scale=np.exp(normal["estimate"]))
    expected = {"estimate": truth.median(), "mean": truth.mean(), "sd": truth.std()}
    for name, values in (expected | {"lower": truth.ppf(0.025), "upper": truth.ppf(0.975)}).items():
        np.testing.assert_allclose(found[name], values, rtol=1e-4)
        assert found[name].units == "mg m-3"
    for threshold in (-1, 0, 1.5):
        chance = fit.exceedance(threshold, at=PLACES, observation=observation)
        np.testing.assert_allclose(chance, truth.sf(threshold), atol=1e-4)
    assert found["estimate"].statistic == "median" and "estimates are medians" in fit.summary()


def test_draws_and_area_means(fit, of_logs):
    np.testing.assert_allclose(
        fit.draws(5, at=PLACES, seed=0), np.exp(of_logs.draws(5, at=PLACES, seed=0)), rtol=1e-4
    )
    found = fit.area_mean(shapely.box(-60, -60, 60, 60)).iloc[0]
    grid = {"bbox": (-58, -58, 58, 58), "resolution": 4}
    assert abs(found["mean"] - fit.predict(**grid)["mean"].mean()) < 3 * found["se"] / 500**0.5
    means = fit.draws(1000, seed=1, **grid).mean(["x", "y"])
    ends = found[["lower", "estimate", "upper"]].astype(float)
    shares = np.array([0.025, 0.5, 0.975])
    sampling_error = np.sqrt(shares * (1 - shares) * (1 / 500 + 1 / 1000))
    assert (abs((means.values[:, None] < ends.to_numpy()).mean(axis=0) - shares) < 3 * sampling_error).all()


def test_the_gradient_is_that_of_the_estimate(fit, of_logs):
    found = fit.gradient(PLACES)
    slope = of_logs.gradient(PLACES)
    normal = of_logs.predict(PLACES)
    np.testing.assert_allclose(found["eastward"], np.exp(normal["estimate"]) * slope["eastward"], rtol=1e-3)
    surface = lognorm(normal["sd"], scale=np.exp(normal["estimate"]))
    square = (surface.var() + surface.mean() ** 2) * (slope["sd"] ** 2 + slope["estimate"] ** 2)
    np.testing.assert_allclose(
        found["sd"] ** 2, square - (surface.mean() * slope["estimate"]) ** 2, rtol=1e-3
    )


def test_a_saved_fit_and_a_written_map_keep_the_scale(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    maps = pg.load(tmp_path / "fit.nc").predict(resolution=30)
    xr.testing.assert_allclose(maps, fit.predict(resolution=30))
    pg.write_map(maps, tmp_path / "map.nc")
    written = xr.load_dataset(tmp_path / "map.nc")
    assert written["estimate"].statistic == "median" and (written["lower"] > 0).all()


def test_zeros_are_low_and_believed_whatever_the_units(chlorophyll):
    values = chlorophyll.values - np.quantile(chlorophyll.values, 0.02)
    fits = [pg.fit(chlorophyll.with_values(size * values), **QUICK) for size in (1, 1000)]
    assert len(fits[0].model.measurements.points) == len(values) and "zero or less" in fits[0].summary()
    assert not (fits[0].outliers()["value"] <= 0).any()
    np.testing.assert_allclose(
        1000 * fits[0].predict(PLACES)["upper"], fits[1].predict(PLACES)["upper"], rtol=1e-3
    )


def test_outliers_are_in_the_datas_units(chlorophyll):
    values = chlorophyll.values.copy()
    values[[70, 200]] = 1e6, -999
    fit = pg.fit(chlorophyll.with_values(values), **QUICK)
    found = fit.outliers()
    assert found["value"].tolist() == [1e6, -999]
    np.testing.assert_allclose(found["estimate"], chlorophyll.values[[70, 200]], rtol=0.6)


def test_when_the_logarithm_is_chosen(chlorophyll, logs):
    signed = chlorophyll.with_values(logs.values)
    assert isinstance(chosen(chlorophyll), Logarithm)
    assert chosen(chlorophyll, transform="none") == chosen(signed) == IDENTITY
    assert chosen(chlorophyll, field="frozen", trend="constant") == IDENTITY
    for transform, words in [
        ("log", "positive quantity"),
        ("sqrt", "'log' or 'none'"),
        ({"oxygen": "log"}, "oxygen"),
    ]:
        with pytest.raises(pg.InputError, match=words):
            chosen(signed, transform=transform)


def test_other_skewed_values_are_told_of_the_option(chlorophyll, square, fit):
    plain = pg.fit(replace(chlorophyll, variable="turbidity"), **QUICK)
    assert "transform='log'" in plain.check().to_frame().loc["skew", "remedy"]
    assert "skew" not in fit.check().to_frame().index and not would_suit_logarithm(square.tracks)


def test_levels_and_layers_of_one_logged_variable_among_two(logs):
    rows = logs.to_frame().drop(columns="value")
    rng = np.random.default_rng(0)
    casts = pd.concat(
        rows.assign(depth=depth, a=logs.values - (depth / 50) ** 2 + rng.normal(0, 0.1, len(rows)))
        for depth in (0, 50, 100)
    )
    casts["b"] = casts["a"] + rng.normal(0, 0.3, len(casts))
    reading = {"depth": [0, 100], "variable": ["a", "b"]}
    plain = pg.fit(pg.read(casts, **reading), **QUICK)
    fit = pg.fit(pg.read(casts.assign(b=np.exp(casts["b"])), **reading), transform={"b": "log"}, **QUICK)
    for depth in ([0, 30, 100], slice(10, 80)):
        found = fit.predict(PLACES, depth=depth)
        expected = plain.predict(PLACES, depth=depth)
        np.testing.assert_allclose(found["a"], expected["a"], atol=1e-3)
        np.testing.assert_allclose(
            np.log(found["b_upper"]), expected["b"] + 1.96 * expected["b_sd"], atol=1e-3
        )
    assert found["b"].long_name == "geometric mean of b from 10 to 80 dbar" and "a_upper" not in found
    assert found["b"].cell_methods == "depth: mean (geometric)"
    volume = fit.area_mean(shapely.box(0, 0, 20, 20), depth=slice(0, 100), variable="b").iloc[0]
    pressures = 50 + np.array([-50, 50]) / 3**0.5  # the layer's quadrature
    cells = fit.predict(bbox=(1, 1, 19, 19), resolution=2, depth=pressures, variable="b")
    assert volume["mean"] == pytest.approx(float(cells["mean"].mean()), rel=0.05)


def test_lognormal_scores_against_integrals():
    truth = np.array([0.2, 1.0, 30.0])
    forecast = lognorm(0.8, scale=1.5)
    found = pg.validation.score(truth, forecast.median(), forecast.std(), transform="log")
    crps = [
        quad(lambda x: forecast.cdf(x) ** 2, 0, value)[0]
        + quad(lambda x: forecast.sf(x) ** 2, value, np.inf)[0]
        for value in truth
    ]
    assert found["crps"] == pytest.approx(np.mean(crps)) and found["coverage"] == pytest.approx(1 / 3)
    assert found["ignorance"] == pytest.approx(-forecast.logpdf(truth).mean() - np.log(2 * np.pi) / 2)


def test_cross_validation_covers_as_that_of_the_logarithms_does(chlorophyll, logs):
    found, expected = (pg.cross_validate(each, folds=2, **QUICK) for each in (chlorophyll, logs))
    assert found.scores["coverage"] == expected.scores["coverage"]
    assert found.scores["ignorance"] == pytest.approx(
        expected.scores["ignorance"] + logs.values.mean(), abs=1e-3
    )
    assert (found.predictions["lower"] > 0).all() and "lower" not in expected.predictions


def test_peaks_simulated_from_real_temperatures_keep_their_height(shared):
    rows = pd.read_csv(shared / "reference" / "kerguelen_10dbar.csv")
    temperature = rows.pop("temperature")
    rows["chla"] = 0.3 * np.exp(1.5 * (temperature - temperature.mean()) / temperature.std())
    tracks = pg.read(rows, variable="chla")
    fit = pg.fit(tracks, sampler=None)
    peaks = tracks.subset(tracks.values >= np.quantile(tracks.values, 0.95))
    assert (fit.predict(peaks)["estimate"] / peaks.values).mean() > 0.7
    assert fit.draws(20, resolution=2, seed=0).min() > 0
