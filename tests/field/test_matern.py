import numpy as np
import pytest
import shapely
from scipy.linalg import expm
from scipy.special import gamma, kv

import prefgeo as pg
from prefgeo.field import MeshedField
from prefgeo.inference import Joint, Laplace, Parameter
from prefgeo.mesh import fem
from prefgeo.sampling.simulation import random_field

SD, SCALE = 1.5, 1.2


def matern(distance, smoothness):
    r = np.maximum(distance, 1e-9) / SCALE
    return SD**2 * 2 ** (1 - smoothness) / gamma(smoothness) * r**smoothness * kv(smoothness, r)


def meshed(edge, **options):
    mesh = pg.Mesh.inside(shapely.box(-4, -4, 4, 4), max_edge=edge, margin=8)
    return MeshedField.of(
        pg.Matern(**options), "field", mesh, Parameter("", SD, "log"), Parameter("", SCALE, "log")
    )


def covariance_with_the_centre(field, *log_stretches):
    factor = Laplace(Joint(field.priors()))(
        np.array([np.log(SD), np.log(SCALE), *log_stretches])
    ).state.factor
    near = np.linalg.norm(field.mesh.vertices, axis=1) < 4
    return field.mesh.vertices[near], factor.solve(fem.values_at(field.mesh, np.zeros((1, 2))).toarray()[0])[
        near
    ]


@pytest.mark.parametrize(("smoothness", "least_rate"), [(1, 1.4), (2, 1.7)])
def test_the_covariance_converges_to_the_matern_formula(smoothness, least_rate):
    errors = []
    for edge in (0.8, 0.4, 0.2):
        xy, covariance = covariance_with_the_centre(meshed(edge, smoothness=smoothness))
        errors.append(np.abs(covariance - matern(np.linalg.norm(xy, axis=1), smoothness)).max() / SD**2)
    assert errors[-1] < 0.02 and np.log2(errors[0] / errors[-1]) / 2 > least_rate


def test_anisotropy_is_the_matern_formula_in_a_stretched_plane():
    field, a, b = meshed(0.25, anisotropic=True), 0.4, -0.3
    xy, covariance = covariance_with_the_centre(field, a, b)
    distance = np.sqrt(np.einsum("ri,ij,rj->r", xy, expm(-np.array([[a, b], [b, -a]])), xy))
    np.testing.assert_allclose(covariance, matern(distance, 2), atol=0.02 * SD**2)
    ratio, angle = field.anisotropy({"field_stretch_x": np.exp(a), "field_stretch_diagonal": np.exp(b)})
    assert ratio == pytest.approx(np.exp(0.5)) and angle == pytest.approx(-18.43, abs=0.01)


def test_unresolved_variance_is_what_interpolation_misses():
    field, point = meshed(2.0), np.array([[0.7, 0.5]])
    (triangle,), (weights,) = field.mesh.locate(point)
    points, contrast = (
        np.vstack([point, field.mesh.vertices[field.mesh.triangles[triangle]]]),
        np.r_[1, -weights],
    )
    exact = contrast @ matern(np.linalg.norm(points[:, None] - points, axis=2), 2) @ contrast
    interpolated = weights @ matern(np.linalg.norm(points[1:, None] - points[1:], axis=2), 2) @ weights
    found = field.unresolved_variance(
        pg.Points(np.tile(point, (2, 1))), {"field_sd": SD, "field_scale": SCALE}, np.array([0, 1])
    )
    np.testing.assert_allclose(found, [exact, SD**2 - interpolated])


def test_simulated_fields_have_the_matern_covariance():
    field = SD * random_field((900, 900), SCALE / 2, SCALE, np.random.default_rng(0))
    found = [np.mean(field[lag:] * field[: 900 - lag]) for lag in (0, 2, 6)]
    np.testing.assert_allclose(found, matern(np.array([0, 1, 3]) * SCALE, 2), atol=0.04 * SD**2)


@pytest.mark.parametrize("options", [{"smoothness": 1.5}, {"scale_prior": 100}, {"scale_prior": (100, 0.5)}])
def test_bad_options_are_refused(options):
    with pytest.raises(pg.InputError, match=next(iter(options))):
        pg.Matern(**options)
