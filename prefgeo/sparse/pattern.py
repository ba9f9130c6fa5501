"""The fixed sparsity pattern of a symmetric matrix."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from prefgeo.jit import inlined, jit
from prefgeo.registry import savable


@savable("sparse.Pattern")
@dataclass(frozen=True, eq=False)
class Pattern:
    """The lower triangle of a symmetric matrix, by columns, diagonal always included.

    A matrix on the pattern is just the flat array of its entries, so sums of matrices are sums of arrays.

    >>> pattern = Pattern.holding([sp.csr_array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])], 3)
    >>> pattern.matrix(np.array([4.0, 1.0, 5.0, 6.0])).toarray()
    array([[4., 1., 0.],
           [1., 5., 0.],
           [0., 0., 6.]])
    """

    indptr: np.ndarray
    indices: np.ndarray

    @classmethod
    def holding(cls, matrices: Iterable[sp.sparray], size: int) -> "Pattern":
        """The smallest pattern that holds every stored entry of these symmetric matrices."""
        union = sp.eye_array(size, dtype=bool, format="csc")
        for matrix in sorted(
            map(sp.csc_array, matrices), key=lambda matrix: matrix.nnz
        ):  # each sum copies the union
            is_lower = matrix.indices >= np.repeat(np.arange(size, dtype=np.int32), np.diff(matrix.indptr))
            lower = sp.csc_array((is_lower, matrix.indices, matrix.indptr), shape=matrix.shape)
            union = union + lower  # a sum drops the entries that are False
        union = union.tocsr().tocsc()  # quicker than sorting each column
        return cls(union.indptr.astype(np.int64), union.indices.astype(np.int32))

    @property
    def size(self) -> int:
        return len(self.indptr) - 1

    def __len__(self) -> int:
        return len(self.indices)

    def equals(self, other: "Pattern") -> bool:
        return np.array_equal(self.indptr, other.indptr) and np.array_equal(self.indices, other.indices)

    @cached_property
    def columns(self) -> np.ndarray:
        return np.repeat(np.arange(self.size, dtype=np.int32), np.diff(self.indptr))

    @property
    def diagonal(self) -> np.ndarray:
        """Where the diagonal lies among the entries."""
        return self.indptr[:-1]

    def slots(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where each (row, column) pair, of either triangle, lies among the entries."""
        return _slots(self.indptr, self.indices, rows.astype(np.int32), columns.astype(np.int32))

    def entries(self, matrix: sp.sparray) -> np.ndarray:
        """A symmetric matrix's entries on this pattern."""
        lower = sp.tril(matrix, format="coo")
        return np.bincount(self.slots(lower.row, lower.col), lower.data, len(self))

    def lower(self, entries: np.ndarray) -> sp.csc_array:
        return sp.csc_array((entries, self.indices, self.indptr), shape=(self.size, self.size))

    def matrix(self, entries: np.ndarray) -> sp.csc_array:
        lower = self.lower(entries)
        return (lower + self.lower(np.where(self.indices == self.columns, 0, entries)).T).tocsc()

    @cached_property
    def multiplicity(self) -> np.ndarray:
        """How often each entry stands in the whole matrix, so that tr(AB) = Σ multiplicity · a · b."""
        return np.where(self.indices == self.columns, 1.0, 2.0)


def structure(matrix: sp.sparray) -> sp.csr_array:
    """True at every stored entry, explicit zeros included."""
    matrix = sp.csr_array(matrix)
    return sp.csr_array((np.ones(matrix.nnz, bool), matrix.indices, matrix.indptr), shape=matrix.shape)


@inlined
def find_slot(indptr: np.ndarray, indices: np.ndarray, row: int, column: int) -> int:
    low, high = indptr[column], indptr[column + 1] - 1
    while low < high:
        middle = (low + high) >> 1
        if indices[middle] < row:
            low = middle + 1
        else:
            high = middle
    if indices[low] != row:
        raise KeyError("an entry lies outside the pattern")
    return low


@jit
def _slots(indptr: np.ndarray, indices: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    slots = np.empty(len(rows), np.int64)
    for k in range(len(rows)):
        slots[k] = find_slot(indptr, indices, max(rows[k], columns[k]), min(rows[k], columns[k]))
    return slots
