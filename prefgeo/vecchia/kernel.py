"""Matérn correlations from a table, which is far quicker than a Bessel function, in space times time."""

from dataclasses import dataclass
from functools import cache

import numba
import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.special import gamma, kv

from prefgeo.geo import PLANE, Domain
from prefgeo.registry import savable

_PER_SCALE = 128  # cubic pieces, which leave an error of about 1e-10
_FARTHEST = 32  # scales, beyond which the correlation is zero


@savable("vecchia.Separable")
@dataclass(frozen=True)
class Separable:
    """sd² ρ(distance / scale) ρ′(lag / time), for two Matérn correlations. An infinite scale leaves time alone."""

    sd: float
    scale: float
    time: float
    smoothness: float
    time_smoothness: float
    domain: Domain = PLANE

    @property
    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        return table(self.smoothness), table(self.time_smoothness)

    def scaled(self, places: np.ndarray) -> np.ndarray:
        """From rows of x, y and time to rows of three Cartesian coordinates and time, in scales."""
        embedded, scaled = self.domain.embed(places[:, :2]), np.zeros((len(places), 4))
        scaled[:, : embedded.shape[1]], scaled[:, 3] = embedded / self.scale, places[:, 2] / self.time
        return scaled

    def directions(self, places: np.ndarray) -> np.ndarray:
        """How the three scaled coordinates change over a unit of length along x and along y: (n, 2, 3)."""
        frames = self.domain.frames(places[:, :2])
        return np.pad(frames, [(0, 0), (0, 0), (0, 3 - frames.shape[2])]) / self.scale

    def for_search(self, places: np.ndarray) -> np.ndarray:
        """Coordinates in which correlation halves over the same distance along every axis."""
        in_space, in_time = (np.argmax(pieces[:, 0] < 0.5) for pieces in self.tables)
        stretched = self.scaled(places) * [1, 1, 1, in_space / in_time]
        return stretched if self.domain.is_curved else stretched[:, [0, 1, 3]]

    def correlations(self, places: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Between each of the rows `first` of `places` and the same one of the rows `second`."""
        return _correlations(*self.tables, self.scaled(places), first, second)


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


@numba.njit(cache=True, inline="always")
def correlation(space: np.ndarray, time: np.ndarray, scaled: np.ndarray, i: int, j: int) -> float:
    x, y, z = scaled[i, 0] - scaled[j, 0], scaled[i, 1] - scaled[j, 1], scaled[i, 2] - scaled[j, 2]
    return (
        look_up(space, np.sqrt(x * x + y * y + z * z))[0] * look_up(time, abs(scaled[i, 3] - scaled[j, 3]))[0]
    )


@numba.njit(cache=True)
def _correlations(
    space: np.ndarray, time: np.ndarray, scaled: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    found = np.empty(len(first))
    for pair in range(len(first)):
        found[pair] = correlation(space, time, scaled, first[pair], second[pair])
    return found


@numba.njit(cache=True)
def _evaluate(pieces: np.ndarray, distances: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    values, stretches = np.empty(len(distances)), np.empty(len(distances))
    for i in range(len(distances)):
        values[i], slope = look_up(pieces, distances[i])
        stretches[i] = abs(slope) * distances[i]
    return values, stretches
