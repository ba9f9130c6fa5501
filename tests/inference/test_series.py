"""Derivatives by Taylor series, against those by JAX."""

import jax.numpy as jnp
import numpy as np
import pytest

from prefgeo.inference import elementary
from prefgeo.inference.autodiff import JaxRows, differentiated
from prefgeo.inference.series import SeriesRows, with_jacobian

NAMES = ("a", "b", "c")


def density(a, b, c, size, xp):
    ratio = (size - a * xp.exp(-b)) ** 2 / (xp.cosh(c) + b**2)
    return ratio + xp.log(1 - xp.expm1(-(c**2))) * xp.sinh(a) + 2 / (1 + b * b) ** 1.5


def test_every_derivative_is_that_of_jax():
    rng = np.random.default_rng(0)
    z, data, inverse = rng.normal(size=(3, 7)), {"size": rng.normal(size=7)}, rng.normal(size=(2, 2, 7))
    ours = differentiated(elementary(lambda **row: density(**row, xp=np)), NAMES, data, 7)
    theirs = differentiated(lambda **row: density(**row, xp=jnp), NAMES, data, 7)
    assert isinstance(ours, SeriesRows) and isinstance(theirs, JaxRows)
    for found, expected in zip(
        *([*each.taylor(z), each.trace(z, inverse), *each.linearised(z)] for each in (ours, theirs)),
        strict=True,
    ):
        np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-12)


def test_a_jacobian_with_a_constant_among_the_results():
    values, slopes = with_jacobian(lambda a, b: [a * np.exp(b), 4.0], np.array([3.0, 0.0]))
    np.testing.assert_allclose(values, [3, 4])
    np.testing.assert_allclose(slopes, [[1, 3], [0, 0]])


def test_a_function_with_no_known_series_is_refused():
    with pytest.raises(TypeError):
        with_jacobian(lambda a: [np.tan(a)], np.ones(1))
