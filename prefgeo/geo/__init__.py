"""Where things are: boxes, projections, named regions and land. Longitude always comes before latitude."""

from prefgeo.geo.box import Box
from prefgeo.geo.domain import EARTH_RADIUS, PLANE, Domain, Sphere, hull, on_unit_sphere
from prefgeo.geo.land import land_in_box, land_in_plane, on_land, world_land
from prefgeo.geo.polygons import KM_PER_DEGREE, clipped, repaired, unwrapped
from prefgeo.geo.projection import ELLIPSOID, SPHERE, Projection, domain_of, lonlat_from, parse_crs
from prefgeo.geo.regions import ELSEWHERE, Regions, polygon_in_plane, polygons_in_lonlat

__all__ = [
    "EARTH_RADIUS",
    "ELLIPSOID",
    "ELSEWHERE",
    "KM_PER_DEGREE",
    "PLANE",
    "SPHERE",
    "Box",
    "Domain",
    "Projection",
    "Regions",
    "Sphere",
    "clipped",
    "domain_of",
    "hull",
    "land_in_box",
    "land_in_plane",
    "lonlat_from",
    "on_land",
    "on_unit_sphere",
    "parse_crs",
    "polygon_in_plane",
    "polygons_in_lonlat",
    "repaired",
    "unwrapped",
    "world_land",
]
