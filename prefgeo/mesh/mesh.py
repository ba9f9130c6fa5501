"""The mesh: two arrays, and where on Earth they lie."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np
import shapely
import xarray as xr

from prefgeo.archive import read_archive, write_archive
from prefgeo.display import as_html
from prefgeo.errors import InputError
from prefgeo.files import PathLike
from prefgeo.geo import Domain, Projection, Regions, domain_of, hull
from prefgeo.mesh import build
from prefgeo.mesh.locate import Locator, SphereLocator
from prefgeo.mesh.sizing import MAX_VERTICES
from prefgeo.registry import savable
from prefgeo.typing import Polygons


@savable("mesh.Mesh")
@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """The triangles on which a field is held. `pg.fit` makes its own, so most programs need none.

    Parameters
    ----------
    vertices : np.ndarray
        Shape (n, 2). Lengths are km for geographic data.
    triangles : np.ndarray
        Shape (m, 3), with the vertices counted from zero.
    projection : Projection or None, optional
        The mesh's plane. With none, it lies in the plane of whatever data it is used with. On the sphere, each
        triangle is flat between its three places.
    land : shapely.Geometry or None, optional
        What was left out.

    Raises
    ------
    InputError
        If a triangle has no area, or a vertex is in no triangle.

    References
    ----------
    Lindgren, Rue and Lindström (2011). An explicit link between Gaussian fields and Gaussian Markov random fields.
    Journal of the Royal Statistical Society B 73, 423–498.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.Mesh([(0, 0), (2, 0), (0, 1), (2, 1)], [(0, 1, 2), (1, 3, 2)]).areas
    array([1., 1.])
    """

    vertices: np.ndarray
    triangles: np.ndarray
    projection: Projection | None = field(default=None, kw_only=True)
    land: shapely.Geometry | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, array in zip(
            ("vertices", "triangles"), _checked(self.vertices, self.triangles), strict=True
        ):
            array.flags.writeable = False
            object.__setattr__(self, name, array)
        if (flat := np.flatnonzero(self.areas <= 1e-12 * self.edge_lengths.max(axis=1) ** 2)).size:
            raise InputError(f"Triangle {flat[0]} has no area. Remove it, or let Mesh.around make the mesh.")

    @classmethod
    def around(
        cls,
        tracks: build.Located,
        *,
        max_edge: float | None = None,
        margin: float | None = None,
        land: bool | Regions | Polygons | None = None,
    ) -> Self:
        """A mesh that is fine near the data, and coarser away from them.

        Parameters
        ----------
        tracks : build.Located
            The data. Those from all round the Earth get an even mesh of the whole sphere.
        max_edge : float, optional
            The longest edge near the data, in km. By default it follows their extent and spacing.
        margin : float, optional
            How far the mesh reaches beyond them. By default their extent, or half of it with land.
        land : bool or Regions or Polygons, optional
            True leaves out the world's land. Polygons give land of your own.

        Returns
        -------
        Mesh
            In the tracks' plane.
        """
        vertices, triangles, left_out = build.around(tracks, max_edge, margin, land)
        return cls(vertices, triangles, projection=tracks.projection, land=left_out)

    @classmethod
    def inside(
        cls,
        polygons: Regions | Polygons,
        *,
        max_edge: float | None = None,
        margin: float = 0.0,
        land: bool | Regions | Polygons | None = None,
        projection: Projection | None = None,
    ) -> Self:
        """A mesh that fills polygons.

        Parameters
        ----------
        polygons : Regions or Polygons
            The area to fill.
        max_edge : float, optional
            The longest edge inside them.
        margin : float, default 0.0
            The width of a band of coarser triangles round them.
        land : bool or Regions or Polygons, optional
            True leaves out the world's land. Polygons give land of your own.
        projection : Projection, optional
            For geographic polygons, ``tracks.projection``. Without it they are taken as planar.

        Returns
        -------
        Mesh
            In that plane.
        """
        vertices, triangles, left_out = build.inside(polygons, projection, max_edge, margin, land)
        return cls(vertices, triangles, projection=projection, land=left_out)

    def __len__(self) -> int:
        return len(self.vertices)

    def __repr__(self) -> str:
        where = f" km, {self.projection.description}" if self.projection else ""
        edges = f"edges {self.edge_lengths.min():.3g} to {self.edge_lengths.max():.3g}{where}"
        return f"Mesh({len(self):,} vertices, {len(self.triangles):,} triangles, {edges})"

    def _repr_html_(self) -> str:
        unit = " km" if self.projection else ""
        facts = {
            "Mesh": [f"{len(self):,} vertices, {len(self.triangles):,} triangles"],
            "Edges": [f"{self.edge_lengths.min():.3g} to {self.edge_lengths.max():.3g}{unit}"],
            "Plane": [self.projection.description if self.projection else "that of the data"],
            "Land": ["not left out" if self.land is None else "left out"],
        }
        return as_html([facts])

    @property
    def domain(self) -> Domain:
        return domain_of(self.projection)

    @cached_property
    def embedded(self) -> np.ndarray:
        """The vertices (n, d): in the plane, or in space if they are on the sphere."""
        return self.domain.embed(self.vertices)

    @cached_property
    def sides(self) -> np.ndarray:
        """The side opposite each corner of each triangle, as a vector: (m, 3, d)."""
        corners = self.embedded[self.triangles]
        return corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]

    @cached_property
    def edge_lengths(self) -> np.ndarray:
        return np.linalg.norm(self.sides, axis=2)

    @cached_property
    def signed_areas(self) -> np.ndarray:
        """Positive if the corners run anticlockwise, as seen from above."""
        if self.domain.is_curved:
            normals = np.cross(self.sides[:, 0], self.sides[:, 1])
            outward = np.sign(np.sum(normals * self.embedded[self.triangles[:, 0]], axis=1))
            return 0.5 * outward * np.linalg.norm(normals, axis=1)
        return 0.5 * (self.sides[:, 0, 0] * self.sides[:, 1, 1] - self.sides[:, 0, 1] * self.sides[:, 1, 0])

    @property
    def areas(self) -> np.ndarray:
        return np.abs(self.signed_areas)

    @cached_property
    def boundary(self) -> np.ndarray:
        """The edges that only one triangle has, as pairs of vertices."""
        edges = np.sort(self.triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
        _, first, counts = np.unique(edges @ [len(self), 1], return_index=True, return_counts=True)
        return edges[first[counts == 1]]

    def locate(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find each point's triangle.

        A mesh's coast is rougher than the true one, so a point just beyond it counts as the nearest on it.

        Parameters
        ----------
        xy : np.ndarray
            Points of the plane, with shape (n, 2).

        Returns
        -------
        tuple[np.ndarray, np.ndarray]
            The triangle, which is −1 outside the mesh. Then the barycentric weights (n, 3), which are zero there.
        """
        triangle, weights = self._locator(xy)
        outside = np.flatnonzero((triangle < 0) & np.isfinite(xy).all(axis=1))
        if self.land is not None and outside.size and len(self.boundary):
            shore, points = shapely.linestrings(self.vertices[self.boundary]), shapely.points(xy[outside])
            ends = self.embedded[self.boundary]
            reach = (
                2
                * np.median(np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1))
                * self.domain.scale(xy[outside])
            )
            (near, edge), distance = shapely.STRtree(shore).query_nearest(
                points, max_distance=reach.max(), return_distance=True, all_matches=False
            )
            near, edge = near[distance <= reach[near]], edge[distance <= reach[near]]
            along = shapely.line_locate_point(shore[edge], points[near], normalized=True)[:, None]
            moved = self.domain.chart((1 - along) * ends[edge, 0] + along * ends[edge, 1])
            triangle[outside[near]], weights[outside[near]] = self._locator(moved)
        return triangle, weights

    @cached_property
    def coast(self) -> np.ndarray:
        """The boundary's edges, but for those on its convex hull, which hide nothing: (count, 2 ends, 2 axes)."""
        ends = self.vertices[self.boundary]
        inset = shapely.distance(hull(self.vertices).exterior, shapely.points(ends.mean(axis=1)))
        return ends[inset > 1e-3 * np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)]

    def holds(self, xy: np.ndarray) -> np.ndarray:
        """Whether each point is in a triangle, and not merely near the coast.

        Parameters
        ----------
        xy : np.ndarray
            Points of the plane, with shape (n, 2).

        Returns
        -------
        np.ndarray
            A mask of the points.
        """
        return self._locator(xy)[0] >= 0

    def in_water(self, xy: np.ndarray) -> np.ndarray:
        """Move the points that are just beyond the coast a little inside it.

        Parameters
        ----------
        xy : np.ndarray
            Points of the plane, with shape (n, 2).

        Returns
        -------
        np.ndarray
            All the points.
        """
        if self.land is None:
            return xy
        moved, ashore = np.array(xy, float), np.flatnonzero(~self.holds(xy))
        triangle, weights = self.locate(xy[ashore])
        inside = np.einsum("rc,rcd->rd", 0.7 * weights + 0.1, self.embedded[self.triangles[triangle]])
        moved[ashore[triangle >= 0]] = self.domain.chart(inside[triangle >= 0])
        return moved

    afloat = in_water

    def edge_at(self, xy: np.ndarray) -> float:
        """The usual length of a triangle's longest edge where these points lie.

        Parameters
        ----------
        xy : np.ndarray
            Points of the plane, with shape (n, 2).

        Returns
        -------
        float
            The median over the points.
        """
        triangle = self.locate(xy)[0]
        return float(np.median(self.edge_lengths[triangle[triangle >= 0]].max(axis=1)))

    def on_land(self, xy: np.ndarray) -> np.ndarray:
        return shapely.contains_xy(self.land, *xy.T) if self.land is not None else np.zeros(len(xy), bool)

    @cached_property
    def _locator(self) -> Locator | SphereLocator:
        if self.domain.is_curved:
            return SphereLocator(self.domain, self.vertices, self.triangles)
        return Locator(self.vertices, self.triangles)

    def save(self, path: PathLike) -> None:
        """Write one NetCDF file, which `Mesh.load` and `pg.load` read.

        Parameters
        ----------
        path : PathLike
            The file to write.
        """
        write_archive(path, "mesh", {"mesh": self.to_dataset()})

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Open a saved mesh.

        Parameters
        ----------
        path : PathLike
            A file that `save` wrote.

        Returns
        -------
        Mesh
            The same mesh.

        Raises
        ------
        InputError
            If the file holds something else.
        """
        kind, _, groups = read_archive(path)
        if kind != "mesh":
            raise InputError(f"{path} holds a {kind}, not a mesh. Open it with pg.load.")
        return cls.from_dataset(groups["mesh"])

    def to_dataset(self) -> xr.Dataset:
        arrays = {
            "vertices": (("vertex", "axis"), self.vertices),
            "triangles": (("triangle", "corner"), self.triangles),
        }
        dataset = xr.Dataset(
            arrays, attrs={"projection": self.projection.to_json()} if self.projection else {}
        )
        if self.land is not None:
            dataset["land_wkb"] = "byte", np.frombuffer(shapely.to_wkb(self.land), np.uint8)
        return dataset

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        return cls(
            dataset["vertices"].values,
            dataset["triangles"].values,
            projection=Projection.from_json(dataset.attrs["projection"])
            if "projection" in dataset.attrs
            else None,
            land=shapely.from_wkb(dataset["land_wkb"].values.tobytes()) if "land_wkb" in dataset else None,
        )


def _checked(vertices: Any, triangles: Any) -> tuple[np.ndarray, np.ndarray]:
    try:
        vertices, triangles = np.array(vertices, float, order="C"), np.array(triangles, float, order="C")
    except (TypeError, ValueError):
        raise InputError("A mesh's vertices and triangles must be tables of numbers.") from None
    if vertices.ndim != 2 or vertices.shape[1] != 2 or not np.isfinite(vertices).all():
        raise InputError(f"vertices must be finite, with shape (n, 2); their shape is {vertices.shape}.")
    if len(vertices) > MAX_VERTICES:
        raise InputError(
            f"The mesh has {len(vertices):,} vertices; the limit is {MAX_VERTICES:,}. Coarsen it."
        )
    if triangles.ndim != 2 or triangles.shape[1] != 3 or not triangles.size or (triangles % 1 != 0).any():
        raise InputError(
            f"triangles must be whole numbers, with shape (m, 3); their shape is {triangles.shape}."
        )
    if triangles.min() < 0 or triangles.max() >= len(vertices):
        raise InputError(
            f"triangles number the vertices from {triangles.min():.0f} to {triangles.max():.0f}, but there are "
            f"{len(vertices)}. Number them from zero."
        )
    if (unused := np.setdiff1d(np.arange(len(vertices)), triangles)).size:
        raise InputError(f"Vertex {unused[0]} is in no triangle. Remove it, and renumber the triangles.")
    return vertices, triangles.astype(np.int64)
