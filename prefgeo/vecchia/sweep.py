"""Each row given its neighbours: one small Cholesky factor a row, and every derivative from it."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from prefgeo.jit import jit, vectorised
from prefgeo.sparse import NotPositiveDefinite
from prefgeo.vecchia.lanes import LANES, WIDTH, factorise, packed, solve, two_weighted_sums


class Conditionals(NamedTuple):
    """Row i of `contrasts` times the data is row i's error given its neighbours, whose variance is `variances[i]`.

    `d_errors` and `d_variances` are (rows, parameters).
    """

    contrasts: sp.csr_array
    variances: np.ndarray
    d_errors: np.ndarray
    d_variances: np.ndarray


class ConditioningSets:
    """`neighbours` is (rows, m), with −1 where a row has fewer. Each row is itself the point `own`, or its number.

    Sets overlap, so covariances are asked for only once for each of the pairs `first` and `second`. These are in the
    order of `first`, which is never the smaller.
    """

    def __init__(self, neighbours: np.ndarray, own: np.ndarray | None = None) -> None:
        own = np.arange(len(neighbours)) if own is None else own
        self._members = np.column_stack([neighbours, own]).astype(np.int64)
        flat = self._members.ravel()
        by_member = np.argsort(flat, kind="stable")[(flat < 0).sum() :]
        self._slots, first, second = _pairs(self._members, by_member, flat.max(initial=0) + 1)
        self.first, self.second = first.copy(), second.copy()

    def conditionals(
        self, covariances: np.ndarray, derivatives: np.ndarray, data: np.ndarray
    ) -> Conditionals:
        """From each pair's covariance and its derivatives (parameters, pairs), and the data at the points."""
        present = self._members >= 0
        contrasts, variances, d_errors, d_variances = _sweep(
            self._slots,
            present,
            covariances,
            np.ascontiguousarray(derivatives, float),
            np.where(present, data[self._members], 0.0),
        )
        if not (variances > 0).all():
            raise NotPositiveDefinite
        structure = self._members[present], np.r_[0, np.cumsum(present.sum(axis=1))]
        matrix = sp.csr_array((contrasts[present], *structure), shape=(len(present), len(data)))
        return Conditionals(matrix, variances, d_errors, d_variances)


@jit
def _pairs(
    members: np.ndarray, by_member: np.ndarray, points: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each set's lower triangle, row by row, where each pair lies among all the pairs; and those pairs."""
    rows, width = members.shape
    slots = np.zeros((rows, width * (width + 1) // 2), np.uint32)
    first, second = np.empty(slots.size, np.uint32), np.empty(slots.size, np.uint32)
    slot_with, count, began, point = np.full(points, -1), 0, 0, -1
    for place in by_member:
        row, a = place // width, place % width
        if members[row, a] != point:
            point, began = members[row, a], count
        for b in range(width):
            other = members[row, b]
            if 0 <= other <= point:
                if slot_with[other] < began:
                    slot_with[other], first[count], second[count] = count, point, other
                    count += 1
                slots[row, packed(a, b)] = slot_with[other]
    return slots, first[:count], second[:count]


@vectorised
def _sweep(
    slots: np.ndarray, present: np.ndarray, covariances: np.ndarray, derivatives: np.ndarray, data: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """With K over a row's neighbours and itself, b = (−K₁₁⁻¹k, 1) and a = (K₁₁⁻¹y, 0).

    The error is bᵀy and its variance bᵀKb. Their derivatives are −bᵀ ∂K a and bᵀ ∂K b.
    """
    (rows, width), pairs, count = data.shape, slots.shape[1], len(derivatives)
    last = width - 1
    contrasts, variances = np.empty((rows, width)), np.empty(rows)
    d_errors, d_variances = np.empty((rows, count)), np.empty((rows, count))
    lower, a, b = np.empty((pairs, LANES)), np.empty((width, LANES)), np.empty((width, LANES))
    by_pair, sums, weights = np.empty(derivatives.size + WIDTH), np.empty((2, WIDTH)), np.empty((pairs, 2))
    for slot in range(len(covariances) if count else 0):
        for p in range(count):
            by_pair[np.uint64(slot * count + p)] = derivatives[p, slot]
    for first in range(0, rows, LANES):
        for lane in range(LANES):
            row = min(first + lane, rows - 1)
            for pair in range(pairs):
                lower[pair, lane] = covariances[slots[row, pair]]
            for i in range(width):
                if not present[row, i]:
                    for j in range(width):
                        lower[packed(i, j), lane] = 1.0 if i == j else 0.0
                a[i, lane], b[i, lane] = data[row, i], -lower[pairs - width + i, lane]
        factorise(lower, width)
        solve(lower, last, a)
        solve(lower, last, b)
        for row in range(first, min(first + LANES, rows)):
            lane = row - first
            a[last, lane], b[last, lane], variances[row] = 0.0, 1.0, 1 / lower[pairs - 1, lane] ** 2
            for i in range(width):
                contrasts[row, i], a_i, b_i, own = b[i, lane], a[i, lane], b[i, lane], packed(i, 0)
                for j in range(i if count else 0):
                    entry = np.uint64(own + j)
                    weights[entry, 0], weights[entry, 1] = (
                        -b_i * a[j, lane] - a_i * b[j, lane],
                        2 * b_i * b[j, lane],
                    )
                weights[own + i, 0], weights[own + i, 1] = -b_i * a_i, b_i * b_i
            for start in range(0, count, WIDTH):
                two_weighted_sums(sums, weights, slots[row], by_pair[start:], count)
                for p in range(start, min(start + WIDTH, count)):
                    d_errors[row, p], d_variances[row, p] = sums[0, p - start], sums[1, p - start]
    return contrasts, variances, d_errors, d_variances
