"""Cutting space and time into tiles that hold equal numbers of rows. The last coordinate is always time."""

from typing import NamedTuple

import numpy as np

_SHORTEST = 4.0  # time scales. Any shorter, and a tile is cut in space instead
_BLEND_IN_SPACE, _BLEND_IN_TIME = 2.0, 0.25  # to each side of a cut


class Tile(NamedTuple):
    """A box, whose outer sides may be infinitely far."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @classmethod
    def around(cls, coordinates: np.ndarray) -> "Tile":
        """With whole numbers for bounds, so that like requests get the same one."""
        return cls(tuple(np.floor(coordinates.min(axis=0))), tuple(np.floor(coordinates.max(axis=0)) + 1))

    def holds(self, coordinates: np.ndarray) -> np.ndarray:
        return np.logical_and.reduce((coordinates >= self.lower) & (coordinates < self.upper), axis=1)

    def gaps(self, coordinates: np.ndarray) -> np.ndarray:
        """How far outside each point lies along each axis; negative inside."""
        return np.maximum(np.subtract(self.lower, coordinates), coordinates - self.upper)

    def shares(self, coordinates: np.ndarray) -> np.ndarray:
        """From 1 well inside, smoothly to 0 a little way outside."""
        blend = np.r_[np.full(len(self.lower) - 1, _BLEND_IN_SPACE), _BLEND_IN_TIME]
        inward = np.clip((1 - self.gaps(coordinates) / blend) / 2, 0, 1)
        return np.prod(inward**2 * (3 - 2 * inward), axis=1)

    def cut(self, axis: int, at: float) -> tuple["Tile", "Tile"]:
        lower, upper = ((*ends[:axis], at, *ends[axis + 1 :]) for ends in self)
        return Tile(self.lower, upper), Tile(lower, self.upper)


def tiles_of(coordinates: np.ndarray, size: int) -> list[tuple[Tile, np.ndarray]]:
    """Tiles that fill all of space and time, each with its rows, which are about `size`.

    Cuts go across time first, since a map of one date then needs few tiles.
    """

    def divided(tile: Tile, rows: np.ndarray, count: int) -> list[tuple[Tile, np.ndarray]]:
        spans = np.ptp(coordinates[rows], axis=0)
        if count < 2 or not spans.any():
            return [(tile, rows)]
        axis = int(spans[:-1].argmax()) if spans[-1] < _SHORTEST and spans[:-1].any() else len(spans) - 1
        along = coordinates[rows, axis]
        at = max(np.quantile(along, count // 2 / count), along[along > along.min()].min())
        halves = zip(tile.cut(axis, float(at)), (rows[along < at], rows[along >= at]), strict=True)
        return [
            each for half, own in halves for each in divided(half, own, round(count * len(own) / len(rows)))
        ]

    far = np.full(coordinates.shape[1], np.inf)
    return divided(Tile(tuple(-far), tuple(far)), np.arange(len(coordinates)), -(-len(coordinates) // size))
