"""The true surface of a simulation, and where in it an animal may be."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import RectBivariateSpline
from scipy.ndimage import distance_transform_edt, map_coordinates

from prefgeo.errors import InputError
from prefgeo.field import Gridded
from prefgeo.geo import Projection
from prefgeo.sampling.simulation.random_field import random_field

_MOST_CELLS = 1200  # along one side
_STENCIL = np.array([[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]])


@dataclass(frozen=True, eq=False)
class World:
    """`values` on the plane grid `x` by `y`, NaN on land. `truth` is the same surface as the user gets it."""

    x: np.ndarray
    y: np.ndarray
    values: np.ndarray
    truth: xr.DataArray
    projection: Projection | None = None
    epoch: pd.Timestamp | None = None

    @classmethod
    def random(cls, size: float, mean: float, sd: float, scale: float, rng: np.random.Generator) -> Self:
        """A Matérn field on a square centred on the origin."""
        cells = min(100 * int(np.ceil(size / scale / 20)), _MOST_CELLS)
        axis = np.linspace(-size / 2, size / 2, cells + 1)
        values = mean + sd * random_field((len(axis), len(axis)), size / cells, scale, rng)
        return cls(axis, axis, values, xr.DataArray(values, {"x": axis, "y": axis}, name="value").T)

    @classmethod
    def of(cls, grid: Gridded) -> Self:
        """A grid that does not change with time, laid on a plane."""
        first, second = (grid.array[name].values for name in grid.array.dims)
        if "x" in grid.array.dims:
            return cls(first, second, grid.array.values, grid.array.T)
        lon, lat = np.meshgrid(first, second)
        frame = cls(first, second, grid.array.values, grid.array.T, Projection.choose(lon, lat))
        assert frame.projection is not None
        corners = frame.projection.to_plane(lon.ravel(), lat.ravel())
        cell = max(grid.cell_size(frame) / 3, np.ptp(corners, axis=0).max() / _MOST_CELLS)
        x, y = (
            np.arange(low, high + cell, cell)
            for low, high in zip(corners.min(axis=0), corners.max(axis=0), strict=True)
        )
        points = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
        values = grid.at(points, None, frame, fill=False).reshape(len(x), len(y))
        return cls(x, y, values, frame.truth, frame.projection)

    def value(self, xy: np.ndarray, days: np.ndarray) -> np.ndarray:
        """At points (n, 2), each at its own time since the start."""
        return self._spline.ev(xy[:, 0], xy[:, 1])

    def value_and_gradient(self, xy: np.ndarray, day: float) -> tuple[np.ndarray, np.ndarray]:
        """At one point."""
        return self._spline.ev(*xy), np.array([self._spline.ev(*xy, dx=1), self._spline.ev(*xy, dy=1)])

    def allows(self, xy: np.ndarray) -> np.ndarray:
        i, j = np.searchsorted(self.x, xy[..., 0]), np.searchsorted(self.y, xy[..., 1])
        return self._open_cells[i, j]

    def anywhere(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Points spread evenly over the water."""
        cells = np.argwhere(self._open_cells)
        if not len(cells):
            raise InputError("surface has no values: every cell is missing.")
        i, j = cells[rng.integers(len(cells), size=count)].T
        return np.column_stack([rng.uniform(self.x[i - 1], self.x[i]), rng.uniform(self.y[j - 1], self.y[j])])

    @cached_property
    def _open_cells(self) -> np.ndarray:
        """The cells whose four corners are all water, with a closed border round them."""
        water = np.isfinite(self.values)
        return np.pad(water[1:, 1:] & water[:-1, 1:] & water[1:, :-1] & water[:-1, :-1], 1)

    @cached_property
    def _spline(self) -> RectBivariateSpline:
        return RectBivariateSpline(self.x, self.y, self.values[_nearest_water(self.values)])


@dataclass(frozen=True, eq=False, kw_only=True)
class ChangingWorld(World):
    """A surface that is linear between its cells and its times. `values` only marks where there is always water."""

    axes: tuple[np.ndarray, np.ndarray, np.ndarray]
    """The grid's own two coordinates, and its times in days since `epoch`, when the animals set out."""
    cube: np.ndarray
    """The values on `axes`, with no gaps."""
    half_cell: float

    def value(self, xy: np.ndarray, days: np.ndarray) -> np.ndarray:
        self._require_covered(days)
        first, second = xy.T
        if self.projection is not None:
            lon, second = self.projection.to_lonlat(xy)
            middle = (self.axes[0][0] + self.axes[0][-1]) / 2
            first = middle + (lon - middle + 180) % 360 - 180
        places = zip((first, second, days), self.axes, strict=True)
        indices = [np.interp(place, axis, np.arange(len(axis))) for place, axis in places]
        return map_coordinates(self.cube, indices, float, order=1, mode="nearest")

    def value_and_gradient(self, xy: np.ndarray, day: float) -> tuple[np.ndarray, np.ndarray]:
        """Differences across one cell make the gradient continuous."""
        values = self.value(xy + self.half_cell * _STENCIL, np.full(len(_STENCIL), day))
        return values[0], (values[1:3] - values[3:]) / (2 * self.half_cell)

    def _require_covered(self, days: np.ndarray) -> None:
        """The first and last maps serve for half a step beyond their times."""
        times = self.axes[2]
        outside = (days < 1.5 * times[0] - 0.5 * times[1]) | (days > 1.5 * times[-1] - 0.5 * times[-2])
        if outside.any():
            assert self.epoch is not None
            wanted, first, last = self.epoch + pd.to_timedelta(
                [days[outside].min(), *times[[0, -1]]], unit="D"
            )
            raise InputError(
                f"The simulation needs the surface on {wanted:%Y-%m-%d}, but it runs from {first:%Y-%m-%d} to "
                f"{last:%Y-%m-%d}. Change start, or lower fixes, interval, thin or burn_in."
            )


def world_of(surface: Any, start: Any) -> World:
    """A user's grid, on which the animals set out at `start`."""
    grid = Gridded.of(surface)
    if grid.array.ndim == 2:
        return World.of(grid)
    if "time" not in grid.array.dims:
        raise InputError("surface has months, not dates. Select one month of it, or give it a time axis.")
    array = grid.array.compute()
    mean = array.mean("time", skipna=False)
    water = World.of(Gridded(mean))
    epoch = pd.to_datetime(start, utc=True)
    days = (pd.to_datetime(array["time"].values, utc=True) - epoch) / pd.Timedelta(days=1)
    first, second = (array[name].values.astype(float) for name in mean.dims)
    return ChangingWorld(
        water.x,
        water.y,
        water.values,
        array.T,
        water.projection,
        epoch,
        axes=(first, second, days.to_numpy()),
        cube=array.values[_nearest_water(mean.values)],
        half_cell=grid.cell_size(water) / 2,
    )


def _nearest_water(values: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(distance_transform_edt(np.isnan(values), return_distances=False, return_indices=True))
