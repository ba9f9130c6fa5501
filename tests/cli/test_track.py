import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main


def track(*arguments):
    return CliRunner().invoke(main, ["track", *map(str, arguments)])


@pytest.fixture(scope="module")
def fixes(tmp_path_factory):
    times = pd.date_range("2024-01-01", periods=120, freq="h")
    plan = pd.DataFrame({"track": "=$x_$", "time": times, "lon": 70.0, "lat": -50.0, "lc": "A"})
    path = tmp_path_factory.mktemp("track") / "fixes.csv"
    pg.movement.simulate(plan, parameters={"beta": 4, "sigma": 80}, seed=0).to_csv(path)
    return path


def test_the_output_is_the_librarys_and_reads_back_with_its_covariance(fixes, tmp_path):
    result = track(fixes, "-o", tmp_path / "out.csv", "--plot", tmp_path / "out.png", "--json")
    expected, written = pg.movement.fit(fixes), pg.read(tmp_path / "out.csv")
    assert result.exit_code == 0 and json.loads(result.stdout)["nll"] == pytest.approx(expected.nll)
    np.testing.assert_allclose(written.position_covariance, expected.place().position_covariance, atol=1e-6)
    assert written.names == ["=$x_$"] and (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_and_a_regular_step_can_be_chosen(fixes, tmp_path):
    options = ["--model", "rw", "--errors", "gaussian", "--fixed", "step_sd=9", "--every", "1d"]
    result = track(fixes, *options, "-o", tmp_path / "out.csv")
    assert result.exit_code == 0 and "Random walk with Gaussian errors" in result.stdout
    assert "fixed" in result.stdout and len(pd.read_csv(tmp_path / "out.csv")) == 5


def test_light_based_positions(shared):
    result = track(shared / "data/tracks/big.241.csv", "--model", "light")
    assert result.exit_code == 0 and "322.056" in result.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--pop-off"], "--pop-off does not apply to --model ctcrw"),
        (["--every", "6h"], "needs a file"),
        (["--every", "soon"], "--every must be"),
        (["--fixed", "beta"], "a name and a number"),
        (["--plot", "track.txt"], "End its name"),
    ],
)
def test_bad_options_exit_2(fixes, options, message):
    result = track(fixes, *options)
    assert result.exit_code == 2 and message in result.stderr


def test_the_input_is_never_overwritten(fixes):
    result = track(fixes, "-o", fixes)
    assert result.exit_code == 2 and "overwrite an input" in result.stderr


def test_a_home_range_by_the_coast(fixes):
    result = track(fixes, "--model", "home-range", "--coast", 5, "--at-sea")
    assert result.exit_code == 0 and "repulsion" in result.stdout and "Kept at sea" in result.stdout


def test_geolocation_reads_a_grid_and_does_not_overwrite_it(tmp_path):
    lat, lon = np.arange(15.0, 35), np.arange(-170.0, -150)
    xr.DataArray(np.add.outer(50 - lat, 0 * lon), {"lat": lat, "lon": lon}, name="sst").to_netcdf(
        tmp_path / "sst.nc"
    )
    plan = pd.DataFrame({"time": pd.date_range("2020-01-01", periods=15), "lon": -160.0, "lat": 25.0})
    held = {"D": 300, "bx": 0, "by": 0, "sx": 0.3, "sy": 1, "a0": 0.02, "b0": 0}
    fish = pg.movement.simulate(plan, error=pg.movement.LightError(), parameters=held, seed=0).to_frame()
    fish[["time", "lon", "lat"]].assign(temperature=50 - fish["true_lat"]).to_csv(
        tmp_path / "fish.csv", index=False
    )
    words = [tmp_path / "fish.csv", "--model", "grid", "--temperature", tmp_path / "sst.nc"]
    words += [word for name, value in held.items() for word in ("--fixed", f"{name}={value}")]
    assert track(*words, "--fixed", "temperature_sd=0.1", "-o", tmp_path / "out.csv").exit_code == 0
    assert np.abs(pd.read_csv(tmp_path / "out.csv")["lat"] - fish["true_lat"]).max() < 0.2
    assert "overwrite an input" in track(*words, "-o", tmp_path / "sst.nc").output
