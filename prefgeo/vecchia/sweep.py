"""Each row given its neighbours: one small Cholesky factor a row, and every derivative from it."""

from typing import NamedTuple

import numba
import numpy as np
import scipy.sparse as sp

from prefgeo.sparse import NotPositiveDefinite, find_slot


class Conditionals(NamedTuple):
    """Row i of `contrasts` times the data is row i's error given its neighbours, whose variance is `variances[i]`.

    `d_errors` and `d_variances` are (rows, parameters).
    """

    contrasts: sp.csr_array
    variances: np.ndarray
    d_errors: np.ndarray
    d_variances: np.ndarray


class ConditioningSets:
    """`neighbours` is (rows, m), with −1 where a row has fewer.

    Sets overlap, so covariances are asked for only once for each of the pairs `first` and `second`.
    """

    def __init__(self, neighbours: np.ndarray) -> None:
        size = len(neighbours)
        members = np.column_stack([neighbours, np.arange(size)])
        self._members = members[members >= 0]
        self._start = np.r_[0, np.cumsum((members >= 0).sum(axis=1))]
        membership = self._matrix(np.ones(len(self._members), bool))
        together = sp.tril(membership.T @ membership, format="csr")
        together.sort_indices()
        self.first = np.repeat(np.arange(size), np.diff(together.indptr))
        self.second = together.indices.astype(np.int64)
        self._slots = _pair_slots(self._start, self._members, together.indptr.astype(np.int64), self.second)

    def conditionals(
        self, covariances: np.ndarray, derivatives: np.ndarray, data: np.ndarray
    ) -> Conditionals:
        """From each pair's covariance and its derivatives (pairs, parameters)."""
        derivatives = np.ascontiguousarray(derivatives, float)
        contrasts, variances, d_errors, d_variances = _sweep(
            self._start, self._members, self._slots, covariances, derivatives, np.array(data, float)
        )
        if not (variances > 0).all():
            raise NotPositiveDefinite
        return Conditionals(self._matrix(contrasts), variances, d_errors, d_variances)

    def _matrix(self, entries: np.ndarray) -> sp.csr_array:
        size = len(self._start) - 1
        return sp.csr_array((entries, self._members.copy(), self._start.copy()), shape=(size, size))


@numba.njit(cache=True)
def _pair_slots(
    start: np.ndarray, members: np.ndarray, indptr: np.ndarray, indices: np.ndarray
) -> np.ndarray:
    """For each set's lower triangle, row by row, where each pair lies among all the pairs."""
    sizes = start[1:] - start[:-1]
    slots = np.empty((sizes * (sizes + 1) // 2).sum(), np.int32)
    pair = 0
    for row in range(len(sizes)):
        for a in range(start[row], start[row + 1]):
            for b in range(start[row], a + 1):
                larger, smaller = max(members[a], members[b]), min(members[a], members[b])
                slots[pair] = find_slot(indptr, indices, smaller, larger)
                pair += 1
    return slots


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def factorise(matrix: np.ndarray, size: int) -> None:
    """Overwrite the leading lower triangle with its Cholesky factor."""
    for i in range(size):
        for j in range(i + 1):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = np.sqrt(rest) if i == j else rest / matrix[j, j]


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def solve(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Overwrite the vector's first `size` entries with the solution."""
    for i in range(size):
        rest = vector[i]
        for k in range(i):
            rest -= factor[i, k] * vector[k]
        vector[i] = rest / factor[i, i]
    for i in range(size - 1, -1, -1):
        solved = vector[i] / factor[i, i]
        vector[i] = solved
        for k in range(i):
            vector[k] -= factor[i, k] * solved


@numba.njit(cache=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def _sweep(
    start: np.ndarray,
    members: np.ndarray,
    slots: np.ndarray,
    covariances: np.ndarray,
    derivatives: np.ndarray,
    data: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """With K over a row's neighbours and itself, b = (−K₁₁⁻¹k, 1) and a = (K₁₁⁻¹y, 0).

    The error is bᵀy and its variance bᵀKb. Their derivatives are −bᵀ ∂K a and bᵀ ∂K b.
    """
    rows, count, widest = len(start) - 1, derivatives.shape[1], (start[1:] - start[:-1]).max()
    contrasts, variances = np.empty(len(members)), np.empty(rows)
    d_errors, d_variances = np.zeros((rows, count)), np.zeros((rows, count))
    matrix, a = np.empty((widest, widest)), np.empty(widest)
    first_pair = 0
    for row in range(rows):
        b, last = contrasts[start[row] : start[row + 1]], start[row + 1] - start[row] - 1
        pair = first_pair
        for i in range(last + 1):
            a[i] = data[members[start[row] + i]]
            for j in range(i + 1):
                matrix[i, j] = covariances[slots[pair]]
                pair += 1
        for i in range(last):
            b[i] = -matrix[last, i]
        factorise(matrix, last + 1)
        solve(matrix, last, b)
        solve(matrix, last, a)
        b[last], a[last], variances[row] = 1.0, 0.0, matrix[last, last] ** 2
        d_error, d_variance, pair = d_errors[row], d_variances[row], first_pair
        for i in range(last + 1):
            for j in range(i + 1):
                share = 0.5 if i == j else 1.0
                of_error, of_variance = share * (b[i] * a[j] + b[j] * a[i]), 2 * share * b[i] * b[j]
                slot = slots[pair]
                for p in range(count):
                    d_error[p] -= of_error * derivatives[slot, p]
                    d_variance[p] += of_variance * derivatives[slot, p]
                pair += 1
        first_pair = pair
    return contrasts, variances, d_errors, d_variances
