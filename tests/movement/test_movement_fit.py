"""Positions at any times, placing measurements, and refusals."""

import io
import pickle

import numpy as np
import pandas as pd
import pytest

import prefgeo as pg
from prefgeo.movement import CTCRW, GDCRW, ArgosError, BiasedWalk, LightError, add_argos_errors, fit, simulate

CASTS = pd.DataFrame(
    {
        "track": ["a", "b", "b", "c"],
        "time": ["2024-01-03 05:00", "2024-01-04 06:30", "2025-01-01 00:00", "2024-01-03 05:00"],
        "temperature": [1.0, 2.0, 3.0, 4.0],
    }
)


@pytest.mark.parametrize("form", ["frame", "file", "tracks"])
def test_measurements_are_placed_and_the_rest_counted(fitted, tmp_path, form):
    CASTS.to_csv(tmp_path / "casts.csv", index=False)
    source = {
        "frame": CASTS,
        "file": tmp_path / "casts.csv",
        "tracks": pg.read(CASTS.assign(lon=179, lat=-49)),
    }
    with pytest.warns(
        pg.DataWarning, match=r"1 of animals that were not fitted \(c\) and 1 outside the time"
    ):
        placed = fitted.place(source[form])
    expected = fitted.positions(CASTS.head(2))
    columns = ["lon", "lat", "var_east", "var_north", "cov_east_north"]
    np.testing.assert_allclose(placed.to_frame()[columns], expected[columns])
    assert list(placed.values) == [1, 2] and placed.variable == "temperature"
    assert sum(placed.report.dropped.values()) == 2 and not source["tracks"].report.dropped


def test_profiles_with_no_positions_are_read_at_a_depth(fitted):
    levels = CASTS.head(1).merge(pd.DataFrame({"pressure": [5, 15]}), how="cross").assign(temperature=[1, 3])
    assert list(fitted.place(levels, depth=10).values) == [2]
    with pytest.raises(pg.InputError, match="lie outside bbox"):
        fitted.place(levels, bbox=(0, 0, 1, 1))


def test_measurements_that_cannot_be_placed_are_refused(fitted):
    with pytest.raises(pg.InputError, match="No measurement can be placed"):
        fitted.place(CASTS.tail(2))
    with pytest.raises(pg.InputError, match="no times"):
        fitted.place(CASTS.drop(columns="time"))
    with pytest.raises(pg.InputError, match="plain numbers"):
        fitted.place(CASTS.assign(time=[1, 2, 3, 4]))


def test_positions_at_times_rows_and_steps(fitted):
    regular = fitted.positions(every="6h")
    assert regular.crs == "EPSG:4326" and (regular.geometry.y == regular["lat"]).all()
    assert set(regular.groupby("track")["time"].diff().dropna()) == {pd.Timedelta("6h")}
    with pytest.warns(pg.DataWarning, match="1 of 2 times"):
        assert list(fitted.positions(["2024-01-03", "2001-01-01"])["track"]) == ["a", "b"]
    with pytest.warns(pg.DataWarning, match="2 of 4 rows"):
        rows = fitted.positions(CASTS.set_axis(list("wxyz")))
    assert rows["lon"].isna().to_dict() == {"w": False, "x": False, "y": True, "z": True}
    with pytest.warns(pg.DataWarning, match="1 of 1 times"):
        assert fitted.positions("2001-01-01").empty


def test_posterior_tracks_have_the_stated_spread(fitted):
    draws, stated = fitted.draws(400, seed=0), fitted.positions()
    spread = draws.groupby(["track", "time"])["lat"].std().to_numpy()
    assert np.median(111.2 * spread / np.sqrt(stated["var_north"])) == pytest.approx(1, abs=0.03)


def test_a_fit_survives_pickling_and_draws_itself(fitted):
    copy = pickle.loads(pickle.dumps(fitted))
    np.testing.assert_array_equal(copy.simulate(seed=3).xy, fitted.simulate(seed=3).xy)
    figure = copy.plot("b")
    figure.savefig(io.BytesIO())
    assert [text.get_text().strip() for text in figure.legends[0].get_texts()] == ["Fixes", "b"]


def test_added_errors_have_the_size_of_their_class(schedule, misses):
    true = pg.read(schedule(4000).assign(value=1.5))
    noisy = add_argos_errors(true, classes={"3": 1, "B": 3}, df=100, scale=2, seed=0)
    frame = noisy.to_frame().assign(squared=misses(noisy)[0] ** 2)
    np.testing.assert_allclose(frame.groupby("lc")["squared"].mean(), [4 * 0.13, 4 * 34], rtol=0.1)
    assert np.mean(frame["lc"] == "B") == pytest.approx(0.75, abs=0.03) and (noisy.values == 1.5).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda t: fit(t, model="ctcrw"), "model must be"),
        (lambda t: fit(t, error=ArgosError), "error must be"),
        (lambda t: fit(t, model=CTCRW(), error=LightError()), "BiasedWalk goes with"),
        (lambda t: fit(t, fixed={"gamma": 1}), "no parameter 'gamma'"),
        (lambda t: fit(t.to_frame().drop(columns="time")), "needs times"),
        (lambda t: fit(t.subset([0, 1, 2])), "at least 5 steps"),
        (lambda t: fit(t.to_frame().assign(lon=1.0, lat=2.0)), "same position"),
        (lambda t: fit(t, model=GDCRW(step="1ms")), "too many"),
        (lambda t: fit(t, model=BiasedWalk(pop_off=True)), "one track at a time"),
        (lambda t: fit(t.to_frame().assign(time=t.days), model=BiasedWalk()), "and dates"),
        (lambda t: simulate(t, parameters={"beta": 1}, seed=0), "also give sigma"),
        (lambda t: add_argos_errors(t, classes={"Z": 1}, seed=0), "classes must"),
        (lambda t: GDCRW(step="soon"), "step must be"),
        (lambda t: GDCRW(drift="yes"), "drift must be"),
        (lambda t: ArgosError(distribution="normal"), "'t' or 'gaussian'"),
        (lambda t: LightError(first_known=False, bias=True), "bias cannot"),
    ],
)
def test_bad_requests_are_refused(seals, call, message):
    with pytest.raises(pg.InputError, match=message):
        call(seals)
