"""Several levels have all that one level has. The seals are simulated."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.inference import Linear, Parameter

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

QUICK = {"field": pg.Matern(changing=True), "trend": "constant", "track_error": False, "max_edge": 80}
SIXTEEN = list(range(10, 170, 10))


@pytest.fixture(scope="module")
def rows():
    """Each depth has nine tenths of the anomaly above it, and a wave of its own. A fifth of the casts stop at 20."""
    casts = pg.simulate_seals(seed=1, animals=6, fixes=130).tracks.to_frame()[
        ["track", "time", "lon", "lat", "value"]
    ]
    casts["time"] += pd.to_timedelta(80 * (pd.factorize(casts["track"])[0] // 2), unit="D")
    rng = np.random.default_rng(0)
    levels, anomaly = [], casts["value"] - casts["value"].mean()
    for depth in SIXTEEN:
        levels.append(casts.assign(depth=depth, temperature=5 + anomaly + rng.normal(0, 0.03, len(casts))))
        anomaly = 0.9 * anomaly + 0.2 * np.sin(
            casts["lon"] * rng.normal(0, 2) + casts["lat"] * rng.normal(0, 2)
        )
    table = pd.concat(levels).drop(columns="value")
    return table[(table.index % 5 > 0) | (table["depth"] <= 20)]


@pytest.fixture(scope="module")
def three(rows):
    return pg.read(rows, depth=[10, 20, 30])


@pytest.fixture(scope="module")
def whole(three):
    return pg.fit(three, responds_to=30, **QUICK)


@pytest.fixture(scope="module")
def windowed(three):
    return pg.fit(three, responds_to=30, window=600, **QUICK)


@pytest.fixture(scope="module")
def places(rows):
    near = rows.query("depth == 10")[:260:6]
    return near.assign(lon=near["lon"] + 0.1)[["time", "lon", "lat"]]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def test_levels_in_windows_give_the_whole_fits_results(whole, windowed, places):
    assert windowed.converged and "Windows" in windowed.summary() and "Windows" not in whole.summary()
    for question in ("predict", "gradient"):
        expected, found = (getattr(fit, question)(places) for fit in (whole, windowed))
        assert rms((found["estimate"] - expected["estimate"]) / expected["sd"]) < 0.3
        assert rms(found["sd"] / expected["sd"] - 1) < 0.2
    box = shapely.Point(*places.iloc[3][["lon", "lat"]]).buffer(0.4)
    expected, found = (fit.area_mean(box, time=places["time"].iloc[3]) for fit in (whole, windowed))
    assert (abs(found["estimate"] - expected["estimate"]) < 0.5 * expected["se"]).all()
    drawn = windowed.draws(1000, at=places[:15], seed=0)
    assert rms(drawn.std("draw") / whole.predict(places[:15])["sd"] - 1) < 0.2


def test_the_walk_feels_the_levels_above_in_windows_too(whole, windowed):
    expected, found = (fit.parameters.loc["temperature at 30 dbar: alpha"] for fit in (whole, windowed))
    assert found["estimate"] == pytest.approx(expected["estimate"], abs=2 * found["se"])
    assert found["se"] < 2 * expected["se"] and len(windowed.foraging()) == len(whole.foraging())


def test_a_short_cast_is_filled_in_windows_too(whole, windowed, rows):
    short = rows.query("depth == 10")[:130:5][["time", "lon", "lat"]]
    expected, found = (fit.predict(short, depth=30)["estimate"] for fit in (whole, windowed))
    beside = whole.predict(short.assign(lat=short["lat"] + 1e-3), depth=30)["estimate"]
    assert rms(found - expected) < 0.5 * rms(beside - expected)


def test_levels_in_windows_are_saved_whole(windowed, places, tmp_path):
    windowed.save(tmp_path / "fit.nc")
    loaded = pg.load(tmp_path / "fit.nc")
    assert loaded.summary() == windowed.summary()
    xr.testing.assert_allclose(loaded.predict(places[:9]), windowed.predict(places[:9]))


def test_a_file_from_an_earlier_version_answers_as_it_did():
    saved = Path(__file__).parent / "formats/profiles_3.nc"
    expected = pd.read_csv(saved.with_suffix(".csv"))
    found = pg.load(saved).predict(expected)
    for name in ("estimate", "sd"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5)


@pytest.mark.slow
def test_sixteen_levels_in_windows_on_a_cluster(rows, places, client):
    fit = pg.fit(pg.read(rows, depth=SIXTEEN), window=600, sampler=None, executor=client, **QUICK)
    assert fit.converged and all(type(level) is pg.WindowedFit for level in fit.levels)
    found = fit.predict(places[:9], executor=client)
    xr.testing.assert_allclose(found, fit.predict(places[:9]), rtol=1e-9)
    measured = rows[1::40]
    assert rms(fit.predict(measured, executor=client)["estimate"].values - measured["temperature"]) < 0.2


@pytest.mark.slow
def test_whole_levels_are_shared_among_workers(whole, places, client):
    xr.testing.assert_allclose(whole.predict(places, executor=client), whole.predict(places), rtol=1e-9)


@pytest.mark.slow
def test_sixteen_levels_are_cross_validated(rows):
    options = QUICK | {"sampler": None, "by": "block", "folds": 2}
    result = pg.cross_validate(pg.read(rows, depth=SIXTEEN), **options)
    assert result.converged and result.by_level.index.tolist() == [
        ("temperature", depth) for depth in SIXTEEN
    ]
    assert result.by_level["scored"].tolist() == rows.groupby("depth").size().tolist()
    alone = pg.cross_validate(pg.read(rows, depth=10), **options)
    pd.testing.assert_series_equal(result.by_level.iloc[0], alone.scores, check_names=False)
    assert result.scores["coverage"] > 0.8 and "By level" in result.summary()


def test_a_forecast_of_several_variables_sees_no_later_floats(rows):
    table = rows.query("depth <= 20").assign(
        salinity=lambda each: 34 - each["temperature"] / 10 + each["lon"] % 0.01
    )
    is_float = table["track"] == table["track"].iloc[-1]
    both = {"depth": [10, 20], "variable": ["temperature", "salinity"]}
    options = QUICK | {"sampler": None, "by": "future", "folds": 1}
    result = pg.cross_validate(pg.read(table[~is_float], **both), others=table[is_float], **options)
    without = pg.cross_validate(pg.read(table[~is_float], **both), **options)
    pd.testing.assert_frame_equal(result.by_level, without.by_level)
    assert (
        len(result.by_level) == 4
        and result.scores["scored"] == result.by_level["scored"]["temperature"].sum()
    )
    assert len(result.plot().axes) == 4


def test_each_level_is_drawn_with_its_sd_hatching_and_tracks(whole, places, tmp_path):
    maps = whole.predict(time=list(places["time"].iloc[[3, 20]]), resolution=0.5)
    panels = [axes for axes in whole.plot(maps.isel(time=0)).axes if axes.get_title("left")]
    assert len(panels) == 6 and all(axes.lines for axes in panels)
    assert all(
        any(getattr(each, "hatches", None) == ["//"] for each in axes.collections) for axes in panels[::2]
    )
    whole.animate(maps).save(tmp_path / "maps.gif", writer="pillow", dpi=30)
    assert (tmp_path / "maps.gif").read_bytes().count(b"\x21\xf9\x04") >= 2


class Step(pg.Part):
    def at(self, points):
        return Linear.combine([Parameter("step", 0.0)], points.xy[:, 1:] > 4400)


def test_a_parameter_of_ones_own_is_fixed_at_every_level(three):
    fit = pg.fit(three, parts=Step(), fixed={"step": 0.25}, sampler=None, **QUICK)
    assert fit.parameters.filter(like=": step", axis=0)["estimate"].tolist() == [0.25] * 3
