"""The whole surface T(x, t), as a linear function of the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from prefgeo.field.component import Values
from prefgeo.field.part import Part
from prefgeo.field.points import Points, by_place
from prefgeo.inference import Linear
from prefgeo.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Surface:
    """The trend plus the fields, as a linear function of the unknowns. A sampler reads it.

    Parameters
    ----------
    parts : Sequence[Part]
        Those that it is the sum of.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks = pg.simulate(seed=0).tracks
    >>> surface = pg.fit(tracks, field=pg.Matern(), trend="constant", sampler=None, max_edge=15).model.surface
    >>> len(surface.value(tracks.xy[:5], tracks.days[:5]))
    5
    """

    parts: Sequence[Part]

    @property
    def fields(self) -> list[Part]:
        return [part for part in self.parts if part.role == "fields"]

    @property
    def meshes(self) -> list[Mesh]:
        return list(dict.fromkeys(mesh for part in self.parts for mesh in part.meshes))

    @property
    def mesh(self) -> Mesh:
        """The finest mesh."""
        return max(self.meshes, key=len)

    @property
    def changes_with_time(self) -> bool:
        return any(part.changes_with_time for part in self.parts)

    @property
    def has_gradient(self) -> bool:
        return all(part.has_gradient for part in self.parts)

    @property
    def length_scale(self) -> float:
        """That of the first field."""
        return next(part.length_scale for part in self.parts if part.length_scale)

    def points(self, xy: np.ndarray, days: np.ndarray | None) -> Points:
        return Points(xy, days, domain=self.mesh.domain)

    def at(self, points: Points) -> Linear:
        first, *others = (part.at(points) for part in self.parts)
        return sum(others, first)

    def value(self, xy: np.ndarray, days: np.ndarray | None) -> Linear:
        """The surface at some places.

        Parameters
        ----------
        xy : np.ndarray
            Places in the plane, with shape (n, 2).
        days : np.ndarray or None
            Their times, on the tracks' scale.

        Returns
        -------
        Linear
            One row for each.
        """
        return self.at(self.points(xy, days))

    def gradient(self, xy: np.ndarray, days: np.ndarray | None) -> list[Linear]:
        """Its gradient there.

        Parameters
        ----------
        xy : np.ndarray
            Places in the plane, with shape (n, 2).
        days : np.ndarray or None
            Their times, on the tracks' scale.

        Returns
        -------
        list[Linear]
            ∂T/∂x and ∂T/∂y.
        """
        return self.gradient_at(self.points(xy, days))

    def gradient_at(self, points: Points) -> list[Linear]:
        by_part = [part.gradient(points) for part in self.parts]
        return [sum(others, first) for first, *others in zip(*by_part, strict=True)]

    def unresolved_gradient(self, points: Points) -> np.ndarray:
        total = np.zeros((len(points), 2, 2))
        for part in self.parts:
            total += part.unresolved_gradient(points)
        return total

    def on_mesh(self, xy: np.ndarray) -> np.ndarray:
        return np.logical_and.reduce([mesh.locate(xy)[0] >= 0 for mesh in self.meshes])

    def covers(self, points: Points) -> np.ndarray:
        """Where the surface is defined: on every mesh, with every covariate, and with a time if it needs one.

        Parameters
        ----------
        points : Points
            The places and times.

        Returns
        -------
        np.ndarray
            A mask of the points.
        """
        covered = by_place(points, lambda places: self.on_mesh(places.xy))
        if self.changes_with_time and points.days is not None:
            covered &= np.isfinite(points.days)
        some = points  # kept while it can be, with the work that the parts share
        for part in self.parts:
            if covered.sum() < len(some):
                some = points[covered]
            covered[covered] = part.covers(some)
        return covered

    def variance(self, values: Values) -> float:
        """The variance of the fields together, before any data.

        Parameters
        ----------
        values : Values
            The parameters' estimates by name.

        Returns
        -------
        float
            In the data's units, squared.
        """
        return sum(part.variance(values) for part in self.parts)
