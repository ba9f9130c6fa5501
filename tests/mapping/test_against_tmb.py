"""The paper's model against TMB 1.9.2: on the project's own case in tmb/, and on the reference case."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import prefgeo as pg
from prefgeo.inference import Laplace

NAMES = ["mean", "field_sd", "field_scale", "alpha", "step_sd", "behaviour_sd"]
POINT = [5, np.log(1.5) / 2, np.log(25), 100, np.log(9), np.log(0.1)]
REFERENCE = {
    "nll": [1850.448083],
    "estimate": [4.14091, -0.05969, 3.41826, 128.689, 2.18867, -1.74797],
    "standard_error": [0.5631, 0.3540, 0.2727, 24.49, 0.02995, 0.5514],
    "probe_nll": [1857.447571],
    "probe_gradient": [2.468774, 15.894718, -25.952072, -0.042203, 7.277334, -0.901973],
}


@pytest.fixture(scope="module", params=["own", "reference"])
def folder(request):
    if request.param == "own":
        return Path(__file__).parent / "tmb"
    return request.getfixturevalue("shared") / "reference/pcrw"


@pytest.fixture(scope="module")
def answers(folder):
    return json.loads((folder / "answers.json").read_text()) if folder.name == "tmb" else REFERENCE


@pytest.fixture(scope="module")
def fit(folder, solver, paper):
    mesh = pg.Mesh(pd.read_csv(folder / "vertices.csv"), pd.read_csv(folder / "triangles.csv"))
    return paper(folder / "tracks.csv", mesh=mesh, solver=solver)


def test_optimum_and_standard_errors(fit, answers):
    where = [fit.estimates.names.index(name) for name in NAMES]
    assert fit.converged and fit.nll == pytest.approx(answers["nll"][0], abs=1e-3)
    assert np.abs((fit.estimates.theta[where] - answers["estimate"]) / answers["standard_error"]).max() < 0.02
    np.testing.assert_allclose(
        np.sqrt(np.diag(fit.estimates.covariance))[where], answers["standard_error"], rtol=0.03
    )


def test_value_and_gradient_at_the_fixed_point(fit, answers):
    where, theta = [fit.estimates.names.index(name) for name in NAMES], fit.estimates.theta.copy()
    theta[where] = POINT
    probe = Laplace(fit.model.joint())(theta)
    assert probe.value == pytest.approx(answers["probe_nll"][0], abs=1e-3)
    np.testing.assert_allclose(probe.gradient[where], answers["probe_gradient"], atol=1e-4, rtol=0)


def test_the_field_and_both_its_standard_deviations(fit, folder):
    tmb, field = pd.read_csv(folder / "tmb_field.csv"), fit.model.surface.fields[0].latent[:]
    assert np.abs(fit.posterior.mean(field) - tmb["field"]).max() < 0.01 * tmb["field"].std()
    np.testing.assert_allclose(np.sqrt(fit.posterior.variance(field)), tmb["sd"], rtol=0.01)
    given = fit.predict(pd.DataFrame(fit.mesh.vertices, columns=["x", "y"]), parameter_uncertainty=False)
    np.testing.assert_allclose(given["sd"], tmb["sd_given_parameters"], rtol=0.01)
