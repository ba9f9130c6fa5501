"""The shoreline in the tracks' plane."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely

from prefgeo.errors import InputError
from prefgeo.geo import Projection, land_in_plane, polygon_in_plane
from prefgeo.movement.reach import reach_of
from prefgeo.registry import savable
from prefgeo.tracks import Tracks


def land_of(land: Any, projection: Projection | None, bounds: np.ndarray) -> shapely.Geometry:
    """`land` is True for the world's within `bounds`, False for none, or polygons."""
    if land is True and projection is not None:
        return land_in_plane(projection, bounds)
    return shapely.MultiPolygon() if isinstance(land, bool) else polygon_in_plane(land, projection)


@savable("movement.Shore")
@dataclass(frozen=True, eq=False)
class Shore:
    """Distances to the edge of some land.

    >>> Shore(shapely.box(0, 0, 4, 4)).nearest(np.array([[1.0, 2.0], [7.0, 2.0]]))[0]
    array([-1.,  3.])
    """

    land: shapely.Geometry

    @classmethod
    def around(cls, tracks: Tracks, land: Any) -> Self:
        if isinstance(land, cls):
            return land
        if land is True and tracks.projection is None:
            raise InputError("Planar data are not on the world's map. Give your own polygons as land.")
        return cls(land_of(land, tracks.projection, reach_of(tracks).ravel()))

    def nearest(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each point's distance, which is negative on land, and the unit vector that leads to sea."""
        if self.land.is_empty:
            return np.full(len(xy), np.inf), np.zeros(xy.shape)
        ends, tree = self._segments
        start, end = ends[tree.nearest(shapely.points(xy))].swapaxes(0, 1)
        along = end - start
        share = np.clip(np.sum((xy - start) * along, axis=1) / np.sum(along**2, axis=1), 0, 1)
        away = xy - start - share[:, None] * along
        distance = np.hypot(*away.T) * np.where(shapely.contains_xy(self.land, *xy.T), -1, 1)
        is_on_it = np.abs(distance) < 1e-9 * np.hypot(*along.T)
        seaward = np.where(is_on_it[:, None], along[:, ::-1] * [1, -1], away * np.sign(distance)[:, None])
        return distance, seaward / np.hypot(*seaward.T)[:, None]

    @cached_property
    def _segments(self) -> tuple[np.ndarray, shapely.STRtree]:
        """Each has the land on its left."""
        shapely.prepare(self.land)
        rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(self.land)))
        points, ring = shapely.get_coordinates(rings, return_index=True)
        ends = np.stack([points[:-1], points[1:]], axis=1)[
            (np.diff(ring) == 0) & np.diff(points, axis=0).any(axis=1)
        ]
        return ends, shapely.STRtree(shapely.linestrings(ends))
