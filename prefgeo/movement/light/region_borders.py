"""Regions as edges, so that the filter can tell within JAX which one holds a point."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import shapely

from prefgeo.geo import ELSEWHERE, Regions, polygons_in_lonlat


class RegionBorders(NamedTuple):
    """The regions' edges (edges, 4) in degrees, the region (edges, regions) of each, and each region's regime.

    `regimes` has one more entry, for elsewhere.
    """

    edges: Any
    owner: Any
    regimes: Any

    def regime_at(self, lon: Any, lat: Any) -> Any:
        """A point is inside a region if a line due east crosses its border an odd number of times."""
        x0, y0, x1, y1 = self.edges.T
        crossed = ((y0 > lat) != (y1 > lat)) & (
            ((lon - x0) * (y1 - y0) < (x1 - x0) * (lat - y0)) == (y1 > y0)
        )
        return self.regimes[jnp.argmax(jnp.append((crossed * 1.0) @ self.owner % 2, 1))]


def region_borders(regions: Regions, kept: list[str], centres: np.ndarray) -> RegionBorders:
    """The edges within reach of the tracks, in the tracks' own turn of longitude."""
    edges = [np.empty((0, 4))]
    owners = [np.empty(0, int)]
    for number, shape in enumerate(polygons_in_lonlat(regions)):
        for turn in (-720, -360, 0, 360, 720):
            near = shapely.intersection(
                shape, shapely.box(centres.min() - 180 - turn, -90, centres.max() + 180 - turn, 90)
            )
            for ring in shapely.get_rings(shapely.get_parts(near.simplify(1e-4))):
                corners = shapely.get_coordinates(ring) + np.array([turn, 0])
                edges.append(np.hstack([corners[:-1], corners[1:]]))
                owners.append(np.full(len(corners) - 1, number))
    regimes = [kept.index(name) if name in kept else 0 for name in [*regions.names, ELSEWHERE]]
    return RegionBorders(
        np.concatenate(edges), np.eye(len(regions))[np.concatenate(owners)], np.array(regimes)
    )
