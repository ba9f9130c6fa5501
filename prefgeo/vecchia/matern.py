"""Matérn correlations as polynomials. With no table or library call, a loop of them uses vector instructions."""

from functools import cache
from math import factorial
from typing import Any

import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic
from scipy.special import gamma, kv

from prefgeo.jit import inlined, vectorised

Series = tuple[tuple[float, ...], tuple[float, ...]]
"""Polynomials in the fourth root of the distance r, for exp(r) times the correlation and times its slope."""

_FARTHEST = 36.0  # scales, at which the correlation is under 1e-13
_DEGREE = 25
_TAYLOR = tuple((-1 / 64) ** power / factorial(power) for power in range(14))  # of exp(−r / 64)


def matern_and_derivative(distance: np.ndarray, smoothness: float) -> tuple[np.ndarray, np.ndarray]:
    """The correlation at distances given in scales, and its derivative in the logarithm of the scale.

    >>> np.round(matern_and_derivative(np.array([0.0, 1.0]), 0.5), 4)
    array([[1.    , 0.3679],
           [0.    , 0.3679]])
    """
    return _evaluate(series(smoothness), np.ascontiguousarray(distance, float))


@cache
def series(smoothness: float) -> Series:
    """By least squares. The correlation's error is about 1e-11."""
    if smoothness == 0.5:
        return (1.0,), (-1.0,)
    x = np.cos(np.pi * (np.arange(400) + 0.5) / 400)
    r = _FARTHEST * ((x + 1) / 2) ** 4
    size = 2 ** (1 - smoothness) / gamma(smoothness) * r**smoothness
    damping = np.exp(-r / 3)
    design = np.polynomial.chebyshev.chebvander(x, _DEGREE) * damping[:, None]
    wanted = size * np.exp(r) * damping * np.array([kv(smoothness, r), -kv(smoothness - 1, r)])
    value, slope = (
        tuple(np.polynomial.chebyshev.cheb2poly(each).tolist())
        for each in np.linalg.lstsq(design, wanted.T)[0].T
    )
    return value, slope


@cache
def half_way(smoothness: float) -> int:
    """The distance over which the correlation halves, in 128ths of a scale."""
    return int(np.argmax(matern_and_derivative(np.arange(1024) / 128, smoothness)[0] < 0.5))


def _polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """A polynomial, lowest power first, written out in full by Estrin's scheme.

    Each step of Horner's would wait for the one before, and numba would index the tuple in a loop.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        terms, power = cgutils.unpack_tuple(builder, values[0]), values[1]
        while len(terms) > 1:
            terms = [
                builder.fadd(builder.fmul(odd, power, flags=["contract"]), even, flags=["contract"])
                for even, odd in zip(terms[::2], terms[1::2], strict=False)
            ] + terms[len(terms) // 2 * 2 :]
            power = builder.fmul(power, power)
        return terms[0]

    return types.float64(coefficients, x), generate


_estrin: Any = intrinsic(_polynomial)


@inlined
def value_and_slope(polynomials: Series, distance: float, lag: float) -> tuple[float, float]:
    """Both times exp(−lag)."""
    r = distance if distance < _FARTHEST else _FARTHEST
    x = 2 * np.sqrt(np.sqrt(r * (1 / _FARTHEST))) - 1
    decay = _estrin(_TAYLOR, r + lag if r + lag < _FARTHEST else _FARTHEST)
    for _ in range(6):
        decay *= decay
    return _estrin(polynomials[0], x) * decay, _estrin(polynomials[1], x) * decay


@vectorised
def _evaluate(polynomials: Series, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, derivatives = np.empty(len(distances)), np.empty(len(distances))
    for i in range(len(distances)):
        values[i], slope = value_and_slope(polynomials, distances[i], 0.0)
        derivatives[i] = abs(slope) * distances[i]
    return values, derivatives
