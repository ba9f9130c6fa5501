"""Where things are: boxes, projections, named regions and land. Longitude always comes before latitude."""

from prefgeo.geo.box import Box
from prefgeo.geo.land import land_in_box, land_in_plane, on_land
from prefgeo.geo.polygons import KM_PER_DEGREE, clipped, repaired, unwrapped
from prefgeo.geo.projection import ELLIPSOID, Projection, lonlat_from, parse_crs
from prefgeo.geo.regions import ELSEWHERE, Regions, polygon_in_plane, polygons_in_lonlat

__all__ = [
    "ELLIPSOID",
    "ELSEWHERE",
    "KM_PER_DEGREE",
    "Box",
    "Projection",
    "Regions",
    "clipped",
    "land_in_box",
    "land_in_plane",
    "lonlat_from",
    "on_land",
    "parse_crs",
    "polygon_in_plane",
    "polygons_in_lonlat",
    "repaired",
    "unwrapped",
]
