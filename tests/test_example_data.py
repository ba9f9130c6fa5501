import json
import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg

ROOT = Path(__file__).parents[1]
DATA = ROOT / "data"
NOTEBOOKS = sorted((ROOT / "tutorials").glob("*.ipynb"))


def data_files(folder):
    return sorted(path.relative_to(folder) for path in folder.rglob("*") if path.suffix in (".csv", ".nc"))


def frame(source, **options):
    return pg.read(DATA / source, **options).to_frame()


@pytest.mark.parametrize(("variable", "depth"), [("temperature", 10), ("salinity", 80)])
def test_the_table_and_the_meop_files_hold_the_same_casts(variable, depth):
    table, meop = (frame(name, variable=variable, depth=depth) for name in ("simulated_seals.csv", "meop"))
    assert len(table) == table["value"].count() == 2080
    assert list(table["track"]) == list(meop["track"])
    assert (table["time"] - meop["time"]).abs().max() < pd.Timedelta(seconds=1)
    np.testing.assert_allclose(table[["lon", "lat", "value"]], meop[["lon", "lat", "value"]], atol=1e-5)


def errors_of(casts):
    truth = xr.load_dataset(DATA / "simulated_sst.nc")["sst"]
    places = casts[["lon", "lat"]].assign(time=casts["time"].dt.tz_localize(None)).to_xarray()
    return casts["value"] - truth.interp(dict(places)).values


@pytest.mark.parametrize(
    ("source", "noise_sd", "bad"), [("meop", 0.1, 10), ("simulated_floats_prof.nc", 0.01, 0)]
)
def test_casts_measure_the_satellite_grid_but_for_a_few_bad_ones(source, noise_sd, bad):
    errors = errors_of(frame(source, depth=10))
    assert (errors.abs() > 1).sum() == bad
    assert np.sqrt((errors[errors.abs() < 1] ** 2).mean()) == pytest.approx(noise_sd, abs=0.01)


def test_argos_fixes_span_each_seals_casts():
    fixes, casts = (
        frame(name).groupby("track")["time"].agg(["min", "max"])
        for name in ("simulated_argos.csv", "simulated_seals.csv")
    )
    pd.testing.assert_frame_equal(fixes, casts)


@pytest.mark.parametrize("name", data_files(DATA), ids=str)
def test_every_file_says_that_it_is_simulated(name):
    if name.suffix == ".nc":
        assert xr.load_dataset(DATA / name).attrs["source"].startswith("Simulated")
    else:
        assert frame(name)["track"].str.startswith("simulated").all()


@pytest.mark.slow
def test_the_script_makes_the_committed_files(tmp_path):
    runpy.run_path(str(DATA / "make.py"))["main"](tmp_path)
    assert data_files(tmp_path) == data_files(DATA)
    for name in data_files(DATA):
        if name.name == "simulated_sst.nc":
            xr.testing.assert_allclose(*(xr.load_dataset(top / name) for top in (tmp_path, DATA)), atol=0.011)
        else:
            made, committed = (pg.read(top / name).to_frame() for top in (tmp_path, DATA))
            pd.testing.assert_frame_equal(made, committed, atol=0.002)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebooks_are_committed_with_clean_outputs(path):
    text = path.read_text(encoding="utf-8")
    code = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "code"]
    outputs = [output for cell in code for output in cell["outputs"]]
    assert [cell["execution_count"] for cell in code] == list(range(1, len(code) + 1))
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [output for output in outputs if "traceback" in output or output.get("name") == "stderr"]
    assert text.count("CHANGE THIS LINE") == 1
    for link in re.findall(r"\]\(([\w./]+)\)", text):
        assert (path.parent / link).exists(), link
