"""Small dense blocks, one a row, mapped to and from a large sparse symmetric matrix."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp

from prefgeo import threads
from prefgeo.jit import inlined, jit, vectorised
from prefgeo.sparse.pattern import Pattern, find_slot, structure

_PAIRS_AT_ONCE = 1_000_000


class RowBlocks:
    """The products Bᵀ blockdiag(W) B and blockdiag(B Z Bᵀ), for k sparse maps with the same rows.

    Row r of the k maps, stacked, is the small matrix Bᵣ. It touches only a few columns, so it is kept
    dense over those, beside the place in the pattern of each pair of them.
    """

    def __init__(self, maps: Sequence[sp.csr_array], pattern: Pattern) -> None:
        support = self.support(maps)
        self._start = support.indptr.astype(np.int64)
        columns = support.indices.astype(np.int32)
        self._weights = np.zeros((len(maps), support.nnz))
        for weights, matrix in zip(self._weights, maps, strict=True):
            indptr, indices = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
            _spread(indptr, indices, matrix.data, self._start, columns, weights)
        widths = np.diff(self._start)
        self._first_pair = np.r_[0, np.cumsum(widths * (widths + 1) // 2)]
        self._slots = _pair_slots(
            self._start, columns, *_by_column(support), self._first_pair, pattern.indptr, pattern.indices
        )

    @staticmethod
    def support(maps: Sequence[sp.csr_array]) -> sp.csr_array:
        """The columns that each row touches in any of the maps."""
        support = sum((structure(matrix) for matrix in maps[1:]), structure(maps[0])).copy()
        support.sum_duplicates()
        return support

    @classmethod
    def pairs(cls, maps: Sequence[sp.csr_array]) -> sp.csc_array:
        """The pairs of columns that a pattern must hold, in the lower triangle."""
        support = cls.support(maps)
        start, columns = support.indptr.astype(np.int64), support.indices.astype(np.int32)
        counts, partners = _partners(start, columns, *_by_column(support), support.shape[1])
        entries = np.ones(len(partners), bool), partners.copy(), np.r_[0, np.cumsum(counts)]
        return sp.csc_array(entries, shape=(support.shape[1],) * 2)

    def scatter(self, blocks: np.ndarray, entries: np.ndarray) -> None:
        """Add Σᵣ Bᵣᵀ blocks[r] Bᵣ to a matrix's entries. `blocks` is (rows, k, k)."""
        _scatter(self._start, self._weights, self._slots, np.array(blocks, order="C"), entries)

    def gather(self, entries: np.ndarray) -> np.ndarray:
        """Bᵣ Z Bᵣᵀ for each row, (rows, k, k), from the entries of Z."""

        def some(rows: slice) -> np.ndarray:
            start, slots = (
                self._start[rows.start : rows.stop + 1],
                self._slots[self._first_pair[rows.start] :],
            )
            return _gather(start, self._weights, slots, entries)

        count = len(self._start) - 1
        return np.concatenate(
            threads.each(some, threads.slices(count, count * _PAIRS_AT_ONCE // (len(self._slots) + 1) + 1))
        )


def _by_column(support: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each entry's place among those stored, and its row, in the order of the columns."""
    turned = sp.csr_array((np.arange(support.nnz), support.indices, support.indptr), support.shape).tocsc()
    return turned.data, turned.indices.astype(np.int32)


@jit
def _partners(
    start: np.ndarray, columns: np.ndarray, places: np.ndarray, rows: np.ndarray, size: int
) -> tuple[np.ndarray, np.ndarray]:
    """For each column, how many of those from it onward share a row with it; and which."""
    most = 1
    for entry in range(len(places)):
        most += start[rows[entry] + 1] - places[entry]
    counts, seen, partners, found = np.full(size, 0), np.full(size, -1), np.empty(most, np.int32), 0
    for entry in range(len(places)):
        column, before = columns[places[entry]], found
        for place in range(np.uint64(places[entry]), np.uint64(start[rows[entry] + 1])):
            other = np.uint32(columns[place])
            partners[np.uint64(found)] = other
            found += seen[other] != column
            seen[other] = column
        counts[column] += found - before
    return counts, partners[:found]


@jit
def _spread(
    indptr: np.ndarray,
    indices: np.ndarray,
    data: np.ndarray,
    start: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
) -> None:
    for row in range(len(start) - 1):
        for entry in range(indptr[row], indptr[row + 1]):
            weights[find_slot(start, columns, indices[entry], row)] += data[entry]


@jit
def _pair_slots(
    start: np.ndarray,
    columns: np.ndarray,
    places: np.ndarray,
    rows: np.ndarray,
    first_pair: np.ndarray,
    indptr: np.ndarray,
    indices: np.ndarray,
) -> np.ndarray:
    """Column by column, so that each of the pattern's is unpacked once."""
    slots, slot_of, column = np.empty(first_pair[-1], np.uint32), np.full(len(indptr), -1), -1
    for entry in range(len(places)):
        place, row = places[entry], rows[entry]
        if columns[place] != column:
            column = columns[place]
            for slot in range(indptr[column], indptr[column + 1]):
                slot_of[indices[slot]] = slot
        later = columns[place : start[row + 1]]
        own = slots[first_pair[row + 1] - len(later) * (len(later) + 1) // 2 :]
        for b in range(len(later)):
            slot = slot_of[np.uint32(later[b])]
            if slot < indptr[column]:
                raise KeyError("an entry lies outside the pattern")
            own[b] = slot
    return slots


@vectorised
def _scatter(
    start: np.ndarray, weights: np.ndarray, slots: np.ndarray, blocks: np.ndarray, entries: np.ndarray
) -> None:
    k, products, pair = len(weights), np.empty(_widest(start)), 0
    for row in range(len(start) - 1):
        for a in range(start[row], start[row + 1]):
            count, own = start[row + 1] - a, slots[pair:]
            for b in range(count):
                products[b] = 0.0
            for i in range(k):
                half, later = 0.0, weights[i, a:]
                for j in range(k):
                    half += blocks[row, i, j] * weights[j, a]
                for b in range(count if half else 0):
                    products[b] += half * later[b]
            for b in range(count):
                entries[own[b]] += products[b]
            pair += count


@vectorised
def _gather(start: np.ndarray, weights: np.ndarray, slots: np.ndarray, entries: np.ndarray) -> np.ndarray:
    k, picked, pair = len(weights), np.empty(_widest(start)), 0
    blocks = np.zeros((len(start) - 1, k, k))
    for row in range(len(start) - 1):
        for a in range(start[row], start[row + 1]):
            count, own = start[row + 1] - a, slots[pair:]
            for b in range(count):
                picked[b] = entries[own[b]]
            picked[0] /= 2
            for i in range(k):
                half, later = 0.0, weights[i, a:]
                for b in range(count):
                    half += picked[b] * later[b]
                for j in range(k):
                    blocks[row, i, j] += half * weights[j, a]
                    blocks[row, j, i] += half * weights[j, a]
            pair += count
    return blocks


@inlined
def _widest(start: np.ndarray) -> int:
    widest = 0
    for row in range(len(start) - 1):
        widest = max(widest, start[row + 1] - start[row])
    return widest
