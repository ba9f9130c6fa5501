"""The flags that describe a model."""

import inspect
import json
import shlex

import click
import pandas as pd
import pytest
import shapely
import xarray as xr
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main
from prefgeo.cli.model import FIELD_SETTINGS, model_options

ONLY_IN_PYTHON = {"parts"}
SPELLED_DIFFERENTLY = {"sampler": "standard", "executor": "scheduler"}
PAPER = f"--field matern --trend constant --no-track-error --noise-sd {0.1**0.5} --shift 0 --max-edge 12"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, square):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("prefgeo.inference.cache_compilations", lambda: None)
    square.tracks.to_csv("tracks.csv")


def run(words):
    result = CliRunner().invoke(main, shlex.split(words), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def keywords_of(words):
    command = click.command("job")(model_options(lambda model: model))
    return command.main(shlex.split(words), standalone_mode=False)


def write_polygon(path, polygon):
    feature = {"type": "Feature", "properties": {"name": "one"}, "geometry": polygon.__geo_interface__}
    path.write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))


@pytest.mark.parametrize("command", ["map", "validate"])
def test_every_option_of_fit_and_of_the_walk_is_a_flag(command):
    options = {*inspect.signature(pg.fit).parameters, *inspect.signature(pg.PreferentialCRW).parameters}
    wanted = {SPELLED_DIFFERENTLY.get(name, name) for name in options - {"tracks"} - ONLY_IN_PYTHON}
    assert wanted <= {parameter.name for parameter in main.commands[command].params}


def test_every_option_of_a_field_is_a_setting():
    assert set(inspect.signature(pg.Matern).parameters) == set(FIELD_SETTINGS)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", {}),
        (
            "--field frozen --no-atlas --no-heavy-tails",
            {"field": "frozen", "atlas": False, "heavy_tails": False},
        ),
        (
            "--field changing,time-prior=20:3 --atlas a.nc --atlas b.nc",
            {"field": [pg.Matern(changing=True, time_prior=(20, 3))], "atlas": ["a.nc", "b.nc"]},
        ),
        ("--standard --no-robust --land", {"sampler": None, "robust": False, "land": True}),
        ("--robust --tag-offset --track-error", {"robust": True, "tag_offset": True, "track_error": True}),
        (
            "--field smoothness=1,anisotropic --field matern,scale-prior=30:1.5,anisotropic=no",
            {"field": [pg.Matern(smoothness=1, anisotropic=True), pg.Matern(scale_prior=(30, 1.5))]},
        ),
        (
            "--shift -2 --drift --by-animal --dispersion 2 --no-discount-outliers",
            {
                "sampler": pg.PreferentialCRW(
                    shift=-2, drift=True, by_animal=True, dispersion=2, discount_outliers=False
                )
            },
        ),
        (
            "--others a.csv --named-others argo b.nc --others c.csv --named-others argo d.nc",
            {"others": {"others": ["a.csv", "c.csv"], "argo": ["b.nc", "d.nc"]}},
        ),
    ],
)
def test_flags_become_keywords(words, expected):
    assert keywords_of(words) == expected


def test_flags_that_name_files(square, tmp_path):
    write_polygon(tmp_path / "east.geojson", shapely.box(0, -90, 90, 90))
    (mesh := pg.Mesh.around(square.tracks, max_edge=40)).save("mesh.nc")
    found = keywords_of("--regions east.geojson --by-region alpha,drift --min-steps 9 --field mesh=mesh.nc")
    walk = found["sampler"]
    assert (walk.regions.names, walk.by_region, walk.min_steps) == (["one"], ("alpha", "drift"), 9)
    assert len(found["field"][0].mesh) == len(keywords_of("--mesh mesh.nc")["mesh"]) == len(mesh)


def test_the_command_fits_the_papers_model(square, paper):
    facts, expected = run(f"map tracks.csv {PAPER} -o map.nc --resolution 20 --json"), paper(square.tracks)
    found = pd.DataFrame.from_dict(facts["parameters"], orient="index")
    pd.testing.assert_frame_equal(found, expected.parameters, check_names=False, check_dtype=False, rtol=1e-6)
    xr.testing.assert_allclose(xr.load_dataset("map.nc"), expected.predict(resolution=20))


def test_validate_takes_other_data_and_land_from_files(seals, tmp_path):
    seals.tracks.to_csv("seals.csv")
    seals.tracks.subset(range(0, len(seals.tracks), 20)).to_csv("floats.csv")
    write_polygon(tmp_path / "island.geojson", island := shapely.box(68.7, -49.7, 70.3, -48.8))
    flags = "--standard --field matern --no-track-error --max-edge 40 --folds 2 --json"
    found = run(f"validate seals.csv --named-others argo floats.csv --land-polygons island.geojson {flags}")
    model = {"sampler": None, "field": pg.Matern(), "track_error": False, "max_edge": 40, "folds": 2}
    expected = pg.cross_validate("seals.csv", others={"argo": "floats.csv"}, land=island, **model)
    assert found["rmse"] == pytest.approx(expected.scores["rmse"], rel=1e-6)


def test_a_covariate_adds_to_the_default_trend(square):
    square.truth.rename("model").to_netcdf("model.nc")
    found = run("map tracks.csv --covariate model.nc --standard --field matern --max-edge 30 --json")
    assert {"trend[x]", "trend[y]", "trend[model]"} <= set(found["parameters"])


@pytest.mark.parametrize("command", ["map", "validate"])
@pytest.mark.parametrize("flag", ["--others", "--named-others argo", "--land-polygons"])
def test_no_output_overwrites_a_file_of_the_model(command, flag, tmp_path):
    (tmp_path / "input.csv").write_text("kept")
    result = CliRunner().invoke(main, f"{command} tracks.csv {flag} input.csv -o input.csv".split())
    assert result.exit_code == 2 and "overwrite an input" in result.stderr


def test_the_transform_and_the_noise_may_be_given_by_variable():
    assert keywords_of("--transform log --noise-sd TEMP_ERROR") == {
        "transform": "log",
        "noise_sd": "TEMP_ERROR",
    }
    assert keywords_of("--noise-sd a=0.1 --noise-sd b=B_ERROR") == {"noise_sd": {"a": 0.1, "b": "B_ERROR"}}
    with pytest.raises(click.BadParameter, match="one for each variable"):
        keywords_of("--transform log --transform a=none")
