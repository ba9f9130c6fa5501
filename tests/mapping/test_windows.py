"""Fits in windows, against the same data fitted whole. The seals are simulated."""

import os
from concurrent.futures import Executor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import prefgeo as pg
from prefgeo.mapping.levels.tiles import tiles_of

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

QUICK = {"max_edge": 60}
BAD_ROWS = [100, 555, 1010]


@pytest.fixture(scope="module")
def rows():
    """Three pairs of seals, which set out 80 days apart."""
    table = pg.simulate_seals(seed=1, animals=6, fixes=200).tracks.to_frame()
    season = pd.factorize(table["track"])[0] // 2
    table["time"] += pd.to_timedelta(80 * season, unit="D")
    table.loc[BAD_ROWS, "value"] += 9
    return table[["track", "time", "lon", "lat", "value"]].rename(columns={"value": "temperature"})


@pytest.fixture(scope="module")
def whole(rows):
    return pg.fit(rows, **QUICK)


@pytest.fixture(scope="module")
def windowed(rows):
    return pg.fit(rows, window=700, **QUICK)


@pytest.fixture(scope="module")
def held(rows, whole):
    """In windows, with the whole fit's variances and scales."""
    fixed = {name: whole.estimates.values[name] for name in whole.model.earlier.names}
    return pg.fit(rows, window=700, fixed=fixed, **QUICK)


@pytest.fixture(scope="module")
def places(rows):
    return rows[:400:4].assign(lon=rows["lon"] + 0.3)[["time", "lon", "lat"]]


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


@given(
    count=st.integers(1, 400),
    size=st.integers(5, 100),
    spread=st.sampled_from([0, 1, 30]),
    seed=st.integers(0, 99),
)
def test_tiles_hold_every_point_once(count, size, spread, seed):
    points = np.random.default_rng(seed).normal(size=(count, 3)).round(1) * [5, 5, spread]
    tiles = tiles_of(points, size)
    assert all(np.array_equal(np.flatnonzero(tile.holds(points)), own) for tile, own in tiles)
    assert (sum(tile.holds(100 * points).astype(int) for tile, _ in tiles) == 1).all()


def test_the_parameters_are_near_those_from_all_the_rows(whole, windowed):
    assert type(whole) is pg.Fit and type(windowed) is pg.WindowedFit and windowed.converged
    assert len(windowed.tracks) == len(whole.tracks) and "Windows:" in windowed.summary()
    ours, theirs = (fit.parameters.drop("behaviour_sd") for fit in (windowed, whole))
    assert (abs(ours["estimate"] - theirs["estimate"]) < 3 * np.hypot(ours["se"], theirs["se"])).all()


@pytest.mark.parametrize("question", ["predict", "gradient"])
def test_given_the_parameters_the_map_is_the_whole_one(whole, held, places, question):
    expected, found = (getattr(fit, question)(places) for fit in (whole, held))
    assert rms((found["estimate"] - expected["estimate"]) / expected["sd"]) < 0.2
    assert rms(found["sd"] / expected["sd"] - 1) < 0.1


def test_there_is_no_seam_between_windows(whole, held, rows):
    times = pd.date_range(rows["time"][0], rows["time"][599], freq="3h")
    at = pd.DataFrame({"time": times, "lon": rows["lon"][10], "lat": rows["lat"][10]})
    assert (
        len(
            list(
                held._level.windows.shares(
                    held.model.surface.points(held.tracks.locate(at), held.tracks.days_of(times))
                )
            )
        )
        > 2
    )
    expected, found = whole.predict(at), held.predict(at)
    for name in ("estimate", "sd"):
        assert np.abs(np.diff(found[name] - expected[name])).max() < 0.05 * expected["sd"].median()


def test_bad_values_are_found_outside_the_sample_too(windowed, rows):
    found = windowed.outliers().set_index("time").loc[rows["time"][BAD_ROWS]]
    np.testing.assert_allclose(found["estimate"], rows["temperature"][BAD_ROWS] - 9, atol=1)
    assert len(windowed.outliers()) < 10


def test_joint_results_agree_with_the_whole_fit(whole, held, rows, places):
    box, day = shapely.Point(rows["lon"][40], rows["lat"][40]).buffer(0.6), rows["time"][40]
    expected, found = (fit.area_mean(box, time=day).iloc[0] for fit in (whole, held))
    assert found["estimate"] == pytest.approx(expected["estimate"], abs=0.3 * expected["se"])
    assert found["se"] == pytest.approx(expected["se"], rel=0.1)
    for time in day, slice(day, day + pd.Timedelta(days=5)):
        expected = whole.predict(near := places[5:15][["lon", "lat"]], time=time)
        drawn = held.draws(2000, at=near, time=time, seed=0)
        assert rms((drawn.mean("draw") - expected["estimate"]) / expected["sd"]) < 0.25
        assert rms(drawn.std("draw") / expected["sd"] - 1) < 0.1


def test_a_joint_result_over_more_than_a_window_says_so(held, rows):
    with pytest.warns(pg.DataWarning, match="a share of them"):
        held.draws(2, at=rows[::20], seed=0)


@pytest.mark.slow
def test_tables_have_every_row_in_order(whole, held):
    for question, column in (("residuals", "value"), ("foraging", "foraging_weight")):
        expected, found = (getattr(fit, question)() for fit in (whole, held))
        pd.testing.assert_frame_equal(found[["track", "time"]], expected[["track", "time"]])
        assert found[column].notna().sum() == expected[column].notna().sum()
    assert held.residuals()["value"].corr(whole.residuals()["value"]) > 0.9
    assert next(iter(held.check())).passed and 0 <= held.test_preference().p_value <= 1


def test_it_is_saved_whole(windowed, places, tmp_path):
    windowed.save(tmp_path / "fit.nc")
    loaded = pg.load(tmp_path / "fit.nc")
    assert type(loaded) is pg.WindowedFit and loaded.summary() == windowed.summary()
    xr.testing.assert_allclose(loaded.predict(places[:20]), windowed.predict(places[:20]))
    pd.testing.assert_frame_equal(loaded.outliers(), windowed.outliers())


def test_a_file_from_an_earlier_version_answers_as_it_did():
    saved = Path(__file__).parent / "formats/windows_2.nc"
    expected = pd.read_csv(saved.with_suffix(".csv"))
    found = pg.load(saved).predict(expected)
    for name in ("estimate", "sd"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-5)


class Fatal(Executor):
    """Passes its tasks to Dask. The first worker to start one dies."""

    def __init__(self, client, mark):
        self.inner, self.mark = client.get_executor(pure=False), mark

    def submit(self, work, *arguments):
        mark = self.mark

        def after_a_death(*arguments):
            if not mark.exists():
                mark.touch()
                os._exit(1)
            return work(*arguments)

        return self.inner.submit(after_a_death, *arguments)


@pytest.mark.slow
def test_a_cluster_that_loses_workers_gives_the_same_fit_and_map(rows, windowed, places, client, tmp_path):
    fit = pg.fit(rows, window=700, executor=Fatal(client, tmp_path / "in the fit"), **QUICK)
    pd.testing.assert_frame_equal(fit.outliers(), windowed.outliers())
    found = fit.predict(places, executor=Fatal(client, tmp_path / "in the map"))
    assert len(list(tmp_path.iterdir())) == 2
    xr.testing.assert_allclose(found, windowed.predict(places), rtol=1e-9)
    xr.testing.assert_allclose(fit.predict(places, executor=client), found, rtol=1e-9)


def test_other_data_position_error_and_missing_values_go_into_windows(rows, places):
    floats, seals = rows[::12].drop(columns="track"), rows.drop(rows.index[::12])
    seals = seals.assign(
        temperature=seals["temperature"].mask(seals.index % 7 == 0), var_east=4.0, var_north=4.0
    )
    whole, windowed = (pg.fit(seals, others=floats, window=window, **QUICK) for window in (None, 700))
    expected, found = (fit.predict(places[:40], observation=True) for fit in (whole, windowed))
    assert windowed.converged and rms((found["estimate"] - expected["estimate"]) / expected["sd"]) < 0.3
    assert rms(found["sd"] / expected["sd"] - 1) < 0.2


def test_stations_with_no_times_are_cut_in_space():
    xy = np.random.default_rng(0).uniform(0, 100, (1600, 2))
    surface = np.sin(xy[:, 0] / 5) * np.cos(xy[:, 1] / 7)
    stations = pd.DataFrame(xy, columns=["x", "y"]).assign(
        value=surface + np.random.default_rng(1).normal(0, 0.1, 1600)
    )
    fit = pg.fit(stations, field=pg.Matern(nodes=True), sampler=None, window=800)
    found = fit.predict(stations)
    assert fit.converged and rms(found["estimate"] - surface) < 0.06
    assert 0.5 < rms((found["estimate"] - surface) / found["sd"]) < 1.2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": 10}, "400 or more"),
        ({"window": 500.5}, "a number of rows"),
        ({"window": 500, "field": "frozen"}, "need no windows"),
        ({"window": 500, "sampler": pg.PreferentialCRW(by_animal=True)}, "all the rows at once"),
        ({"jobs": 0}, "jobs"),
    ],
)
def test_refusals(rows, options, words):
    with pytest.raises(pg.InputError, match=words):
        pg.fit(rows, **options)
