"""Smooth patterns in the parameters, from each value's score in the nearest-neighbour likelihood.

A pattern is a sum of basis functions, whose coefficients have a normal prior. The prior's size is that with the most
evidence, and is zero unless the evidence is strong.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
import scipy.sparse as sp

from prefgeo.field import Points
from prefgeo.mapping.neighbour_likelihood import Rows
from prefgeo.vecchia import Basis

_VALUES_ACROSS = 5.0  # between one knot and the next
_KNOTS_ACROSS = (6, 24)
_CELLS_IN_A_SPACING = 4
# Logarithms of Bayes factors. The first pattern needs more, since it makes the errors look more normal, and so
# raises its own evidence.
_EVIDENCE_TO_BEGIN, _EVIDENCE_TO_GO_ON = 8.0, 4.0
_FURTHEST = 3.0  # standard deviations: one large error must not make a pattern


@dataclass(eq=False)
class Pattern:
    """One function of place, which moves the logarithms of all the parameters `names` alike.

    `columns` marks them among the likelihood's parameters, and `widest` limits the prior's sd.
    """

    names: Sequence[str]
    columns: np.ndarray
    widest: float
    coefficients: np.ndarray


@dataclass(frozen=True)
class Cells:
    """Weighted values, gathered into cells that are small beside the basis. `design` is the basis at each cell."""

    basis: Basis
    design: sp.csr_array
    cell: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, points: Points, weights: np.ndarray) -> Self:
        across = np.clip(np.sqrt(weights.sum()) / _VALUES_ACROSS, *_KNOTS_ACROSS)
        spacing = points.domain.extent(points.xy) / across
        cell = np.unique(points.embedded * _CELLS_IN_A_SPACING // spacing, axis=0, return_inverse=True)[
            1
        ].ravel()
        sums = np.column_stack([np.bincount(cell, axis) for axis in points.embedded.T])
        centres = points.domain.chart(sums / np.bincount(cell)[:, None])
        basis = Basis.over(centres, points.domain, spacing)
        return cls(basis, basis.at(centres), cell, weights)

    def gram(self, by_value: np.ndarray) -> np.ndarray:
        return (self.design.T @ (self.design * self._sums(by_value)[:, None])).toarray()

    def projected(self, by_value: np.ndarray) -> np.ndarray:
        return self.design.T @ self._sums(by_value)

    def _sums(self, by_value: np.ndarray) -> np.ndarray:
        return np.bincount(self.cell, self.weights * by_value)


def best_coefficients(patterns: Sequence[Pattern], rows: Rows, cells: Cells) -> list[np.ndarray]:
    """Each pattern's, after one scoring step. Those of a pattern with too little evidence are zero."""
    white = np.clip(rows.white, -_FURTHEST, _FURTHEST)
    residuals, slopes = rows._replace(white=white / np.sqrt(np.mean(white**2))).least_squares()
    # Real errors have longer tails than normal ones, and so say less about a variance.
    dispersion = max(float(residuals[1].var()), 1.0)
    own, blocks = [slopes @ pattern.columns for pattern in patterns], {}
    for a, b in combinations_with_replacement(range(len(patterns)), 2):
        blocks[a, b] = blocks[b, a] = cells.gram(np.sum(own[a] * own[b], axis=0) / dispersion)
    at_zero = [
        cells.projected(np.sum(own[a] * residuals, axis=0) / dispersion)
        - sum(blocks[a, b] @ pattern.coefficients for b, pattern in enumerate(patterns))
        for a in range(len(patterns))
    ]

    best, precisions = [pattern.coefficients for pattern in patterns], {}
    least = _EVIDENCE_TO_GO_ON if np.any(best) else _EVIDENCE_TO_BEGIN
    for a, pattern in enumerate(patterns):
        gradient = at_zero[a] + sum(blocks[a, b] @ each for b, each in enumerate(best) if b != a)
        variance, best[a] = _most_evident(blocks[a, a], gradient, pattern.widest, least)
        if variance:
            precisions[a] = np.full(len(cells.basis), 1 / variance)
    if len(precisions) > 1:
        information = np.block([[blocks[a, b] for b in precisions] for a in precisions])
        information[np.diag_indices_from(information)] += np.concatenate(list(precisions.values()))
        together = np.linalg.solve(information, -np.concatenate([at_zero[a] for a in precisions]))
        for a, coefficients in zip(precisions, np.split(together, len(precisions)), strict=True):
            best[a] = coefficients
    return best


def _most_evident(
    information: np.ndarray, gradient: np.ndarray, widest: float, least_evidence: float
) -> tuple[float, np.ndarray]:
    """The prior variance that best explains a quadratic log-likelihood, or 0; and the coefficients under it."""
    sizes, axes = np.linalg.eigh(information)
    along, variances = gradient @ axes, np.geomspace(widest / 12, widest, 25)[:, None] ** 2
    evidence = np.sum(along**2 / (sizes + 1 / variances) - np.log1p(sizes * variances), axis=1) / 2
    if evidence.max() < least_evidence:
        return 0.0, np.zeros(len(gradient))
    variance = float(variances[evidence.argmax(), 0])
    return variance, -axes @ (along / (sizes + 1 / variance))
