"""What the viewer draws over the colours, in its own pixels: land, regions, lines of latitude and fixes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from prefgeo.plot.basemap import Basemap, degrees_label
from prefgeo.plot.style import round_ticks

_WIDE = 0.45  # height over width, below which the two panels lie one above the other


@dataclass(frozen=True)
class Scenery:
    """Pixels count right and down from the upper left corner of the view."""

    basemap: Basemap

    @property
    def is_wide(self) -> bool:
        return bool(self.basemap.shape < _WIDE)

    @property
    def size(self) -> tuple[int, int]:
        width = min(1140 if self.is_wide else 560, 640 / self.basemap.shape)
        return max(round(width), 2), max(round(width * self.basemap.shape), 2)

    @property
    def corners(self) -> tuple[float, ...]:
        """Left, bottom, right and top, in the coordinates of `Basemap.place`."""
        if not self.basemap.pole:
            return tuple(map(float, self.basemap.bounds))
        radius = float(np.hypot(*self.basemap.place(0, self.basemap.rim)))
        return -radius, -radius, radius, radius

    def overlay(self, land: shapely.Geometry | None, regions: Mapping[str, shapely.Geometry]) -> str:
        """Two SVG elements. The labels have their own, which keeps their size on a screen of any width."""
        coasts = [self._outline(shape) for shape in (self.basemap.land, land) if shape is not None]
        seen = {name: shape & shapely.box(*self.basemap.bounds) for name, shape in regions.items()}
        seen = {name: shape for name, shape in seen.items() if not shape.is_empty}
        lines = self._graticule()
        paths = [
            ("far", ""),
            ("near", ""),
            *(("land", coast) for coast in coasts),
            ("graticule", "".join(_path(line) for _, line in lines)),
            *((kind, self._outline(shape)) for shape in seen.values() for kind in ("halo", "region")),
            *((f"{kind} {when}", "") for when in ("earlier", "now") for kind in ("ring", "rejected")),
        ]
        labels = [self._label(name, line[0]) for name, line in lines]
        labels += [self._label(name, self._pixels(*shape.centroid.xy)[0]) for name, shape in seen.items()]
        drawn = "".join(f'<path class="{kind}" d="{path}"/>' for kind, path in paths)
        return (
            f'<svg class="drawn" viewBox="0 0 {self.size[0]} {self.size[1]}" aria-hidden="true">{drawn}</svg>'
            f'<svg class="labels" aria-hidden="true">{"".join(labels)}</svg>'
        )

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The coordinates on the map of every pixel, as arrays that broadcast to rows and columns."""
        left, bottom, right, top = self.corners
        across, down = np.meshgrid(*((np.arange(count) + 0.5) / count for count in self.size), sparse=True)
        u, v = left + (right - left) * across, top + (bottom - top) * down
        if not (pole := self.basemap.pole):
            return u, v
        west = self.basemap.bounds[0]
        lon = west + (np.degrees(np.arctan2(u, -pole * v)) - west) % 360
        return lon, pole * (90 - 2 * np.degrees(np.arctan(np.hypot(u, v))))

    def _label(self, name: str, pixel: np.ndarray) -> str:
        """It leans away from the nearest edges."""
        x, y = 100 * pixel / self.size
        lean = 'dx="-3" text-anchor="end"' if x > 85 else 'dx="3"'
        return (
            f'<text x="{x:.2f}%" y="{y:.2f}%" dy="{14 if y < 12 else -4}" {lean}>{escape(str(name))}</text>'
        )

    def _graticule(self) -> list[tuple[str, np.ndarray]]:
        """Lines, each with the label of its first point."""
        west, south, east, north = self.basemap.bounds
        is_broad = self.basemap.geographic and east - west >= 180
        ticks = partial(round_ticks, most=6, steps=(3, 6, 10) if is_broad else (1, 2, 5, 10))
        if self.basemap.pole:
            south, north = sorted((self.basemap.rim, 90 * self.basemap.pole), key=abs)
            meridians, parallels = (
                np.arange(-120, 181, 60),
                self.basemap.pole * np.arange(80, abs(south), -10),
            )
            west, east = 30, 390
        else:
            meridians = np.array([x for x in ticks(west, east) if west < x < east - 0.05 * (east - west)])
            parallels = np.array(
                [y for y in ticks(south, north) if south + 0.1 * (north - south) < y < north]
            )
        lines = []
        corners = 121 if self.basemap.pole else 2
        for x in meridians:
            label = degrees_label((float(x) + 180) % 360 - 180, "WE") if self.basemap.geographic else f"{x:g}"
            lines.append((label, self._pixels([x, x], [south, north])))
        for y in parallels:
            label = degrees_label(y, "SN") if self.basemap.geographic else f"{y:g}"
            lines.append((label, self._pixels(np.linspace(west, east, corners), np.full(corners, y))))
        return lines

    def fixes(self, fixes: pd.DataFrame, most: int) -> dict[str, Any]:
        """`joined` says whether a line leads to each from the one before."""
        fixes = fixes.iloc[:: max(-(-len(fixes) // most), 1)]
        places = fixes[["lon", "lat"] if self.basemap.geographic else ["x", "y"]].to_numpy().T
        x, y = self._pixels(*self.basemap.place(*places), are_placed=True).T
        is_round_the_back = self.basemap.geographic and not self.basemap.pole
        jumps = is_round_the_back & (np.abs(np.diff(x, prepend=0)) > self._pixels_in(180))
        animal, names = pd.factorize(fixes["track"])
        return {
            "x": x.tolist(),
            "y": y.tolist(),
            "joined": (fixes["segment"].diff().eq(0) & ~jumps & ("time" in fixes)).astype(int).tolist(),
            "animal": animal.tolist(),
            "names": list(map(str, names)),
            "days": as_days(fixes["time"]) if "time" in fixes else None,
        }

    def _pixels_in(self, length: float) -> float:
        return length * self.size[0] / (self.corners[2] - self.corners[0])

    def _pixels(self, first: ArrayLike, second: ArrayLike, *, are_placed: bool = False) -> np.ndarray:
        if self.basemap.pole and not are_placed:
            first, second = self.basemap.place(first, second)
        left, bottom, right, top = self.corners
        shares = (np.column_stack([first, second]) - (left, top)) / (right - left, bottom - top)
        return (shares * self.size).round(1)

    def _outline(self, shape: shapely.Geometry) -> str:
        shape = shape.segmentize(1) if self.basemap.pole else shape
        in_pixels = shapely.transform(shape, lambda xy: self._pixels(*xy.T))
        rings = shapely.simplify(shapely.get_rings(shapely.get_parts(in_pixels)), 0.3)
        return "".join(f"{_path(shapely.get_coordinates(ring))}Z" for ring in rings if ring.length > 2)


def as_days(times: pd.Series) -> list[float]:
    """Since 1970, if they are dates."""
    if times.dtype.kind != "M":
        return times.astype(float).tolist()
    return (
        ((pd.to_datetime(times, utc=True) - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1))
        .round(3)
        .tolist()
    )


def _path(pixels: np.ndarray) -> str:
    return "M" + "L".join(f"{x:g} {y:g}" for x, y in pixels)
