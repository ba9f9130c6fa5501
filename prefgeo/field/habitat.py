"""The kinds of water that the data saw."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.spatial import KDTree

from prefgeo.field.points import Points
from prefgeo.field.regressors import Covariate
from prefgeo.registry import savable

_OF_EXTENT, _OF_FLOOR = 0.25, 0.5  # differences that make water unlike, as does one usual error in the atlas
_ALIKE = 0.5  # in those units


@savable("field.Habitat")
@dataclass(frozen=True, eq=False)
class Habitat:
    """Water is described by its place, its `atlas` value and its `floor`, each over one of `scales`.

    `seen` describes the water that was sampled. `error` is the logarithm of the atlas's usual error.
    """

    atlas: Covariate
    floor: Covariate | None
    error: Covariate | None
    scales: np.ndarray
    seen: np.ndarray | None = None

    @classmethod
    def of(
        cls,
        sampled: Points,
        atlas: Covariate,
        floor: Covariate | None,
        error: Covariate | None,
        spread: float,
    ) -> Self:
        """The anomalies' `spread` stands for the usual error, if that is not known."""
        usual = np.exp(np.median(error.kept_at(sampled))) if error else spread
        length = _OF_EXTENT * sampled.domain.extent(sampled.xy) or 1.0
        return cls(atlas, floor, error, np.array([length, usual, _OF_FLOOR])).seeing(sampled)

    def seeing(self, sampled: Points) -> Self:
        described = self._described(sampled)
        distinct = np.unique(np.round((described - described[:1]) * 4 / _ALIKE), axis=0, return_index=True)[1]
        return replace(self, seen=described[distinct])

    def nearness(self, points: Points) -> np.ndarray:
        """1 in water like some that was sampled, falling smoothly to 0."""
        if self not in points.memo:
            unlikeness = self._tree.query(np.nan_to_num(self._described(points)))[0]
            points.memo[self] = np.exp(-(np.maximum(unlikeness - _ALIKE, 0) ** 2))
        return points.memo[self]

    def usual_variance(self, points: Points) -> np.ndarray | float:
        return np.exp(2 * self.error.kept_at(points)[:, 0]) if self.error else 0.0

    def _described(self, points: Points) -> np.ndarray:
        columns = [points.embedded, *(each.kept_at(points) for each in (self.atlas, self.floor) if each)]
        return np.hstack([column / scale for column, scale in zip(columns, self.scales, strict=False)])

    @cached_property
    def _tree(self) -> Any:
        return KDTree(self.seen)
