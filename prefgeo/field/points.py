"""Where and when a part of the model is read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from prefgeo.geo import PLANE, Domain, Projection
from prefgeo.tracks import Tracks
from prefgeo.vecchia import Factor

Rows = TypeVar("Rows")


@dataclass(frozen=True, eq=False)
class Points:
    """Where and when a part of the model is read. Index it as an array.

    Parameters
    ----------
    xy : np.ndarray
        Places in the tracks' plane, with shape (n, 2).
    days : np.ndarray, optional
        Their times, on the tracks' scale.
    rows : np.ndarray, optional
        If they are fixes of the tracks being fitted, which.
    domain : Domain, optional
        The plane or the sphere, on which lengths are measured.

    Examples
    --------
    >>> import numpy as np
    >>> import prefgeo as pg
    >>> points = pg.Points(np.array([[0.0, 0.0], [3.0, 4.0]]))
    >>> points[1:].moved(np.array([1.0, 0.0])).xy
    array([[4., 4.]])
    """

    xy: np.ndarray
    days: np.ndarray | None = None
    rows: np.ndarray | None = None
    domain: Domain = PLANE

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        """All the fixes.

        Parameters
        ----------
        tracks : Tracks
            The fixes.

        Returns
        -------
        Points
            With their `rows`.
        """
        return cls(tracks.xy, tracks.days, np.arange(len(tracks)), tracks.domain)

    @classmethod
    def measured_in(cls, tracks: Tracks) -> Self:
        """The fixes that have values.

        Parameters
        ----------
        tracks : Tracks
            The fixes.

        Returns
        -------
        Points
            With their `rows`.
        """
        return cls.of(tracks)[np.isfinite(tracks.values)]

    @classmethod
    def joined(cls, several: Sequence["Points"]) -> Self:
        """Join sets of points, one after another.

        Parameters
        ----------
        several : Sequence["Points"]
            The sets.

        Returns
        -------
        Points
            They have times only if all the sets do.
        """
        days = [points.days for points in several if points.days is not None]
        xy = np.vstack([points.xy for points in several])
        return cls(xy, np.concatenate(days) if len(days) == len(several) else None, domain=several[0].domain)

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Where a part may keep work that it would otherwise do again for these points."""
        return {}

    @cached_property
    def embedded(self) -> np.ndarray:
        return self.domain.embed(self.xy)

    def factor(self, factor: Factor) -> np.ndarray:
        return (
            by_place(self, lambda places: factor.at(places.xy, places.memo)) if factor else np.ones(len(self))
        )

    def moved(self, step: np.ndarray) -> Self:
        """Move every point a short way.

        Parameters
        ----------
        step : np.ndarray
            Lengths along x and y.

        Returns
        -------
        Points
            At the same times.
        """
        return type(self)(self.xy + step * self.domain.scale(self.xy)[:, None], self.days, domain=self.domain)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, index: Any) -> Self:
        days, rows = (None if array is None else array[index] for array in (self.days, self.rows))
        return type(self)(self.xy[index], days, rows, self.domain)


def by_place(points: Points, find: Callable[[Points], Rows]) -> Rows:
    """What does not depend on time is found once for each run of points at one place, as a map's dates are."""
    if by_place not in points.memo:
        is_new = np.r_[True, (points.xy[1:] != points.xy[:-1]).any(axis=1)][: len(points)]
        points.memo[by_place] = (
            (points[is_new], np.cumsum(is_new) - 1) if 2 * is_new.sum() <= len(points) else None
        )
    if points.memo[by_place] is None:
        return find(points)
    places, which = points.memo[by_place]
    return find(places)[which]  # type: ignore[index]


def lonlat_of(points: Points, projection: Projection) -> np.ndarray:
    """(2, n), worked out only once."""

    def find(places: Points) -> np.ndarray:
        if projection not in places.memo:
            places.memo[projection] = np.column_stack(projection.to_lonlat(places.xy))
        return places.memo[projection]

    return by_place(points, find).T


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of points, between which a covariance is wanted. `distance` and `lag` say how far apart they are.

    Parameters
    ----------
    points : Points
        All the points.
    left : np.ndarray
        The first of each pair, as an index into them.
    right : np.ndarray
        The second.

    Examples
    --------
    >>> import numpy as np
    >>> import prefgeo as pg
    >>> points = pg.Points(np.array([[0.0, 0.0], [3.0, 4.0]]))
    >>> Pairs(points, np.array([0, 0]), np.array([0, 1])).distance
    array([0., 5.])
    """

    points: Points
    left: np.ndarray
    right: np.ndarray

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Where a part may keep work that it would otherwise do again for these pairs."""
        return {}

    @cached_property
    def first(self) -> Points:
        return self.points[self.left]

    @cached_property
    def second(self) -> Points:
        return self.points[self.right]

    def product(self, factor: Factor) -> np.ndarray | float:
        """Multiply a factor's values at the two points.

        Parameters
        ----------
        factor : Factor
            From `Part.local_parameters`.

        Returns
        -------
        np.ndarray or float
            One number for each pair.
        """
        if not factor:
            return 1.0
        each = self.points.factor(factor)
        return each.take(self.left) * each.take(self.right)

    @cached_property
    def distance(self) -> np.ndarray:
        """In a straight line, which on the sphere keeps every Matérn covariance valid."""
        return np.sqrt(
            sum((axis.take(self.left) - axis.take(self.right)) ** 2 for axis in self.points.embedded.T)
        )

    @cached_property
    def lag(self) -> np.ndarray:
        assert self.points.days is not None
        return np.abs(self.points.days[self.left] - self.points.days[self.right])


class Covariance(NamedTuple):
    """What `Part.covariance` returns.

    Attributes
    ----------
    values : np.ndarray
        The covariance in each pair.
    derivatives : Mapping[str, np.ndarray]
        By name, its derivative in each parameter's working value.

    Examples
    --------
    >>> import numpy as np
    >>> values = 0.5**2 * np.exp(-np.array([0.0, 1.0]))
    >>> found = Covariance(values, {"own_sd": 2 * values})  # the working value of an sd is its logarithm
    """

    values: np.ndarray
    derivatives: Mapping[str, np.ndarray]
