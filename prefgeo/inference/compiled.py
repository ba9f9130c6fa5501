"""Compiled JAX code, kept on disk from one process to the next. No setting of JAX is touched for that."""

import dataclasses
import os
import pickle
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from llvmlite import binding

from prefgeo.cache import OTHER_INSTALLATIONS, cache_folder, keep, load, name_for, source_digest
from prefgeo.lazy_jax import jax

_ASKED_TO_CACHE = threading.Event()


class Compiled:
    """`kernel`, compiled for each shape of its arguments. `made_from` are all the things that decide what it does."""

    def __init__(self, kernel: Callable[..., Any], *made_from: Any) -> None:
        self._kernel, self._identity = kernel, _identity(made_from)
        self._by_shape: dict[str, Callable[..., Any]] = {}
        self._lock = threading.Lock()

    def for_arguments(self, *arguments: Any) -> Callable[..., Any]:
        leaves, tree = jax.tree.flatten(arguments)
        shapes = f"{tree} {[(leaf.shape, leaf.dtype.char) for leaf in leaves]}"
        with self._lock:
            if shapes not in self._by_shape:
                self._by_shape[shapes] = self._loaded_or_made(shapes, arguments)
        return self._by_shape[shapes]

    def _loaded_or_made(self, shapes: str, arguments: tuple[Any, ...]) -> Callable[..., Any]:
        """A file that cannot be read, for whatever reason, is written again."""
        from jax.experimental import serialize_executable

        path = kernel_folder() / name_for(f"{self._identity} {shapes}")
        if self._identity:
            with suppress(Exception):
                code, given, returned = load(path)
                loaded = serialize_executable.deserialize_and_load(
                    code, given, returned, "cpu", jax.devices("cpu")[:1]
                )
                # Code that came from JAX's own cache is written without its functions, which shows only when it runs.
                jax.block_until_ready(loaded(*arguments))
                return loaded
        lowered = jax.jit(self._kernel).lower(*arguments)
        try:
            # XLA's newer code generator compiles these kernels slowly, and some into very slow code.
            compiled = lowered.compile({"xla_cpu_use_fusion_emitters": False})
        except jax.errors.JaxRuntimeError:
            compiled = lowered.compile()
        if self._identity:
            with suppress(Exception):
                pickled = pickle.dumps(serialize_executable.serialize(compiled))
                keep(path, pickled, other_versions=OTHER_INSTALLATIONS)
        return compiled


def kernel_folder() -> Path:
    """One for each installation, so that code compiled for another is never run."""
    return cache_folder() / "kernels" / name_for(_installation())


def cache_compilations() -> None:
    """Keep all of JAX's compiled code on disk, so that later processes start sooner.

    This changes a global setting of JAX. The commands and the workers call it, and your own process does only if
    you do.

    Examples
    --------
    >>> import subprocess, sys
    >>> script = "from prefgeo.inference import cache_compilations; cache_compilations()"
    >>> subprocess.run([sys.executable, "-c", script]).returncode
    0
    """
    folder = cache_folder() / "jax"
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
    if jax.config.values["jax_compilation_cache_dir"] is None and os.access(folder, os.W_OK):
        with suppress(OSError, ImportError):
            _remove_damaged_entries(folder)
        jax.config.update("jax_compilation_cache_dir", str(folder))
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def cache_once_used() -> None:
    """`cache_compilations`, put off until JAX is needed."""
    _ASKED_TO_CACHE.set()


def cache_if_asked() -> None:
    if _ASKED_TO_CACHE.is_set():
        _ASKED_TO_CACHE.clear()
        cache_compilations()


def _remove_damaged_entries(folder: Path) -> None:
    """JAX writes an entry in place, so a killed process leaves half of one. It then warns, but never replaces it."""
    from jax._src.compilation_cache import decompress_executable

    mark = folder / "checked"
    last_checked = mark.stat().st_mtime if mark.exists() else 0
    mark.touch()
    for entry in folder.glob("*-cache"):
        if entry.stat().st_mtime >= last_checked:
            try:
                is_whole = bool(decompress_executable(entry.read_bytes()))
            except Exception:  # each compression library has its own
                is_whole = False
            if not is_whole:
                entry.unlink(missing_ok=True)


def _identity(item: Any) -> str:
    """Text that stands for one of our own functions, or for plain values. A user's code may change, so it has none."""
    if isinstance(item, str | int | float | None):
        return repr(item)
    if isinstance(item, tuple):
        parts = list(map(_identity, item))
        return f"({', '.join(parts)})" if all(parts) else ""
    if dataclasses.is_dataclass(item) and not isinstance(item, type):
        return _identity((type(item), *(getattr(item, field.name) for field in dataclasses.fields(item))))
    name = f"{getattr(item, '__module__', '')}.{getattr(item, '__qualname__', '<')}"
    return name if name.startswith("prefgeo.") and "<" not in name and not hasattr(item, "__self__") else ""


@cache
def _installation() -> str:
    """Everything else on which compiled code depends: our source, JAX and the processor."""
    processor = binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    return f"{source_digest()} {version('jax')} {version('jaxlib')} {os.environ.get('XLA_FLAGS')} {processor}"
