"""The standard model, with every part it can have, against a dense Gaussian process."""

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.mesh import fem

MESH = pg.Mesh.inside(shapely.box(-160, -160, 160, 160), max_edge=22)
VERTICES = pd.DataFrame(MESH.vertices, columns=["x", "y"])
VARIANCES = {"field_sd": 1.0, "field_scale": 60.0, "field2_sd": 0.6, "field2_scale": 25.0, "noise_sd": 0.3}
VARIANCES |= {
    "track_error_sd": 0.2,
    "track_error_time": 1.5,
    "track_error_length": 80.0,
    "tag_offset_sd": 0.15,
    "noise_sd[floats]": 0.5,
}


def field_covariance(sd, scale, smoothness):
    mass = fem.mass(MESH)
    operator = np.diag(mass) / scale**2 + fem.stiffness(MESH).toarray()
    precision = operator @ np.linalg.matrix_power(operator / mass[:, None], smoothness)
    return np.linalg.inv(precision * scale ** (2 * smoothness) / (4 * np.pi * smoothness * sd**2))


@pytest.fixture(scope="module", params=[1, 2])
def case(square, solver, request):
    rng, tracks = np.random.default_rng(0), square.tracks
    floats = pg.read(
        pd.DataFrame(rng.uniform(-150, 150, (15, 2)), columns=["x", "y"]).assign(value=rng.normal(5, 1, 15))
    )
    fields = [pg.Matern(), pg.Matern(smoothness=request.param)]
    options = {"trend": "linear", "track_error": True, "tag_offset": True, "others": {"floats": floats}}
    fit = pg.fit(tracks, field=fields, sampler=None, mesh=MESH, fixed=VARIANCES, solver=solver, **options)

    xy, n = np.vstack([tracks.xy, floats.xy]), len(tracks)
    at_data, prior = (
        fem.values_at(MESH, xy).toarray(),
        field_covariance(1, 60, 2) + field_covariance(0.6, 25, request.param),
    )
    total = at_data @ prior @ at_data.T + np.diag(np.r_[np.full(n, 0.3**2), np.full(15, 0.5**2)])
    faded = tracks.days / 1.5 + np.r_[0, np.linalg.norm(np.diff(tracks.xy, axis=0), axis=1).cumsum()] / 80
    along = 0.2**2 * np.exp(-np.abs(faded[:, None] - faded)) + 0.15**2
    total[:n, :n] += along * (tracks.animal[:, None] == tracks.animal)
    design, at_vertices = (
        np.column_stack([np.ones(len(p)), p - tracks.xy.mean(axis=0)]) for p in (xy, MESH.vertices)
    )
    values, gain = np.r_[tracks.values, floats.values], prior @ at_data.T @ np.linalg.inv(total)
    vague = np.diag([0, *(p.prior[1] ** -2 for p in fit.model.parts[0].parameters[1:])])
    coefficient_covariance = np.linalg.inv(design.T @ np.linalg.solve(total, design) + vague)
    coefficients = coefficient_covariance @ design.T @ np.linalg.solve(total, values)
    unexplained = at_vertices - gain @ design
    return fit, {
        "nll": -multivariate_normal(design @ coefficients, total).logpdf(values),
        "mean": at_vertices @ coefficients + gain @ (values - design @ coefficients),
        "covariance": prior - gain @ at_data @ prior + unexplained @ coefficient_covariance @ unexplained.T,
    }


def test_likelihood_and_universal_kriging(case):
    fit, dense = case
    assert fit.converged and fit.nll == pytest.approx(dense["nll"], abs=1e-4)
    variance = np.diag(dense["covariance"]) + 0.2**2
    np.testing.assert_allclose(fit.predict(VERTICES)["estimate"], dense["mean"], atol=1e-3)
    np.testing.assert_allclose(fit.predict(VERTICES)["sd"] ** 2, variance, rtol=1e-4)
    np.testing.assert_allclose(
        fit.predict(VERTICES, observation=True)["sd"] ** 2, variance + 0.3**2 + 0.15**2, rtol=1e-4
    )


def test_area_means_of_polygons_that_overlap(case):
    fit, dense = case
    table = fit.area_mean({"west": shapely.box(-160, -160, 0, 160), "all": shapely.box(-160, -160, 160, 160)})
    weights = fem.mass(MESH) / 320**2
    assert table.loc["all", "area"] == pytest.approx(320**2)
    assert table.loc["all", "estimate"] == pytest.approx(weights @ dense["mean"], abs=1e-3)
    assert table.loc["all", "se"] == pytest.approx(np.sqrt(weights @ dense["covariance"] @ weights), rel=1e-3)


def test_draws_have_the_spread_of_sd_and_give_the_exceedance(case):
    fit, _ = case
    places = pd.DataFrame(np.random.default_rng(1).uniform(-150, 150, (12, 2)), columns=["x", "y"])
    draws = fit.draws(4000, at=places, seed=0)
    np.testing.assert_allclose(draws.std("draw"), fit.predict(places)["sd"], rtol=0.05)
    np.testing.assert_allclose((draws > 5).mean("draw"), fit.exceedance(5, at=places), atol=0.03)


def test_the_gradient_and_its_sd(case):
    fit, dense = case
    if fit.model.surface.fields[1].smoothness == 1:
        with pytest.raises(pg.InputError, match="has no gradient"):
            fit.gradient(VERTICES)
        return
    slopes = np.vstack([operator.toarray() for operator in fem.gradient_at(MESH, np.array([[10.0, 20.0]]))])
    found, gradient = (
        fit.gradient(pd.DataFrame({"x": [10.0], "y": [20.0]})).isel(point=0),
        slopes @ dense["mean"],
    )
    along = gradient @ slopes / np.linalg.norm(gradient)
    np.testing.assert_allclose([found["eastward"], found["northward"]], gradient, atol=1e-5)
    assert found["sd"] == pytest.approx(np.sqrt(along @ dense["covariance"] @ along), rel=1e-3)
