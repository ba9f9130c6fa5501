"""A user's grid, such as a climatology or a satellite image, read at any point and time."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
import pyproj
import xarray as xr
from scipy.interpolate import RegularGridInterpolator
from scipy.ndimage import distance_transform_edt

from prefgeo.atlas import day_in_leap_year, day_of_year, from_lonlat, plain_grid
from prefgeo.errors import InputError
from prefgeo.field.points import Points, lonlat_of
from prefgeo.field.spline import Spline
from prefgeo.geo import KM_PER_DEGREE, Box, Projection
from prefgeo.registry import savable
from prefgeo.sparse import one_blas_thread

_FILLED_CELLS = (
    3  # gaps are filled this far from a value, so that coasts do not cut off the fixes beside them
)
_OVERLAP = 4  # cells by which a cycle is carried on at each end, which a spline needs
_MISSED_STEPS = 4  # a longer gap between dates is not bridged
_REACH = 0.53  # of the step between two dates: half of January is more than half of the step to February
DAYS_PER_YEAR = 365.2425
_UNIX = pd.Timestamp("1970-01-01", tz="UTC")


class Frame(Protocol):
    """The plane that points lie in, and the date from which days count: Tracks, for one."""

    @property
    def projection(self) -> Projection | None: ...

    @property
    def epoch(self) -> pd.Timestamp | None: ...


@savable("field.Gridded")
@dataclass(frozen=True, eq=False)
class Gridded:
    """Values on ascending axes lon and lat (or x and y), and perhaps one of time, month, dayofyear and calendar_day.

    `crs` is the WKT of a projection in which x and y are given, which lets them serve for geographic data.
    A `smooth` grid is read by cubic splines, if it has no gaps, so that its cells do not show in a gradient.
    """

    array: xr.DataArray
    smooth: bool = False
    crs: str | None = None

    @classmethod
    def of(
        cls, source: Any, *, depth: float | None = None, box: Box | None = None, is_planar: bool = False
    ) -> Self:
        """Tidy a DataArray. One with several levels is read at the pressure `depth`, and a curved one round `box`."""
        array, crs = plain_grid(source, depth, box, is_planar=is_planar)
        return cls(array, crs=crs)

    @classmethod
    def covering(cls, source: Any, xy: np.ndarray, frame: Frame, depth: float | None = None) -> Self:
        """`of` a grid that must serve for these points. It is not loaded yet."""
        box = Box.around(*frame.projection.to_lonlat(xy)) if frame.projection else None
        return cls.of(source, depth=depth, box=box, is_planar=box is None)

    def near(self, xy: np.ndarray, frame: Frame) -> Self:
        """The part of the grid round these points, loaded: a global grid is too large to keep with a fit."""
        array = self.array
        for axis, places in zip(array.dims[:2], self._coordinates(Points(xy), frame), strict=True):
            first, last = np.searchsorted(array[axis].values, [np.nanmin(places), np.nanmax(places)])
            if not (axis == "lon" and self._is_global and last >= array.sizes[axis]):
                array = array.isel({axis: slice(max(first - 2, 0), last + 2)})
        return replace(self, array=array.load())

    def at(self, xy: np.ndarray, days: np.ndarray | None, frame: Frame, *, fill: bool = True) -> np.ndarray:
        """Interpolation at points and times given in `frame`. NaN where the grid has nothing."""
        return self.read(Points(xy, days), frame, fill=fill)

    def read(self, points: Points, frame: Frame, *, fill: bool = True) -> np.ndarray:
        places, days = list(self._coordinates(points, frame)), points.days
        if self.array.ndim == 3:
            if days is None or frame.epoch is None:
                raise InputError(
                    f"The grid {self.array.name!r} changes with time, but the data have no dates."
                )
            places.append(self._clock(days + (frame.epoch - _UNIX).days))
        return (self._filled if fill else self._interpolator(self.array.values))(np.column_stack(places))

    def cell_size(self, frame: Frame) -> float:
        """Roughly, in the plane's units."""
        spacing = float(np.median(np.diff(self.array[self.array.dims[1]])))
        if frame.projection and self._own_crs and self._own_crs.is_projected:
            return spacing * self._own_crs.axis_info[0].unit_conversion_factor / 1000
        return spacing * KM_PER_DEGREE if frame.projection else spacing

    def to_spec(self) -> dict[str, Any]:
        """Of the user's attributes, which may be anything, only the units are kept."""
        units = {"units": str(self.array.attrs.get("units", "1"))}
        axes = {name: self.array[name].values for name in self.array.dims}
        return {
            "array": xr.DataArray(self.array.values, axes, name=self.array.name, attrs=units),
            "smooth": self.smooth,
        } | ({"crs": self.crs} if self.crs else {})

    def _clock(self, since_1970: np.ndarray) -> np.ndarray:
        """Places on the axis of time or month. A step reaches halfway into a gap, and beyond that is NaN."""
        name = self.array.dims[2]
        steps = self._axis(name)
        if period := self._period(name):
            steps = (steps + period * np.arange(-1, 2)[:, None]).ravel()
        gaps = np.diff(steps)
        reach = _REACH * np.median(gaps)
        longest = _MISSED_STEPS * np.median(gaps)
        if name == "time":
            within = np.clip(since_1970, steps[0], steps[-1])
            is_just_beyond = (since_1970 < steps[0] - gaps[0] / 2) | (since_1970 > steps[-1] + gaps[-1] / 2)
            places = np.where(is_just_beyond & (np.abs(since_1970 - within) <= reach), within, since_1970)
        elif name != "month":
            dates = (86400 * since_1970).round().astype("M8[s]")
            places = day_of_year(dates) if name == "dayofyear" else day_in_leap_year(dates)
        elif np.ptp(gaps) == 0:
            return 0.5 + 12 * (since_1970 / DAYS_PER_YEAR % 1)
        else:
            longest = gaps.min()
            reach = longest / 2
            dates = pd.DatetimeIndex(_UNIX + pd.to_timedelta(since_1970, "D"))
            places = np.asarray(dates.month - 0.5 + (dates.day - 0.5) / dates.days_in_month)
        after = np.searchsorted(steps, places).clip(1, len(steps) - 1)
        earlier, later = steps[after - 1], steps[after]
        nearest = np.where(places - earlier < later - places, earlier, later)
        at_edge = np.where(np.abs(places - nearest) <= reach, nearest, np.nan)
        return np.where(later - earlier > longest, at_edge, places)

    def _coordinates(self, points: Points, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        is_on_lonlat = "lon" in self.array.dims
        if frame.projection is None:
            if is_on_lonlat:
                raise InputError(
                    f"The grid {self.array.name!r} must have coordinates x and y, as the data do."
                )
            return points.xy[:, 0], points.xy[:, 1]
        east, north = lonlat_of(points, frame.projection)
        if self.crs:
            east, north = from_lonlat(self.crs).transform(east, north)
            if self._own_crs and self._own_crs.is_projected:
                return east, north
        elif not is_on_lonlat:
            raise InputError(
                f"The grid {self.array.name!r} has x and y, but states no projection, and the data have lon and "
                "lat. Name the projection in the grid's attribute crs, like 'EPSG:3413'."
            )
        axis = self._axis(self.array.dims[0])
        west = axis[0] if self._is_global else axis[0] - (axis[1] - axis[0]) / 2
        return west + (east - west) % 360, north

    def _axis(self, name: Hashable) -> np.ndarray:
        values = self.array[name].values
        if name == "time":
            return (values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
        return values.astype(float)

    def _period(self, name: Hashable) -> int:
        """After which an axis goes round, or 0."""
        if name == "dayofyear":
            return 366 if self._axis(name)[-1] >= 366 else 365
        if name == "lon":
            return 360 if self._is_global else 0
        return {"month": 12, "calendar_day": 366}.get(str(name), 0)

    @cached_property
    def _own_crs(self) -> pyproj.CRS | None:
        return pyproj.CRS(self.crs) if self.crs else None

    @property
    def _is_global(self) -> bool:
        lon = self.array["lon"].values if "lon" in self.array.dims else np.zeros(2)
        return bool(np.ptp(lon) + 1.5 * (lon[1] - lon[0]) > 360)

    @cached_property
    def _filled(self) -> Callable[[np.ndarray], np.ndarray]:
        values = self.array.values.astype(float)
        for layer in np.moveaxis(np.atleast_3d(values), -1, 0):
            if np.isnan(layer).any() and np.isfinite(layer).any():
                distance, nearest = distance_transform_edt(np.isnan(layer), return_indices=True)
                layer[:] = np.where(distance <= _FILLED_CELLS, layer[tuple(nearest)], np.nan)
        return self._interpolator(values)

    def _interpolator(self, values: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """Each axis goes round if it is a cycle, and otherwise reaches to the outer edges of its end cells."""
        axes, picks = [], []
        for name in self.array.dims:
            axis = self._axis(name)
            index = np.arange(len(axis))
            if period := self._period(name):
                index = index[axis < axis[0] + period]
                turns, around = np.divmod(np.arange(-_OVERLAP, len(index) + _OVERLAP), len(index))
                axes.append(axis[around] + period * turns)
                picks.append(around)
            else:
                axes.append(np.r_[1.5 * axis[0] - 0.5 * axis[1], axis, 1.5 * axis[-1] - 0.5 * axis[-2]])
                picks.append(np.r_[0, index, index[-1]])
        padded = values[np.ix_(*picks)].astype(float)
        if self.smooth and np.isfinite(padded).all():
            with one_blas_thread():
                return Spline(axes, padded)
        return RegularGridInterpolator(axes, padded, bounds_error=False)
