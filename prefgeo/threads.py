"""Work shared among this process's cores. It is cut up in the same way for any number, so results never differ."""

import operator
import os
import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from typing import TypeVar, cast

from prefgeo.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")

_SETTINGS = ("PREFGEO_THREADS", "NUMBA_NUM_THREADS", "OMP_NUM_THREADS")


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


class _Started:
    """Counts our threads at work, beside the user's own. Work within work is shared only among cores that are idle."""

    def __init__(self) -> None:
        self._lock, self._count = threading.Lock(), 0

    def up_to(self, wanted: int) -> int:
        with self._lock:
            granted = max(min(wanted, count() - 1 - self._count), 0)
            self._count += granted
        return granted

    def add(self, change: int) -> None:
        with self._lock:
            self._count += change

    @contextmanager
    def changed(self, change: int) -> Iterator[None]:
        self.add(change)
        try:
            yield
        finally:
            self.add(-change)


_started = _Started()


def each(function: Callable[[Item], Result], items: Iterable[Item], most: int | None = None) -> list[Result]:
    """The results in order. `function` should spend its time in code that releases the GIL."""
    waiting, results = deque(enumerate(items)), dict[int, Result]()
    helpers = _started.up_to(min(len(waiting), most or len(waiting)) - 1)
    if not helpers:
        return [function(item) for _, item in waiting]

    def work() -> None:
        try:
            while True:
                try:
                    number, item = waiting.popleft()
                except IndexError:
                    return
                results[number] = function(item)
        finally:
            waiting.clear()  # after a failure, nothing more is begun

    with ThreadPoolExecutor(helpers) as pool:
        futures = [pool.submit(copy_context().run, work) for _ in range(helpers)]
        for future in futures:
            future.add_done_callback(lambda _: _started.add(-1))
        work()
        with _started.changed(-1):
            for future in futures:
                future.result()
    return [results[number] for number in range(len(results))]


def both(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    one, other = each(operator.call, [first, second])
    return cast(Item, one), cast(Result, other)


def when_ready(
    needs: Mapping[Item, Collection[Item]], prepare: Callable[[Item], Callable[[], None]], most: int
) -> None:
    """Do each item once those that it `needs` are done, up to `most` at once. They come after all that they need.

    This thread calls `prepare`, and another does the job that it gives.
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
                running[pool.submit(copy_context().run, _started.changed(1)(prepare(ready[0])))] = ready[0]
                continue
            with _started.changed(-1):
                finished = wait(running, return_when=FIRST_COMPLETED).done
            for future in finished:
                future.result()
                done.add(running.pop(future))


def leave_a_core_until(ends: Callable[[], object]) -> None:
    """For another process. `ends` returns when that has ended."""
    threading.Thread(target=_started.changed(1)(ends), daemon=True).start()


def slices(length: int, size: int) -> list[slice]:
    """Nearly equal runs of at most `size`, which cover `length`. There is always one."""
    pieces = max(-(-length // size), 1)
    return [slice(length * piece // pieces, length * (piece + 1) // pieces) for piece in range(pieces)]
