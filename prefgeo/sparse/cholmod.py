"""CHOLMOD, through scikit-sparse 0.4 or 0.5, where it is installed."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from prefgeo.sparse.pattern import Pattern

_TUNED_BLAS_SYMBOLS = ("openblas_get_config", "MKL_Get_Version", "bli_info_get_version_str", "flexiblas_list")


class Analysis:
    """CHOLMOD's ordering of a pattern, and its factor of any matrix on that pattern."""

    def __init__(self, pattern: Pattern) -> None:
        self._structure = pattern.indices, pattern.indptr.astype(np.int32)
        ones = self._matrix(np.ones(len(pattern)))
        interface = _Version04 if hasattr(library(), "analyze") else _Version05
        try:
            self._symbolic = interface(ones, "metis")
        except library().CholmodNotInstalledError:
            self._symbolic = interface(ones, "default")
        self.order = self._symbolic.order.astype(np.int64)

    def factor(self, entries: np.ndarray) -> sp.csc_matrix | None:
        """L, or None if the matrix is not positive definite."""
        try:
            with _without_openmp():
                return self._symbolic.lower(self._matrix(entries))
        except library().CholmodNotPositiveDefiniteError:
            return None

    def _matrix(self, entries: np.ndarray) -> sp.csc_matrix:
        return sp.csc_matrix((entries, *self._structure))


class _Version04:
    def __init__(self, matrix: sp.csc_matrix, ordering: str) -> None:
        self._factor = library().analyze(matrix, mode="supernodal", ordering_method=ordering)
        self.order = self._factor.P()

    def lower(self, matrix: sp.csc_matrix) -> sp.csc_matrix:
        return self._factor.cholesky(matrix).L()


class _Version05:
    def __init__(self, matrix: sp.csc_matrix, ordering: str) -> None:
        self._factor = library().CholeskyFactor(
            sp.csc_array(matrix), lower=True, supernodal_mode="supernodal", order=ordering
        )
        self.order = self._factor.get_perm()

    def lower(self, matrix: sp.csc_matrix) -> sp.csc_array:
        factor = self._factor.copy()  # it factorises in place, and threads share one analysis
        factor.factorize(sp.csc_array(matrix))
        return factor.get_factor(kind="LL", lower=True)


@cache
def library() -> Any:
    """scikit-sparse's module, unless it is missing or has an interface that we do not know."""
    try:
        from sksparse import cholmod
    except (ImportError, ValueError):  # ValueError: it was built against another NumPy
        return None
    return cholmod if hasattr(cholmod, "analyze") or hasattr(cholmod, "CholeskyFactor") else None


def is_fast() -> bool:
    """Whether CHOLMOD is here with a tuned BLAS. Linux may link it to the reference one, which is far slower."""
    if library() is None:
        return False
    return sys.platform != "linux" or any(hasattr(_symbols(), name) for name in _TUNED_BLAS_SYMBOLS)


@cache
def _symbols() -> ctypes.CDLL:
    """The extension module as a shared library, through which those that it links to are reached too."""
    return ctypes.CDLL(library().__file__)


@contextmanager
def _without_openmp() -> Iterator[None]:
    """CHOLMOD starts four threads for each small copy, whatever OMP_NUM_THREADS says, at a great loss."""
    if not hasattr(_symbols(), "omp_set_max_active_levels"):
        yield
        return
    before = _symbols().omp_get_max_active_levels()
    _symbols().omp_set_max_active_levels(0)
    try:
        yield
    finally:
        _symbols().omp_set_max_active_levels(before)
