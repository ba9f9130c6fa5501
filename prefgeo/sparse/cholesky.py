"""Cholesky factors of many matrices that share one pattern, by either of two solvers."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.util import find_spec
from itertools import combinations_with_replacement

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spilu

from prefgeo import threads
from prefgeo.errors import InputError
from prefgeo.sparse import cholmod, panels
from prefgeo.sparse.branches import Branches
from prefgeo.sparse.pattern import Pattern
from prefgeo.sparse.supernodes import analyse, postordered

_COLUMNS_AT_ONCE = 64
_NARROW = 16


class NotPositiveDefinite(ArithmeticError):
    """The matrix has no Cholesky factor."""


class Cholesky:
    """A pattern analysed once, ready to factorise any matrix on it.

    >>> from scipy.sparse import csc_array
    >>> matrix = csc_array([[4.0, 2.0], [2.0, 2.0]])
    >>> pattern = Pattern.holding([matrix], 2)
    >>> factor = Cholesky(pattern).factor(pattern.entries(matrix))
    >>> factor.solve(np.array([6.0, 4.0])), factor.selected_inverse()
    (array([1., 1.]), array([ 0.5, -0.5,  1. ]))
    """

    def __init__(self, pattern: Pattern, solver: str | None = None, order: np.ndarray | None = None) -> None:
        """`order` is that of an earlier analysis of the same pattern, if there was one."""
        self.pattern, self.solver = pattern, choose_solver(solver)
        self._cholmod = cholmod.Analysis(pattern) if self.solver == "cholmod" else None
        if self._cholmod:
            order = self._cholmod.order
        self.order = postordered(pattern, _fill_reducing_order(pattern)) if order is None else order
        self.nodes, self.places = analyse(pattern, self.order)
        self.branches = Branches.of(self.nodes)

    def factor(self, entries: np.ndarray) -> "Factor":
        if not np.isfinite(entries).all():
            raise NotPositiveDefinite
        if self._cholmod:
            lower = self._cholmod.factor(entries)
            if lower is None:
                raise NotPositiveDefinite
            return Factor(self, panels.from_columns(self.nodes, lower.indptr, lower.indices, lower.data))
        values = np.zeros(self.nodes.offset[-1])
        values[self.places] = entries
        if not self.branches.factorise(values):
            raise NotPositiveDefinite
        return Factor(self, values)


@dataclass(frozen=True, eq=False)
class Factor:
    """L, where L Lᵀ is the matrix H with its rows and columns reordered."""

    analysis: Cholesky
    values: np.ndarray

    def log_determinant(self) -> float:
        return 2 * float(np.log(self.values[self.analysis.places[self.analysis.pattern.diagonal]]).sum())

    def solve(self, right: np.ndarray) -> np.ndarray:
        """H⁻¹ right, for a vector or a matrix."""
        return self.colour(self.whiten(right))

    def whiten(self, right: np.ndarray) -> np.ndarray:
        """W such that Wᵀ W = rightᵀ H⁻¹ right."""
        x = np.ascontiguousarray(right[self.analysis.order], dtype=float)
        if x.size:
            everywhere = np.ones(len(self.analysis.nodes.first) - 1, bool)
            panels.solve_lower(self.analysis.nodes, self.values, x.reshape(-1), x.size // len(x), everywhere)
        return x

    def row_covariances(self, maps: Sequence[csr_array]) -> np.ndarray:
        """Bᵣ H⁻¹ Bᵣᵀ for each row r of k maps: (rows, k, k).

        A sparse row reaches only the supernodes above it in the tree. Rows that begin close together share those.
        """
        stacked, count, k = vstack(maps, format="csr"), maps[0].shape[0], len(maps)
        first, entries = np.full(count, len(self._rank)), stacked.tocoo()
        np.minimum.at(first, entries.row % count, self._rank[entries.col])
        order = np.argsort(first, kind="stable")

        def some(run: slice) -> np.ndarray:
            white = self._whitened(stacked[(order[run, None] + count * np.arange(k)).ravel()])[1]
            white = white.reshape(-1, run.stop - run.start, k)
            return np.einsum("nri,nrj->rij", white, white)

        runs = threads.slices(count, max(_COLUMNS_AT_ONCE // k, 1))
        return np.concatenate(threads.each(some, runs))[np.argsort(order)] if count else np.empty((0, k, k))

    def inverse_among(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """These columns in a new order, and the dense block of H⁻¹ that they span."""
        columns = columns[np.argsort(self._rank[columns])]
        units, runs = (
            eye_array(len(self._rank), format="csr"),
            threads.slices(len(columns), 3 * _COLUMNS_AT_ONCE),
        )
        whitened = threads.each(lambda run: self._whitened(units[columns[run]]), runs)
        block = np.empty((len(columns),) * 2)

        def fill(pair: tuple[int, int]) -> None:
            (ours, left), (theirs, right), (down, across) = (
                *(whitened[each] for each in pair),
                (runs[each] for each in pair),
            )
            block[down, across] = product = left[theirs[ours]].T @ right[ours[theirs]]
            block[across, down] = product.T

        threads.each(fill, combinations_with_replacement(range(len(runs)), 2))
        return columns, block

    def _whitened(self, rows: csr_array) -> tuple[np.ndarray, np.ndarray]:
        """L⁻¹ rowsᵀ, as a mask of its rows that are not zero, and those rows."""
        nodes, right = self.analysis.nodes, rows.tocoo()
        x, reached = np.zeros((len(self._rank), rows.shape[0])), np.zeros(len(nodes.first) - 1, bool)
        np.add.at(x, (self._rank[right.col], right.row), right.data)
        reached[nodes.owner[self._rank[right.col]]] = True
        panels.solve_lower(nodes, self.values, x.reshape(-1), rows.shape[0], reached)
        return reached[nodes.owner], x[reached[nodes.owner]]

    @cached_property
    def _rank(self) -> np.ndarray:
        return np.argsort(self.analysis.order)

    def colour(self, white: np.ndarray) -> np.ndarray:
        """Turn standard normal columns into columns with covariance H⁻¹."""
        x = np.array(white, dtype=float, order="C")
        if x.size:
            panels.solve_upper(self.analysis.nodes, self.values, x.reshape(-1), x.size // len(x))
        restored = np.empty_like(x)
        restored[self.analysis.order] = x
        return restored

    def selected_inverse(self) -> np.ndarray:
        """The entries of H⁻¹ on the pattern of H."""
        inverse = self.values.copy()
        self.analysis.branches.invert(inverse)
        return inverse[self.analysis.places]


def available_solvers() -> list[str]:
    return ["cholmod", "scipy"] if cholmod.library() else ["scipy"]


def choose_solver(solver: str | None = None) -> str:
    """The solver asked for, else the one that PREFGEO_SOLVER names, else SciPy's, unless only CHOLMOD has METIS."""
    solver = solver or os.environ.get("PREFGEO_SOLVER")
    solver = solver or ("scipy" if find_spec("pymetis") or not cholmod.is_fast() else "cholmod")
    if solver not in ("cholmod", "scipy"):
        raise InputError(f"There is no solver {solver!r}. Use 'cholmod' or 'scipy'.")
    if solver == "cholmod" and solver not in available_solvers():
        raise InputError(
            "The solver 'cholmod' needs scikit-sparse 0.4 or 0.5, which is not installed. "
            "Install SuiteSparse and prefgeo's extra 'cholmod', or use the solver 'scipy'."
        )
    return solver


def _fill_reducing_order(pattern: Pattern) -> np.ndarray:
    """METIS's nested dissection; or, on platforms for which it has no wheel, SuperLU's minimum degree.

    A narrow band, such as a track's, is kept as one. Its panels are then wider, and fewer.
    """
    lower = pattern.lower(pattern.indices != pattern.columns)
    graph = lower + lower.T  # a sum drops the diagonal, which is False
    if 0 < graph.nnz < 2 * _NARROW * pattern.size:
        order = reverse_cuthill_mckee(graph, symmetric_mode=True)
        rank = np.argsort(order)
        if np.abs(rank[pattern.indices] - rank[pattern.columns]).max() <= _NARROW:
            return order.astype(int)
    if graph.nnz and find_spec("pymetis"):
        import pymetis

        # Plain random matching, little refinement, and the densest rows set aside: these add almost no fill.
        quick = pymetis.Options(ctype=0, no2hop=1, compress=0, niter=1, pfactor=40)
        adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
        return np.array(pymetis.nested_dissection(adjacency, options=quick)[0])
    # SciPy gives the order only with a factor, so ask for one that drops everything.
    dominant = graph + pattern.size * eye_array(pattern.size, format="csc")
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return np.argsort(spilu(dominant, drop_tol=1, fill_factor=1, **symmetric).perm_c)
