"""Where and when a part of the model is read."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from prefgeo.geo import PLANE, Domain
from prefgeo.tracks import Tracks
from prefgeo.vecchia import Factor


@dataclass(frozen=True, eq=False)
class Points:
    """Places `xy`, of shape (n, 2), in the tracks' plane, and any times `days` on the tracks' scale.

    If they are fixes of the tracks being fitted, `rows` says which. Lengths are measured on `domain`.
    """

    xy: np.ndarray
    days: np.ndarray | None = None
    rows: np.ndarray | None = None
    domain: Domain = PLANE

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        return cls(tracks.xy, tracks.days, np.arange(len(tracks)), tracks.domain)

    @classmethod
    def measured_in(cls, tracks: Tracks) -> Self:
        """The fixes that have values."""
        return cls.of(tracks)[np.isfinite(tracks.values)]

    @classmethod
    def joined(cls, several: Sequence["Points"]) -> Self:
        """One after another. They have times only if all do."""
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
        return factor.at(self.xy, self.memo)

    def moved(self, step: np.ndarray) -> Self:
        """By a short length along x and y."""
        return type(self)(self.xy + step * self.domain.scale(self.xy)[:, None], self.days, domain=self.domain)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, index: Any) -> Self:
        days, rows = (None if array is None else array[index] for array in (self.days, self.rows))
        return type(self)(self.xy[index], days, rows, self.domain)


@dataclass(frozen=True, eq=False)
class Pairs:
    """Some pairs of `points`: each of the rows `left` with the same one of `right`."""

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
        """Of a factor's values at the two points."""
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
    """A part's covariance in each pair, and by name its derivative in each parameter's working value."""

    values: np.ndarray
    derivatives: Mapping[str, np.ndarray]
