import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main

CHEAP = ["--standard", "--trend", "constant", "--no-track-error", "--max-edge", "20"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("prefgeo.inference.cache_compilations", lambda: None)
    tracks, truth = pg.simulate(seed=1, fixes=50)
    frame = tracks.to_frame()
    frame.assign(part=np.where(frame.index < 5, "few", "most")).to_csv("tags.csv", index=False)
    truth.to_netcdf("truth.nc")


def validate(*arguments):
    return CliRunner().invoke(main, ["validate", "tags.csv", *CHEAP, *arguments], catch_exceptions=False)


def test_the_scores_are_those_of_the_written_predictions(tmp_path):
    result = validate("--by", "block", "--folds", "2", "-o", "rows.csv", "--plot", "cv.png", "--json")
    assert result.exit_code == 0, result.stderr
    printed, rows = json.loads(result.stdout), pd.read_csv("rows.csv")
    assert printed["rmse"] == pytest.approx(np.sqrt(np.mean((rows["estimate"] - rows["value"]) ** 2)))
    assert printed["scored"] == len(pd.read_csv("tags.csv")) and list(printed["folds"]) == ["1", "2"]
    assert (tmp_path / "cv.png").read_bytes().startswith(b"\x89PNG") and "fold 2 done" in result.stderr


def test_against_a_reference():
    result = validate("--reference", "truth.nc", "--within", "10", "-o", "cells.csv", "--json")
    printed, cells = json.loads(result.stdout), pd.read_csv("cells.csv")
    assert printed["scored"] == len(cells)
    assert printed["bias"] == pytest.approx((cells["estimate"] - cells["reference"]).mean())


def test_a_failed_fold_exits_3_after_the_results():
    result = validate("--by", "part")
    assert (
        result.exit_code == 3 and "fold most: failed" in result.stdout and "warning: Failed" in result.stderr
    )


@pytest.mark.slow
def test_a_dask_scheduler_gives_the_same_result(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = validate("--scheduler", cluster.scheduler_address, "--checkpoint", "kept", "--json", "-q")
    assert len(list((tmp_path / "kept").glob("*.npz"))) == 3 and "done" not in remote.stderr
    assert json.loads(remote.stdout) == json.loads(validate("--json").stdout)


def test_an_unreachable_scheduler(monkeypatch):
    def unreachable(*args, **kwargs):
        raise OSError("timed out")

    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", unreachable)
    result = validate("--scheduler", "mocked")
    assert result.exit_code == 2 and "Cannot reach a Dask scheduler" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "tags.csv"], "overwrite an input"),
        (["-o", "rows.nc"], ".csv"),
        (["--within", "5"], "--reference"),
        (["--reference", "truth.nc", "--folds", "2"], "single fit"),
        (["--reference", "tags.csv"], "not a NetCDF"),
        (["--block-size", "5"], "flags: --block-size KM"),
        (["--jobs", "2", "--scheduler", ""], "Choose one"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    result = validate(*arguments)
    assert result.exit_code == 2 and message in result.stderr
