"""Polygons on a globe: across the dateline, round a pole, and into a plane."""

from functools import partial
from typing import Any

import numpy as np
import pyproj
import shapely
from shapely import Geometry, MultiPolygon, Polygon

from prefgeo.geo.box import Box
from prefgeo.geo.projection import ELLIPSOID, Projection, lonlat_from

KM_PER_DEGREE = 111.2
ROUNDING = 1e-3  # degrees by which a file's polygons may pass a pole or the dateline
_EDGE_DEGREES = 0.1  # a straight edge this long strays about a metre from its projected curve
_EDGE_METRES = 2000
_HOLE = 1.5  # degrees; wider than the overlap of the halves in `projected`


def polygons_of(geometry: Geometry | np.ndarray) -> MultiPolygon:
    """The parts that have area, without the points and lines that clipping leaves."""
    parts = shapely.get_parts(shapely.get_parts(geometry))
    polygons = parts[(shapely.get_type_id(parts) == shapely.GeometryType.POLYGON) & ~shapely.is_empty(parts)]
    return shapely.multipolygons(polygons) if len(polygons) else MultiPolygon()


def repaired(geometry: Any) -> Any:
    """A valid geometry, or an array of them, that encloses the same area."""
    return shapely.make_valid(geometry, method="structure", keep_collapsed=False)


def unwrapped(geometry: Geometry) -> MultiPolygon:
    """Longitudes made continuous: each edge goes the short way, and a ring round a pole encloses it."""
    parts = []
    for polygon in polygons_of(geometry).geoms:
        shell, *holes = (_unwrapped_ring(np.array(ring.coords)[:, :2]) for ring in shapely.get_rings(polygon))
        if holes and repaired(shell).area > 0:
            cut_out = shapely.difference(
                repaired(shell), clipped(repaired(np.array(holes)), Box(*shell.bounds))
            )
            parts.append(cut_out)
        else:
            parts.append(shell)
    return polygons_of(np.array(parts))


def in_lonlat(geometry: Geometry, crs: pyproj.CRS | None) -> MultiPolygon:
    """A valid polygon in continuous longitudes that follows the edges drawn in `crs`."""
    if crs is not None and crs.is_projected:
        dense = shapely.segmentize(repaired(geometry), _EDGE_METRES / crs.axis_info[0].unit_conversion_factor)
        geometry = shapely.transform(dense, lambda xy: np.column_stack(lonlat_from(crs, *xy.T)))
    else:
        geometry = shapely.transform(geometry, lambda xy: xy.clip([-np.inf, -90], [np.inf, 90]))
        if crs is not None and not crs.equals(4326, ignore_axis_order=True):
            geometry = shapely.transform(geometry, lambda xy: np.column_stack(lonlat_from(crs, *xy.T)))
    return polygons_of(repaired(unwrapped(geometry)))


def clipped(geometries: Geometry | np.ndarray, box: Box) -> MultiPolygon:
    """The union of valid lon/lat polygons within a box, in the box's own longitudes."""
    parts = shapely.get_parts(geometries)
    envelopes, pieces = shapely.envelope(parts), []
    for turn in range(-1080, 1081, 360):
        window = shapely.box(box.west - turn, box.south, box.east - turn, box.north)
        near = parts[shapely.intersects(envelopes, window)]
        pieces.extend(shapely.transform(cut(near, window), partial(np.add, (turn, 0))))
    return merged(np.array(pieces, object))


def cut(polygons: Geometry | np.ndarray, window: Geometry) -> np.ndarray:
    """Each polygon's part inside a window. Most islands lie wholly inside, and need no work."""
    parts = shapely.get_parts(polygons)
    shapely.prepare(window)
    crossing = ~shapely.contains_properly(window, parts)
    parts[crossing] = shapely.intersection(parts[crossing], window)
    return parts


def merged(polygons: np.ndarray) -> MultiPolygon:
    """The union of polygons, of which few touch."""
    parts = shapely.get_parts(polygons_of(polygons))
    invalid = ~shapely.is_valid(parts)
    parts[invalid] = repaired(parts[invalid])
    parts = parts[np.argsort(-shapely.get_num_coordinates(parts), kind="stable")]
    shapely.prepare(parts)  # Only the first of a pair is used prepared, so that must be the larger.
    pairs = shapely.STRtree(parts).query(parts)
    pairs = pairs[:, pairs[0] < pairs[1]]
    touching = np.isin(np.arange(len(parts)), pairs[:, shapely.intersects(*parts[pairs])])
    return polygons_of(np.append(parts[~touching], shapely.union_all(parts[touching])))


def circle(lon: float, lat: float, radius: float) -> MultiPolygon:
    """The lon/lat polygon of all points within `radius` degrees of arc, which is under 90."""
    azimuths = np.arange(0.25, 360, 0.5)
    ones = np.ones_like(azimuths)
    rim = ELLIPSOID.fwd(lon * ones, lat * ones, azimuths, 1000 * KM_PER_DEGREE * radius * ones)[:2]
    return polygons_of(repaired(unwrapped(Polygon(np.column_stack(rim)))))


def whole_globe(projection: Projection) -> MultiPolygon:
    """All but a small circle round the projection's antipode, which lies on this window's western and eastern edge."""
    lon, lat, _ = projection.cap
    box = Box(lon - 180, -90, lon + 180, 90)
    return polygons_of(shapely.box(*box) - clipped(circle(lon + 180, -lat, _HOLE), box))


def projected(geometry: Geometry, projection: Projection, window: MultiPolygon) -> MultiPolygon:
    """The part of a lon/lat polygon inside `window`, in km. No plane can show the whole globe."""
    west, south, east, north = window.bounds
    boxes = [Box(west, south, east, north)]
    if east - west > 359:
        # Two halves that overlap leave no slit along the meridian where the longitudes start again.
        boxes = [Box(start - 1, south, start + 181, north) for start in (west, west + 180)]
    pieces = np.concatenate([cut(clipped(geometry, box), clipped(window, box)) for box in boxes])
    dense = shapely.segmentize(pieces, _EDGE_DEGREES)
    return merged(shapely.transform(dense, lambda lonlat: projection.to_plane(*lonlat.T).round(9)))


def _unwrapped_ring(ring: np.ndarray) -> Polygon:
    lon, lat = ring.T
    steps = np.diff(lon)
    # An edge from -180 to 180 is how a band round the globe is drawn, so it is taken at its word.
    is_band = (np.abs(steps).round(9) >= 360) & (np.abs(steps) <= 360 + 2 * ROUNDING)
    jumps = (np.abs(steps) > 180) & ~is_band
    lon = lon - 360 * np.cumsum([0, *np.where(jumps, np.round(steps / 360), 0)])
    if abs(lon[-1] - lon[0]) > 180:
        pole = np.copysign(90, np.trapezoid(lat, lon) / (lon[-1] - lon[0]))
        lon, lat = np.append(lon, [lon[-1], lon[0]]), np.append(lat, [pole, pole])
    return Polygon(np.column_stack([lon, lat]))
