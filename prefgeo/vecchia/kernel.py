"""A Matérn covariance in space times one in time, which may be anisotropic and have a scale that varies by place."""

from dataclasses import dataclass

import numba
import numpy as np

from prefgeo.geo import EARTH_RADIUS, Projection, domain_of, on_unit_sphere
from prefgeo.registry import savable
from prefgeo.vecchia.factor import CONSTANT, Factor
from prefgeo.vecchia.matern_table import look_up, table

_STEP = 1e-3  # scales, over which coordinates are differenced


@savable("vecchia.Separable")
@dataclass(frozen=True, eq=False)
class Separable:
    """sd² ρ(distance / scale) ρ′(lag / time), for two Matérn correlations. An infinite scale leaves time alone.

    Distances along the Earth's axis, or in a plane along y, count `stretch` times over. So correlation reaches that
    much further east than north at the equator, and equally far at a pole. `local_scale` multiplies the scale, by the
    formula of Paciorek and Schervish (2006).
    """

    sd: float
    scale: float
    time: float
    smoothness: float
    time_smoothness: float
    projection: Projection | None = None
    stretch: float = 1.0
    local_scale: Factor = CONSTANT

    @property
    def tables(self) -> tuple[np.ndarray, np.ndarray]:
        return table(self.smoothness), table(self.time_smoothness)

    def scaled(self, places: np.ndarray, memo: dict | None = None) -> np.ndarray:
        """From rows of x, y and time to three Cartesian coordinates and time, in scales, and the local scale's square.

        `memo` keeps what another kernel could use again at these places.
        """
        xy, memo = places[:, :2], {} if memo is None else memo
        if "cartesian" not in memo:
            memo["cartesian"] = cartesian(xy, self.projection)
        in_space = memo["cartesian"] * [1, 1, self.stretch] / self.scale
        return np.column_stack([in_space, places[:, 2] / self.time, self.local_scale.at(xy, memo) ** 2])

    def directions(self, places: np.ndarray) -> np.ndarray:
        """How all the `scaled` columns but time change over a unit of length along x and along y: (n, 2, 4)."""
        half = _STEP * self.scale
        steps = half * domain_of(self.projection).scale(places[:, :2])[:, None] * np.eye(2, 3)[:, None]
        rises = [self.scaled(places + step) - self.scaled(places - step) for step in steps]
        return np.ascontiguousarray(np.stack(rises, axis=1)[..., [0, 1, 2, 4]] / (2 * half))

    def gradient_covariance(self, scaled: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Of the correlation's slopes along `directions`, before any data."""
        square = scaled[:, 4:]
        curvatures = np.hstack([1 / (2 * (self.smoothness - 1) * square)] * 3 + [0.375 / square**2])
        return directions * curvatures[:, None] @ directions.mT

    def for_search(self, scaled: np.ndarray) -> np.ndarray:
        """Coordinates in which correlation halves over about the same distance along every axis."""
        in_space, in_time = (np.argmax(pieces[:, 0] < 0.5) for pieces in self.tables)
        return scaled[:, :4] * [1, 1, 1, in_space / in_time]

    def correlations(self, scaled: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Between rows `first` and `second`; and the derivatives in the logarithms of scale, time and stretch."""
        return _correlations(*self.tables, scaled, first, second)


def cartesian(xy: np.ndarray, projection: Projection | None) -> np.ndarray:
    """Coordinates whose third axis points north. The others turn with the data, so that no longitude is special."""
    if projection is None:
        return np.insert(xy, 1, 0, axis=1)
    lon, lat = projection.to_lonlat(xy)
    return EARTH_RADIUS * on_unit_sphere(lon - projection.cap[0], lat)


@numba.njit(cache=True, inline="always", error_model="numpy")
def in_space(
    space: np.ndarray, x: float, y: float, z: float, own_square: float, other_square: float
) -> tuple[float, float]:
    """The correlation over (x, y, z) between two local scales, and its derivative in half the squared distance."""
    square, height = x * x + y * y + z * z + 1e-24, 1.0
    mean = (own_square + other_square) / 2
    if own_square != other_square:
        height = np.sqrt(own_square * other_square) / mean
        height *= np.sqrt(height)
    distance = np.sqrt(square / mean)
    value, slope = look_up(space, distance)
    return height * value, height * slope * distance / square


@numba.njit(cache=True, inline="always", error_model="numpy")
def correlation(space: np.ndarray, time: np.ndarray, scaled: np.ndarray, i: int, j: int) -> float:
    x, y, z = scaled[i, 0] - scaled[j, 0], scaled[i, 1] - scaled[j, 1], scaled[i, 2] - scaled[j, 2]
    in_time = look_up(time, abs(scaled[i, 3] - scaled[j, 3]))[0]
    return in_space(space, x, y, z, scaled[i, 4], scaled[j, 4])[0] * in_time


@numba.njit(cache=True, error_model="numpy")
def _correlations(
    space: np.ndarray, time: np.ndarray, scaled: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    found = np.empty((4, len(first)))
    for pair in range(len(first)):
        i, j = first[pair], second[pair]
        x, y, z = scaled[i, 0] - scaled[j, 0], scaled[i, 1] - scaled[j, 1], scaled[i, 2] - scaled[j, 2]
        value, slope = in_space(space, x, y, z, scaled[i, 4], scaled[j, 4])
        lag = abs(scaled[i, 3] - scaled[j, 3])
        in_time, by_lag = look_up(time, lag)
        found[0, pair], found[1, pair] = value * in_time, -slope * in_time * (x * x + y * y + z * z)
        found[2, pair], found[3, pair] = -value * by_lag * lag, slope * in_time * z * z
    return found
