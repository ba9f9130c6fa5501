"""Smooth patterns in the parameters, from each value's score in the nearest-neighbour likelihood.

A pattern is a sum of basis functions, whose coefficients have a normal prior. The prior's size is that with the most
evidence, and is zero unless the evidence is strong.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import dtrsv
from scipy.sparse.linalg import LinearOperator, cg

from prefgeo import threads
from prefgeo.field import Points
from prefgeo.mapping.estimate.neighbour_likelihood import Rows
from prefgeo.sparse import cholesky_in_place
from prefgeo.vecchia import Basis

_VALUES_ACROSS = 5.0  # between one knot and the next
_KNOTS_ACROSS = (6, 24)
_CELLS_IN_A_SPACING = 4
# Logarithms of Bayes factors. The first pattern needs more, since it makes the errors look more normal, and so
# raises its own evidence.
_EVIDENCE_TO_BEGIN, _EVIDENCE_TO_GO_ON = 8.0, 4.0
_WIDTHS = np.geomspace(1 / 12, 1, 25)  # of the prior, over the widest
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
    width: int = len(_WIDTHS) // 2
    """Which of the prior's widths had most evidence last time."""
    factor_at: Callable[[int], np.ndarray] | None = None
    """For each width, the factor of a precision that is recent enough."""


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

    def sums(self, by_value: np.ndarray) -> np.ndarray:
        return np.bincount(self.cell, self.weights * by_value)

    def gram(self, by_cell: np.ndarray) -> np.ndarray:
        return (self.design.T @ (self.design * by_cell[:, None])).toarray()


def best_coefficients(patterns: Sequence[Pattern], rows: Rows, cells: Cells) -> list[np.ndarray]:
    """Each pattern's, after one scoring step. Those of a pattern with too little evidence are zero."""
    white = np.clip(rows.white, -_FURTHEST, _FURTHEST)
    residuals, slopes = rows._replace(white=white / np.sqrt(np.mean(white**2))).least_squares()
    # Real errors have longer tails than normal ones, and so say less about a variance.
    dispersion = max(float(residuals[1].var()), 1.0)
    own = np.array([slopes @ pattern.columns for pattern in patterns]) / dispersion**0.5
    information = np.empty((len(patterns), len(patterns), cells.design.shape[0]))
    for a, b in combinations_with_replacement(range(len(patterns)), 2):
        information[a, b] = information[b, a] = cells.sums(np.sum(own[a] * own[b], axis=0))

    def curved(coefficients: np.ndarray) -> np.ndarray:
        """The information times every pattern's coefficients. The matrix itself would be large."""
        return np.einsum("abc,cb->ac", information, cells.design @ coefficients.T) @ cells.design

    best = np.array([pattern.coefficients for pattern in patterns])
    scores = np.array([cells.sums(np.sum(each * residuals, axis=0)) for each in own]) / dispersion**0.5
    at_zero = scores @ cells.design - curved(best)

    def factor_at(a: int) -> Callable[[int], np.ndarray]:
        patterns[a].factor_at = found = patterns[a].factor_at or _factors(
            patterns[a], cells.gram(information[a, a])
        )
        return found

    by_width = threads.each(factor_at, range(len(patterns)))
    least, variances = _EVIDENCE_TO_GO_ON if np.any(best) else _EVIDENCE_TO_BEGIN, np.zeros(len(patterns))
    factors = []
    for a, pattern in enumerate(patterns):
        best[a] = 0
        gradient = at_zero[a] + curved(best)[a]
        evidence, factor = _most_evident(pattern, by_width[a], gradient)
        factors.append(factor)
        if evidence >= least:
            variances[a] = (pattern.widest * _WIDTHS[pattern.width]) ** 2
            best[a] = -_solve(factor, gradient)
    if not variances.any():
        return list(best)

    is_kept, shape = (variances > 0)[:, None], (best.size, best.size)
    precisions = 1 / np.where(is_kept, variances[:, None], 1)

    def with_prior(flat: np.ndarray) -> np.ndarray:
        coefficients = flat.reshape(best.shape)
        return (is_kept * curved(is_kept * coefficients) + precisions * coefficients).ravel()

    def one_by_one(flat: np.ndarray) -> np.ndarray:
        return np.concatenate(list(map(_solve, factors, flat.reshape(best.shape))))

    matrix, inverse = (LinearOperator(shape, apply, dtype=float) for apply in (with_prior, one_by_one))
    together = cg(matrix, -(is_kept * at_zero).ravel(), best.ravel(), rtol=1e-4, M=inverse)[0]
    return list(is_kept * together.reshape(best.shape))


def _factors(pattern: Pattern, information: np.ndarray) -> Callable[[int], np.ndarray]:
    """For each width of the prior, the upper Cholesky factor of the coefficients' precision.

    Those that will surely be needed are made now, while other threads make the other patterns'.
    """

    @cache
    def at(width: int) -> np.ndarray:
        precision = information.copy()
        precision[np.diag_indices_from(precision)] += (pattern.widest * _WIDTHS[width]) ** -2
        return cholesky_in_place(precision)

    for width in range(len(_WIDTHS))[max(pattern.width - 1, 0) : pattern.width + 2]:
        at(width)
    return at


def _most_evident(
    pattern: Pattern, factor_at: Callable[[int], np.ndarray], gradient: np.ndarray
) -> tuple[float, np.ndarray]:
    """Move the pattern's `width` to that which best explains a quadratic log-likelihood.

    Returns the evidence there, and the factor.
    """

    @cache
    def at(width: int) -> tuple[float, np.ndarray]:
        sd, factor = pattern.widest * _WIDTHS[width], factor_at(width)
        white = dtrsv(factor, gradient, trans=1)
        return white @ white / 2 - np.log(sd * factor.diagonal()).sum(), factor

    for way in (1, -1):
        while 0 <= pattern.width + way < len(_WIDTHS) and at(pattern.width + way)[0] > at(pattern.width)[0]:
            pattern.width += way
            threads.each(factor_at, range(len(_WIDTHS))[pattern.width :: way][1:3])
    return at(pattern.width)


def _solve(factor: np.ndarray, right: np.ndarray) -> np.ndarray:
    return dtrsv(factor, dtrsv(factor, right, trans=1))
