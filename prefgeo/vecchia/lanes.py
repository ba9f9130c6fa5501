"""Many small linear systems, solved side by side. The innermost loops run over them, and become vector instructions."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from prefgeo.jit import inlined, inner

LANES = 32  # systems in a group
WIDTH = 8  # numbers in a vector


def _two_weighted_sums(_: Any, sums: Any, weights: Any, rows: Any, table: Any, stride: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), WIDTH)
        each = zip(signature.args[:4], values, strict=False)
        sums, weights, rows, table = (
            context.make_array(kind)(context, builder, value) for kind, value in each
        )
        totals = [cgutils.alloca_once(builder, vector, zfill=True) for _ in range(2)]

        def at(array: Any, place: Any, kind: Any) -> Any:
            return builder.bitcast(builder.gep(array.data, [place]), kind.as_pointer())

        with cgutils.for_range(builder, rows.nitems) as loop:
            row = builder.zext(builder.load(builder.gep(rows.data, [loop.index])), loop.index.type)
            numbers = builder.load(at(table, builder.mul(row, values[4]), vector), align=8)
            pair = builder.load(
                at(weights, builder.add(loop.index, loop.index), ir.VectorType(vector.element, 2)), align=8
            )
            for which, total in enumerate(totals):
                spread = builder.shuffle_vector(
                    pair, pair, ir.VectorType(ir.IntType(32), WIDTH)([which] * WIDTH)
                )
                product = builder.fmul(spread, numbers, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for which, total in enumerate(totals):
            builder.store(builder.load(total), at(sums, values[4].type(which * WIDTH), vector), align=8)
        return context.get_dummy_value()

    return types.void(sums, weights, rows, table, types.intp), generate


two_weighted_sums: Any = intrinsic(_two_weighted_sums)
"""sums (2, WIDTH) = Σᵢ weights[i, :, None] × table[rows[i] × stride:][:WIDTH], unchecked, in vector registers.

The compiler would leave so short a loop scalar.
"""


@inlined
def packed(i: int, j: int) -> int:
    """Where an entry of a symmetric matrix lies in its lower triangle, stored row by row."""
    return (i * (i + 1) >> 1) + j if i > j else (j * (j + 1) >> 1) + i


@inner
def factorise(lower: np.ndarray, size: int) -> None:
    """Overwrite packed lower triangles (entries, lanes) with their Cholesky factors, whose diagonals are inverted."""
    lanes = lower.shape[1]  # were it a constant, the compiler would unroll these loops and not vectorise them
    rest = np.empty(lanes)
    for i in range(size):
        for j in range(i + 1):
            own, other = packed(i, 0), packed(j, 0)
            for lane in range(lanes):
                rest[lane] = lower[own + j, lane]
            for k in range(j):
                for lane in range(lanes):
                    rest[lane] -= lower[own + k, lane] * lower[other + k, lane]
            if i == j:
                for lane in range(lanes):
                    lower[own + j, lane] = 1 / np.sqrt(rest[lane])
            else:
                for lane in range(lanes):
                    lower[own + j, lane] = rest[lane] * lower[other + j, lane]


@inner
def solve(factor: np.ndarray, size: int, vector: np.ndarray) -> None:
    """Overwrite the first `size` entries of the vectors (entries, lanes) with the solutions."""
    lanes = factor.shape[1]
    rest = np.empty(lanes)
    for step in range(2 * size):
        is_forward = step < size
        i = step if is_forward else 2 * size - 1 - step
        for lane in range(lanes):
            rest[lane] = vector[i, lane]
        for k in range(0 if is_forward else i + 1, i if is_forward else size):
            entry = packed(i, k)
            for lane in range(lanes):
                rest[lane] -= factor[entry, lane] * vector[k, lane]
        entry = packed(i, i)
        for lane in range(lanes):
            vector[i, lane] = rest[lane] * factor[entry, lane]
