"""A user's grid, such as a climatology or a satellite image, read at any point and time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
import pandas as pd
import xarray as xr
from scipy.interpolate import NdBSpline, RegularGridInterpolator, make_interp_spline
from scipy.ndimage import distance_transform_edt

from prefgeo.atlas import plain_grid, with_positions
from prefgeo.errors import InputError
from prefgeo.geo import KM_PER_DEGREE, Box, Projection
from prefgeo.registry import savable

_FILLED_CELLS = (
    3  # gaps are filled this far from a value, so that coasts do not cut off the fixes beside them
)
_OVERLAP = 4  # cells by which a cycle is carried on at each end, which a spline needs
_MISSED_STEPS = 4  # a longer gap between dates is not bridged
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
    """Values on ascending axes lon and lat (or x and y), and perhaps time or month.

    A `smooth` grid is read by cubic splines, if it has no gaps, so that its cells do not show in a gradient.
    """

    array: xr.DataArray
    smooth: bool = False

    @classmethod
    def of(
        cls, source: Any, *, depth: float | None = None, box: Box | None = None, is_planar: bool = False
    ) -> Self:
        """Tidy a DataArray. One with several levels is read at the pressure `depth`, and a curved one round `box`."""
        if isinstance(source, xr.Dataset) and len(located := with_positions(source)) == 1:
            source = next(iter(located.values()))
        if not isinstance(source, xr.DataArray):
            raise InputError(
                f"Expected a grid as an xarray DataArray, like dataset['sst']; got a {type(source).__name__}."
            )
        array = plain_grid(source, depth, box, is_planar=is_planar)
        if array.ndim > 3:
            raise InputError(f"The grid {source.name!r} has both time and month. Select one step of either.")
        return cls(array)

    @classmethod
    def covering(cls, source: Any, xy: np.ndarray, frame: Frame, depth: float | None = None) -> Self:
        """`of` a grid that must serve for these points. It is not loaded yet."""
        box = Box.around(*frame.projection.to_lonlat(xy)) if frame.projection else None
        return cls.of(source, depth=depth, box=box, is_planar=box is None)

    def near(self, xy: np.ndarray, frame: Frame) -> Self:
        """The part of the grid round these points, loaded: a global grid is too large to keep with a fit."""
        array = self.array
        for axis, places in zip(array.dims[:2], self._coordinates(xy, frame), strict=True):
            first, last = np.searchsorted(array[axis].values, [np.nanmin(places), np.nanmax(places)])
            if not (axis == "lon" and self._is_global and last >= array.sizes[axis]):
                array = array.isel({axis: slice(max(first - 2, 0), last + 2)})
        return replace(self, array=array.load())

    def at(self, xy: np.ndarray, days: np.ndarray | None, frame: Frame, *, fill: bool = True) -> np.ndarray:
        """Interpolation at points and times given in `frame`. NaN where the grid has nothing."""
        places = list(self._coordinates(xy, frame))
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
        return spacing * KM_PER_DEGREE if frame.projection else spacing

    def to_spec(self) -> dict[str, Any]:
        """Of the user's attributes, which may be anything, only the units are kept."""
        units = {"units": str(self.array.attrs.get("units", "1"))}
        axes = {name: self.array[name].values for name in self.array.dims}
        return {
            "array": xr.DataArray(self.array.values, axes, name=self.array.name, attrs=units),
            "smooth": self.smooth,
        }

    def _clock(self, since_1970: np.ndarray) -> np.ndarray:
        """Places on the axis of time or month. A step reaches halfway into a gap, and beyond that is NaN."""
        if "time" in self.array.dims:
            steps = (self.array["time"].values - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
            places = since_1970
            usual = np.median(np.diff(steps))
            longest = _MISSED_STEPS * usual
        else:
            steps = (self.array["month"].values + 12.0 * np.arange(-1, 2)[:, None]).ravel()
            usual = longest = np.diff(steps).min()
            places = 0.5 + 12 * (since_1970 / DAYS_PER_YEAR % 1)
            if np.diff(steps).max() == usual:
                return places
            dates = pd.DatetimeIndex(_UNIX + pd.to_timedelta(since_1970, "D"))
            places = np.asarray(dates.month - 0.5 + (dates.day - 0.5) / dates.days_in_month)
        after = np.searchsorted(steps, places).clip(1, len(steps) - 1)
        earlier, later = steps[after - 1], steps[after]
        nearest = np.where(places - earlier < later - places, earlier, later)
        at_edge = np.where(np.abs(places - nearest) <= usual / 2, nearest, np.nan)
        return np.where(later - earlier > longest, at_edge, places)

    def _coordinates(self, xy: np.ndarray, frame: Frame) -> tuple[np.ndarray, np.ndarray]:
        if ("lon" in self.array.dims) != (frame.projection is not None):
            wanted = "lon and lat" if frame.projection else "x and y"
            raise InputError(f"The grid {self.array.name!r} must have coordinates {wanted}, as the data do.")
        if frame.projection is None:
            return xy[:, 0], xy[:, 1]
        (lon, lat), axis = frame.projection.to_lonlat(xy), self.array["lon"].values
        west = axis[0] if self._is_global else axis[0] - (axis[1] - axis[0]) / 2
        return west + (lon - west) % 360, lat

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
            axis = self.array[name].values
            axis = (
                (axis - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
                if name == "time"
                else axis.astype(float)
            )
            index = np.arange(len(axis))
            period = 12 if name == "month" else 360 if name == "lon" and self._is_global else 0
            if period:
                index = index[axis < axis[0] + period]
                turns, around = np.divmod(np.arange(-_OVERLAP, len(index) + _OVERLAP), len(index))
                axes.append(axis[around] + period * turns)
                picks.append(around)
            else:
                axes.append(np.r_[1.5 * axis[0] - 0.5 * axis[1], axis, 1.5 * axis[-1] - 0.5 * axis[-2]])
                picks.append(np.r_[0, index, index[-1]])
        padded = values[np.ix_(*picks)].astype(float)
        if self.smooth and np.isfinite(padded).all():
            return _cubic_spline(axes, padded)
        return RegularGridInterpolator(axes, padded, bounds_error=False)


def _cubic_spline(axes: list[np.ndarray], values: np.ndarray) -> NdBSpline:
    knots = []
    for number, axis in enumerate(axes):
        spline = make_interp_spline(axis, values, axis=number)
        knots.append(spline.t)
        values = np.moveaxis(spline.c, 0, number)
    return NdBSpline(tuple(knots), values, 3, extrapolate=False)
