"""A Matérn covariance in space times one in time, which may be anisotropic and have a scale that varies by place."""

from dataclasses import dataclass

import numpy as np

from prefgeo.geo import EARTH_RADIUS, Projection, domain_of, on_unit_sphere
from prefgeo.jit import inlined, vectorised
from prefgeo.registry import savable
from prefgeo.vecchia.factor import CONSTANT, Factor
from prefgeo.vecchia.matern import Series, half_way, series, value_and_slope

_PAIRS_AT_ONCE = 256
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
    def series(self) -> tuple[Series, Series]:
        return series(self.smoothness), series(self.time_smoothness)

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
        return scaled[:, :4] * [1, 1, 1, half_way(self.smoothness) / half_way(self.time_smoothness)]

    def correlations(self, scaled: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Between rows `first` and `second`; and the derivatives in the logarithms of scale, time and stretch."""
        return _correlations(
            *self.series,
            np.ascontiguousarray(scaled),
            np.asarray(first, np.uint32),
            np.asarray(second, np.uint32),
        )


def cartesian(xy: np.ndarray, projection: Projection | None) -> np.ndarray:
    """Coordinates whose third axis points north. The others turn with the data, so that no longitude is special."""
    if projection is None:
        return np.insert(xy, 1, 0, axis=1)
    lon, lat = projection.to_lonlat(xy)
    return EARTH_RADIUS * on_unit_sphere(lon - projection.cap[0], lat)


@inlined
def correlation(
    space: Series, time: Series, square: float, lag: float, own: float, other: float
) -> tuple[float, float, float]:
    """Over a squared distance and a lag, between two squared local scales.

    With its derivatives in half the squared distance, and in the lag.
    """
    square, inverse = square + 1e-24, 2 / (own + other)
    height, distance = np.sqrt(own * other) * inverse, np.sqrt(square * inverse)
    height *= np.sqrt(height)
    value, slope = value_and_slope(space, distance)
    in_time, by_lag = value_and_slope(time, abs(lag))
    return height * value * in_time, height * slope * in_time * distance / square, height * value * by_lag


@vectorised
def _correlations(
    space: Series, time: Series, scaled: np.ndarray, first: np.ndarray, second: np.ndarray
) -> np.ndarray:
    """Pairs are gathered a few at a time, so that the arithmetic runs along arrays."""
    found, gathered = np.empty((4, len(first))), np.empty((5, _PAIRS_AT_ONCE))
    for start in range(0, len(first), _PAIRS_AT_ONCE):
        count = min(_PAIRS_AT_ONCE, len(first) - start)
        for pair in range(count):
            i, j = first[np.uint64(start + pair)], second[np.uint64(start + pair)]
            x, y, z = scaled[i, 0] - scaled[j, 0], scaled[i, 1] - scaled[j, 1], scaled[i, 2] - scaled[j, 2]
            gathered[0, pair], gathered[1, pair] = x * x + y * y + z * z, z * z
            gathered[2, pair] = abs(scaled[i, 3] - scaled[j, 3])
            gathered[3, pair], gathered[4, pair] = scaled[i, 4], scaled[j, 4]
        for pair in range(count):
            square, lag, place = gathered[0, pair], gathered[2, pair], np.uint64(start + pair)
            value, slope, by_lag = correlation(space, time, square, lag, gathered[3, pair], gathered[4, pair])
            found[0, place], found[1, place] = value, -slope * square
            found[2, place], found[3, place] = -by_lag * lag, slope * gathered[1, pair]
    return found
