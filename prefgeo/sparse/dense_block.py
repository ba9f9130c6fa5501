"""Variances of very many sparse rows that all lie within a few thousand columns."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np
import scipy.sparse as sp

from prefgeo import threads
from prefgeo.jit import vectorised
from prefgeo.sparse.cholesky import Factor

_ROWS_AT_ONCE = 4000


class DenseBlock:
    """The entries of H⁻¹ among some `columns`, once found, serve for any number of rows."""

    def __init__(self, factor: Factor, columns: np.ndarray) -> None:
        columns, self._inverse = factor.inverse_among(columns)
        self._places = np.full(factor.analysis.pattern.size, -1)
        self._places[columns] = np.arange(len(columns))

    def holds(self, columns: np.ndarray) -> bool:
        return bool((self._places[columns] >= 0).all())

    def row_covariances(self, maps: Sequence[sp.csr_array]) -> np.ndarray:
        """As `Factor.row_covariances`."""
        rows = [
            (each.indptr.astype(np.int64), self._places.astype(np.uint32)[each.indices], each.data)
            for each in maps
        ]
        found = np.empty((maps[0].shape[0], len(maps), len(maps)))

        def fill(run: slice) -> None:
            for i, j in combinations_with_replacement(range(len(maps)), 2):
                forms = _forms(self._inverse, *rows[i], *rows[j], i == j, run.start, run.stop)
                found[run, i, j] = found[run, j, i] = forms

        threads.each(fill, threads.slices(len(found), _ROWS_AT_ONCE))
        return found


@vectorised
def _forms(
    inverse: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    weights: np.ndarray,
    other_starts: np.ndarray,
    other_columns: np.ndarray,
    other_weights: np.ndarray,
    is_symmetric: bool,
    first: int,
    last: int,
) -> np.ndarray:
    forms = np.zeros(last - first)
    for row in range(first, last):
        for a in range(starts[row], starts[row + 1]):
            line, total = inverse[columns[a]], 0.0
            for b in range(
                np.uint64(other_starts[row]), np.uint64(a if is_symmetric else other_starts[row + 1])
            ):
                total += line[other_columns[b]] * other_weights[b]
            forms[row - first] += weights[a] * (
                2 * total + weights[a] * line[columns[a]] if is_symmetric else total
            )
    return forms
