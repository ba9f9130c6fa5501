"""The default model on simulated seals: the atlas, the seasons, bad data, stations and figures."""

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import prefgeo as pg
from prefgeo.atlas import atlas_grid, usual_error

COARSE = {"resolution": 0.5}


@pytest.fixture(scope="module")
def rows(seals):
    return seals.tracks.to_frame().rename(columns={"value": "temperature"})


@pytest.fixture(scope="module")
def standard(rows):
    return pg.fit(rows, sampler=None)


def moved(fit, standard):
    """How far a map is from the standard one, in that one's sd."""
    usual = standard.predict(**COARSE)
    other = fit.predict(usual, time=usual["time"].values[()])
    return float(np.sqrt((((other["estimate"] - usual["estimate"]) / usual["sd"]) ** 2).mean()))


def test_the_default_keeps_the_first_releases_parameter_names(seal_fit, seals):
    first = pg.fit(seals.tracks, field="frozen", trend="latitude+longitude+seasonal", max_edge=40)
    assert set(first.parameters.index) < set(seal_fit.parameters.index)
    assert "heavy" not in first.summary() and "anomaly" not in first.predict(**COARSE)


def test_the_anomaly_is_from_the_atlas(standard):
    grid = {"lon": [70.5, 72.5], "lat": [-52.5, -51.5]}
    found = standard.predict(grid, time="2024-02-15T16:00")
    atlas = atlas_grid("temperature", "degree_Celsius", 10).sel(month=2, **grid).T
    np.testing.assert_allclose(found["estimate"] - found["anomaly"], atlas, atol=0.02)
    assert "NOAA" in found.attrs["citation"]


@pytest.mark.parametrize(("units", "factor", "offset"), [("K", 1, 273.15), ("degF", 1.8, 32)])
def test_the_map_is_the_same_in_other_units(rows, standard, units, factor, offset):
    other = rows.assign(**{f"temperature ({units})": factor * rows["temperature"] + offset})
    found = pg.fit(other.drop(columns="temperature"), sampler=None).predict(**COARSE)
    usual = standard.predict(**COARSE)
    np.testing.assert_allclose((found["estimate"] - offset) / factor, usual["estimate"], atol=0.02)
    np.testing.assert_allclose(found["sd"] / factor, usual["sd"], rtol=0.03)


def test_an_unknown_variable_gets_no_atlas(rows):
    unknown = rows.rename(columns={"temperature": "value"})
    assert "trend[atlas]" not in pg.fit(unknown, sampler=None).parameters.index
    with pytest.raises(pg.InputError, match="The atlas holds temperature"):
        pg.fit(unknown, trend="atlas")


def test_a_wrong_atlas_is_distrusted_and_a_right_one_helps(rows, seals):
    truth = seals.truth[::3, ::3]
    stripes = seals.truth * 0 + 9 + 4 * np.sin(3 * seals.truth["lon"])
    errors, trust = {}, {}
    for name, atlas in (("none", False), ("wrong", stripes), ("right", seals.truth)):
        fit = pg.fit(rows, sampler=None, atlas=atlas)
        errors[name] = pg.validation.compare(fit.predict(truth), truth).scores["rmse"]
        trust[name] = fit.estimates.values.get("trend[atlas]")
    assert errors["wrong"] < 1.15 * errors["none"] and errors["right"] < 0.5 * errors["none"]
    assert (trust["wrong"], trust["right"]) == pytest.approx((0, 1), abs=0.1)


def test_an_unseen_season_falls_back_on_the_atlas_and_says_so(standard):
    with pytest.warns(pg.DataWarning, match="season that the data never saw.*the atlas"):
        winter = standard.predict(time="2024-08-15", **COARSE).dropna("lon")
    assert winter["poorly_informed"].all()
    summer = standard.predict(winter)
    assert abs(winter["anomaly"]).max() < 0.05 * abs(summer["anomaly"]).max()
    usual = usual_error("temperature", "degree_Celsius", 10, None).sel(month=8)
    assert (winter["sd"] > 0.9 * usual.interp(lon=winter["lon"], lat=winter["lat"])).all()
    assert winter["sd"].mean() > summer["sd"].mean()


def test_slopes_shrink_unless_the_data_support_them(square):
    flat, free = (pg.fit(square.tracks, sampler=None, trend=trend) for trend in (None, "linear"))
    slopes = ["trend[x]", "trend[y]"]
    assert (flat.parameters.loc[slopes, "se"] < 0.6 * free.parameters.loc[slopes, "se"]).all()
    tilted = square.tracks.with_values(square.tracks.values + 0.2 * square.tracks.xy[:, 0])
    kept, free = (pg.fit(tilted, sampler=None, trend=trend).parameters for trend in (None, "linear"))
    assert abs(kept["estimate"] - free["estimate"])["trend[x]"] < 0.5 * free.loc["trend[x]", "se"]


def test_bad_values_are_listed_and_leave_the_map_alone(rows, standard):
    bad = np.zeros(len(rows), bool)
    bad[[30, 100, 250, 251, 252, 253, 400, 555]] = True
    spoilt = rows.assign(temperature=rows["temperature"] + 8 * bad)
    fit = pg.fit(spoilt, sampler=None)
    assert sorted(fit.outliers()["value"]) == pytest.approx(sorted(spoilt["temperature"][bad]))
    assert "8 value(s) were not believed" in fit.summary()
    assert moved(fit, standard) < 0.1 < moved(pg.fit(spoilt, sampler=None, heavy_tails=False), standard) / 3


def test_a_wild_position_is_reported_and_kept_from_the_model(rows, standard):
    spoilt = rows.assign(lat=rows["lat"].mask(rows.index == 77, 10.0))
    with pytest.warns(pg.DataWarning, match="1 of .* too far from the rest"):
        fit = pg.fit(spoilt, sampler=None)
    assert fit.outliers().query("reason == 'wild position'")["lat"].tolist() == pytest.approx([10])
    assert fit.tracks.projection == standard.tracks.projection
    assert moved(fit, standard) < 0.05


def test_rows_that_cannot_be_a_track_are_stations(rows):
    fit = pg.fit(rows[["time", "lon", "lat", "temperature"]])
    assert fit.converged and "taken as stations" in fit.summary()
    assert not {"alpha", "track_error_sd", "tag_drift_sd"} & set(fit.parameters.index)
    for axes in fit.plot(fit.predict(**COARSE)).axes:
        assert all(line.get_linestyle() == "None" for line in axes.lines if len(line.get_xdata()) > 20)


def test_a_drifting_tag_moves_the_map_less_when_drift_is_allowed(rows, standard):
    one = rows["track"] == rows["track"].iloc[0]
    spoilt = rows.assign(temperature=rows["temperature"] + one * np.linspace(0.5, 4, len(rows)))
    allowed, ignored = (pg.fit(spoilt, sampler=None, tag_drift=drift) for drift in (None, False))
    assert allowed.estimates.values["tag_drift_sd"] > 3 * standard.estimates.values["tag_drift_sd"]
    assert moved(allowed, standard) < moved(ignored, standard)


def test_other_data_inform_their_own_date(rows, standard):
    place = pd.DataFrame(
        {"lon": [rows["lon"].max()], "lat": [rows["lat"].min()], "time": [rows["time"].median()]}
    )
    floats = pd.concat([place] * 3).assign(temperature=standard.predict(place)["estimate"].item())
    floats["lat"] += [0, 0.02, 0.04]
    assert (
        pg.fit(rows, sampler=None, others=floats).predict(place)["sd"] < 0.7 * standard.predict(place)["sd"]
    )


def test_a_run_of_dates_makes_an_animation(standard, tmp_path):
    maps = standard.predict(time=pd.date_range("2024-01-10", periods=3, freq="10D"), **COARSE)
    assert maps["estimate"].dims == ("time", "lat", "lon")
    one = standard.predict(time="2024-01-20", **COARSE)
    np.testing.assert_allclose(maps["sd"].isel(time=1), one["sd"])
    standard.animate(maps).save(tmp_path / "maps.gif", writer="pillow", dpi=30)
    assert Image.open(tmp_path / "maps.gif").n_frames == 3
    with pytest.raises(pg.InputError, match="several times"):
        standard.plot(maps)


def test_the_default_fit_reduces_bias():
    biases = []
    for seed in range(4):
        tracks, truth = pg.simulate(seed=seed)
        fits = pg.fit(tracks), pg.fit(tracks, sampler=None)
        biases.append([float((fit.predict(truth[::8, ::8])["estimate"] - truth).mean()) for fit in fits])
    walk, standard = np.transpose(biases)
    assert (walk > standard).all() and abs(walk.mean()) < 0.75 * abs(standard.mean())
