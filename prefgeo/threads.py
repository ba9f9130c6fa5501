"""Work shared among this process's cores. It is cut up in the same way for any number, so results never differ."""

import os
import threading
from collections.abc import Callable, Collection, Iterable, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from typing import TypeVar

from prefgeo.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_SETTINGS = ("PREFGEO_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
_here = threading.local()


def count() -> int:
    """As the first of the environment's settings says, or else one for each core that this process may use."""
    for name in _SETTINGS:
        if text := os.environ.get(name, "").split(",")[0].strip():
            if text.isdecimal() and int(text) > 0:
                return int(text)
            if name == _SETTINGS[0]:
                raise InputError(f"{name} must be a number of threads, one or more; it is {text!r}.")
    return _cores()


def share(workers: int) -> int:
    """The threads of each of so many processes, which divide among them what this one may use."""
    return max(min(count(), _cores()) // workers, 1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def each(function: Callable[[Item], Result], items: Iterable[Item], most: int | None = None) -> list[Result]:
    """The results in order. `function` should spend its time in code that releases the GIL."""
    items = list(items)
    workers = 1 if getattr(_here, "is_worker", False) else min(count(), len(items), most or len(items))
    if workers < 2:
        return [function(item) for item in items]
    pool = ThreadPoolExecutor(workers, initializer=setattr, initargs=(_here, "is_worker", True))
    try:
        return list(pool.map(function, items))
    finally:
        pool.shutdown(cancel_futures=True)


def when_ready(
    needs: Mapping[Item, Collection[Item]], prepare: Callable[[Item], Callable[[], None]], most: int
) -> None:
    """Do each item once those that it `needs` are done, up to `most` at once. They come after all that they need.

    This thread calls `prepare`, and another does the job that it gives, with threads of its own.
    """
    if min(most, count()) < 2:
        for item in needs:
            prepare(item)()
        return
    waiting, running, done = list(needs), dict[Future[None], Item](), set[Item]()
    with ThreadPoolExecutor(most) as pool:
        while waiting or running:
            ready = [item for item in waiting if done.issuperset(needs[item])]
            if ready and len(running) < most:
                waiting.remove(ready[0])
                running[pool.submit(copy_context().run, prepare(ready[0]))] = ready[0]
                continue
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                future.result()
                done.add(running.pop(future))


def slices(length: int, size: int) -> list[slice]:
    """Nearly equal runs of at most `size`, which cover `length`. There is always one."""
    pieces = max(-(-length // size), 1)
    return [slice(length * piece // pieces, length * (piece + 1) // pieces) for piece in range(pieces)]
