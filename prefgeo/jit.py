"""numba's decorator, with the settings that all our compiled loops share."""

from collections.abc import Callable
from typing import Any

import numba

_njit: Any = numba.njit  # its stubs lack some options
# With no C wrapper and no checks for division by zero, there is less to compile.
_USUAL = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Compiled when first called, and kept on disk if there is a folder to write to."""
    try:
        return _njit(function, cache=True, **_USUAL, **options)
    except RuntimeError:
        return _njit(function, **_USUAL, **options)


def vectorised(function: Callable[..., Any], **options: Any) -> Any:
    """Sums may be taken in any order, which lets loops use vector instructions."""
    return jit(function, fastmath={"reassoc", "contract"}, **options)


def inner(function: Callable[..., Any]) -> Any:
    """`vectorised`, for a function that only compiled code calls."""
    return vectorised(function, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """For a small helper that only compiled code calls."""
    return _njit(function, forceinline=True, no_cpython_wrapper=True, **_USUAL)
