"""Sparse symmetric matrices on a fixed pattern: assembly, Cholesky factors and the selected inverse."""

from prefgeo.sparse.blas import cholesky_in_place
from prefgeo.sparse.blas_threads import one_blas_thread
from prefgeo.sparse.cholesky import Cholesky, Factor, NotPositiveDefinite, available_solvers, choose_solver
from prefgeo.sparse.dense_block import DenseBlock
from prefgeo.sparse.pattern import Pattern, find_slot
from prefgeo.sparse.rows import RowBlocks

__all__ = [
    "Cholesky",
    "DenseBlock",
    "Factor",
    "NotPositiveDefinite",
    "Pattern",
    "RowBlocks",
    "available_solvers",
    "cholesky_in_place",
    "choose_solver",
    "find_slot",
    "one_blas_thread",
]
