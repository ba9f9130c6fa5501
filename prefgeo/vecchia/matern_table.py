"""Matérn correlations from a table, which is far quicker than a Bessel function."""

from functools import cache

import numba
import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import gamma, kv

_PER_SCALE = 128  # cubic pieces, which leave an error of about 1e-10
_FARTHEST = 32  # scales, beyond which the correlation is zero


def matern_and_stretch(distance: np.ndarray, smoothness: float) -> tuple[np.ndarray, np.ndarray]:
    """The correlation at distances given in scales, and its derivative in the logarithm of the scale.

    >>> np.round(matern_and_stretch(np.array([0.0, 1.0]), 0.5), 4)
    array([[1.    , 0.3679],
           [0.    , 0.3679]])
    """
    return _evaluate(table(smoothness), distance)


@cache
def table(smoothness: float) -> np.ndarray:
    """The four coefficients of each cubic piece, lowest power first."""
    r = np.maximum(np.arange(_FARTHEST * _PER_SCALE + 1) / _PER_SCALE, 1e-30)
    size = 2 ** (1 - smoothness) / gamma(smoothness) * r**smoothness
    values, slopes = size * kv(smoothness, r), -size * kv(smoothness - 1, r) / _PER_SCALE
    pieces = CubicHermiteSpline(np.arange(len(r)), values, slopes).c[::-1].T
    return np.ascontiguousarray(np.vstack([pieces, np.zeros(4)]))


@numba.njit(cache=True, inline="always")
def look_up(pieces: np.ndarray, distance: float) -> tuple[float, float]:
    """The correlation and its slope."""
    along = min(distance, _FARTHEST) * _PER_SCALE
    piece = int(along)
    t = along - piece
    a, b, c, d = pieces[piece, 0], pieces[piece, 1], pieces[piece, 2], pieces[piece, 3]
    return a + t * (b + t * (c + t * d)), (b + t * (2 * c + 3 * t * d)) * _PER_SCALE


@numba.njit(cache=True)
def _evaluate(pieces: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, stretches = np.empty(len(distances)), np.empty(len(distances))
    for i in range(len(distances)):
        values[i], slope = look_up(pieces, distances[i])
        stretches[i] = abs(slope) * distances[i]
    return values, stretches
