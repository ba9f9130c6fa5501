import json
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest
import xarray as xr
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main
from prefgeo.inference import estimate

QUICK = ["--max-edge", "40", "--no-track-error", "--trend", "latitude"]


@pytest.fixture
def run(tmp_path, monkeypatch, seals):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("prefgeo.inference.cache_compilations", lambda: None)
    seals.tracks.to_frame().rename(columns={"value": "temperature"}).to_csv("seals.csv", index=False)
    return lambda *arguments: CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_from_a_file_to_a_map_a_figure_and_a_saved_fit(run, tmp_path):
    result = run(
        "map", "seals.csv", "-o", "sst.nc", "--plot", "sst.png", "--save", "fit.nc", "--json", *QUICK
    )
    facts, fit = json.loads(result.stdout), pg.load("fit.nc")
    assert result.exit_code == 0 and "Fitting 640 values" in result.stderr
    assert (
        facts["converged"] and facts["parameters"]["alpha"]["upper"] == fit.parameters.loc["alpha", "upper"]
    )
    xr.testing.assert_allclose(xr.load_dataset("sst.nc"), fit.predict())
    assert (tmp_path / "sst.png").read_bytes().startswith(b"\x89PNG")


def test_the_tags_and_the_corrected_casts_are_written(run):
    assert (
        run("map", "seals.csv", "--standard", "--tags", "tags.csv", "--corrected", "casts.csv").exit_code == 0
    )
    tags = pd.read_csv("tags.csv")
    change = pg.read("seals.csv").values - pg.read("casts.csv").values
    assert (
        len(tags) == 4 and change.mean() == pytest.approx(tags["offset"].mean(), abs=0.005) and change.any()
    )
    assert run("map", "seals.csv", "--corrected", "seals.csv").exit_code == 2


def test_regions_covariates_and_other_data(run, seals, tmp_path):
    ring = [[71, -60], [90, -60], [90, -40], [71, -40], [71, -60]]
    feature = {
        "type": "Feature",
        "properties": {"name": "east"},
        "geometry": {"type": "Polygon", "coordinates": [ring]},
    }
    (tmp_path / "regions.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    seals.truth.to_netcdf("truth.nc")
    pd.read_csv("seals.csv").iloc[::30].to_csv("floats.csv", index=False)
    options = [
        "--regions",
        "regions.geojson",
        "--covariate",
        "truth.nc",
        "--others",
        "floats.csv",
        "--fixed",
        "behaviour_sd=0.1",
    ]
    found = json.loads(run("map", "seals.csv", "--json", *options, *QUICK).stdout)["parameters"]
    assert {"alpha[east]", "noise_sd[others]"} < set(found) and found["behaviour_sd"]["se"] == 0
    assert found["trend[temperature]"]["estimate"] == pytest.approx(1, abs=0.1)


def test_casts_are_placed_from_a_file_of_locations(run, seals):
    fixes = pg.movement.add_argos_errors(seals.tracks, seed=0).to_frame()
    fixes[["track", "time", "lon", "lat", "lc"]].to_csv("fixes.csv", index=False)
    pd.read_csv("seals.csv").drop(columns=["lon", "lat"]).to_csv("casts.csv", index=False)
    result = run("map", "casts.csv", "--locations", "fixes.csv", "--standard", "--summary", *QUICK)
    assert result.exit_code == 0 and "noise + position error" in result.stdout


def test_one_map_a_month(run):
    result = run("map", "seals.csv", "--months", "1,2", "--standard", "-o", "months.nc", "--json", *QUICK)
    assert [row["converged"] for row in json.loads(result.stdout)] == [True, True]
    assert list(xr.load_dataset("months.nc")["month"]) == [1, 2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("seals.csv -o seals.csv", "overwrite an input"),
        (". -o seals.csv", "overwrite an input"),
        ("seals.csv -o missing/sst.nc", "no folder"),
        ("seals.csv -o sst.grib", "End its name"),
        ("seals.csv -o sst.nc --save sst.nc", "different files"),
        ("seals.csv --summary --json", "exclude each other"),
        ("seals.csv --plot sst.doc", "End its name"),
        ("seals.csv --time someday", "someday"),
        ("seals.csv --standard --preference gradient", "exclude each other"),
        ("seals.csv --standard --shift 0", "exclude each other"),
        ("seals.csv --by-region alpha", "Give --regions too"),
        ("seals.csv --land --land-polygons seals.csv", "Choose one"),
        ("seals.csv --field smoothness=3", "must be 1 or 2"),
        ("seals.csv --field scale-prior=100", "cannot read 'scale-prior=100'"),
        ("seals.csv --field rough", "cannot read 'rough'"),
        ("seals.csv --field mesh=none.nc", "does not exist"),
        ("seals.csv --checkpoint kept", "has only one"),
        ("seals.csv --bbox 0 0 10 10", "bbox"),
        ("nothing.csv", "No file matches"),
    ],
)
def test_bad_input_exits_2_before_the_fit(run, tmp_path, arguments, message):
    result = run("map", *arguments.split())
    assert result.exit_code == 2 and message in result.stderr and "Fitting" not in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["seals.csv"]


def test_a_fit_that_did_not_converge_exits_3(run, monkeypatch):
    monkeypatch.setattr("prefgeo.sampling.robust.own_velocity.estimate", partial(estimate, budget=1))
    result = run("map", "seals.csv", *QUICK)
    assert result.exit_code == 3 and "DID NOT CONVERGE" in result.stdout


def test_simulate_writes_what_the_call_gives(run, square):
    assert run("simulate", "--seed", "0", "-o", "tracks.csv", "--truth", "truth.nc").exit_code == 0
    pd.testing.assert_frame_equal(pg.read("tracks.csv").to_frame(), square.tracks.to_frame())
    xr.testing.assert_identical(xr.load_dataarray("truth.nc"), square.truth)


def test_quality_flags_reach_the_other_data(run):
    floats = pd.read_csv("seals.csv").iloc[::32]
    floats.assign(temperature_qc=[1, 2] * 10).to_csv("floats.csv", index=False)
    run("map", "seals.csv", "--others", "floats.csv", "--qc", "1", "--standard", "--save", "fit.nc", *QUICK)
    assert "10 from others" in pg.load("fit.nc").summary()


def test_a_range_of_dates_gives_a_time_dimension_or_a_mean(run, tmp_path):
    common = ["map", "seals.csv", "--standard", "--resolution", "0.5", "--time", "2024-01-10..2024-01-31"]
    assert run(*common, "--every", "10", "-o", "run.nc", "--plot", "run.gif").exit_code == 0
    assert (
        run(
            *common,
            "--mean",
            "-o",
            "mean.nc",
            "--report",
            "mean.html",
            "--plot",
            "mean.png",
            "--save",
            "fit.nc",
        ).exit_code
        == 0
    )
    fit, dates = pg.load("fit.nc"), ["2024-01-10", "2024-01-20", "2024-01-30"]
    xr.testing.assert_allclose(xr.load_dataset("run.nc"), fit.predict(time=dates, resolution=0.5))
    mean = fit.predict(time=slice("2024-01-10", "2024-01-31"), resolution=0.5)
    xr.testing.assert_allclose(xr.load_dataset("mean.nc").drop_vars("time_bounds"), mean)
    assert "as a mean from 10 January 2024 to 31 January 2024" in (tmp_path / "mean.html").read_text("utf-8")
    assert (tmp_path / "run.gif").read_bytes().startswith(b"GIF8")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--mean", "need a range"),
        ("--time 2024-02-01..2024-01-01", "the start first"),
        ("--time 2024-01-01..soon", "Cannot read"),
        ("--time 2024-01-01..2024-02-01 --every 0", "positive"),
        ("--time 2024-01-01..2024-02-01 --every 1e-9", "Raise --every"),
        ("--time 2024-01-01..2024-02-01 --plot run.png", ".gif"),
        ("--time 2024-01-01..2024-02-01 -o run.tif", "one map"),
        ("--atlas seals.csv --no-atlas", "exclude each other"),
    ],
)
def test_bad_times_are_refused_before_the_fit(run, flags, words):
    result = run("map", "seals.csv", *flags.split())
    assert result.exit_code == 2 and words in result.stderr and "Fitting" not in result.stderr


def test_several_depths_and_variables_are_fitted_together(run, tmp_path):
    rows = pd.read_csv("seals.csv").iloc[::3].assign(depth=10, salinity=lambda rows: 34 + rows["lat"] % 0.1)
    deeper = rows.assign(depth=100, temperature=rows["temperature"] / 2 + rows["lon"] % 0.1)
    pd.concat([rows, deeper.assign(salinity=rows["salinity"] + rows["lon"] % 0.05)]).to_csv(
        "casts.csv", index=False
    )
    levels = ["--depth", "10,100", "--variable", "temperature", "--variable", "salinity"]
    outputs = ["-o", "map.nc", "--plot", "map.png", "--report", "map.html", "--resolution", "1", "--summary"]
    result = run(
        "map", "casts.csv", *levels, *outputs, "--responds-to", "salinity,100", "--field", "frozen", *QUICK
    )
    assert result.exit_code == 0 and "for salinity at 100 dbar" in result.stdout
    assert xr.load_dataset("map.nc")["salinity_sd"].dims == ("depth", "lat", "lon")
    assert len(json.loads(run("inspect", "casts.csv", *levels, "--json").stdout)["levels"]) == 4
    assert "GeoTIFF holds one map" in run("map", "casts.csv", *levels, "-o", "map.tif").stderr


def test_the_default_map_and_its_report_never_import_jax(tmp_path):
    pg.simulate_seals(seed=0, animals=3, fixes=60).tracks.to_csv(tmp_path / "seals.csv")
    program = (
        "import sys; from prefgeo.cli import main;"
        "main('map seals.csv --resolution 1 -o map.nc --report map.html'.split(), standalone_mode=False);"
        "print({'jax'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True).endswith(
        "set()\n"
    )


def test_a_real_seal_with_no_depth_given_and_weak_evidence_of_a_preference(shared):
    path = shared / "data/profiles/ct148-936-18_lr1_prof.nc"
    said = " ".join(CliRunner().invoke(main, ["map", str(path)]).output.split())
    assert "each value is the shallowest good one" in said
    assert "The map is corrected for that preference" not in said and "time_coverage_end" not in said
