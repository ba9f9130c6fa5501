"""Square cells in the tracks' plane, and the ways between them by water."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import shapely

from prefgeo.errors import InputError
from prefgeo.geo import Projection
from prefgeo.movement.shore import land_of
from prefgeo.registry import savable

MOST_CELLS = 4_000_000


class Window(NamedTuple):
    """The cells from `low` up to `high`, each a pair of indices."""

    low: np.ndarray
    high: np.ndarray

    @property
    def shape(self) -> tuple[int, int]:
        return tuple(self.high - self.low)

    @property
    def cells(self) -> tuple[slice, ...]:
        return tuple(map(slice, self.low, self.high))

    def within(self, outer: "Window") -> tuple[slice, ...]:
        return tuple(map(slice, self.low - outer.low, self.high - outer.low))

    def widened(self, by: Any, shape: tuple[int, ...]) -> "Window":
        return Window(np.maximum(self.low - by, 0), np.minimum(self.high + by, shape))


class Patch(NamedTuple):
    """Values on a window, which are negligible outside it."""

    window: Window
    values: np.ndarray

    def trimmed(self, least: float) -> "Patch":
        """To the smallest window that holds every value above `least`."""
        is_kept = self.values > least
        first, last = np.transpose([np.flatnonzero(is_kept.any(axis=other))[[0, -1]] for other in (1, 0)])
        window = Window(self.window.low + first, self.window.low + last + 1)
        return Patch(window, self.values[window.within(self.window)].copy())

    def on(self, outer: Window, fill: float = 0.0) -> np.ndarray:
        values = np.full(outer.shape, fill)
        values[self.window.within(outer)] = self.values
        return values


@savable("movement.SeaGrid")
@dataclass(frozen=True, eq=False)
class SeaGrid:
    """`sea` is (nx, ny). `passable` is (2, nx, ny): whether one can swim straight to the next cell along each axis."""

    corner: np.ndarray
    cell: float
    sea: np.ndarray
    passable: np.ndarray

    @classmethod
    def over(cls, bounds: np.ndarray, cell: float, land: Any, projection: Projection | None) -> Self:
        """`bounds` is the lower and the upper corner. `land` is True for the world's, False for none, or polygons."""
        shape = np.ceil((bounds[1] - bounds[0]) / cell).astype(int) + 1
        if (count := np.prod(shape, dtype=float)) > MOST_CELLS:
            raise InputError(
                f"The grid would have {count:,.0f} cells, and the limit is {MOST_CELLS:,}. Raise cell, or "
                "geolocate one animal at a time."
            )
        centres = bounds[0] + cell * np.moveaxis(np.indices(shape), 0, -1)
        shore = land_of(land, projection, np.r_[bounds[0] - cell, bounds[1] + 2 * cell])
        shapely.prepare(shore)
        sea = ~shapely.intersects_xy(shore, centres[..., 0], centres[..., 1])
        if not sea.any():
            raise InputError("The whole track is on land. Check its coordinates, or set land=False.")
        passable = np.zeros((2, *shape), bool)
        passable[0, :-1], passable[1, :, :-1] = sea[:-1] & sea[1:], sea[:, :-1] & sea[:, 1:]
        for ways, step in zip(passable, cell * np.eye(2), strict=True):
            if not shore.is_empty:  # a spit may be narrower than a cell
                lines = shapely.linestrings(np.stack([centres[ways], centres[ways] + step], axis=1))
                ways[ways] = ~shapely.intersects(shore, lines)
        return cls(bounds[0], cell, sea, passable)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.sea.shape

    @property
    def whole(self) -> Window:
        return Window(np.zeros(2, int), np.array(self.shape))

    @cached_property
    def centres(self) -> np.ndarray:
        """(nx, ny, 2)."""
        return self.corner + self.cell * np.moveaxis(np.indices(self.shape), 0, -1)

    def ways(self, window: Window) -> np.ndarray:
        """`passable` as (2, cells) of 0 and 1, with no way out of the window."""
        ways = self.passable[:, *window.cells].astype(float)
        ways[0, -1] = ways[1, :, -1] = 0
        return ways.reshape(2, -1)
