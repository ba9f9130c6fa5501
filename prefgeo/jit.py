"""numba's decorator, with the settings that all our compiled loops share."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

from prefgeo import cache

_njit: Any = numba.njit  # its stubs lack some options
# With no C wrapper and no checks for division by zero, there is less to compile.
_USUAL = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


class _PackageCache(FunctionCache):
    """numba's own entries last until their function's file changes, though they hold code from other files."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        folder = Path(self.cache_path, "numba", cache.name_for(cache.source_digest()))
        self._cache_file = _Entries(folder, f"{self._impl.filename_base} {numba.__version__}")

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk must not stop a fit
            super().save_overload(sig, data)


class _Entries:
    """One whole file for each signature. numba's shared index can be cut short, or crossed by two processes."""

    def __init__(self, folder: Path, function: str) -> None:
        self._folder = folder
        self._function = function

    def load(self, key: Any) -> Any:
        stored_key, code = cache.load(self._path(key)) or (None, None)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        cache.keep(self._path(key), dumps((key, code)), other_versions=0)

    def _path(self, key: Any) -> Path:
        return self._folder / cache.name_for(f"{self._function} {key}")


def jit(function: Callable[..., Any], **options: Any) -> Any:
    """Compiled when first called, and kept on disk if there is a folder to write to."""
    dispatcher = _njit(function, **_USUAL, **options)
    with suppress(RuntimeError):  # there is no such folder
        dispatcher._cache = _PackageCache(function)
    return dispatcher


def vectorised(function: Callable[..., Any], **options: Any) -> Any:
    """Sums may be taken in any order, which lets loops use vector instructions."""
    return jit(function, fastmath={"reassoc", "contract"}, **options)


def inner(function: Callable[..., Any]) -> Any:
    """`vectorised`, for a function that only compiled code calls."""
    return vectorised(function, no_cpython_wrapper=True)


def inlined(function: Callable[..., Any]) -> Any:
    """For a small helper that only compiled code calls."""
    return _njit(function, forceinline=True, no_cpython_wrapper=True, **_USUAL)
