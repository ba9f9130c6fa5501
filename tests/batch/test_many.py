import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.batch.slices import Slices

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")
MODEL = {"field": pg.Matern(), "trend": "constant", "track_error": False, "sampler": None, "max_edge": 20}
COARSE = {"resolution": 0.25}


@pytest.fixture(scope="module")
def profiles():
    """Simulated profiles across the date line, in January and February, 1 °C colder for each 50 dbar."""
    frame = pg.simulate(seed=1).tracks.to_frame()
    fixes = pd.DataFrame(
        {
            "track": frame["track"],
            "time": pd.Timestamp("2024-01-20") + pd.to_timedelta(frame["time"] - 6, unit="D").dt.round("s"),
            "lon": (frame["x"] / 70) % 360 - 180,
            "lat": frame["y"] / 111 - 56,
        }
    )
    return pd.concat(fixes.assign(pressure=p, temperature=frame["value"] - p / 50) for p in (5, 10, 30, 60))


def test_each_depth_is_the_map_that_fit_gives_and_a_failed_one_is_nan(profiles, tmp_path):
    options = {"depths": [60, 10, 900], "grid": COARSE, "checkpoint": tmp_path / "kept", **MODEL}
    with pytest.warns(pg.FitWarning, match=r"(?s)Failed.*\[900 dbar\]"):
        maps = pg.map_many(profiles, **options)
    xr.testing.assert_identical(maps, pg.map_many(profiles, **options))
    fit = pg.fit(pg.read(profiles, depth=60), **MODEL)
    assert maps["estimate"].dims == ("depth", "lat", "lon") and np.ptp(maps["lon"].values) < 10
    np.testing.assert_allclose(maps["estimate"].sel(depth=60), fit.predict(maps)["estimate"])
    assert maps["mean"][1] == pytest.approx(fit.parameters.loc["mean", "estimate"])
    assert maps["mean"][0] - maps["mean"][1] == pytest.approx(1, abs=0.01)
    assert maps["converged"].values.tolist() == [True, True, False] and maps["estimate"][2].isnull().all()
    assert maps.attrs["converged"] == "NO: 900 dbar" and maps["estimate"].attrs["long_name"] == "temperature"

    pg.write_map(maps, tmp_path / "maps.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "maps.nc"), maps)
    pg.write_map(maps, tmp_path / "maps.csv")
    assert len(pd.read_csv(tmp_path / "maps.csv")) == maps["estimate"].size
    pg.write_map(maps.sel(depth=10), tmp_path / "one.tif")


def test_months_and_depths_together(profiles):
    maps = pg.map_many(profiles, depths=[10, 60], months=True, grid=COARSE, **MODEL)
    assert maps["estimate"].dims[:2] == ("depth", "month") and maps["month"].values.tolist() == [1, 2]
    counts = profiles.query("pressure == 10")["time"].dt.month.value_counts().sort_index()
    np.testing.assert_array_equal(maps["value_count"], [counts, counts])


def test_named_months_are_mapped_at_their_middles(profiles, tmp_path):
    options = MODEL | {"trend": "seasonal", "reading": {"depth": 30}, "grid": COARSE}
    maps = pg.map_many(profiles, months=["2024-02", "2024-06"], checkpoint=tmp_path / "kept", **options)
    assert maps["time"].dt.strftime("%F").values.tolist() == ["2024-02-15", "2024-06-15"]
    assert maps["date"][0] == maps["time"][0] and maps["depth"] == 30
    assert "no values in this month" in maps["problem"][1].item()
    pg.write_map(maps, tmp_path / "maps.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "maps.nc"), maps)


def test_no_step_joins_one_years_month_to_the_next_and_others_are_split_too():
    dates = pd.date_range("2023-01-01", "2024-02-28")
    frame = pd.DataFrame({"time": dates, "x": np.arange(len(dates)), "y": 0.0, "value": dates.month})
    (january,) = Slices.of(frame, {"floats": frame}, None, [1], {}).named.values()
    assert np.bincount(january.tracks.segment).tolist() == [31, 31]
    assert set(january.others["floats"].values) == {1}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give depths, months or both"),
        ({"depths": 10}, "list of pressures"),
        ({"months": [13]}, "months must be"),
        ({"months": [7]}, "no values in any"),
        ({"depths": [10], "variable": "salinity"}, "reading={'variable'"),
        ({"depths": [10], "reading": {"sampler": None}}, "as sampler="),
        ({"depths": [10], "reading": {"depth": 5}}, "takes the place"),
        ({"depths": [10], "reading": {"variable": "oxygen"}}, "oxygen"),
    ],
)
def test_bad_options(profiles, options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.map_many(profiles, **options)


@pytest.mark.slow
def test_the_default_model_maps_each_depth_at_several_dates(profiles):
    grid = COARSE | {"time": ["2024-01-25", "2024-02-10"]}
    maps = pg.map_many(profiles, depths=[10, 60], grid=grid, sampler=None)
    assert maps["anomaly"].dims == ("depth", "time", "lat", "lon") and maps["converged"].all()
    alone = pg.fit(pg.read(profiles, depth=60), sampler=None).predict(maps, time="2024-02-10")
    np.testing.assert_allclose(maps["estimate"].sel(depth=60, time="2024-02-10"), alone["estimate"])
    with pytest.raises(pg.InputError, match="several times"):
        pg.map_many(profiles, months=True, grid=grid)
