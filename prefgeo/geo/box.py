"""Boxes of longitude and latitude."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from prefgeo.errors import InputError
from prefgeo.registry import savable

_RINGS_A_POLE = 60.0  # degrees: points that leave no wider gap in longitude go all the way round
_ROUNDING = 1e-9


@savable("geo.Box")
class Box(NamedTuple):
    """A box in degrees that runs eastward from `west` to `east`, so that ``west <= east`` as numbers."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, bbox: Iterable[float]) -> Self:
        """Check a user's (west, south, east, north), and read it eastward modulo 360.

        >>> Box.of((170, -60, -170, -40))
        Box(west=170.0, south=-60.0, east=190.0, north=-40.0)
        """
        try:
            west, south, east, north = map(float, bbox)
        except (TypeError, ValueError):
            raise InputError(f"bbox must be four numbers, west, south, east, north; got {bbox!r}.") from None
        if not -90 <= south < north <= 90:
            raise InputError(
                f"bbox has south {south:g} and north {north:g}, but needs -90 <= south < north <= 90. "
                "The order is west, south, east, north."
            )
        if not (abs(west) <= 720 and abs(east) <= 720 and west != east):
            raise InputError(f"bbox has west {west:g} and east {east:g}; give two different longitudes.")
        if not west < east <= west + 360:
            east = west + ((east - west) % 360 or 360)
        return cls(west, south, east, north)

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> Self:
        """The smallest box that holds the points; it takes every longitude if they ring a pole.

        >>> Box.around([178, -177.5], [-50, -45])
        Box(west=178.0, south=-50.0, east=182.5, north=-45.0)
        """
        lon, lat = finite_points(lon, lat)
        south, north = float(lat.min()), float(lat.max())
        ring = lon[np.argsort(lon % 360)]
        gaps = np.diff(ring % 360, append=ring[0] % 360 + 360)
        widest = int(gaps.argmax())
        if gaps[widest] < _RINGS_A_POLE:
            west = first_longitude(lon)
            return cls(west, south, west + 360, north)
        west, east = float(ring[(widest + 1) % len(ring)]), float(ring[widest])
        return cls(west, south, east - 360 * ((east - west) // 360), north)

    def contains(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """Whether each point is inside or on the edge, in any longitude convention."""
        eastward = (np.asarray(lon, float) - self.west + _ROUNDING) % 360
        lat = np.asarray(lat, float)
        return (eastward <= self.east - self.west + 2 * _ROUNDING) & (self.south <= lat) & (lat <= self.north)

    def __str__(self) -> str:
        return f"longitude {self.west:.6g} to {self.east:.6g}, latitude {self.south:.6g} to {self.north:.6g}"


def finite_points(lon: ArrayLike, lat: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The points that have both coordinates, flattened."""
    lon, lat = np.ravel(lon).astype(float), np.ravel(lat).astype(float)
    known = np.isfinite(lon) & np.isfinite(lat)
    if not known.any():
        raise InputError("There are no positions: every longitude or latitude is missing.")
    return lon[known], lat[known]


def first_longitude(lon: np.ndarray) -> float:
    """Where the caller's 360 degrees start: -180 or 0 in the two usual conventions."""
    low, high = lon.min(), lon.max()
    for first in (-180.0, 0.0, -360.0):
        if first <= low and high <= first + 360:
            return first
    return float(np.round((low + high) / 2) - 180)
