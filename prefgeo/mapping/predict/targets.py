"""Where and when to predict, and how results go back into that shape."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from prefgeo import threads
from prefgeo.errors import InputError, warn
from prefgeo.field import Points
from prefgeo.geo import on_land
from prefgeo.inference import Linear
from prefgeo.mapping.build.defaults import at_sea
from prefgeo.mapping.levels.fading import warn_of_unseen_season
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict import grids
from prefgeo.mapping.predict.depths import PRESSURE, Depths
from prefgeo.mapping.predict.sea_bed import FLOOR, floor_at
from prefgeo.mapping.predict.times import Times, coordinate
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.parallel import HERE
from prefgeo.tracks import Profiles, Tracks, depths_of

Key = TypeVar("Key", bound=Hashable)

_POINTS_AT_ONCE = 250_000
_RESULTS_AT_ONCE = 4_000_000  # counting each moment, or each of the water column's components


class Where(NamedTuple):
    """The arguments of `Fit.predict` that choose the places, the times and the depths."""

    at: Any
    time: Any
    bbox: Sequence[float] | None
    resolution: float | None
    mask_land: bool | None
    depth: Any = None


@dataclass(frozen=True, eq=False)
class Means:
    """Each result is the surface's mean over `moments` consecutive `points`, which are at one place.

    `position_covariance` is that of each, if the table of places has one. `table` is its rows, for stated errors.
    """

    points: Points
    moments: int = 1
    position_covariance: np.ndarray | None = None
    table: pd.DataFrame | None = None

    @cached_property
    def averaging(self) -> sp.csr_array:
        return sp.kron(sp.eye_array(len(self)), np.full((1, self.moments), 1 / self.moments), format="csr")

    @property
    def xy(self) -> np.ndarray:
        return self.points.xy[:: self.moments]

    def of(self, linear: Linear) -> Linear:
        return linear if self.moments == 1 else linear.mixed(self.averaging)

    def mean(self, by_point: np.ndarray) -> np.ndarray:
        return by_point.reshape(len(self), self.moments, *by_point.shape[1:]).mean(axis=1)

    def batches(self) -> list[slice]:
        return threads.slices(len(self), _POINTS_AT_ONCE // self.moments)

    def in_batches(self, find: Callable[["Means"], Sequence[np.ndarray]]) -> list[np.ndarray]:
        found = HERE.each(lambda batch: find(self[batch]), self.batches(), "Mapping")
        return [np.concatenate(each) for each in zip(*found, strict=True)]

    def __getitem__(self, which: np.ndarray | slice) -> "Means":
        which = np.arange(*which.indices(len(self))) if isinstance(which, slice) else which
        points = self.points[(which[:, None] * self.moments + np.arange(self.moments)).ravel()]
        covariance = self.position_covariance
        table = None if self.table is None else self.table.iloc[which]
        return Means(points, self.moments, None if covariance is None else covariance[which], table)

    def __len__(self) -> int:
        return len(self.points) // self.moments


@dataclass(frozen=True, eq=False)
class Targets:
    """The results that are asked for, numbered by time and then place. Their points are made only when needed.

    `days` is (times, places or 1, moments), if the time matters. `is_defined` marks the results that have a value.
    `floor` is the pressure at each place below which they have none, if they are masked.
    """

    model: Model
    xy: np.ndarray
    days: np.ndarray | None
    depths: Depths
    position_covariance: np.ndarray | None
    template: xr.Dataset
    dims: tuple[str, ...]
    is_defined: np.ndarray
    table: pd.DataFrame | None = None
    floor: np.ndarray | None = None

    @classmethod
    def of(cls, column: WaterColumn, where: Where) -> Self:
        model = column.whole
        at = where.at
        if isinstance(at, Tracks):
            at = at.to_long() if isinstance(at, Profiles) and column.has_depth_axis else at.to_frame()
        depths = _depths(column, at, where.depth)
        days, coords = _days(model, at, where.time)
        count = 1 if days is None else len(days)
        xy, template, dims = grids.places(
            model, at, where.bbox, where.resolution, count * len(depths.pressures)
        )
        mask_land = len(dims) == 2 and at_sea(model.tracks) if where.mask_land is None else where.mask_land
        floor = floor_at(column, xy, template if len(dims) == 2 else None) if mask_land else None
        if floor is not None and depths.pass_through(floor).any():
            depths = depths.cut(column, floor)
            template.coords["floor"] = dims, floor.reshape([template.sizes[dim] for dim in dims]), FLOOR
        elif where.mask_land is None and not mask_land:
            _warn_of_layer_below_floor(column, xy, depths)
        if "time" in coords and coords["time"].dims == ("time",):
            dims = ("time", *dims)
        covariance = model.tracks.position_covariance_of(at) if isinstance(at, pd.DataFrame) else None
        template = template.assign_coords(coords | depths.coords)
        is_stated = isinstance(at, pd.DataFrame) and any(each.measurements.stated for each in column.models)
        targets = cls(
            model,
            xy,
            days,
            depths,
            covariance,
            template,
            dims,
            np.ones(count * len(xy), bool),
            at if is_stated else None,
            floor,
        )
        targets._leave_out_undefined(column, mask_land)
        return targets

    def _leave_out_undefined(self, column: WaterColumn, mask_land: bool) -> None:
        surface = self.model.surface
        runs = threads.slices(len(self.xy), _POINTS_AT_ONCE)
        on_mesh = np.concatenate([surface.on_mesh(self.xy[run]) for run in runs])
        wet = np.ones(len(self.xy), bool)
        if mask_land:
            wet = ~np.concatenate([land_at(self.model, self.xy[run]) for run in runs])
        results = self._by_place(np.arange(len(self)))
        for run in threads.slices(len(self), _POINTS_AT_ONCE // self.moments):
            covered = surface.covers(self.means(results[run]).points)
            self.is_defined[results[run]] = covered.reshape(-1, self.moments).all(axis=1)
        by_place = self.is_defined.reshape(-1, len(self.xy))
        in_column = column.holds(self.depths.pressures).all(axis=(0, 1))
        reasons = {
            "lie outside the mesh": ~on_mesh & wet,
            "lack a covariate or a time": on_mesh & ~by_place.all(axis=0) & wet,
            "lie above or below the depths fitted": ~in_column,
        }
        for reason, is_lacking in reasons.items():
            if lacking := is_lacking.sum():
                warn(f"{lacking:,} of {len(self.xy):,} places {reason}, and are NaN.")
        by_place &= wet & in_column
        if self.days is not None:
            is_used = by_place if self.days.shape[1] > 1 else by_place.any(axis=1, keepdims=True)
            warn_of_unseen_season(self.model, self.days[is_used].ravel())

    @property
    def moments(self) -> int:
        return 1 if self.days is None else self.days.shape[-1]

    @cached_property
    def defined(self) -> np.ndarray:
        return np.flatnonzero(self.is_defined)

    def means(self, results: np.ndarray) -> Means:
        time, place = np.divmod(results, len(self.xy))
        days = None if self.days is None else self.days[time, place % self.days.shape[1]].ravel()
        points = self.model.surface.points(np.repeat(self.xy[place], self.moments, axis=0), days)
        covariance = self.position_covariance
        table = None if self.table is None else self.table.iloc[place]
        return Means(points, self.moments, None if covariance is None else covariance[place], table)

    def _by_place(self, results: np.ndarray) -> np.ndarray:
        """The dates of one place share much of their work, if they come together."""
        return results[np.argsort(results % len(self.xy), kind="stable")]

    def depths_of(self, results: np.ndarray) -> Depths:
        return self.depths.of_places(results % len(self.xy))

    def gathered(
        self, find: Callable[[Means, Depths], Mapping[Key, np.ndarray]], components: int
    ) -> dict[Key, np.ndarray]:
        """`find` gives arrays of (depths, results), for a share of the results at a time."""
        size = _RESULTS_AT_ONCE // max(self.moments, components * len(self.depths.weights))
        whole: dict[Key, np.ndarray] = {}
        by_place = self._by_place(self.defined)
        for run in threads.slices(len(by_place), size):
            results = by_place[run]
            for key, values in find(self.means(results), self.depths_of(results)).items():
                if key not in whole:
                    whole[key] = np.full((len(values), len(self)), False if values.dtype == bool else np.nan)
                whole[key][:, results] = values
        return whole

    def shaped(self, values: np.ndarray, *leading: str, **attrs: Any) -> xr.DataArray:
        """From (*leading, depths, results) to CF's order: time, depth and place."""
        if self.floor is not None:
            is_dry = np.tile(~self.depths.are_above(self.floor), len(self) // len(self.xy))
            np.copyto(values, False if values.dtype == bool else np.nan, where=is_dry)
        dims = (*self.depths.dims, *self.dims)
        shape = (*values.shape[: len(leading)], *(self.template.sizes[dim] for dim in dims))
        in_time = "time: mean" if self.moments > 1 else "time: point" * ("time" in self.template.coords)
        if methods := " ".join(filter(None, [in_time, self.depths.method, attrs.get("cell_methods")])):
            attrs["cell_methods"] = methods
        array = xr.DataArray(values.reshape(shape), self.template.coords, (*leading, *dims), attrs=attrs)
        return array.transpose(*leading, *{"time"} & set(dims), ...)

    def __len__(self) -> int:
        return len(self.is_defined)


def _depths(column: WaterColumn, at: Any, depth: Any) -> Depths:
    if isinstance(depth, Depths):
        return depth
    may_have_own = isinstance(at, pd.DataFrame) and column.has_depth_axis and column.depths[0] is not None
    own = depths_of(at) if depth is None and may_have_own else None
    if own is None:
        return Depths.asked(column, depth)
    return Depths(own[None, None], np.ones(1), {"depth": xr.Variable("point", own, PRESSURE)})


def _warn_of_layer_below_floor(column: WaterColumn, xy: np.ndarray, depths: Depths) -> None:
    floor = floor_at(column, xy) if depths.method else None
    if floor is not None and (count := np.sum(floor < depths.ends[1])):
        warn(
            f"At {count:,} of {len(xy):,} places the layer goes on below the sea floor. "
            "Give mask_land=True to stop it there, or False to keep it whole."
        )


def _days(model: Model, at: Any, time: Any) -> tuple[np.ndarray | None, dict[str, xr.Variable]]:
    """The times, if they matter; and coordinates for them."""
    tracks = model.tracks
    if not model.surface.changes_with_time:
        if time is not None:
            warn("This fit does not change with time, so time makes no difference.")
        if np.ndim(time) == 0 or tracks.days is None:
            return None, {}
    own = tracks.times_of(at) if isinstance(at, pd.DataFrame) and time is None else None
    if own is not None:
        if tracks.epoch is not None and own.dtype.kind != "M":
            raise InputError("The times in the table of places must be dates, as those of the data are.")
        days = tracks.days_of(own)
        return days[None, :, None], {"time": coordinate(tracks, "point", days)}
    times = Times.of(model, time)
    return times.days[:, None], times.coords


def land_at(model: Model, xy: np.ndarray) -> np.ndarray:
    """The land that the mesh leaves out, and the world's."""
    mesh, projection = model.surface.mesh, model.tracks.projection
    return mesh.on_land(xy) | (on_land(*projection.to_lonlat(xy)) if projection else False)
