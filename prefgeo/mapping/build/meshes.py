"""A mesh for each field."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field import Matern
from prefgeo.geo import Box, Domain, Projection, domain_of
from prefgeo.mesh import Mesh, default_edge
from prefgeo.sampling import Sampler
from prefgeo.tracks import Tracks

_EDGES_IN_A_SCALE = 2.5
_BESIDE_AN_ATLAS = 2.0  # times longer edges, since what an atlas leaves to last is small and broad
_COARSER = 2.5  # each broader field's edges, over the next one's


class Places(NamedTuple):
    """All that the meshes must cover."""

    xy: np.ndarray
    projection: Projection | None

    @classmethod
    def of(cls, tracks: Tracks, others: Mapping[str, Tracks], sampler: Sampler | None) -> "Places":
        xy = [data.xy for data in (tracks, *others.values())]
        if sampler is not None:
            xy.append(sampler.domain(tracks))
        return cls(np.vstack(xy), tracks.projection)

    @property
    def domain(self) -> Domain:
        return domain_of(self.projection)

    def filled(self) -> "Places":
        """With a lattice over the box that a map of them would cover."""
        if self.projection is None:
            west, south, east, north = np.r_[self.xy.min(axis=0), self.xy.max(axis=0)]
        else:
            west, south, east, north = Box.around(*self.projection.to_lonlat(self.xy))
        first, second = np.mgrid[west:east:40j, south:north:40j].reshape(2, -1)
        lattice = (
            self.projection.to_plane(first, second) if self.projection else np.column_stack([first, second])
        )
        return self._replace(xy=np.vstack([self.xy, lattice[np.isfinite(lattice).all(axis=1)]]))


@dataclass(frozen=True)
class Meshing:
    """How each field gets its mesh. A user's mesh serves every field, since it may have a shape that ours lack."""

    mesh: Mesh | None
    max_edge: float | None
    land: Any
    is_beside_atlas: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.mesh, Mesh | None):
            raise InputError(f"mesh must be a Mesh, not {self.mesh!r}. Open a saved one with pg.load.")
        if self.mesh is not None and (self.max_edge is not None or self.land not in (None, False)):
            raise InputError(
                "max_edge and land are for making a mesh, so they cannot go with mesh. Give them to Mesh.around."
            )

    def meshes(self, materns: Sequence[Matern], places: Places) -> list[Mesh]:
        """One for each field. A user's mesh that has no projection takes the data's."""
        meshes = self._chosen(materns, places)
        if places.projection is None:
            return meshes
        placed = {mesh: replace(mesh, projection=places.projection) for mesh in meshes if not mesh.projection}
        return [placed.get(mesh, mesh) for mesh in meshes]

    def _chosen(self, materns: Sequence[Matern], places: Places) -> list[Mesh]:
        if any(matern.on_nodes for matern in materns):
            shared = self.mesh or Mesh.around(
                places.filled(), max_edge=self._even_edge(materns, places), land=self.land
            )
            return [matern.mesh or shared for matern in materns]
        usual = default_edge(places.xy, places.domain)
        edge = usual if self.max_edge is None else self.max_edge
        meshes = []
        for broadness, matern in zip(range(len(materns) - 1, -1, -1), materns, strict=True):
            coarser = _COARSER**broadness
            if broadness and matern.scale_prior:
                coarser = float(np.clip(matern.scale_prior[0] / (2 * usual), 1, coarser))
            meshes.append(
                matern.mesh or self.mesh or Mesh.around(places, max_edge=coarser * edge, land=self.land)
            )
        return meshes

    def _even_edge(self, materns: Sequence[Matern], places: Places) -> float:
        """Fields on nodes need no mesh, so one serves for the rest. It is even, since a grading would show in sd."""
        if self.max_edge is not None:
            return self.max_edge
        across, finest = places.domain.extent(places.xy), default_edge(places.xy, places.domain)
        if self.land is not None and self.land is not False:
            return finest
        scales = [matern.scale_prior[0] for matern in materns if matern.scale_prior and not matern.on_nodes]
        edge = min([across / 16, *scales]) / _EDGES_IN_A_SCALE
        return max(edge * (_BESIDE_AN_ATLAS if self.is_beside_atlas else 1), finest)
