"""A Matérn covariance in space, and in any further coordinates, times an exponential in time.

The compiled loops take rows of `scaled` columns: three Cartesian coordinates, time, the square of the local scale,
and then the further coordinates.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np

from prefgeo.geo import EARTH_RADIUS, Projection, domain_of, on_unit_sphere
from prefgeo.jit import inlined, vectorised
from prefgeo.registry import savable
from prefgeo.vecchia.factor import CONSTANT, Factor
from prefgeo.vecchia.matern import Series, half_way, series, value_and_slope

TIME, LOCAL_SCALE, FURTHER = 3, 4, 5
_HALF_WAY_IN_TIME = 89  # 128 log 2
_PAIRS_AT_ONCE = 256
_STEP = 1e-3  # scales, over which coordinates are differenced


class Coordinate(Protocol):
    """A known function of place and time, in which points must be close too if they are to be correlated."""

    def at(self, xy: np.ndarray, days: np.ndarray) -> np.ndarray: ...


@savable("vecchia.Separable")
@dataclass(frozen=True, eq=False)
class Separable:
    """sd² ρ(distance / scale) exp(−lag / time), for a Matérn correlation ρ. An infinite scale leaves time alone.

    Distances along the Earth's axis, or in a plane along y, count `stretch` times over. So correlation reaches that
    much further east than north at the equator, and equally far at a pole. `local_scale` multiplies the scale, by the
    formula of Paciorek and Schervish (2006). Each of `coordinates` adds to the distance, over its own scale.
    """

    sd: float
    scale: float
    time: float
    smoothness: float
    projection: Projection | None = None
    stretch: float = 1.0
    local_scale: Factor = CONSTANT
    coordinates: Sequence[Coordinate] = ()
    coordinate_scales: Sequence[float] = ()

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        return cls(
            **{name: spec[name] for name in spec if name != "time_smoothness"}
        )  # in format 2, and always ½

    @property
    def series(self) -> Series:
        return series(self.smoothness)

    def scaled(self, places: np.ndarray, memo: dict | None = None) -> np.ndarray:
        """From rows of x, y and time. `memo` keeps what another kernel could use again at these places."""
        memo = {} if memo is None else memo
        xy = places[:, :2]
        days = places[:, 2]
        if (key := (cartesian, self.projection)) not in memo:
            memo[key] = cartesian(xy, self.projection)
        in_space = memo[key] * [1, 1, self.stretch] / self.scale
        columns = [in_space, days / self.time, self.local_scale.at(xy, memo) ** 2]
        for coordinate, scale in zip(self.coordinates, self.coordinate_scales, strict=True):
            if coordinate not in memo:
                memo[coordinate] = coordinate.at(xy, days)
            columns.append(memo[coordinate] / scale)
        return np.column_stack(columns)

    def at_times(self, scaled: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Overwrite the times of `scaled` rows."""
        scaled[:, TIME] = days / self.time
        return scaled

    def directions(self, places: np.ndarray) -> np.ndarray:
        """How the `scaled` columns change over a unit of length along x and along y: (n, 2, columns)."""
        half = _STEP * self.scale
        steps = half * domain_of(self.projection).scale(places[:, :2])[:, None] * np.eye(2, 3)[:, None]
        rises = [self.scaled(places + step) - self.scaled(places - step) for step in steps]
        return np.nan_to_num(np.stack(rises, axis=1)) / (2 * half)

    def gradient_covariance(self, scaled: np.ndarray, directions: np.ndarray) -> np.ndarray:
        """Of the correlation's slopes along `directions`, before any data."""
        square = scaled[:, LOCAL_SCALE]
        curvatures = 0.5 / np.full(scaled.shape, self.smoothness - 1.0)
        curvatures[:, :TIME] /= square[:, None]
        curvatures[:, LOCAL_SCALE] = 0.375 / square**2
        return directions * curvatures[:, None] @ directions.mT

    def for_search(self, scaled: np.ndarray) -> np.ndarray:
        """Coordinates in which correlation halves over about the same distance along every axis."""
        coordinates = np.delete(scaled, LOCAL_SCALE, axis=1)
        coordinates[:, TIME] *= half_way(self.smoothness) / _HALF_WAY_IN_TIME
        return coordinates

    def correlations(self, scaled: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Between rows `first` and `second`.

        Then come the derivatives in the logarithms of scale, time, stretch and each of `coordinate_scales`.
        """
        return _correlations(
            self.series,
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
    space: Series, square: float, further: float, lag: float, own: float, other: float
) -> tuple[float, float, float]:
    """Over squared distances in space and in the further coordinates, and a lag, between two squared local scales.

    With its derivatives in half of each squared distance.
    """
    inverse = 2 / (own + other)
    height = np.sqrt(own * other) * inverse
    height *= np.sqrt(height)
    distance = np.sqrt((square + 1e-24) * inverse + further)
    value, slope = value_and_slope(space, distance, abs(lag))
    by_further = height * slope / distance
    return height * value, by_further * inverse, by_further


@vectorised
def _correlations(space: Series, scaled: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Pairs are gathered a few at a time, so that the arithmetic runs along arrays."""
    columns = scaled.shape[1]
    found = np.empty((columns - 1, len(first)))
    gathered = np.empty((7, _PAIRS_AT_ONCE))
    for start in range(0, len(first), _PAIRS_AT_ONCE):
        count = min(_PAIRS_AT_ONCE, len(first) - start)
        for pair in range(count):
            i, j = first[np.uint64(start + pair)], second[np.uint64(start + pair)]
            x, y, z = scaled[i, 0] - scaled[j, 0], scaled[i, 1] - scaled[j, 1], scaled[i, 2] - scaled[j, 2]
            gathered[0, pair], gathered[1, pair] = x * x + y * y + z * z, z * z
            gathered[2, pair] = abs(scaled[i, TIME] - scaled[j, TIME])
            gathered[3, pair], gathered[4, pair] = scaled[i, LOCAL_SCALE], scaled[j, LOCAL_SCALE]
            gathered[5, pair] = 0.0
        for column in range(FURTHER, columns):
            for pair in range(count):
                apart = scaled[first[start + pair], column] - scaled[second[start + pair], column]
                found[column - 1, start + pair] = apart * apart
                gathered[5, pair] += apart * apart
        for pair in range(count):
            square, lag, place = gathered[0, pair], gathered[2, pair], np.uint64(start + pair)
            value, slope, gathered[6, pair] = correlation(
                space, square, gathered[5, pair], lag, gathered[3, pair], gathered[4, pair]
            )
            found[0, place], found[1, place] = value, -slope * square
            found[2, place], found[3, place] = value * lag, slope * gathered[1, pair]
        for column in range(FURTHER, columns):
            for pair in range(count):
                found[column - 1, start + pair] *= -gathered[6, pair]
    return found
