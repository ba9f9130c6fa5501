"""Fits saved by earlier versions give what they gave then. formats/README.md says what each one holds."""

import json
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import prefgeo as pg
from prefgeo.inference import LocalTerm, Parameter

FORMATS = Path(__file__).parent / "formats"


def failure(value, slope, intercept, failed):
    logit = intercept + slope * value
    return jax.nn.softplus(logit) - failed * logit


class Dropouts(pg.Sampler):
    """A user's sampler, written against the first release."""

    def terms(self, tracks, surface):
        inputs = {
            "value": surface.value(tracks.xy, tracks.days) - np.nanmean(tracks.values),
            "slope": Parameter("dropout_slope", 0.0),
            "intercept": Parameter("dropout_intercept", 0.0),
        }
        return [LocalTerm(failure, inputs, {"failed": np.isnan(tracks.values)})]

    def indifferent(self, names):
        return {"dropout_slope": 0.0}


QUESTIONS = {
    "parameters": lambda fit, at: fit.parameters,
    "likelihood": lambda fit, at: pd.DataFrame([{"nll": fit.nll, "aic": fit.aic}]),
    "surface": lambda fit, at: fit.predict(at).to_dataframe(),
    "given_parameters": lambda fit, at: fit.predict(at, parameter_uncertainty=False).to_dataframe(),
    "observation": lambda fit, at: fit.predict(at, observation=True).to_dataframe(),
    "gradient": lambda fit, at: fit.gradient(at).to_dataframe(),
    "value_residuals": lambda fit, at: fit.residuals()[["value"]],
    "step_residuals": lambda fit, at: fit.residuals()[["step_x", "step_y"]],
    "foraging": lambda fit, at: fit.foraging(),
    "by_region": lambda fit, at: fit.by_region(),
    "by_animal": lambda fit, at: fit.by_animal(),
    "preference": lambda fit, at: pd.DataFrame([fit.test_preference()])[["statistic", "df"]],
}
# The others are arithmetic on what the file holds. This one is a new search, which stops at a tolerance.
SEARCHED = {"preference": 1e-3}
SAVED = {path.stem: json.loads(path.read_text()) for path in sorted(FORMATS.glob("*.json"))}


@pytest.mark.parametrize(
    ("name", "question"), [(name, question) for name in SAVED for question in SAVED[name]["answers"]]
)
def test_a_loaded_fit_answers_as_it_did(name, question):
    fit = pg.load(FORMATS / f"{name}.nc", sampler=Dropouts() if name == "own_sampler_1" else None)
    found = QUESTIONS[question](fit, pd.DataFrame(SAVED[name]["places"])).reset_index()
    expected = pd.DataFrame(SAVED[name]["answers"][question])
    for column in expected:
        if expected[column].dtype.kind == "f":
            tolerance = SEARCHED.get(question, 1e-6 * expected[column].abs().median())
            np.testing.assert_allclose(found[column], expected[column], 1e-6, tolerance, err_msg=column)
        else:
            assert found[column].tolist() == expected[column].tolist(), column


def test_a_fit_with_a_users_sampler_predicts_without_it():
    fit, saved = pg.load(FORMATS / "own_sampler_1.nc"), SAVED["own_sampler_1"]
    found = fit.predict(pd.DataFrame(saved["places"]))
    for column in ("estimate", "sd"):
        np.testing.assert_allclose(found[column], saved["answers"]["surface"][column], rtol=1e-6)
    with pytest.raises(pg.InputError, match="sampler="):
        fit.residuals()


@pytest.mark.filterwarnings("ignore:Your own code is not saved")
@pytest.mark.parametrize("name", SAVED)
def test_a_loaded_fit_is_summarised_and_saved_again(name, tmp_path):
    fit = pg.load(FORMATS / f"{name}.nc")
    assert fit.converged and all(parameter in fit.summary() for parameter in fit.parameters.index)
    by_fix = SAVED[name]["answers"].get("value_residuals") or SAVED[name]["answers"]["foraging"]
    assert {len(column) for column in by_fix.values()} == {len(fit.tracks)}
    fit.save(tmp_path / "again.nc")
    again = pg.load(tmp_path / "again.nc").predict(pd.DataFrame(SAVED[name]["places"]))
    for column in ("estimate", "sd"):
        np.testing.assert_allclose(again[column], SAVED[name]["answers"]["surface"][column], rtol=1e-6)
