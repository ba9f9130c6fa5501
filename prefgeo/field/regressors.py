"""The known functions of place and time that a trend is made of."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from prefgeo.atlas import atlas_grid
from prefgeo.errors import InputError, warn
from prefgeo.field.gridded import DAYS_PER_YEAR, Gridded
from prefgeo.field.points import Points, by_place, lonlat_of
from prefgeo.geo import KM_PER_DEGREE, Box, Projection
from prefgeo.registry import savable
from prefgeo.tracks import Tracks, depth_asked


class Column(NamedTuple):
    """`spread` is how far it ranges. That is not its spread in the data, which one straight track can make zero.

    Its coefficient should be `expected`. If it is shrunk toward that, `prior_scale` lets it make the trend vary by
    that multiple of the values' own variation about it. The sea is expected to change with latitude and season.
    """

    name: str
    unit: str
    spread: float
    prior_scale: float = 0.15
    expected: float = 0.0


@dataclass(frozen=True, eq=False)
class Regressor(ABC):
    """One or more columns of a trend. `tracks` fixes the plane and the calendar."""

    tracks: Tracks
    shrunk: bool = field(default=False, kw_only=True)
    citation: str = field(default="", kw_only=True)

    @property
    def holds_anomaly(self) -> bool:
        """Whether it is an estimate of eddies, and not a background that is known."""
        return False

    @abstractmethod
    def columns(self) -> list[Column]: ...

    @abstractmethod
    def at(self, points: Points) -> np.ndarray:
        """(n, columns), with NaN where there is no value."""

    def kept_at(self, points: Points) -> np.ndarray:
        """`at`, worked out only once for these points."""
        if self not in points.memo:
            is_shared = not self.changes_with_time and not self.holds_anomaly
            points.memo[self] = by_place(points, self.at) if is_shared else self.at(points)
        return points.memo[self]

    def slopes(self, points: Points, half: float) -> np.ndarray:
        """(2, n, columns), by differences over twice `half`. At the very edge of a grid, a slope counts as zero."""
        rises = [self.at(points.moved(step)) - self.at(points.moved(-step)) for step in half * np.eye(2)]
        return np.nan_to_num(rises) / (2 * half)

    @property
    def changes_with_time(self) -> bool:
        return False

    @property
    def resolution(self) -> float:
        """The length over which to take differences for a continuous gradient."""
        return self.tracks.extent / 100

    def __str__(self) -> str:
        return type(self).__name__.lower()


@savable("field.Plane")
class Plane(Regressor):
    def columns(self) -> list[Column]:
        axes = "xyz" if self.tracks.domain.is_curved else "xy"
        return [Column(name, self.tracks.length_unit, self.tracks.extent / 4) for name in axes]

    def at(self, points: Points) -> np.ndarray:
        return self.tracks.domain.embed(points.xy)

    def __str__(self) -> str:
        return "linear"


@savable("field.Latitude")
class Latitude(Regressor):
    def columns(self) -> list[Column]:
        return [Column("latitude", "degree", self.tracks.extent / 4 / KM_PER_DEGREE, 2.0)]

    def at(self, points: Points) -> np.ndarray:
        return lonlat_of(points, _projection(self.tracks))[1][:, None]


@savable("field.Longitude")
class Longitude(Regressor):
    def columns(self) -> list[Column]:
        degree = KM_PER_DEGREE * np.cos(np.radians((self._box.south + self._box.north) / 2))
        return [Column("longitude", "degree", self.tracks.extent / 4 / degree, 1.0)]

    def at(self, points: Points) -> np.ndarray:
        """Degrees east of the meridian opposite the data's middle, where longitude must jump."""
        lon = lonlat_of(points, _projection(self.tracks))[0]
        opposite = (self._box.west + self._box.east) / 2 - 180
        return (lon[:, None] - opposite) % 360

    @cached_property
    def _box(self) -> Box:
        return Box.around(*self.tracks.to_frame()[["lon", "lat"]].to_numpy().T)


@savable("field.Seasonal")
class Seasonal(Regressor):
    def columns(self) -> list[Column]:
        return [Column("annual_cos", "", 1.0, 2.0), Column("annual_sin", "", 1.0, 2.0)]

    def at(self, points: Points) -> np.ndarray:
        if self.tracks.epoch is None or points.days is None:
            raise InputError(
                "A seasonal trend needs dates, and these data have none. Leave 'seasonal' out of trend."
            )
        angle = 2 * np.pi * (points.days + self.tracks.epoch.day_of_year - 1) / DAYS_PER_YEAR
        return np.column_stack([np.cos(angle), np.sin(angle)])

    @property
    def changes_with_time(self) -> bool:
        return True


@savable("field.Covariate")
@dataclass(frozen=True, eq=False)
class Covariate(Regressor):
    name: str
    grid: Gridded

    def columns(self) -> list[Column]:
        values = self._at_the_values
        if not values.std() > 1e-9 * abs(values[0, 0]):
            raise InputError(f"The covariate {self.name!r} is the same at every fix. Leave it out of trend.")
        return [Column(self.name, str(self.grid.array.attrs.get("units", "")), float(values.std()))]

    def at(self, points: Points) -> np.ndarray:
        return self.grid.read(points, self.tracks)[:, None]

    @property
    def changes_with_time(self) -> bool:
        return self.grid.array.ndim == 3

    @property
    def resolution(self) -> float:
        return min(super().resolution, self.grid.cell_size(self.tracks))

    def __str__(self) -> str:
        return self.name

    @cached_property
    def _at_the_values(self) -> np.ndarray:
        return self.at(Points.measured_in(self.tracks))


@savable("field.Atlas")
@dataclass(frozen=True, eq=False)
class Atlas(Covariate):
    """What the sea is usually like. Its coefficient is 1, unless the data show that it is wrong."""

    @classmethod
    def of(cls, tracks: Tracks, reach: np.ndarray, source: Any) -> Self:
        """The packaged atlas or the user's `source`, round the points `reach`."""
        if tracks.projection is None:
            raise InputError(
                "An atlas needs longitudes and latitudes. Read the data with crs, or choose another trend."
            )
        box = Box.around(*tracks.projection.to_lonlat(reach))
        array = atlas_grid(tracks.variable, tracks.units, depth_asked(tracks), source, bbox=box)
        if "depth_in_metres" in array.attrs:
            _warn_of_assumed_depth(tracks)
        citation = array.attrs["citation"] and f"Atlas: {array.attrs['citation']}"
        if tracks.epoch is None:
            array = array.mean(array.dims[2:], keep_attrs=True)
        return cls(tracks, "atlas", Gridded(array, smooth=True), shrunk=True, citation=citation)

    def columns(self) -> list[Column]:
        return [Column(self.name, self.tracks.units, float(self._at_the_values.std()), expected=1.0)]


def _warn_of_assumed_depth(tracks: Tracks) -> None:
    """Values from profiles have a depth, and so has a column like sst. A simulation's column is named value."""
    names = [str(name) for name in tracks.report.columns.get("value", [])]
    asked = depth_asked(tracks)
    is_of_surface = all(re.search("(?i)sst|sss|surface|^value$", name) for name in names) and not asked
    if tracks.depth is None and not tracks.report.pressure_range and not is_of_surface:
        warn(
            f"The data state no depth, so the atlas is read at {f'{asked:g} dbar' if asked else 'the surface'}. "
            "Add a column named depth and read with depth=, or fit with atlas=False."
        )


NAMED: dict[str, type[Regressor]] = {
    "linear": Plane,
    "latitude": Latitude,
    "longitude": Longitude,
    "seasonal": Seasonal,
}


def _projection(tracks: Tracks) -> Projection:
    if tracks.projection is None:
        raise InputError(
            "A trend in latitude or longitude needs geographic data. Use trend='linear' for planar data."
        )
    return tracks.projection


def require_defined(regressors: Sequence[Regressor], points: Points) -> None:
    for regressor in regressors:
        if missing := np.isnan(regressor.kept_at(points)).any(axis=1).sum():
            raise InputError(
                f"The covariate {str(regressor)!r} has no value at {missing:,} of {len(points):,} fixes. Give a grid "
                "that covers their places and times, fill its gaps, or leave those fixes out with bbox, start and end."
            )
