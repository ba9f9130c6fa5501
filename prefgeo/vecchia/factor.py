"""A positive function of place that changes slowly, by which a variance or a scale is multiplied."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from prefgeo.geo import Domain
from prefgeo.registry import savable

_REACH = 2.8  # spacings of the knots
_COARSER = 3.0


@savable("vecchia.Basis")
@dataclass(frozen=True, eq=False)
class Basis:
    """Wendland functions at a coarse and a fine set of `knots`."""

    domain: Domain
    knots: Sequence[np.ndarray]
    spacings: Sequence[float]

    @classmethod
    def over(cls, xy: np.ndarray, domain: Domain, spacing: float) -> Self:
        spacings = [_COARSER * spacing, spacing]
        return cls(domain, [_spread_out(domain.embed(xy), each) for each in spacings], spacings)

    def at(self, xy: np.ndarray) -> sp.csr_array:
        tree, levels = KDTree(self.domain.embed(xy)), []
        for knots, spacing in zip(self.knots, self.spacings, strict=True):
            near = tree.sparse_distance_matrix(KDTree(knots), _REACH * spacing, output_type="ndarray")
            r = near["v"] / (_REACH * spacing)
            weights = (1 - r) ** 4 * (1 + 4 * r)
            levels.append(sp.csr_array((weights, (near["i"], near["j"])), shape=(len(xy), len(knots))))
        return sp.hstack(levels, format="csr")

    def __len__(self) -> int:
        return sum(map(len, self.knots))


@savable("vecchia.Factor")
@dataclass(frozen=True, eq=False)
class Factor:
    """exp(Σ coefficient × basis function). With no basis it is 1 everywhere."""

    basis: Basis | None = None
    coefficients: np.ndarray | None = None

    def at(self, xy: np.ndarray, memo: dict | None = None) -> np.ndarray:
        """`memo` keeps the basis at these places, for other factors that share it."""
        if self.basis is None:
            return np.ones(len(xy))
        memo = {} if memo is None else memo
        if self.basis not in memo:
            memo[self.basis] = self.basis.at(xy)
        return np.exp(memo[self.basis] @ self.coefficients)

    def __bool__(self) -> bool:
        return self.basis is not None


CONSTANT = Factor()


def _spread_out(points: np.ndarray, spacing: float) -> np.ndarray:
    """Ever the point furthest from those chosen, until none is further than about `spacing`."""
    chosen, gaps = [], np.linalg.norm(points - points.mean(axis=0), axis=1) + spacing
    while gaps.max() > 0.8 * spacing:
        chosen.append(points[gaps.argmax()])
        gaps = np.minimum(gaps, cdist(chosen[-1:], points)[0])
    return np.array(chosen)
