"""BLAS on one thread for as long as any of a user's threads is inside our calculations."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

from prefgeo.sparse import cholmod


class _SharedLimit:
    """Most builds of BLAS have one setting for the process. The first to enter lowers it, and the last restores it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._inside = 0
        self._limit: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._inside:
                self._limit = _in_a_passing_thread(_limited)
            self._inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._inside -= 1
            if not self._inside:
                _in_a_passing_thread(self._limit.restore_original_limits)


_SHARED = _SharedLimit()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """The second limit is for the builds that have a setting for each thread."""
    with _SHARED, _limited():
        yield


def _limited() -> Any:
    return _libraries().limit(limits=1, user_api="blas")


def _in_a_passing_thread(function: Callable[[], Any]) -> Any:
    """threadpoolctl lets only one living thread change a shared setting, and ours may enter and leave in any order."""
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function).result()


@cache
def _libraries() -> ThreadpoolController:
    cholmod.library()  # loads CHOLMOD's own BLAS, so that it is found too
    return ThreadpoolController()
