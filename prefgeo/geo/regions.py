"""Named polygons."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike
from shapely import Geometry, MultiPolygon, Polygon

from prefgeo.display import Table, as_html
from prefgeo.errors import InputError, warn
from prefgeo.geo.layers import read_layer
from prefgeo.geo.polygons import (
    ROUNDING,
    circle,
    in_lonlat,
    polygons_of,
    projected,
    repaired,
    unwrapped,
    whole_globe,
)
from prefgeo.geo.projection import Projection, parse_crs
from prefgeo.registry import savable
from prefgeo.typing import CRS, Polygons

ELSEWHERE = "elsewhere"
_REACH = 40.0  # degrees beyond the data at which a polygon is cut off in the plane


@savable("geo.Regions")
class Regions:
    """Named polygons. What lies in none of them is the region ``elsewhere``.

    Where regions overlap or share a border, the one listed first wins. Polygons with one name are one region.

    Parameters
    ----------
    source : Regions or Polygons
        A GeoJSON, GeoPackage or Shapefile, a GeoDataFrame, a dict of shapely polygons, or one polygon.
    name : str, optional
        The column that holds the names (by default ``name``, or else the first column of text), or the name of a
        lone polygon.
    crs : CRS, optional
        The polygons' reference system, if the source has none or a wrong one. Without any, they are longitude and
        latitude for geographic data, and plane coordinates for planar data.

    Raises
    ------
    InputError
        If the source cannot be read, or a region is not a polygon with some area.

    Examples
    --------
    >>> import shapely
    >>> import prefgeo as pg
    >>> regions = pg.Regions({"shelf": shapely.box(0, 0, 2, 2), "slope": shapely.box(2, 0, 4, 2)})
    >>> regions.locate([(1, 1), (2, 1), (3, 1), (5, 1)], None)
    array([0, 0, 1, 2])
    """

    def __init__(self, source: Regions | Polygons, name: str | None = None, crs: CRS | None = None) -> None:
        if isinstance(source, str | os.PathLike):
            source = read_layer(Path(source).expanduser(), needs_crs=crs is None)
        named, own_crs = _named_shapes(source, name)
        crs = own_crs if crs is None else crs
        self.crs = None if crs is None else parse_crs(crs)
        parts: dict[str, list[Polygon]] = {}
        for label, shape in named:
            parts.setdefault(label, []).extend(self._checked(label, shape).geoms)
        if not parts:
            raise InputError("There are no polygons in the regions given.")
        self._shapes = {label: MultiPolygon(polygons) for label, polygons in parts.items()}

    @property
    def names(self) -> list[str]:
        """The names in order, without ``elsewhere``."""
        return list(self._shapes)

    def in_plane(self, projection: Projection | None, *, overlapping: bool = False) -> dict[str, Geometry]:
        """The polygons in the tracks' plane.

        Parameters
        ----------
        projection : Projection or None
            That of the tracks. None for planar data.
        overlapping : bool, default False
            Keep each region whole. Otherwise it loses what those before it cover.

        Returns
        -------
        dict[str, Geometry]
            By name, in km.
        """
        if projection is None:
            shapes = self._planar
        else:
            window = _window(projection)
            shapes = [projected(shape, projection, window) for shape in self._lonlat]
        return {
            label: _plain(
                polygons_of(shape - shapely.union_all(shapes[:place]) if place and not overlapping else shape)
            )
            for place, (label, shape) in enumerate(zip(self._shapes, shapes, strict=True))
        }

    def locate(self, xy: ArrayLike, projection: Projection | None) -> np.ndarray:
        """Find the region of each point.

        Parameters
        ----------
        xy : ArrayLike
            Points of the plane, with shape (n, 2).
        projection : Projection or None
            That of the tracks. None for planar data.

        Returns
        -------
        np.ndarray
            An index into `names`, or their count for ``elsewhere``.
        """
        xy = np.asarray(xy, float)
        # Undoing the projection, to a centimetre, puts a fix that was on a border back on it.
        x, y = (xy[..., 0], xy[..., 1]) if projection is None else np.round(projection.to_lonlat(xy), 7)
        shapes = self._planar if projection is None else self._lonlat
        found = np.full(x.shape, len(shapes))
        for place, shape in reversed(list(enumerate(shapes))):
            shapely.prepare(shape)
            for turn in (0,) if projection is None else (-720, -360, 0, 360, 720):
                found[shapely.intersects_xy(shape, np.round(x + turn, 7) if turn else x, y)] = place
        return found

    def to_json(self) -> str:
        shapes = {
            label: shapely.to_wkt(shape, rounding_precision=-1) for label, shape in self._shapes.items()
        }
        return json.dumps({"crs": self.crs and self.crs.to_wkt(), "shapes": shapes})

    @classmethod
    def from_json(cls, text: str) -> Self:
        saved = json.loads(text)
        regions = cls.__new__(cls)  # These polygons were checked, with any notice, when first read.
        regions.crs = saved["crs"] and parse_crs(saved["crs"])
        regions._shapes = {label: shapely.from_wkt(shape) for label, shape in saved["shapes"].items()}
        return regions

    def to_spec(self) -> dict[str, str]:
        return {"json": self.to_json()}

    @classmethod
    def from_spec(cls, spec: dict[str, str]) -> Self:
        return cls.from_json(spec["json"])

    def __len__(self) -> int:
        return len(self._shapes)

    def __repr__(self) -> str:
        return f"Regions({', '.join(map(repr, self._shapes))})"

    def _repr_html_(self) -> str:
        rows = [(len(shape.geoms), *shape.bounds) for shape in self._shapes.values()]
        table = pd.DataFrame(rows, self.names, ["polygons", "west", "south", "east", "north"])
        return as_html([Table(table, "Regions", "{:.7g}".format)])

    @cached_property
    def _planar(self) -> list[MultiPolygon]:
        return [polygons_of(repaired(shape)) for shape in self._shapes.values()]

    @cached_property
    def _lonlat(self) -> list[MultiPolygon]:
        for label, shape in self._shapes.items():
            if not (self.crs and self.crs.is_projected) and not _could_be_degrees(shape):
                raise InputError(
                    f"Region {label!r} has bounds {shape.bounds}, which are not longitude and latitude, in "
                    "that order. If they are projected, give their reference system as crs."
                )
        return [in_lonlat(shape, self.crs) for shape in self._shapes.values()]

    def _checked(self, label: str, shape: Any) -> MultiPolygon:
        if label.casefold() == ELSEWHERE:
            raise InputError(
                f"The name {ELSEWHERE!r} is kept for what lies in no region. Rename that region."
            )
        if not isinstance(shape, Geometry) or (polygons := polygons_of(shapely.force_2d(shape))).is_empty:
            kind = (
                "empty" if shape is None or getattr(shape, "is_empty", False) else f"a {type(shape).__name__}"
            )
            raise InputError(f"Region {label!r} is {kind}. Every region must be a polygon.")
        if not np.isfinite(shapely.get_coordinates(polygons)).all():
            raise InputError(f"Region {label!r} has missing coordinates. Remove those vertices.")
        if not polygons.is_valid:
            on_globe = _could_be_degrees(polygons) and not (self.crs and self.crs.is_projected)
            drawn = unwrapped(polygons) if on_globe else polygons
            if repaired(drawn).area == 0:
                raise InputError(f"Region {label!r} encloses no area. Check its vertices.")
            if not drawn.is_valid:
                warn(
                    f"Region {label!r} was invalid ({shapely.is_valid_reason(drawn)}) and has been repaired."
                )
        return polygons


def polygon_in_plane(source: Any, projection: Projection | None) -> Polygon | MultiPolygon:
    """The union, in the plane, of anything that `Regions` takes or of a table of one ring's coordinates."""
    regions = source if isinstance(source, Regions) else Regions(source)
    if projection is None:
        return _plain(polygons_of(shapely.union_all(regions._planar)))
    return _plain(projected(shapely.union_all(regions._lonlat), projection, _window(projection)))


def polygons_in_lonlat(regions: Regions) -> list[MultiPolygon]:
    """Each region in degrees, overlaps and all."""
    return regions._lonlat


def _window(projection: Projection) -> MultiPolygon:
    """A circle well beyond the data, as far as the projection can go."""
    if projection.is_global:
        return whole_globe(projection)
    lon, lat, radius = projection.cap
    for reach in (_REACH, _REACH / 2, _REACH / 4, _REACH / 20):
        window = circle(lon, lat, min(radius + reach, 89))
        if (np.abs(projection.to_plane(*shapely.get_coordinates(window).T)) < 1e5).all():
            break
    return window


def _plain(polygons: MultiPolygon) -> Polygon | MultiPolygon:
    return polygons.geoms[0] if len(polygons.geoms) == 1 else polygons


def _could_be_degrees(shape: Geometry) -> bool:
    return bool((np.abs(shape.bounds) - ROUNDING <= (720, 90, 720, 90)).all())


def _named_shapes(source: Any, name: str | None) -> tuple[list[tuple[str, Any]], Any]:
    """(name, shape) pairs, and the source's own reference system."""
    if isinstance(source, Regions):
        return list(source._shapes.items()), source.crs
    if isinstance(source, Mapping):
        return [(str(label), shape) for label, shape in source.items()], None
    if isinstance(source, pd.DataFrame | pd.Series) and hasattr(source, "geometry"):
        table = source if isinstance(source, pd.DataFrame) else source.to_frame("geometry")
        return list(zip(_labels(table, name), table.geometry, strict=True)), getattr(source, "crs", None)
    if isinstance(source, list | tuple) and all(isinstance(shape, Geometry) for shape in source):
        return [(f"region_{place}", shape) for place, shape in enumerate(source, 1)], None
    return [(name or "region", source if isinstance(source, Geometry) else _ring(source))], None


def _labels(table: pd.DataFrame, name: str | None) -> list[str]:
    columns = {str(column).casefold(): table[column] for column in table if table[column].dtype != "geometry"}
    if name is not None and name.casefold() not in columns:
        raise InputError(f"The regions have no column {name!r}. Set name to one of: {', '.join(columns)}.")
    candidates = [columns.get((name or "name").casefold())]
    candidates += [column for column in columns.values() if pd.api.types.is_string_dtype(column.dropna())]
    if pd.api.types.is_string_dtype(table.index):
        candidates.append(table.index)
    labels = next((column for column in candidates if column is not None), [None] * len(table))
    return [f"region_{row}" if pd.isna(label) else str(label) for row, label in enumerate(labels, 1)]


def _ring(coordinates: Any) -> Polygon:
    if isinstance(coordinates, pd.DataFrame):
        table = coordinates.rename(columns=lambda column: str(column).strip().casefold())
        pairs = [
            ("lon", "lat"),
            ("long", "lat"),
            ("longitude", "latitude"),
            ("x", "y"),
            ("easting", "northing"),
        ]
        coordinates = next((table[list(pair)] for pair in pairs if set(pair) <= set(table)), table)
    try:
        ring = np.asarray(coordinates, float)
    except (TypeError, ValueError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not np.isfinite(ring).all():
        raise InputError(
            "A polygon must be a GeoJSON, GeoPackage or Shapefile, a GeoDataFrame, shapely polygons, "
            "or a table of three or more corners with columns lon, lat or x, y and nothing missing."
        )
    return Polygon(ring)
