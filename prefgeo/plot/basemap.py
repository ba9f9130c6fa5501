"""Axes for maps: degrees with a coastline, a polar view, or a plain plane."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

import numpy as np
import pandas as pd
import shapely
import xarray as xr
from numpy.typing import ArrayLike

from prefgeo.geo import Box, land_in_box
from prefgeo.plot.style import plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Gridded = TypeVar("Gridded", xr.DataArray, xr.Dataset)

LAND = {"facecolor": "#d9d4c7", "edgecolor": "#4a463d", "linewidth": 0.5, "zorder": 4}


@dataclass(frozen=True)
class Basemap:
    """A view of `bounds`: west, south, east, north in degrees if `geographic`, and otherwise in the plane."""

    bounds: tuple[float, float, float, float]
    geographic: bool = True

    @classmethod
    def around(cls, first: ArrayLike, second: ArrayLike, *, geographic: bool = True) -> Self:
        """A view of a grid's axes."""
        first, second = np.asarray(first, float), np.asarray(second, float)
        first = np.unwrap(first, period=360) if geographic else first
        east = first.min() + 360 if geographic and goes_round(first) else first.max()
        return cls((first.min(), second.min(), east, second.max()), geographic)

    @classmethod
    def beyond(cls, first: np.ndarray, second: np.ndarray, *, geographic: bool) -> Self:
        """A view of scattered points, with a margin."""
        west, south, east, north = (
            Box.around(first, second)
            if geographic
            else (first.min(), second.min(), first.max(), second.max())
        )
        pad, pole = 0.04 * max(east - west, north - south), 90 if geographic else np.inf
        return cls((west - pad, max(south - pad, -pole), east + pad, min(north + pad, pole)), geographic)

    @property
    def pole(self) -> int:
        """1 or −1 for a view from above that pole, which suits a wide map at high latitude; otherwise 0."""
        west, south, east, north = self.bounds
        rings_a_pole = east - west > 359 and south * north > 0
        is_polar = self.geographic and (rings_a_pole or (east - west > 150 and abs(south + north) > 100))
        return int(np.sign(north + south)) if is_polar else 0

    @property
    def shape(self) -> float:
        """Height over width."""
        west, south, east, north = self.bounds
        return 1.0 if self.pole else self._aspect * (north - south) / (east - west)

    def place(self, first: ArrayLike, second: ArrayLike) -> tuple[Any, Any]:
        """Coordinates on the axes, from longitudes in any convention."""
        first, second = np.asarray(first, float), np.asarray(second, float)
        if self.pole:
            radius = np.tan(np.radians(90 - self.pole * second) / 2)
            return radius * np.sin(np.radians(first)), -self.pole * radius * np.cos(np.radians(first))
        beyond = first - (self.bounds[0] + self.bounds[2]) / 2
        return first - self.geographic * 360 * np.round(beyond / 360 * (1 - 1e-9)), second

    def closed(self, grid: Gridded) -> Gridded:
        """A grid by rows and columns. If it goes right round, its first column comes again at the end."""
        if not self.geographic:
            return grid.transpose(..., "y", "x")
        grid = grid.transpose(..., "lat", "lon").assign_coords(lon=np.unwrap(grid["lon"].values, period=360))
        if not goes_round(grid["lon"].values):
            return grid
        grid = grid.sortby("lon")
        return grid.isel(lon=[*range(grid.sizes["lon"]), 0]).assign_coords(
            lon=np.r_[grid["lon"], grid["lon"][0] + 360]
        )

    def draw(self, axes: "Axes", land: shapely.Geometry | None = None) -> None:
        """Set limits and ticks, and draw the world's land, and any other `land`."""
        west, south, east, north = self.bounds
        for shape in (self.land, land):
            if shape is not None and not shape.is_empty:
                self._patch(axes, shape, **LAND)
        if self.pole:
            self._graticule(axes)
            return
        axes.set(xlim=(west, east), ylim=(south, north), aspect=self._aspect)
        if self.geographic:
            axes.xaxis.set_major_formatter(lambda lon, _: degrees_label((lon + 180) % 360 - 180, "WE"))
            axes.yaxis.set_major_formatter(lambda lat, _: degrees_label(lat, "SN"))
            axes.locator_params(nbins=6, steps=[1, 2, 5, 10] if east - west < 180 else [3, 6, 10])
        else:
            axes.set(xlabel="x", ylabel="y")
            axes.locator_params(nbins=5)

    def draw_tracks(self, axes: "Axes", fixes: pd.DataFrame, **style: Any) -> None:
        """Lines through the rows of each `segment` (or `track`), or dots if there are no times."""
        x, y = self.place(*fixes[["lon", "lat"] if self.geographic else ["x", "y"]].to_numpy().T)
        if self.pole:
            x = np.where(np.hypot(x, y) <= np.hypot(*self.place(0, self.rim)), x, np.nan)
        style = {"color": "black", "zorder": 3, "linewidth": 0.55, **style}
        if "time" not in fixes:
            axes.plot(
                x,
                y,
                ".",
                markersize=np.clip(80 / np.sqrt(len(x) + 1), 1.5 if len(x) < 3000 else 1, 4),
                markeredgewidth=0,
                **style,
            )
            return
        pieces = fixes["segment" if "segment" in fixes else "track"].to_numpy()
        breaks = 1 + np.flatnonzero(
            (pieces[1:] != pieces[:-1]) | (self.geographic & (np.abs(np.diff(x)) > 180))
        )
        axes.plot(np.insert(x, breaks, np.nan), np.insert(y, breaks, np.nan), **style)

    def draw_regions(self, axes: "Axes", regions: Mapping[str, shapely.Geometry]) -> None:
        halo = _halo(2.6)
        for name, shape in regions.items():
            if not (seen := shape & shapely.box(*self.bounds)).is_empty:
                self._patch(
                    axes, shape, fill=False, edgecolor="#14407a", linewidth=1.2, zorder=5, path_effects=halo
                )
                corners = shapely.get_coordinates(seen.segmentize(seen.length / 200))
                lowest = corners[np.argmin(corners[:, 1] + 0.01 * np.abs(corners[:, 0] - seen.centroid.x))]
                where: dict[str, Any] = {
                    "xytext": (0, 5),
                    "textcoords": "offset points",
                    "ha": "center",
                    "zorder": 6,
                }
                axes.annotate(
                    plain(name),
                    np.ravel(self.place(*lowest)).tolist(),
                    color="#14407a",
                    path_effects=halo,
                    **where,
                )

    @property
    def rim(self) -> float:
        return self.bounds[1] if self.pole > 0 else self.bounds[3]

    @property
    def _aspect(self) -> float:
        return 1 / np.cos(np.radians((self.bounds[1] + self.bounds[3]) / 2)) if self.geographic else 1.0

    @cached_property
    def land(self) -> shapely.Geometry | None:
        west, south, east, north = self.bounds
        if self.pole:
            return land_in_box(
                (-180, -90, 180, north) if self.pole < 0 else (-180, south, 180, 90), resolution="low"
            )
        return (
            land_in_box(self.bounds, resolution="low" if east - west > 90 else "intermediate")
            if self.geographic
            else None
        )

    def _patch(self, axes: "Axes", shape: shapely.Geometry, **style: Any) -> None:
        from shapely.plotting import patch_from_polygon

        if self.pole:
            shape = shapely.transform(shape.segmentize(1), self.place, interleaved=False).buffer(1e-9)
        axes.add_patch(patch_from_polygon(shapely.orient_polygons(shape), **style))

    def _graticule(self, axes: "Axes") -> None:
        rim = self.rim
        faint: dict[str, Any] = {"color": "0.4", "linewidth": 0.3, "zorder": 5}
        for lat in (rim, *(self.pole * np.arange(80, abs(rim), -10))):
            axes.plot(*self.place(np.arange(361), np.full(361, lat)), **faint)
        for lat in self.pole * np.arange(80, abs(rim), -10):
            axes.text(
                *self.place(30, lat),
                degrees_label(lat, "SN"),
                fontsize="x-small",
                zorder=6,
                path_effects=_halo(1.5),
            )
        for lon in range(-120, 181, 60):
            axes.plot(*self.place([lon, lon], [90 * self.pole, rim]), **faint)
            x, y = self.place(lon, rim)
            axes.text(
                1.1 * x,
                1.1 * y,
                degrees_label(lon, "WE"),
                ha="center",
                va="center",
                fontsize="small",
            )
        reach = 1.18 * np.hypot(*self.place(0, rim))
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect=1)
        axes.set_axis_off()


def goes_round(lon: np.ndarray) -> bool:
    """Whether one more step of a grid's axis would bring it back to its start."""
    return len(lon) > 2 and 0 < 360 - np.ptp(lon) < 1.5 * np.abs(np.diff(lon)).max()


def _halo(width: float) -> list[Any]:
    from matplotlib.patheffects import withStroke

    return [withStroke(linewidth=width, foreground="white")]


def degrees_label(angle: float, hemispheres: str) -> str:
    angle = round(float(angle), 6)
    return f"{abs(angle):g}°" + ("" if abs(angle) in (0, 180) else hemispheres[angle > 0])
