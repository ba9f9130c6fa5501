"""What to triangulate: the water round some data, or inside some polygons."""

from typing import Any, Protocol

import numpy as np
import shapely
from scipy.spatial import KDTree

from prefgeo.errors import InputError
from prefgeo.geo import PLANE, Projection, domain_of, hull, land_in_plane, polygon_in_plane, world_land
from prefgeo.mesh.globe import geodesic, water_only
from prefgeo.mesh.sizing import default_edge, positive
from prefgeo.mesh.triangulate import Grading, triangulate

_NO_WATER = "No water is left once land is taken out. Check the land polygons, or leave out land=."

Built = tuple[np.ndarray, np.ndarray, shapely.Geometry | None]


class Located(Protocol):
    @property
    def xy(self) -> np.ndarray: ...

    @property
    def projection(self) -> Projection | None: ...


def around(data: Located, max_edge: float | None, margin: float | None, land: Any) -> Built:
    if not hasattr(data, "xy"):
        raise InputError(
            f"Mesh.around takes Tracks, not a {type(data).__name__}. Pass it through pg.read first."
        )
    across, domain = PLANE.extent(data.xy), domain_of(data.projection)
    edge = default_edge(data.xy, domain) if max_edge is None else positive("max_edge", max_edge)
    if data.projection and data.projection.is_global:
        return _globe(data.xy, data.projection, edge, land)
    edge *= domain.scale(np.zeros(2))  # where lengths on the ground are longest
    # Far out, open water costs few vertices, but a coast costs as many as it does near the data.
    usual_margin = across if land is None or land is False else across / 2
    margin = usual_margin if margin is None else positive("margin", margin)
    tree, reach = KDTree(np.unique(data.xy, axis=0)), max(across / 25, 2.5 * edge)
    grading = Grading(edge, lambda xy: tree.query(xy)[0], reach, doublings=4)
    return _without_land(_rounded(hull(data.xy), margin), grading, data.projection, land)


def inside(
    polygons: Any, projection: Projection | None, max_edge: float | None, margin: float, land: Any
) -> Built:
    core = polygon_in_plane(polygons, projection)
    edge = (
        PLANE.extent(shapely.get_coordinates(core)) / 60
        if max_edge is None
        else positive("max_edge", max_edge)
    )
    margin = positive("margin", margin, or_zero=True)
    if shapely.get_num_coordinates(rough := core.simplify(edge / 30)) < shapely.get_num_coordinates(core):
        core = rough.buffer(edge / 8, quad_segs=2).simplify(edge / 12)  # still holds the whole polygon
    shapely.prepare(core)

    def distance(xy: np.ndarray) -> np.ndarray:
        away, outside = np.zeros(len(xy)), ~shapely.contains_xy(core, *xy.T)
        away[outside] = shapely.distance(core, shapely.points(xy[outside]))
        return away

    grading = Grading(edge, distance, 2.5 * edge, doublings=2 if margin else 0)
    return _without_land(_rounded(core.convex_hull, margin) if margin else core, grading, projection, land)


def _globe(xy: np.ndarray, projection: Projection, edge: float, land: Any) -> Built:
    whole = geodesic(projection.domain, edge)
    if land is None or land is False:
        return *whole, None
    land = world_land(projection, edge / 2) if land is True else polygon_in_plane(land, projection)
    vertices, triangles = water_only(projection.domain, *whole, land, xy)
    if not len(triangles):
        raise InputError(_NO_WATER)
    return vertices, triangles, land


def _rounded(convex: shapely.Geometry, margin: float) -> shapely.Polygon:
    """A polygon of sixteen sides that clears a convex shape by `margin`."""
    angles = np.arange(16) * np.pi / 8
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    offsets = (shapely.get_coordinates(convex) @ normals.T).max(axis=0) + margin
    sides = np.column_stack([np.arange(16), np.roll(np.arange(16), -1)])
    return shapely.Polygon(np.linalg.solve(normals[sides], offsets[sides][..., None])[..., 0])


def _without_land(
    domain: shapely.Geometry, grading: Grading, projection: Projection | None, land: Any
) -> Built:
    if land is None or land is False:
        return *triangulate(domain, grading), None
    if land is True and projection is None:
        raise InputError("land=True needs longitudes and latitudes. For planar data, give polygons as land=.")
    land = (
        land_in_plane(projection, domain.bounds)
        if land is True and projection
        else polygon_in_plane(land, projection)
    )
    edge, islands = grading.edge, shapely.get_parts(land)
    # Islets and inlets smaller than a triangle would need tiny ones. Land is never thinned, so no barrier opens.
    water = domain - shapely.union_all(islands[shapely.minimum_bounding_radius(islands) > edge / 2])
    water = water.buffer(-edge / 4, join_style="mitre").buffer(edge / 4, join_style="mitre") & water
    seas = shapely.get_parts(water.simplify(edge / 4))
    seas = seas[shapely.area(seas) > 2 * edge**2]
    if not len(seas):
        raise InputError(_NO_WATER)
    return *triangulate(shapely.union_all(seas), grading), land
