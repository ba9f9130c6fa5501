"""Periods, what a written map says of itself, and requests that are large."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

WEEKS = pd.period_range("2024-01-08", periods=2, freq="W")
GRID = {"resolution": 1.0}


@pytest.fixture(scope="module")
def ocean(seals):
    casts = seals.tracks.to_frame()[::2].rename(columns={"value": "temperature"})
    noise = np.random.default_rng(0).normal(0, 0.02, (2, len(casts)))
    levels = [
        casts.assign(
            depth=depth, temperature=casts["temperature"] - depth / 100 + own, salinity=34 + own[::-1]
        )
        for depth, own in zip((10, 100), noise, strict=True)
    ]
    profiles = pg.read(pd.concat(levels), depth=[10, 100], variable=["temperature", "salinity"])
    return pg.fit(profiles, sampler=None, max_edge=60)


def written(maps, folder):
    pg.write_map(maps, folder / "map.nc")
    return xr.load_dataset(folder / "map.nc")


@pytest.mark.parametrize(
    "times", [WEEKS, list(WEEKS), [slice(w.start_time, (w + 1).start_time) for w in WEEKS]]
)
def test_a_list_of_periods_gives_the_mean_over_each(seal_fit, times):
    found = seal_fit.predict(time=times, **GRID)
    assert found["estimate"].dims == ("time", "lat", "lon")
    xr.testing.assert_allclose(found.isel(time=1), seal_fit.predict(time=WEEKS[1], **GRID))


def test_area_means_take_periods_too(seal_fit):
    box = shapely.Point(*seal_fit.tracks.to_frame().loc[20, ["lon", "lat"]]).buffer(0.5)
    series = seal_fit.area_mean(box, time=WEEKS)
    assert series["estimate"].iloc[1] == pytest.approx(
        seal_fit.area_mean(box, time=WEEKS[1])["estimate"].item(), abs=0.005
    )


def test_dates_and_periods_do_not_mix(seal_fit):
    with pytest.raises(pg.InputError, match="a list of periods"):
        seal_fit.predict(time=[WEEKS[0], "2024-01-20"])


@pytest.mark.parametrize("time", [WEEKS[0], WEEKS])
def test_a_written_period_has_bounds(seal_fit, time, tmp_path):
    found = written(seal_fit.predict(time=time, **GRID), tmp_path)
    bounds = found[found["time"].attrs["bounds"]].values.reshape(-1, 2)
    assert list(bounds[0]) == list(pd.to_datetime(["2024-01-08", "2024-01-15"]))
    assert found["estimate"].cell_methods == "time: mean"


def test_a_written_layer_has_bounds_and_its_method(ocean, tmp_path):
    found = written(ocean.layer_mean(20, 80, time=WEEKS[0], **GRID), tmp_path)
    assert found["salinity"].cell_methods == "time: mean depth: mean"
    assert found[found["depth"].attrs["bounds"]].values.tolist() == [20, 80] and found["depth"] == 50
    assert ocean.heat_content(**GRID)["estimate"].cell_methods == "time: point depth: sum"


def test_a_density_has_its_reference_pressure(ocean, tmp_path):
    pressure = written(ocean.potential_density(reference=1000, **GRID), tmp_path)["reference_pressure"]
    assert (pressure.item(), pressure.units, pressure.standard_name) == (1000, "dbar", "reference_pressure")


def test_only_the_estimate_is_on_the_temperature_scale(ocean):
    maps = ocean.predict(variable="temperature", **GRID)
    kinds = {name: maps[name].units_metadata for name in ("estimate", "sd", "anomaly")}
    assert list(kinds.values()) == [
        "temperature: on_scale",
        "temperature: difference",
        "temperature: difference",
    ]
    assert (
        ocean.gradient(variable="temperature", **GRID)["eastward"].units_metadata == "temperature: difference"
    )


def test_results_made_in_pieces_are_those_made_at_once(ocean, monkeypatch):
    where = {
        "time": ["2024-01-10", "2024-01-20"],
        "depth": [10, 55],
        "variable": "salinity",
        "resolution": 2.5,
    }
    at_once = ocean.predict(**where), ocean.gradient(**where)
    joint = ocean.draws(2000, seed=0, **where).mean(["lon", "lat"]).std("draw")
    monkeypatch.setattr("prefgeo.mapping.predict.targets._POINTS_AT_ONCE", 60)
    monkeypatch.setattr("prefgeo.mapping.predict.targets._RESULTS_AT_ONCE", 700)
    monkeypatch.setattr("prefgeo.mapping.predict.draws._NUMBERS_AT_ONCE", 300_000)
    xr.testing.assert_allclose(ocean.predict(**where), at_once[0])
    xr.testing.assert_allclose(ocean.gradient(**where), at_once[1])
    drawn = ocean.draws(2000, seed=0, **where)
    np.testing.assert_allclose(drawn.mean(["lon", "lat"]).std("draw"), joint, rtol=0.1)
    np.testing.assert_allclose(drawn.std("draw", skipna=False), at_once[0]["sd"], rtol=0.15)


CAPPED = """
import resource, sys, warnings
import pandas as pd, pytest
import prefgeo as pg

warnings.simplefilter("ignore")
resource.setrlimit(resource.RLIMIT_AS, (6 * 10**9, 6 * 10**9))
fit, ocean = pg.load(sys.argv[1]), pg.load(sys.argv[2])
year = pd.date_range("2024-01-01", periods=365)
for ask in (
    lambda: fit.predict(time=year, resolution=0.01),
    lambda: ocean.section([(70, -50), (72, -51)], count=10**8),
    lambda: fit.draws(2, time=year[:100]),
    lambda: fit.draws(10**6),
):
    pytest.raises(pg.InputError, ask)
assert pg.load(sys.argv[3]).draws(2000, bbox=(0, 0, 29.9, 29.9), resolution=0.1).size == 180_000_000
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_a_large_request_is_refused_at_once_or_made_in_pieces(seal_fit, ocean, square, paper, tmp_path):
    paths = [tmp_path / f"{number}.nc" for number in range(3)]
    for fit, path in zip((seal_fit, ocean, paper(square.tracks)), paths, strict=True):
        fit.save(path)
    done = subprocess.run([sys.executable, "-c", CAPPED, *paths], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_dates_that_share_their_work_give_what_each_place_and_date_gives_alone(ocean, monkeypatch):
    """The grid takes its variances from a dense block, in batches; the few points take theirs from solves."""
    monkeypatch.setattr("prefgeo.mapping.predict.moments._POINTS_AT_ONCE", 1500)
    made, block = [], pg.inference.posterior.DenseBlock
    monkeypatch.setattr(
        "prefgeo.inference.posterior.DenseBlock", lambda *given: made.append(1) or block(*given)
    )
    level = {"depth": 10, "variable": "temperature"}
    grid = ocean.predict(time=["2024-01-10", "2024-01-20", "2024-02-05"], resolution=0.4, **level)
    cells = grid[["estimate", "sd"]].to_dataframe().dropna().reset_index().sample(40, random_state=0)
    alone = ocean.predict(cells[["time", "lon", "lat"]], **level)
    assert grid["sd"].count() > 3000 and made
    for name in ("estimate", "sd"):
        np.testing.assert_allclose(alone[name], cells[name], rtol=1e-6)
