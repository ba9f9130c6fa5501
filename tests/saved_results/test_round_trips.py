"""Every result of movement, behaviour and population comes back from its file whole."""

import json
import runpy
import subprocess
import sys
import warnings
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

cases = SimpleNamespace(**runpy.run_path(str(Path(__file__).with_name("cases.py"))))
NAMES = [case.__name__ for case in cases.CASES]


@cache
def fitted(name):
    return getattr(cases, name)()


def reloaded(result, folder):
    result.save(folder / "result.nc")
    with warnings.catch_warnings():
        warnings.simplefilter("error", pg.PrefgeoWarning)
        return pg.load(folder / "result.nc")


def pixels(figure):
    figure.set_dpi(20)
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())


@pytest.mark.parametrize("name", NAMES)
def test_a_loaded_result_answers_as_the_first_did(name, tmp_path):
    first = fitted(name)
    loaded = reloaded(reloaded(first, tmp_path), tmp_path)
    assert type(loaded) is type(first) and repr(loaded) == repr(first)
    again = cases.answers(name, loaded)
    for key, table in cases.answers(name, first).items():
        pd.testing.assert_frame_equal(again[key], table, rtol=1e-9, obj=key)
    if hasattr(first, "plot"):
        np.testing.assert_array_equal(pixels(loaded.plot()), pixels(first.plot()))


@pytest.mark.parametrize("path", sorted(cases.FOLDER.glob("*.nc")), ids=lambda path: path.stem)
def test_a_file_from_an_earlier_version_answers_as_it_did(path):
    found = cases.answers(path.stem.rpartition("_")[0], pg.load(path))
    for key, columns in json.loads(path.with_suffix(".json").read_text()).items():
        numbers = cases.first_numbers(found[key])
        for column, expected in columns.items():
            np.testing.assert_allclose(numbers[column], expected, 1e-5, 1e-8, err_msg=f"{key}: {column}")


@pytest.mark.parametrize("name", ["ctcrw", "gdcrw_drift_field", "gdcrw_varying_persistence", "light_regions"])
def test_a_loaded_movement_fit_draws_the_same_random_numbers(name, tmp_path):
    first = fitted(name)
    loaded = reloaded(first, tmp_path)
    pd.testing.assert_frame_equal(loaded.draws(3, seed=0), first.draws(3, seed=0), rtol=1e-9)
    pd.testing.assert_frame_equal(loaded.residuals(seed=0), first.residuals(seed=0), rtol=1e-9)
    np.testing.assert_array_equal(loaded.simulate(seed=0).xy, first.simulate(seed=0).xy)


def test_a_loaded_fit_can_fit_again(tmp_path):
    assert reloaded(fitted("hidden_markov"), tmp_path).test("ice") == fitted("hidden_markov").test("ice")
    chains = reloaded(fitted("light_regions"), tmp_path).sample(draws=50, warmup=50, chains=2)
    np.testing.assert_array_equal(chains.draws, fitted("light_chains").draws)
    assert reloaded(fitted("population"), tmp_path).eliminate().excluded == [("seal", 4)]


def test_a_loaded_fit_with_one_regime_has_nothing_to_test(tmp_path):
    plain = pg.movement.fit(cases.tuna(), error=pg.movement.LightError(bias=False, equinox=False))
    with pytest.raises(pg.InputError, match="Fit BiasedWalk with pop_off"):
        reloaded(plain, tmp_path).test()


def test_another_process_loads_them_with_no_other_import(tmp_path):
    paths = [tmp_path / f"{name}.nc" for name in NAMES]
    for path in paths:
        fitted(path.stem).save(path)
    program = "import json, sys, prefgeo; print(json.dumps([repr(prefgeo.load(p)) for p in sys.argv[1:]]))"
    printed = subprocess.check_output([sys.executable, "-c", program, *paths], text=True)
    assert json.loads(printed) == [repr(fitted(name)) for name in NAMES]


def test_saving_refuses_to_overwrite_an_input(tmp_path):
    fixes = tmp_path / "fixes.csv"
    cases.tuna().to_csv(fixes)
    regions = tmp_path / "regions.geojson"
    regions.write_text(shapely.to_geojson(shapely.box(-170, 0, -157, 40)))
    before = fixes.read_bytes(), regions.read_bytes()
    error = pg.movement.LightError(bias=False, equinox=False)
    plain = pg.movement.fit(fixes, error=error)
    by_region = pg.movement.fit(fixes, model=pg.movement.BiasedWalk(regions=regions), error=error)
    attempts = [
        (plain, fixes),
        (reloaded(plain, tmp_path), fixes),
        (by_region, regions),
        (by_region.sample(draws=10, warmup=0, chains=1), fixes),
        (pg.behaviour.fit(fixes, states=1, starts=1), fixes),
        (pg.population.fit([plain, plain], parameters="u"), fixes),
    ]
    for result, path in attempts:
        with pytest.raises(pg.InputError, match="overwrite an input"):
            result.save(path)
    assert (fixes.read_bytes(), regions.read_bytes()) == before


def test_a_switching_model_says_that_its_functions_are_not_saved(tmp_path):
    with pytest.warns(pg.DataWarning, match="functions are not saved"):
        fitted("switching_model").save(tmp_path / "result.nc")


def test_a_class_of_ones_own_is_refused_and_leaves_no_file(tmp_path):
    class Mine(pg.movement.CTCRW):
        pass

    with pytest.raises(pg.InputError, match="Mine, and a file holds no code"):
        pg.movement.fit(cases.seals(), model=Mine()).save(tmp_path / "result.nc")
    assert not list(tmp_path.iterdir())
