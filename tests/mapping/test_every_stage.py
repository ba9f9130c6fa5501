"""Parts from outside the package enter both stages, and everything reads the screened values. All is simulated."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, normal

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

QUICK = {"sampler": None, "max_edge": 25}
PLACES = pd.DataFrame({"x": np.linspace(-95, 95, 20), "y": np.linspace(60, -60, 20)})


class Step(pg.Part):
    def at(self, points):
        return Linear.combine([Parameter("step", 0.0)], points.xy[:, :1] > 0)


class Bands(pg.Part):
    """Offsets round a known level, with neither a covariance nor a variance stated."""

    def at(self, points):
        return Latent("band", 8)[band_of(points.xy)]

    def priors(self):
        inputs = {"residual": Latent("band", 8)[:] - 50.0, "log_sd": Parameter("band_sd", 1.0, "log")}
        return [LocalTerm(normal, inputs)]


class TagLevels(pg.Part):
    role = "errors"

    def for_data(self, tracks):
        self.animal = tracks.animal
        return self

    def at(self, points):
        return Latent("level", self.animal.max() + 1)[self.animal[points.rows]]

    def priors(self):
        inputs = {
            "residual": Latent("level", self.animal.max() + 1)[:],
            "log_sd": Parameter("own_sd", 1.0, "log"),
        }
        return [LocalTerm(normal, inputs)]


def band_of(xy):
    return np.digitize(xy[:, 1], np.arange(-90, 91, 30))


@pytest.fixture(scope="module")
def tracks():
    return pg.simulate(seed=0, alpha=0, animals=6).tracks


@pytest.fixture(scope="module")
def plain(tracks):
    return pg.fit(tracks, **QUICK)


@pytest.mark.parametrize("fixed", [{}, {"step": 8}])
def test_a_step_is_not_taken_for_variance(tracks, plain, fixed):
    fit = pg.fit(
        tracks.with_values(tracks.values + 8 * (tracks.xy[:, 0] > 0)), parts=Step(), fixed=fixed, **QUICK
    )
    found, expected = fit.predict(PLACES), plain.predict(PLACES)
    assert (
        fit.converged and fit.estimates.values["step"] == pytest.approx(8, abs=0.5) and fit.outliers().empty
    )
    np.testing.assert_allclose(found["sd"], expected["sd"], rtol=0.1)
    assert (abs(found["estimate"] - 8 * (found["x"] > 0) - expected["estimate"]) < 0.5 * expected["sd"]).all()


def test_latent_values_with_no_stated_covariance_are_not_taken_for_the_fields(tracks, plain):
    offsets = 50 + 6 * np.array([1, -1, 0.5, -1.5, 1, 0, -0.5, 1.2])
    fit = pg.fit(tracks.with_values(tracks.values + offsets[band_of(tracks.xy)]), parts=Bands(), **QUICK)
    assert fit.converged and "band_sd" in fit.model.earlier.names
    assert 4 < fit.estimates.values["band_sd"] < 9 and abs(fit.estimates.values["mean"]) < 12
    of_fields = [
        sum(part.variance(each.estimates.values) for part in each.model.parts[1:5]) for each in (fit, plain)
    ]
    assert np.sqrt(of_fields[0] / of_fields[1]) == pytest.approx(1, abs=0.15)


def test_an_error_of_ones_own_is_the_same_as_the_packages(tracks):
    shifted = tracks.with_values(tracks.values + 2.0 * np.array([1, -1, 0, 2, -1, -1])[tracks.animal])
    options = QUICK | {"tag_drift": False}
    own = pg.fit(shifted, parts=TagLevels(), fixed={"own_sd": 2.5}, **options)
    ours = pg.fit(shifted, tag_offset=True, fixed={"tag_offset_sd": 2.5}, **options)
    xr.testing.assert_allclose(*(fit.predict(PLACES, observation=True) for fit in (own, ours)), atol=0.02)


def matern(scaled):
    r = np.linalg.norm(scaled[:, None] - scaled, axis=2)
    return (1 + r + r**2 / 3) * np.exp(-r) + 1e-9 * np.eye(len(r))


def stations(covariance_of, seed):
    """600 values, and the truth at 300 other places."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(rng.uniform(-100, 100, (900, 2)), columns=["x", "y"])
    rows["truth"] = np.linalg.cholesky(covariance_of(rows[["x", "y"]].to_numpy())) @ rng.normal(size=900)
    return rows[:600].assign(value=rows["truth"] + rng.normal(0, 0.05, 900)), rows[600:]


def grid_of(function, name):
    axis = np.linspace(-200, 200, 201)
    return xr.DataArray(function(axis)[:, None] + 0 * axis, {"x": axis, "y": axis}, name=name)


ONE_FIELD = {"trend": "constant", "sampler": None}


@pytest.mark.parametrize("field", [pg.Matern(nodes=True), pg.Matern()], ids=["nodes", "mesh"])
def test_a_field_whose_sd_follows_a_covariate(field, tmp_path, recovered):
    def sd(x):
        return np.exp(x / 80)

    data, unseen = stations(lambda xy: matern(xy / 8) * np.outer(sd(xy[:, 0]), sd(xy[:, 0])), seed=1)
    fit = pg.fit(data, field=pg.Scaled(field, by=grid_of(lambda x: sd(x) ** 2, "energy")), **ONE_FIELD)
    assert fit.converged and "scaled by energy" in fit.summary()
    assert "power[energy]" in fit.model.earlier.names and recovered(fit.parameters, {"power[energy]": 0.5})

    found = fit.predict(unseen)
    errors = (found["estimate"].values - unseen["truth"]) / found["sd"].values
    is_quiet, is_rough = unseen["x"] < -40, unseen["x"] > 40
    assert found["sd"].values[is_rough].mean() > 3 * found["sd"].values[is_quiet].mean()
    assert 0.7 < errors[is_quiet].std() < 1.3 and 0.7 < errors[is_rough].std() < 1.3
    np.testing.assert_allclose(
        fit.draws(3000, at=unseen[:40], seed=0).std("draw"), found["sd"][:40], rtol=0.1
    )

    fit.save(tmp_path / "fit.nc")
    loaded = pg.load(tmp_path / "fit.nc")
    assert loaded.summary() == fit.summary()
    xr.testing.assert_allclose(loaded.predict(unseen), found)
    xr.testing.assert_allclose(*(each.draws(2, at=unseen, seed=0) for each in (loaded, fit)))


def test_a_part_of_ones_own_can_be_scaled(tracks):
    offsets = np.random.default_rng(0).normal(0, 3, tracks.animal.max() + 1)
    values = tracks.values + offsets[tracks.animal] * np.exp(tracks.xy[:, 0] / 100)
    part = pg.Scaled(TagLevels(), by=grid_of(lambda x: np.exp(x / 100), "energy"))
    fit = pg.fit(tracks.with_values(values), parts=part, tag_drift=False, **QUICK)
    assert fit.converged and fit.estimates.values["power[energy]"] == pytest.approx(1, abs=0.3)


def test_a_covariate_as_a_coordinate_keeps_water_from_informing_water_across_a_slope(tmp_path):
    def floor(x):
        return 3 * np.tanh(np.sin(x / 20) * 3)

    data, unseen = stations(lambda xy: matern(np.column_stack([xy / 25, floor(xy[:, 0])])), seed=2)
    field = pg.Matern(nodes=True)
    fit = pg.fit(data, field=pg.WithCoordinate(field, by=grid_of(floor, "floor")), **ONE_FIELD)
    found, without = fit.predict(unseen), pg.fit(data, field=field, **ONE_FIELD).predict(unseen)
    errors, plain_errors = (each["estimate"].values - unseen["truth"] for each in (found, without))
    assert fit.converged and 0.8 < fit.estimates.values["field_scale[floor]"] < 1.6
    assert errors.std() < 0.6 * plain_errors.std() and 0.7 < (errors / found["sd"].values).std() < 1.3
    east, west = (
        fit.predict(unseen.assign(x=unseen["x"] + step))["estimate"].values for step in (0.01, -0.01)
    )
    slopes = fit.gradient(unseen)
    assert np.sqrt(np.mean(((slopes["eastward"] - (east - west) / 0.02) / slopes["sd"]) ** 2)) < 0.3
    fit.save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(pg.load(tmp_path / "fit.nc").predict(unseen), found)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"field": pg.Scaled(pg.Matern(), grid_of(np.sin, "sine"))}, "only a positive covariate"),
        ({"field": pg.Scaled(pg.Matern(), grid_of(np.cosh, "few").sel(x=slice(0, None)))}, "no value at"),
        ({"field": pg.WithCoordinate(pg.Matern(), grid_of(np.sin, "sine"))}, "nodes=True"),
        ({"parts": pg.Scaled(Step(), grid_of(lambda x: 2 + np.sin(x), "sine"))}, "has a mean"),
        ({"parts": pg.Scaled(pg.Matern(), grid_of(np.cosh, "bowl"))}, "pg.Part objects"),
    ],
)
def test_covariates_that_cannot_serve_are_refused(tracks, options, words):
    with pytest.raises(pg.InputError, match=words):
        pg.fit(tracks, **options, **QUICK)


def spoilt(tracks, rows, value):
    return tracks.with_values(np.where(np.isin(np.arange(len(tracks)), rows), value, tracks.values))


@pytest.mark.parametrize("trend", ["default", ["default"]])
def test_spelling_out_the_default_trend_changes_nothing(tracks, trend):
    silent, spelt = (
        pg.fit(spoilt(tracks, [70], 40), field="frozen", trend=t, **QUICK) for t in (None, trend)
    )
    assert len(spelt.outliers()) == 1
    pd.testing.assert_frame_equal(spelt.parameters, silent.parameters)


def test_a_rejected_value_sets_neither_shift_nor_the_priors(seals, seal_fit):
    fit = pg.fit(spoilt(seals.tracks, [70], -9.99), max_edge=25)
    assert fit.outliers()["value"].min() == -9.99
    assert fit.model.sampler.shift == pytest.approx(seal_fit.model.sampler.shift, abs=0.01)
    # Losing any value changes the nodes, and so alpha. The size of the bad one must not.
    other = pg.fit(spoilt(seals.tracks, [70], 99.0), max_edge=25)
    assert fit.estimates.values["alpha"] == pytest.approx(other.estimates.values["alpha"], rel=1e-3)
    clean_alpha, se = seal_fit.parameters.loc["alpha", ["estimate", "se"]]
    assert fit.estimates.values["alpha"] == pytest.approx(clean_alpha, abs=se / 2)
    for ours, clean in zip(fit.estimates.parameters, seal_fit.estimates.parameters, strict=True):
        assert ours.typical == pytest.approx(clean.typical, rel=0.01), ours.name


def test_one_gross_value_does_not_hide_a_smaller_one(tracks):
    fit = pg.fit(spoilt(spoilt(tracks, [70], 65535), [300], -30), **QUICK)
    assert np.flatnonzero(fit.model.measurements.faults).tolist() == [70, 300]


def test_nothing_reads_the_values_but_through_the_transform(tracks):
    floats = tracks.to_frame()[::9].drop(columns="track").assign(x=lambda rows: rows["y"])
    logs = spoilt(tracks, [70], 40)
    expected = pg.fit(logs, others=floats, max_edge=25)
    raised = logs.with_values(np.exp(logs.values))
    fit = pg.fit(raised, others=floats.assign(value=np.exp(floats["value"])), max_edge=25, transform="log")
    pd.testing.assert_frame_equal(
        fit.parameters.drop(columns="unit"), expected.parameters.drop(columns="unit"), rtol=1e-4
    )
    assert list(fit.check())[:-1] == list(expected.check())[:-1]  # the last quotes a value as it was read
    xr.testing.assert_allclose(
        np.log(fit.predict(PLACES)["estimate"]), expected.predict(PLACES)["estimate"], rtol=1e-4
    )


def test_floats_with_no_ids_are_stations_and_not_one_track(seals):
    rng = np.random.default_rng(0)
    rows = seals.tracks.to_frame()
    floats = rows.sample(80, random_state=rng).drop(columns="track").rename(columns={"value": "temperature"})
    floats["time"] = rows["time"].min() + pd.to_timedelta(np.arange(80), "h")
    drifter = rows[:80].drop(columns="track").rename(columns={"value": "temperature"})
    fit = pg.fit(seals.tracks, others={"floats": floats, "drifter": drifter}, **QUICK)
    assert "80 from floats (stations), 80 from drifter\n" in fit.summary()
    assert not fit.model.others["floats"].is_on_tracks and fit.model.others["drifter"].is_on_tracks
