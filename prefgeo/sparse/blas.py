"""SciPy's BLAS and LAPACK, callable from cached numba code on parts of a flat array.

Each routine takes two tuples in Fortran's own order: the option letters, then the other arguments.
A matrix is a flat array that starts at its first entry, followed by its leading dimension.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils, types
from numba.extending import get_cython_function_address, intrinsic

LEFT, RIGHT, PLAIN, TRANSPOSED, LOWER = (ord(letter) for letter in "LRNTL")


def _routine(library: str, name: str) -> Any:
    """Bind a Fortran routine by name, since numba cannot cache code that holds an address."""
    symbol = f"prefgeo_{name}"
    binding.add_symbol(symbol, get_cython_function_address(f"scipy.linalg.cython_{library}", name))

    @intrinsic
    def call(_: Any, letters: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            def pointer(kind: Any, value: Any) -> Any:
                if isinstance(kind, types.Array):
                    return context.make_array(kind)(context, builder, value).data
                if isinstance(kind, types.Integer):
                    value = builder.trunc(value, ir.IntType(32))
                return cgutils.alloca_once_value(builder, value)

            letters, others = (cgutils.unpack_tuple(builder, value) for value in values)
            pointers = [cgutils.alloca_once_value(builder, builder.trunc(x, ir.IntType(8))) for x in letters]
            pointers += [pointer(*pair) for pair in zip(signature.args[1], others, strict=True)]
            prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(pointers))
            function = cgutils.get_or_insert_function(builder.module, prototype, symbol)
            builder.call(function, [builder.bitcast(p, cgutils.voidptr_t) for p in pointers])
            return context.get_dummy_value()

        return types.void(letters, arguments), generate

    return call


gemv, trsv = (_routine("blas", name) for name in ("dgemv", "dtrsv"))
gemm, symm, syrk, trsm, trmm = (
    _routine("blas", name) for name in ("dgemm", "dsymm", "dsyrk", "dtrsm", "dtrmm")
)
potrf, trtri, lauum = (_routine("lapack", name) for name in ("dpotrf", "dtrtri", "dlauum"))

_POTRF = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 5)(
    get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)


def cholesky_in_place(matrix: np.ndarray) -> np.ndarray:
    """The upper triangle of the result is R, where RᵀR is the symmetric matrix.

    NumPy's takes twice as long, and SciPy's holds the GIL.
    """
    matrix = np.ascontiguousarray(matrix, float)
    size, status = ctypes.byref(ctypes.c_int(len(matrix))), ctypes.c_int()
    _POTRF(b"U", size, matrix.ctypes.data, size, ctypes.byref(status))
    if status.value:
        raise np.linalg.LinAlgError("The matrix is not positive definite")
    return matrix.T
