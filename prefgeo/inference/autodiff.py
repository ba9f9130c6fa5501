"""Derivatives of a function of one row, over many rows. JAX compiles them once, whatever the rows' number."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from prefgeo.inference.compiled import Compiled, cache_if_asked
from prefgeo.inference.series import SeriesRows, is_elementary
from prefgeo.lazy_jax import jax, jnp
from prefgeo.sparse import one_blas_thread

CHUNK = 512

RowFunction = Callable[..., Any]


@contextmanager
def numerics() -> Iterator[None]:
    """Inside this context JAX uses float64 on the CPU, and BLAS uses one thread.

    More threads lose time on panels this small, and would make results depend on the machine.

    Returns
    -------
    Iterator[None]
        For a ``with`` statement.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> with numerics():
    ...     print(jnp.ones(1).dtype)
    float64
    """
    with double_precision(), one_blas_thread():
        yield


def plain_numerics() -> AbstractContextManager[None]:
    """`numerics`, without importing JAX for a model that may never use it."""
    return numerics() if "jax" in sys.modules else one_blas_thread()


@contextmanager
def double_precision() -> Iterator[None]:
    cache_if_asked()
    with jax.enable_x64(True), jax.default_device("cpu"):
        yield


class Kernels(NamedTuple):
    taylor: Compiled  # value, gradient and Hessian
    trace: Compiled  # gradient of ½ tr(Z · Hessian), over the leading inputs that Z spans
    linearised: Compiled  # value and Jacobian of a function that returns a vector


@lru_cache(maxsize=128)
def kernels(function: RowFunction, names: tuple[str, ...]) -> Kernels:
    """Derivatives with respect to the keyword arguments `names`. The last axis of every array is the row."""

    def row(z: Any, data: Any) -> Any:
        return function(**dict(zip(names, z, strict=True)), **data)

    def taylor(z: Any, data: Any) -> Any:
        (value, gradient), tangent = jax.linearize(lambda z: jax.value_and_grad(row)(z, data), z)
        return value, gradient, jax.vmap(tangent)(jnp.eye(len(z)))[1]

    def trace(z: Any, data: Any, inverse: Any) -> Any:
        def bend(along: Any, across: Any) -> Any:
            def turn(z: Any) -> Any:
                return jax.jvp(lambda z: jax.grad(row)(z, data), (z,), (along,))[1]

            return jax.jvp(turn, (z,), (across,))[1]

        # Σᵢⱼ Zᵢⱼ ∂³f/∂zᵢ∂zⱼ∂z in forward mode, which compiles in half the time that the Hessian's gradient takes.
        axes = jnp.eye(len(inverse), len(z))
        return (0.5 * jax.vmap(bend)(axes, inverse @ axes).sum(axis=0),)

    def linearised(z: Any, data: Any) -> Any:
        return jnp.atleast_1d(row(z, data)), jnp.atleast_2d(jax.jacfwd(row)(z, data))

    return Kernels._make(
        Compiled(jax.vmap(kernel, in_axes=-1, out_axes=-1), kernel.__name__, function, names)
        for kernel in (taylor, trace, linearised)
    )


def differentiated(
    function: RowFunction, names: tuple[str, ...], data: Mapping[str, np.ndarray], rows: int
) -> "JaxRows | SeriesRows":
    return (
        SeriesRows(function, names, {name: np.asarray(each) for name, each in data.items()})
        if is_elementary(function)
        else JaxRows(function, names, data, rows)
    )


class JaxRows:
    """The `Kernels` at inputs z (inputs, rows). Rows go in chunks of one size, the last padded with its last row."""

    def __init__(
        self, function: RowFunction, names: tuple[str, ...], data: Mapping[str, np.ndarray], rows: int
    ) -> None:
        self._kernels, self._rows = kernels(function, names), rows
        chunks = {name: self._split(np.moveaxis(values, 0, -1)) for name, values in data.items()}
        with double_precision():
            self._data = [
                jax.device_put({name: parts[i] for name, parts in chunks.items()})
                for i in range(-(-rows // CHUNK))
            ]

    def taylor(self, z: np.ndarray) -> Sequence[np.ndarray]:
        return self._apply(self._kernels.taylor, z)

    def trace(self, z: np.ndarray, inverse: np.ndarray) -> np.ndarray:
        return self._apply(self._kernels.trace, z, inverse)[0]

    def linearised(self, z: np.ndarray) -> Sequence[np.ndarray]:
        return self._apply(self._kernels.linearised, z)

    def _apply(self, kernel: Compiled, z: np.ndarray, *more: np.ndarray) -> Sequence[np.ndarray]:
        chunks = list(zip(self._split(z), self._data, *map(self._split, more), strict=True))
        with double_precision():
            run = kernel.for_arguments(*chunks[0])
            results = [run(*arguments) for arguments in chunks]
        return [np.concatenate(parts, axis=-1)[..., : self._rows] for parts in zip(*results, strict=True)]

    def _split(self, array: np.ndarray) -> list[np.ndarray]:
        starts = range(0, self._rows, CHUNK)
        last = array.take(np.arange(starts[-1], starts[-1] + CHUNK), axis=-1, mode="clip")
        return [*(np.ascontiguousarray(array[..., i : i + CHUNK]) for i in starts[:-1]), last]
