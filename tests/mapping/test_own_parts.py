"""The part and the sampler of docs/architecture.md, which know the package only from outside."""

import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo import registry
from prefgeo.inference import LocalTerm, Parameter, normal

PAGE = (Path(__file__).parents[2] / "docs/architecture.md").read_text("utf-8")
PART, SAMPLER, USE = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    names = {"__name__": __name__}
    with chdir(folder := tmp_path_factory.mktemp("page")):
        exec(PART + SAMPLER + USE, names)
    return names | {"path": folder / "fit.nc"}


def test_each_is_under_forty_lines():
    assert max(PART.count("\n"), SAMPLER.count("\n")) < 40


def test_they_are_in_the_summary_and_the_checks(page):
    fit = page["fit"]
    assert fit.converged and fit.test_preference().p_value < 0.01
    assert all(word in fit.summary() for word in ("+ Bands", "Dropouts", "band_sd", "dropout_slope"))
    assert {"bands", "dropouts"} < set(fit.check().to_frame().index)
    assert fit.residuals()["value"].std() == pytest.approx(1, abs=0.15)


def test_the_part_is_in_sd(page):
    fit = page["fit"]
    unvisited = pd.DataFrame({"x": 0.0, "y": [150 - 1e-6, 150 + 1e-6]})
    jump = fit.draws(3000, at=unvisited, seed=0, fine=False).diff("point")
    assert jump.std() > 0.95 * fit.estimates.values["band_sd"] > 0.3
    np.testing.assert_allclose(
        fit.draws(3000, at=unvisited, seed=0).std("draw"), fit.predict(unvisited).sd, 0.05
    )


def test_they_are_in_a_saved_fit_opened_elsewhere(page, tmp_path):
    program = f"{PART}{SAMPLER}fit = pg.load({str(page['path'])!r}); print(fit, fit.check(), sep='\\n')"
    program += f"; fit.predict(resolution=20).to_netcdf({str(tmp_path / 'map.nc')!r})"
    printed = subprocess.check_output([sys.executable, "-X", "utf8", "-c", program], encoding="utf-8")
    assert printed == f"{page['fit']}\n{page['fit'].check()}\n"
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "map.nc"), page["fit"].predict(resolution=20))


def test_a_map_needs_the_parts_code_but_not_the_samplers(page, monkeypatch):
    monkeypatch.delitem(registry._CLASSES, "Dropouts")
    xr.testing.assert_allclose(
        pg.load(page["path"]).predict(resolution=20), page["fit"].predict(resolution=20)
    )
    with pytest.raises(pg.InputError, match="sampler="):
        pg.load(page["path"]).residuals()
    assert pg.load(page["path"], sampler=page["Dropouts"]()).test_preference().converged
    monkeypatch.delitem(registry._CLASSES, "Bands")
    with pytest.raises(pg.InputError, match="holds a Bands"):
        pg.load(page["path"])


def test_a_samplers_own_residuals_and_its_methods_other_names(square, paper):
    class Eastings(pg.Sampler):
        def settled(self, tracks):
            self.centre = tracks.xy[:, 0].mean()
            return super().settled(tracks)

        def terms(self, tracks, surface):
            inputs, data = (
                {"log_sd": Parameter("spread", 50.0, "log")},
                {"residual": tracks.xy[:, 0] - self.centre},
            )
            return [
                LocalTerm(normal, inputs, data, lambda residual, log_sd: residual / np.e**log_sd, tracks.days)
            ]

        def indifferent(self, names):
            return {}

    x = square.tracks.xy[:, 0]
    fit = paper(square.tracks, sampler=Eastings())
    np.testing.assert_allclose(fit.residuals()["sampler_1"], (x - x.mean()) / x.std(), atol=0.01)
    assert len(fit.plot_residuals().axes) == 6
