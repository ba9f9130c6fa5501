"""Where and when to predict, and how results go back into that shape."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr

from prefgeo.errors import InputError, warn
from prefgeo.field import Points
from prefgeo.geo import on_land
from prefgeo.inference import Linear
from prefgeo.mapping import grids
from prefgeo.mapping.defaults import at_sea
from prefgeo.mapping.model import Model
from prefgeo.mapping.times import Times, coordinate
from prefgeo.mapping.unseen_season import warn_of_unseen_season
from prefgeo.parallel import HERE
from prefgeo.tracks import Tracks

Found = TypeVar("Found")

_POINTS_AT_ONCE = 250_000


class Where(NamedTuple):
    """The arguments of `Fit.predict` that choose the places and the times."""

    at: Any
    time: Any
    bbox: Sequence[float] | None
    resolution: float | None
    mask_land: bool | None


@dataclass(frozen=True, eq=False)
class Means:
    """Each result is the surface's mean over `moments` consecutive `points`, which are at one place."""

    points: Points
    moments: int = 1

    @cached_property
    def averaging(self) -> sp.csr_array:
        return sp.kron(sp.eye_array(len(self)), np.full((1, self.moments), 1 / self.moments), format="csr")

    def of(self, linear: Linear) -> Linear:
        return linear if self.moments == 1 else linear.mixed(self.averaging)

    def mean(self, by_point: np.ndarray) -> np.ndarray:
        return by_point.reshape(len(self), self.moments, *by_point.shape[1:]).mean(axis=1)

    def in_batches(self, find: Callable[["Means"], Found]) -> list[Found]:
        size = _POINTS_AT_ONCE // self.moments * self.moments
        firsts = range(0, max(len(self.points), 1), size)
        return HERE.each(
            lambda first: find(Means(self.points[first : first + size], self.moments)), firsts, "Mapping"
        )

    def __len__(self) -> int:
        return len(self.points) // self.moments


@dataclass(frozen=True, eq=False)
class Targets:
    """`means` are only those results that are defined, which `used` marks among them all.

    `position_covariance` is that of each, if the table of places has one.
    """

    means: Means
    used: np.ndarray
    template: xr.Dataset
    dims: tuple[str, ...]
    position_covariance: np.ndarray | None

    @classmethod
    def of(cls, model: Model, where: Where) -> Self:
        at, time, bbox, resolution, mask_land = where
        tracks = model.tracks
        at = at.to_frame() if isinstance(at, Tracks) else at
        xy, template, dims = grids.places(model, at, bbox, resolution)
        if mask_land is None:
            mask_land = len(dims) == 2 and at_sea(tracks)
        wet = ~land_at(model, xy) if mask_land else np.ones(len(xy), bool)
        days, coords = _days(model, at, time, len(xy))
        count, _, moments = (1, 0, 1) if days is None else days.shape
        grids.require_few(count * len(xy))
        if "time" in coords and coords["time"].dims == ("time",):
            dims = ("time", *dims)

        everywhere = np.tile(np.repeat(xy, moments, axis=0), (count, 1))
        points = model.surface.points(everywhere, None if days is None else days.ravel())
        on_mesh = model.surface.on_mesh(xy)
        defined = model.surface.covers(points).reshape(count, len(xy), moments).all(axis=2)
        reasons = {
            "lie outside the mesh": ~on_mesh,
            "lack a covariate or a time": on_mesh & ~defined.all(axis=0),
        }
        for reason, lacking in reasons.items():
            if lacks := (lacking & wet).sum():
                warn(f"{lacks:,} of {len(xy):,} places {reason}, and are NaN.")
        used = (defined & wet).ravel()
        covariance = tracks.position_covariance_of(at) if isinstance(at, pd.DataFrame) else None
        if covariance is not None:
            covariance = np.tile(covariance, (count, 1, 1))[used]
        means = Means(points[np.repeat(used, moments)], moments)
        warn_of_unseen_season(model, means.points)
        return cls(means, used, template.assign_coords(coords), dims, covariance)

    def within(self, wanted: np.ndarray) -> Self:
        """With only those results defined that are also `wanted`."""
        kept, covariance = wanted[self.used], self.position_covariance
        means = Means(self.means.points[np.repeat(kept, self.means.moments)], self.means.moments)
        return replace(
            self,
            means=means,
            used=self.used & wanted,
            position_covariance=None if covariance is None else covariance[kept],
        )

    def shaped(self, values: np.ndarray, *leading: str, **attrs: Any) -> xr.DataArray:
        """Values for the used places, along the last axis, as an array over all of them."""
        whole = np.full((*values.shape[:-1], len(self.used)), False if values.dtype == bool else np.nan)
        whole[..., self.used] = values
        shape = (*values.shape[:-1], *(self.template.sizes[dim] for dim in self.dims))
        if self.means.moments > 1:
            attrs["cell_methods"] = "time: mean"
        return xr.DataArray(whole.reshape(shape), self.template.coords, (*leading, *self.dims), attrs=attrs)


def _days(model: Model, at: Any, time: Any, places: int) -> tuple[np.ndarray | None, dict[str, xr.Variable]]:
    """The times (results at each place, places, moments), if they matter; and coordinates for them."""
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
    return np.repeat(times.days[:, None], places, axis=1), times.coords


def land_at(model: Model, xy: np.ndarray) -> np.ndarray:
    """The land that the mesh leaves out, and the world's."""
    mesh, projection = model.surface.mesh, model.tracks.projection
    return mesh.on_land(xy) | (on_land(*projection.to_lonlat(xy)) if projection else False)
