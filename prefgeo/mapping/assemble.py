"""From a user's options to the parts of a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field import Matern, Part, Points, Trend, regressors_of, require_defined
from prefgeo.geo import Projection
from prefgeo.mapping import defaults
from prefgeo.mesh import Mesh, default_edge
from prefgeo.sampling import Sampler
from prefgeo.tracks import Tracks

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


@dataclass(frozen=True)
class Meshing:
    """How each field gets its mesh. A user's mesh serves every field, since it may have a shape that ours lack."""

    mesh: Mesh | None
    max_edge: float | None
    land: Any

    def __post_init__(self) -> None:
        if not isinstance(self.mesh, Mesh | None):
            raise InputError(f"mesh must be a Mesh, not {self.mesh!r}. Open a saved one with pg.load.")
        if self.mesh is not None and (self.max_edge is not None or self.land not in (None, False)):
            raise InputError(
                "max_edge and land are for making a mesh, so they cannot go with mesh. Give them to Mesh.around."
            )

    def meshes(self, materns: Sequence[Matern], places: Places) -> list[Mesh]:
        usual = default_edge(places.xy)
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


def listed(given: Any, kind: type, usage: str) -> list[Any]:
    """An option that takes one `kind` of thing or a list of them, as a list."""
    if given is None:
        return []
    items = list(given) if isinstance(given, list | tuple) else [given]
    if not all(isinstance(item, kind) for item in items):
        raise InputError(f"{usage}, not {given!r}.")
    return items


def fields_asked_for(field: Any) -> list[Matern]:
    usage = "field must be pg.Matern() or a list of them"
    materns = listed(field, Matern, usage)
    if field is not None and not materns:
        raise InputError(f"{usage}, not {field!r}.")
    return materns


def own_parts(parts: Any, tracks: Tracks) -> list[Part]:
    return [part.for_data(tracks) for part in listed(parts, Part, "parts must be a list of pg.Part objects")]


def trend_for(
    description: Any, tracks: Tracks, others: Mapping[str, Tracks], meshes: Sequence[Mesh]
) -> Trend:
    reach = np.vstack([mesh.vertices for mesh in meshes])
    description = "default" if description is None else description
    trend = Trend.of(regressors_of(description, tracks, reach, defaults.trend(tracks)), tracks)
    for name, data in others.items():
        if trend.changes_with_time and data.epoch is None:
            raise InputError(
                f"The trend changes with time, but {name!r} has no dates. Add them, or change trend."
            )
        require_defined(trend.regressors, Points.of(data))
    return trend
