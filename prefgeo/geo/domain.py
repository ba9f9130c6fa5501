"""How distances and directions are measured: in a plane, or on the sphere.

Either way a place is two numbers `xy`. On the sphere they are stereographic coordinates, which keep angles but not
lengths, and which name every place but one.
"""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import shapely

from prefgeo.errors import InputError
from prefgeo.registry import savable

EARTH_RADIUS = 6371.0088  # km


@savable("geo.Domain")
@dataclass(frozen=True)
class Domain:
    """The plane, in which coordinates are lengths."""

    is_curved: ClassVar[bool] = False

    def embed(self, xy: np.ndarray) -> np.ndarray:
        """Cartesian coordinates (..., d), between which straight lines give distances."""
        return xy

    def chart(self, embedded: np.ndarray) -> np.ndarray:
        """The coordinates of the nearest place."""
        return embedded

    def frames(self, xy: np.ndarray) -> np.ndarray:
        """Unit vectors (n, 2, d) along x and along y. Gradients and steps are given along these."""
        return np.broadcast_to(np.eye(2), (len(xy), 2, 2))

    def scale(self, xy: np.ndarray) -> np.ndarray:
        """The change of the coordinates over a unit of length."""
        return np.ones(xy.shape[:-1])

    def displacement(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The shortest way from each origin to its end, in the origin's frame."""
        return ends - origins

    def extent(self, xy: np.ndarray) -> float:
        """The diameter of the smallest circle, or ball, round the points."""
        diameter = self._diameter(xy)
        if not diameter > 0:
            raise InputError(
                "Every fix is at the same position, so there is nothing to map. Add data from elsewhere."
            )
        return diameter

    def _diameter(self, xy: np.ndarray) -> float:
        return 2 * float(shapely.minimum_bounding_radius(hull(xy)))


@savable("geo.Sphere")
@dataclass(frozen=True)
class Sphere(Domain):
    """The Earth. The third axis runs through the origin of `xy`, where the scale is `central_scale`.

    >>> Sphere().displacement(np.zeros((1, 2)), np.array([[2 * EARTH_RADIUS, 0]])).round()  # to the equator
    array([[10008.,     0.]])
    """

    is_curved: ClassVar = True

    central_scale: float = 1.0

    def embed(self, xy: np.ndarray) -> np.ndarray:
        tangent = xy / self._unit
        square = np.sum(tangent**2, axis=-1, keepdims=True)
        return EARTH_RADIUS * np.concatenate([2 * tangent, 1 - square], axis=-1) / (1 + square)

    def chart(self, embedded: np.ndarray) -> np.ndarray:
        across, up = embedded[..., :2], embedded[..., 2:]
        length, square = (
            np.linalg.norm(embedded, axis=-1, keepdims=True),
            np.sum(across**2, -1, keepdims=True),
        )
        # Near the antipode, length + up would lose all its digits.
        return self._unit * across / np.where(up > 0, length + up, square / (length + np.abs(up)))

    def frames(self, xy: np.ndarray) -> np.ndarray:
        slant = np.column_stack([xy / self._unit, np.ones(len(xy))])
        return (
            np.eye(2, 3) - 2 * slant[:, :2, None] * slant[:, None] / np.sum(slant**2, axis=1)[:, None, None]
        )

    def scale(self, xy: np.ndarray) -> np.ndarray:
        return self.central_scale * (1 + np.sum((xy / self._unit) ** 2, axis=-1))

    def displacement(self, origins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        chords = self.embed(ends) - self.embed(origins)
        along = np.einsum("rad,rd->ra", self.frames(origins), chords)
        angle = 2 * np.arcsin(np.minimum(np.linalg.norm(chords, axis=1) / (2 * EARTH_RADIUS), 1))
        return along / np.sinc(angle / np.pi)[:, None]

    def _diameter(self, xy: np.ndarray) -> float:
        points = self.embed(xy)
        points = points[
            np.unique(np.round(points / (np.ptp(points, axis=0).max() / 100 or 1)), True, axis=0)[1]
        ]
        return 2 * float(np.linalg.norm(points - enclosing_centre(points), axis=1).max())

    @property
    def _unit(self) -> float:
        return 2 * EARTH_RADIUS * self.central_scale


PLANE = Domain()


def hull(xy: np.ndarray) -> shapely.Geometry:
    return shapely.convex_hull(shapely.linestrings(np.vstack([xy, xy[:1]])))


def on_unit_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    east, north = np.radians([lon, lat])
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def enclosing_centre(points: np.ndarray) -> np.ndarray:
    """Nearly that of the smallest ball round points on a sphere, by ever shorter moves toward the farthest."""
    centre = points.mean(axis=0)
    for move in range(2, 1000):
        centre += (points[np.argmin(points @ centre)] - centre) / move
    return centre
