"""Symbolic analysis: where a Cholesky factor's entries lie, grouped into dense panels."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from prefgeo.jit import jit
from prefgeo.sparse.pattern import Pattern, find_slot


class Supernodes(NamedTuple):
    """Runs of adjacent columns of L that share their rows. Each is stored as a column-major panel.

    Supernode s has the columns first[s]:first[s + 1] and the rows rows[row_start[s]:row_start[s + 1]],
    which begin with its own columns. Its panel begins at offset[s]. owner[j] is the supernode of column j.
    """

    first: np.ndarray
    row_start: np.ndarray
    rows: np.ndarray
    offset: np.ndarray
    owner: np.ndarray


def postordered(pattern: Pattern, order: np.ndarray) -> np.ndarray:
    """An ordering with the same fill in which each subtree is contiguous, so that supernodes are wide."""
    by_row = _permuted(pattern, order).tocsr()
    return order[_postorder(_elimination_tree(*_arrays(by_row)))]


def analyse(pattern: Pattern, order: np.ndarray) -> tuple[Supernodes, np.ndarray]:
    """The supernodes of the factor under `order`, and the place in the panels of each entry of the pattern."""
    lower = _permuted(pattern, order)
    by_row = _arrays(lower.tocsr())
    parent = _elimination_tree(*by_row)
    counts = _column_counts(*by_row, parent)
    first = _merge_columns(parent, counts)
    widths = np.diff(first)
    heights = widths - 1 + counts[first[1:] - 1]
    owner = np.repeat(np.arange(len(widths)), widths)
    row_start = np.concatenate([[0], np.cumsum(heights)])
    rows = _supernode_rows(*by_row, parent, first, owner, row_start)
    nodes = Supernodes(first, row_start, rows, np.concatenate([[0], np.cumsum(heights * widths)]), owner)
    return nodes, _places(nodes, lower.row.astype(np.int32), lower.col.astype(np.int32))


def _permuted(pattern: Pattern, order: np.ndarray) -> sp.coo_array:
    rank = np.argsort(order).astype(np.int32)
    rows, columns = rank[pattern.indices], rank[pattern.columns]
    pairs = np.maximum(rows, columns), np.minimum(rows, columns)
    lower = sp.coo_array((np.ones(len(pattern), bool), pairs), shape=(pattern.size, pattern.size))
    lower.has_canonical_format = True  # or SciPy would sort each row, which nothing here needs
    return lower


def _arrays(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)


@jit
def _elimination_tree(indptr: np.ndarray, indices: np.ndarray) -> np.ndarray:
    size = len(indptr) - 1
    parent, ancestor = np.full(size, -1), np.full(size, -1)
    for row in range(size):
        for entry in range(indptr[row], indptr[row + 1]):
            node = indices[entry]
            while node != -1 and node < row:
                above = ancestor[node]
                ancestor[node] = row
                if above == -1:
                    parent[node] = row
                node = above
    return parent


@jit
def _postorder(parent: np.ndarray) -> np.ndarray:
    size = len(parent)
    subtree = np.full(size, 1)
    for node in range(size):
        if parent[node] != -1:
            subtree[parent[node]] += subtree[node]
    order, free = np.full(size, 0), np.full(size + 1, size)  # roots take their places from free[-1]
    for node in range(size - 1, -1, -1):
        free[node] = free[parent[node]] - 1
        order[free[node]] = node
        free[parent[node]] -= subtree[node]
    return order


@jit
def _column_counts(indptr: np.ndarray, indices: np.ndarray, parent: np.ndarray) -> np.ndarray:
    size = len(parent)
    counts, seen = np.full(size, 1), np.full(size, -1)
    for row in range(size):
        seen[row] = row
        for entry in range(indptr[row], indptr[row + 1]):
            node = indices[entry]
            while seen[node] != row:
                seen[node] = row
                counts[node] += 1
                node = parent[node]
    return counts


@jit
def _merge_columns(parent: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Join each column to the run that holds its parent, while the zeros that this stores stay few."""
    size = len(parent)
    first = np.full(size + 1, size)
    found, end, filled = 0, size, 0
    for column in range(size - 1, -1, -1):
        width = end - column
        filled += counts[column]
        stored = width * (width - 1) // 2 + width * counts[end - 1]
        allowed = 0.6 if width <= 8 else 0.3 if width <= 24 else 0.1 if width <= 64 else 0.03
        if width > 1 and not (column < parent[column] < end and stored - filled <= allowed * stored):
            found += 1
            end, filled = column + 1, counts[column]
            first[size - found] = end
    first[size - found - 1] = 0
    return first[size - found - 1 :]


@jit
def _supernode_rows(
    indptr: np.ndarray,
    indices: np.ndarray,
    parent: np.ndarray,
    first: np.ndarray,
    owner: np.ndarray,
    row_start: np.ndarray,
) -> np.ndarray:
    rows = np.empty(row_start[-1], np.int32)
    filled, seen = np.full(len(first) - 1, 0), np.full(len(first) - 1, -1)
    for row in range(len(parent)):
        for entry in range(indptr[row], indptr[row + 1]):
            node = owner[indices[entry]]
            while seen[node] != row:
                seen[node] = row
                rows[row_start[node] + filled[node]] = row
                filled[node] += 1
                if node != owner[row]:
                    node = owner[parent[first[node + 1] - 1]]
    return rows


@jit
def _places(nodes: Supernodes, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    places = np.empty(len(rows), np.int64)
    for k in range(len(rows)):
        node = nodes.owner[columns[k]]
        height = nodes.row_start[node + 1] - nodes.row_start[node]
        within = find_slot(nodes.row_start, nodes.rows, rows[k], node) - nodes.row_start[node]
        places[k] = nodes.offset[node] + (columns[k] - nodes.first[node]) * height + within
    return places
