"""Inputs that have broken other packages, through to the fit and the map."""

import io

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.errors.PrefgeoWarning")
PLACES = pd.DataFrame({"x": [-40.0, 0.0, 75.0], "y": [10.0, -60.0, 40.0]})


def on_the_globe(frame, lon, west=-180):
    placed = frame.assign(lon=(lon + frame.x / 70 - west) % 360 + west, lat=-55 + frame.y / 111).drop(
        columns=["x", "y"]
    )
    return (
        placed.assign(time=pd.Timestamp("2024-01-01") + pd.to_timedelta(frame.time, unit="D"))
        if "time" in frame
        else placed
    )


def default(frame, edge=12, **options):
    return pg.fit(frame, max_edge=edge, **options)


def assert_same_map(found, expected, tolerance=0.005):
    for name in ("estimate", "sd"):
        assert (
            np.abs(found[name].values - expected[name].values) < tolerance * expected["sd"].values
        ).all(), name


@pytest.fixture(scope="module")
def frame(square):
    return square.tracks.to_frame()


@pytest.fixture(scope="module")
def planar(frame):
    return default(frame)


@pytest.fixture(scope="module")
def mid_ocean(frame):
    return default(on_the_globe(frame, -120), floor=False)


@pytest.mark.parametrize(("lon", "west"), [(180, -180), (180, 0), (0, -180), (0, 0)])
def test_the_dateline_and_greenwich_are_like_mid_ocean(frame, mid_ocean, lon, west):
    fit, places = default(on_the_globe(frame, lon, west), floor=False), on_the_globe(PLACES, lon, west)
    assert fit.nll == pytest.approx(mid_ocean.nll, abs=0.01)
    assert_same_map(fit.predict(places), mid_ocean.predict(on_the_globe(PLACES, -120)))
    assert list(fit.predict(places)["lon"]) == list(places.lon)
    grid = fit.predict()
    assert (np.diff(grid["lon"]) > 0).all() and np.ptp(grid["lon"].values) < 8
    assert_same_map(grid, mid_ocean.predict())


@settings(max_examples=4)
@given(
    seed=st.integers(0, 99),
    length=st.sampled_from([1e3, 0.54]),
    offset=st.sampled_from([273.15, -9.0]),
    gain=st.sampled_from([1.0, 1.8]),
    clock=st.sampled_from([1.0, 24.0]),
)
def test_row_order_and_units_do_not_change_the_map(frame, planar, seed, length, offset, gain, clock):
    other = frame.assign(
        x=frame.x * length, y=frame.y * length, value=frame.value * gain + offset, time=frame.time * clock
    )
    found = default(other.sample(frac=1, random_state=seed), 12 * length).predict(PLACES * length)
    assert_same_map(
        {"estimate": (found["estimate"] - offset) / gain, "sd": found["sd"] / gain}, planar.predict(PLACES)
    )


def test_tracks_round_a_pole():
    lon = np.arange(0, 360, 2.0)
    ring = pd.DataFrame(
        {"track": lon // 90, "time": pd.date_range("2024-01-01", periods=180, freq="6h"), "lon": lon}
    )
    rng = np.random.default_rng(0)
    ring = ring.assign(
        lat=84 + 0.1 * rng.normal(size=180).cumsum(),
        value=np.cos(np.radians(lon)) + 0.1 * rng.normal(size=180),
    )
    fit = pg.fit(ring, max_edge=60)
    grid = fit.predict()
    assert fit.converged and np.ptp(grid["lon"].values) > 355 and len(fit.plot(grid).axes) == 4
    np.testing.assert_allclose(fit.predict(ring)["estimate"], np.cos(np.radians(lon)), atol=0.2)


def repeated_times(frame):
    return pd.concat([frame, frame.iloc[::15].assign(x=lambda f: f.x + 0.5, value=lambda f: f.value + 0.1)])


def a_second_apart(frame):
    return pd.concat([frame, frame.iloc[::7].assign(x=lambda f: f.x + 2, time=lambda f: f.time + 1 / 86400)])


def hauled_out(frame):
    last = frame.iloc[[-1] * 60]
    return pd.concat([frame, last.assign(time=last.time + 0.3 * np.arange(1, 61))])


def short_tracks(frame):
    return pd.concat(
        [frame, frame.iloc[[5, 40, 41]].assign(track=["one", "two", "two"], x=lambda f: f.x + 9)]
    )


def values_missing(frame):
    return frame.assign(value=frame.value.where(frame.index % 3 > 0))


@pytest.mark.parametrize("spoil", [repeated_times, a_second_apart, hauled_out, short_tracks, values_missing])
@pytest.mark.parametrize("model", ["default", "paper"])
def test_awkward_tracks_converge_to_a_like_map(frame, planar, paper, spoil, model):
    spoilt = spoil(frame)
    fit = default(spoilt) if model == "default" else paper(spoilt)
    assert fit.converged and len(fit.model.measurements.points) == spoilt.value.count()
    assert len(fit.foraging().dropna()) == len(spoilt)
    assert_same_map(fit.predict(PLACES), planar.predict(PLACES), tolerance=1)


def test_a_file_given_twice_gives_the_same_fit(frame, planar):
    fit = default(pd.concat([frame, frame]))
    assert fit.nll == pytest.approx(planar.nll) and sum(fit.tracks.report.dropped.values()) == len(frame)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda f: f.assign(value=3.0), "are 3, and a constant"),
        (lambda f: f.iloc[:9], "there are 9"),
        (lambda f: f.assign(x=1.0, y=2.0), "same position"),
        (lambda f: f.drop(columns="time"), "needs the time of each fix"),
        (lambda f: f.assign(track=f.index // 2), "at least 5 steps"),
    ],
)
def test_data_that_cannot_be_mapped_are_refused(frame, change, message):
    with pytest.raises(pg.InputError, match=message):
        pg.fit(change(frame))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"field": pg.Matern(smoothness=1)}, "smoothness 1 has none"),
        ({"max_edge": 0.001}, "the limit is"),
        ({"noise_sd": -1}, "noise_sd must be"),
        ({"fixed": {"alfa": 0}}, "no parameter 'alfa'"),
        ({"trend": "seasonal"}, "needs dates"),
        ({"mesh": pg.Mesh.inside(shapely.box(0, 0, 50, 50), max_edge=20)}, "outside the mesh"),
        ({"sampler": "standard"}, "sampler must be"),
    ],
)
def test_bad_options_are_refused(frame, options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.fit(frame, **options)


def test_a_coarse_mesh_is_warned_of_with_an_edge_that_will_do(frame, paper):
    with pytest.warns(pg.FitWarning, match="coarse for the fitted range") as caught:
        paper(frame, max_edge=60, sampler=None)
    advised = float(str(caught[0].message).split("max_edge=")[1].rstrip("."))
    assert paper(frame, max_edge=advised, sampler=None).check().to_frame().loc["mesh of field", "passed"]


def test_prediction_outside_the_mesh_is_nan_and_counted(planar):
    with pytest.warns(pg.DataWarning, match="2 of 3 places lie outside the mesh"):
        found = planar.predict(pd.DataFrame({"x": [0, 1e5, -1e5], "y": 0}))
    assert list(found["estimate"].isnull()) == list(found["sd"].isnull()) == [False, True, True]
    with pytest.warns(pg.DataWarning, match="1 of 1 places"):
        assert planar.predict(pd.DataFrame({"x": [1e5], "y": 0}))["sd"].isnull().all()


def test_users_text_stays_text_in_figures(frame, paper):
    name = r"$\notmath$"
    tracks = pg.read(frame.rename(columns={"value": name}), variable=name)
    fit = paper(tracks, sampler=pg.PreferentialCRW(regions={name: shapely.box(-200, -200, 200, 200)}))
    figure = fit.plot()
    figure.savefig(io.BytesIO())
    assert figure.get_suptitle() == r"\$\notmath\$" == figure.axes[0].texts[0].get_text()
