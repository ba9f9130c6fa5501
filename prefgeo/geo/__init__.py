"""Where things are: boxes, projections, named regions and land. Longitude always comes before latitude."""

from prefgeo.geo.box import Box
from prefgeo.geo.land import land_in_box, land_in_plane, on_land
from prefgeo.geo.polygons import KM_PER_DEGREE
from prefgeo.geo.projection import Projection
from prefgeo.geo.regions import ELSEWHERE, Regions, polygon_in_plane, polygons_in_lonlat

__all__ = [
    "ELSEWHERE",
    "KM_PER_DEGREE",
    "Box",
    "Projection",
    "Regions",
    "land_in_box",
    "land_in_plane",
    "on_land",
    "polygon_in_plane",
    "polygons_in_lonlat",
]
