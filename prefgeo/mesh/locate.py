"""Finding the triangle that holds each point."""

from itertools import product

import numpy as np

from prefgeo.geo import EARTH_RADIUS, Domain
from prefgeo.jit import jit

_ON_THE_EDGE = 1e-8
_TILES = np.array(
    [way / np.linalg.norm(way) for way in np.array(list(product((-1, 0, 1), repeat=3))) if way.any()]
)
_TILE_RADIUS = 0.5  # radians: no point is further from the nearest


class Locator:
    """Triangles filed under each cell of a square grid that their boxes meet."""

    def __init__(self, vertices: np.ndarray, triangles: np.ndarray) -> None:
        self._corners = vertices[triangles]
        self._origin, span = vertices.min(axis=0), np.ptp(vertices, axis=0)
        self._cell = float(np.sqrt(span.prod() / len(triangles)))
        self._shape = (span / self._cell).astype(np.int64) + 1
        low, high = (
            self._cells(self._corners.min(axis=1), -1e-6),
            self._cells(self._corners.max(axis=1), 1e-6),
        )
        size = high - low + 1
        counts = size.prod(axis=1)
        triangle = np.repeat(np.arange(len(triangles)), counts)
        within = np.arange(len(triangle)) - (np.cumsum(counts) - counts)[triangle]
        cell = (low[triangle] + np.column_stack(np.divmod(within, size[triangle, 1]))) @ [self._shape[1], 1]
        order = np.argsort(cell, kind="stable")
        self._filed, self._start = (
            triangle[order],
            np.searchsorted(cell[order], np.arange(self._shape.prod() + 1)),
        )

    def __call__(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        xy = np.array(xy, float, order="C")
        return _search(xy, self._cells(xy) @ [self._shape[1], 1], self._start, self._filed, self._corners)

    def _cells(self, xy: np.ndarray, nudge: float = 0.0) -> np.ndarray:
        return np.clip(np.nan_to_num((xy - self._origin) / self._cell + nudge), 0, self._shape - 1).astype(
            np.int64
        )


class SphereLocator:
    """Seen from the Earth's centre, a triangle is straight on any tangent plane. Each point uses the nearest of 26."""

    def __init__(self, domain: Domain, vertices: np.ndarray, triangles: np.ndarray) -> None:
        self._domain, self._corners = domain, domain.embed(vertices)[triangles] / EARTH_RADIUS
        self._tiles: dict[int, tuple[np.ndarray, np.ndarray, Locator | None]] = {}

    def __call__(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points = self._domain.embed(np.asarray(xy, float))
        nearest = np.where(np.isfinite(points).all(axis=1), (points @ _TILES.T).argmax(axis=1), -1)
        found, weights = np.full(len(xy), -1), np.zeros((len(xy), 3))
        for tile in np.unique(nearest[nearest >= 0]):
            axes, triangles, locator = self._tile(tile)
            if locator is None:
                continue
            rows = np.flatnonzero(nearest == tile)
            seen = points[rows] @ axes.T
            which, shares = locator(seen[:, 1:] / seen[:, :1])
            rows, shares, which = rows[which >= 0], shares[which >= 0], triangles[which[which >= 0]]
            shares /= self._corners[which] @ axes[0]
            found[rows], weights[rows] = which, shares / shares.sum(axis=1, keepdims=True)
        return found, weights

    def _tile(self, tile: int) -> tuple[np.ndarray, np.ndarray, Locator | None]:
        if tile not in self._tiles:
            axes = np.vstack([_TILES[tile], np.linalg.svd(_TILES[[tile]])[2][1:]])
            seen = self._corners @ axes.T
            size = np.linalg.norm(np.ptp(self._corners, axis=1), axis=1)
            is_near = (seen[..., 0].max(axis=1) > np.cos(_TILE_RADIUS + size)) & (
                seen[..., 0].min(axis=1) > 0.05
            )
            flat = (seen[is_near, :, 1:] / seen[is_near, :, :1]).reshape(-1, 2)
            locator = Locator(flat, np.arange(len(flat)).reshape(-1, 3)) if len(flat) else None
            self._tiles[tile] = axes, np.flatnonzero(is_near), locator
        return self._tiles[tile]


@jit
def _search(
    xy: np.ndarray, cells: np.ndarray, start: np.ndarray, filed: np.ndarray, corners: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    found, weights = np.full(len(xy), -1), np.zeros((len(xy), 3))
    for point in range(len(xy)):
        for triangle in filed[start[cells[point]] : start[cells[point] + 1]]:
            ax, ay = corners[triangle, 0, 0] - xy[point, 0], corners[triangle, 0, 1] - xy[point, 1]
            bx, by = corners[triangle, 1, 0] - xy[point, 0], corners[triangle, 1, 1] - xy[point, 1]
            cx, cy = corners[triangle, 2, 0] - xy[point, 0], corners[triangle, 2, 1] - xy[point, 1]
            whole = (bx - ax) * (cy - ay) - (by - ay) * (cx - ax)
            a, b = (bx * cy - by * cx) / whole, (cx * ay - cy * ax) / whole
            if a >= -_ON_THE_EDGE and b >= -_ON_THE_EDGE and a + b <= 1 + _ON_THE_EDGE:
                found[point] = triangle
                weights[point, 0], weights[point, 1], weights[point, 2] = a, b, 1 - a - b
                break
    return found, weights
