"""A geodesic mesh of the whole sphere, and what is left of it when land is taken out."""

from itertools import product

import numpy as np
import scipy.sparse as sp
import shapely
from scipy.sparse.csgraph import connected_components
from scipy.spatial import ConvexHull, KDTree
from scipy.spatial.transform import Rotation

from prefgeo.geo import EARTH_RADIUS, Domain
from prefgeo.mesh.sizing import MAX_VERTICES, too_many_vertices

_LONGEST_EDGE = 1.3232  # in radii, over the number of parts into which the icosahedron's edges are cut
_LEAST_PARTS = 3


def geodesic(domain: Domain, max_edge: float) -> tuple[np.ndarray, np.ndarray]:
    """Vertices and triangles, from an icosahedron whose faces are cut into smaller ones."""
    parts = max(int(np.ceil(_LONGEST_EDGE * EARTH_RADIUS / max_edge)), _LEAST_PARTS)
    if (count := 10 * parts**2 + 2) > MAX_VERTICES:
        raise too_many_vertices(count, max_edge)
    golden = (1 + 5**0.5) / 2
    corners = np.array(
        [np.roll([0, a, b * golden], turn) for a, b, turn in product((1, -1), (1, -1), range(3))]
    )
    shares = np.array([(a, b, parts - a - b) for a in range(parts + 1) for b in range(parts + 1 - a)])
    on_faces = (shares @ np.eye(12, dtype=np.int16)[ConvexHull(corners).simplices]).reshape(-1, 12)
    points = np.unique(on_faces, axis=0) @ corners
    # The turn keeps every vertex off the one place that has no coordinates.
    points = Rotation.from_rotvec([0.1, 0.2, 0.3]).apply(points / np.linalg.norm(points, axis=1)[:, None])
    return domain.chart(points), ConvexHull(points).simplices


def water_only(
    domain: Domain, vertices: np.ndarray, triangles: np.ndarray, land: shapely.Geometry, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The seas that hold some of the `data`.

    Two triangles stay joined only if the way between their centres is water. So an isthmus narrower than a
    triangle becomes a slit, on whose two sides the vertices are different ones.
    """
    shapely.prepare(land)
    centres = domain.chart(domain.embed(vertices)[triangles].mean(axis=1))
    wet = ~shapely.contains_xy(land, *centres.T)
    triangles, centres = triangles[wet], centres[wet]
    if not wet.any():
        return vertices[:0], triangles
    joins = _shared_edges(triangles)
    joins = joins[~shapely.intersects(land, shapely.linestrings(centres[joins[:, :, 0] // 3]))]
    sea = _groups(joins[:, :, 0] // 3, len(triangles))
    is_open = np.bincount(sea)[sea] > 2
    nearest = KDTree(domain.embed(centres[is_open])).query(domain.embed(data))[1]
    kept = np.isin(sea, sea[is_open][nearest])
    vertex = _groups(joins.swapaxes(1, 2).reshape(-1, 2), triangles.size).reshape(-1, 3)[kept]
    _, first, renumbered = np.unique(vertex, return_index=True, return_inverse=True)
    return vertices[triangles[kept].ravel()[first]], renumbered.reshape(-1, 3)


def _shared_edges(triangles: np.ndarray) -> np.ndarray:
    """(edges, 2 triangles, 2 ends), as positions in the flattened `triangles`."""
    flat = triangles.ravel()
    ends = np.arange(flat.size).reshape(-1, 3)[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    ends = np.take_along_axis(ends, np.argsort(flat[ends], axis=1), axis=1)
    ends = ends[np.lexsort(flat[ends].T)]
    is_shared = (flat[ends[1:]] == flat[ends[:-1]]).all(axis=1)
    return np.stack([ends[:-1][is_shared], ends[1:][is_shared]], axis=1)


def _groups(pairs: np.ndarray, count: int) -> np.ndarray:
    links = sp.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    return connected_components(links, directed=False)[1]
