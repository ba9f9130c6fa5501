"""Factorisation, solves and the selected inverse, one dense supernodal panel at a time.

A panel is the square block L₁₁ on the diagonal, above the rectangle L₂₁.
"""

import numpy as np

from prefgeo.jit import inlined, inner, jit
from prefgeo.sparse import blas
from prefgeo.sparse.blas import LEFT, LOWER, PLAIN, RIGHT, TRANSPOSED
from prefgeo.sparse.supernodes import Supernodes


@jit
def factorise(
    nodes: Supernodes, which: np.ndarray, panels: np.ndarray, in_trunk: np.ndarray, trunk: np.ndarray
) -> bool:
    """Overwrite some panels by the Cholesky factor's. False if the matrix is not positive definite.

    Their updates of the panels `in_trunk` go to `trunk`.
    """
    tallest = _tallest(nodes)
    update, within, status = np.empty(tallest * tallest), np.empty(tallest, np.uint32), np.zeros(1, np.int32)
    for node in which:
        width, height, below = _shape(nodes, node)
        l11 = panels[nodes.offset[node] :]
        blas.potrf((LOWER,), (width, l11, height, status))
        if status[0] != 0:
            return False
        if below:
            l21 = l11[width:]
            blas.trsm((RIGHT, LOWER, TRANSPOSED, PLAIN), (below, width, 1.0, l11, height, l21, height))
            blas.syrk((LOWER, PLAIN), (below, width, 1.0, l21, height, 0.0, update, below))
            _exchange(nodes, node, panels, in_trunk, trunk, update, within, np.bool_(True))
    return True


@jit
def invert(nodes: Supernodes, which: np.ndarray, panels: np.ndarray, in_trunk: np.ndarray) -> None:
    """Overwrite some panels of a factor by those of Z = (L Lᵀ)⁻¹: Takahashi's recursion, from the last one back.

    With Y = L₂₁ L₁₁⁻¹:   Z₂₁ = −Z₂₂ Y   and   Z₁₁ = L₁₁⁻ᵀ L₁₁⁻¹ − Yᵀ Z₂₁.
    """
    tallest = _tallest(nodes)
    z22, within, status = np.empty(tallest * tallest), np.empty(tallest, np.uint32), np.zeros(1, np.int32)
    for step in range(len(which)):
        node = which[-1 - step]
        width, height, below = _shape(nodes, node)
        top = panels[nodes.offset[node] : nodes.offset[node + 1]]
        blas.trtri((LOWER, PLAIN), (width, top, height, status))
        rest = top[width:]
        if below:
            blas.trmm((RIGHT, LOWER, PLAIN, PLAIN), (below, width, 1.0, top, height, rest, height))
        blas.lauum((LOWER,), (width, top, height, status))
        if below:
            y = rest.copy()
            _exchange(nodes, node, panels, in_trunk, panels, z22, within, np.bool_(False))
            blas.symm((LEFT, LOWER), (below, width, -1.0, z22, below, y, height, 0.0, rest, height))
            blas.gemm(
                (TRANSPOSED, PLAIN), (width, width, below, -1.0, y, height, rest, height, 1.0, top, height)
            )


@jit
def solve_lower(nodes: Supernodes, panels: np.ndarray, x: np.ndarray, k: int, reached: np.ndarray) -> None:
    """x ← L⁻¹ x, for k right-hand sides stored row by row. `reached` marks the supernodes that are not zero."""
    work = np.empty(_tallest(nodes) * k)
    for node in range(len(nodes.first) - 1):
        if not reached[node]:
            continue
        width, height, below = _shape(nodes, node)
        l11, own = panels[nodes.offset[node] :], x[nodes.first[node] * k :]
        if k == 1:
            blas.trsv((LOWER, PLAIN, PLAIN), (width, l11, height, own, 1))
            blas.gemv((PLAIN,), (below, width, 1.0, l11[width:], height, own, 1, 0.0, work, 1))
        else:
            blas.trsm((RIGHT, LOWER, TRANSPOSED, PLAIN), (k, width, 1.0, l11, height, own, k))
            blas.gemm((PLAIN, TRANSPOSED), (k, below, width, 1.0, own, k, l11[width:], height, 0.0, work, k))
        rows = nodes.rows[nodes.row_start[node] + width :]
        for i in range(below):
            reached[nodes.owner[np.uint32(rows[i])]] = True
            for j in range(k):
                x[np.uint64(rows[i] * k + j)] -= work[np.uint64(i * k + j)]


@jit
def solve_upper(nodes: Supernodes, panels: np.ndarray, x: np.ndarray, k: int) -> None:
    """x ← L⁻ᵀ x, for k right-hand sides stored row by row."""
    work = np.empty(_tallest(nodes) * k)
    for node in range(len(nodes.first) - 2, -1, -1):
        width, height, below = _shape(nodes, node)
        l11, own = panels[nodes.offset[node] :], x[nodes.first[node] * k :]
        rows = nodes.rows[nodes.row_start[node] + width :]
        for i in range(below):
            for j in range(k):
                work[np.uint64(i * k + j)] = x[np.uint64(rows[i] * k + j)]
        if k == 1:
            blas.gemv((TRANSPOSED,), (below, width, -1.0, l11[width:], height, work, 1, 1.0, own, 1))
            blas.trsv((LOWER, TRANSPOSED, PLAIN), (width, l11, height, own, 1))
        else:
            blas.gemm((PLAIN, PLAIN), (k, width, below, -1.0, work, k, l11[width:], height, 1.0, own, k))
            blas.trsm((RIGHT, LOWER, PLAIN, PLAIN), (k, width, 1.0, l11, height, own, k))


@jit
def from_columns(nodes: Supernodes, indptr: np.ndarray, indices: np.ndarray, data: np.ndarray) -> np.ndarray:
    """Panels from a factor stored by columns, whose entries outside our pattern are padding zeros."""
    panels, within = np.zeros(nodes.offset[-1]), np.full(len(nodes.owner), 0)
    for node in range(len(nodes.first) - 1):
        width, height, _ = _shape(nodes, node)
        for i in range(height):
            within[nodes.rows[nodes.row_start[node] + i]] = i
        for j in range(width):
            column, panel = nodes.first[node] + j, panels[nodes.offset[node] + j * height :]
            for entry in range(np.uint64(indptr[column]), np.uint64(indptr[column + 1])):
                if data[entry] != 0.0:
                    panel[np.uint64(within[np.uint64(indices[entry])])] = data[entry]
    return panels


@inner
def _exchange(
    nodes: Supernodes,
    node: int,
    panels: np.ndarray,
    in_trunk: np.ndarray,
    trunk: np.ndarray,
    square: np.ndarray,
    within: np.ndarray,
    subtract: np.bool_,
) -> None:
    """Subtract `square` from, or fill it with, the block that the rows below a supernode span.

    For each of Python's own booleans, numba would compile this again.
    """
    width, _, below = _shape(nodes, node)
    rows = nodes.rows[nodes.row_start[node] + width :]
    target, home = -1, panels
    for j in range(below):
        if nodes.owner[rows[j]] != target:
            target = nodes.owner[rows[j]]
            home = trunk if in_trunk[target] else panels
            theirs, place = nodes.rows[nodes.row_start[target] :], 0
            for i in range(j, below):
                while theirs[np.uint64(place)] != rows[i]:
                    place += 1
                within[i] = place
        height = nodes.row_start[target + 1] - nodes.row_start[target]
        column = home[nodes.offset[target] + (rows[j] - nodes.first[target]) * height :]
        ours = square[j * below :]
        # Unsigned indices spare numba its test for negative ones, in the loops where the time goes.
        if subtract:
            for i in range(np.uint64(j), np.uint64(below)):
                column[within[i]] -= ours[i]
        else:
            for i in range(np.uint64(j), np.uint64(below)):
                ours[i] = column[within[i]]


@inlined
def _shape(nodes: Supernodes, node: int) -> tuple[int, int, int]:
    width = nodes.first[node + 1] - nodes.first[node]
    height = nodes.row_start[node + 1] - nodes.row_start[node]
    return width, height, height - width


@inlined
def _tallest(nodes: Supernodes) -> int:
    tallest = 0
    for node in range(len(nodes.first) - 1):
        tallest = max(tallest, _shape(nodes, node)[2])
    return tallest
