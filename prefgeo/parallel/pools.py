"""Three places to run tasks. Each yields names and outcomes as tasks finish, and stops its work when closed."""

import logging
from collections import Counter, deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Future, wait
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

import cloudpickle

from prefgeo import threads
from prefgeo.errors import InputError, PrefgeoWarning, warn
from prefgeo.parallel.outcome import Outcome, attempt, attempt_packed, failure

logger = logging.getLogger("prefgeo")

Work = Callable[[Any], Any]
Prepare = Callable[[], None] | None
Finished = Generator[tuple[str, Outcome], None, None]

ATTEMPTS = 3
_IDLE_SECONDS = 60  # after which a worker leaves, so that a killed parent leaves none behind
_LIBRARIES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")
ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in _LIBRARIES} | {
    "PREFGEO_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PJRT_NPROC": "1",
}


def in_this_process(work: Work, items: Mapping[str, Any]) -> Finished:
    for name, item in items.items():
        yield name, attempt(work, item)


def on_processes(work: Work, items: Mapping[str, Any], jobs: int, prepare: Prepare) -> Finished:
    """Each worker is a pool of its own, so that its death breaks no other and is laid to the right task.

    loky starts a fresh interpreter, and does not import the user's script again.
    """
    from loky import ProcessPoolExecutor

    environment = ONE_THREAD | {"PREFGEO_THREADS": str(threads.share(jobs))}

    def new_worker() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, timeout=_IDLE_SECONDS, initializer=prepare, env=environment)

    packed, waiting = _packed(work), deque(items)
    workers = [new_worker() for _ in range(min(jobs, len(items)))]
    idle, deaths = list(range(len(workers))), Counter[str]()
    running: dict[Future, tuple[str, int]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                name, slot = waiting.popleft(), idle.pop()
                running[_submitted(workers[slot], packed, items[name])] = name, slot
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                name, slot = running.pop(future)
                idle.append(slot)
                if not _is_broken(future):
                    yield name, _outcome(future)
                    continue
                workers[slot].shutdown(kill_workers=True)
                workers[slot] = new_worker()
                deaths[name] += 1
                if deaths[name] < ATTEMPTS:
                    logger.info("The worker on %s died. Trying again.", name)
                    waiting.appendleft(name)
                else:
                    advice = "It may have run out of memory: try fewer jobs."
                    yield name, Outcome(error=f"its worker died {ATTEMPTS} times. {advice}")
    finally:
        for worker in workers:
            worker.shutdown(kill_workers=bool(running))


def on_executor(work: Work, items: Mapping[str, Any], executor: Any, prepare: Prepare) -> Finished:
    """Dask reruns a dead worker's tasks by itself. Other pools break for good, and we finish their work."""
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    packed, orphans = _packed(work), {}
    running: dict[Future, str] = {}
    finished: SimpleQueue[Future] = SimpleQueue()
    try:
        for name, item in items.items():
            running[future := _submitted(executor, packed, item)] = name
            future.add_done_callback(finished.put)
        while running:
            name = running.pop(future := finished.get())
            if _is_broken(future):
                orphans[name] = items[name]
            else:
                yield name, _outcome(future)
    finally:
        for future in running:
            with suppress(Exception):  # the cluster may be what went wrong
                future.cancel()
    if orphans:
        warn(f"The executor broke. The {len(orphans):,} tasks left run on one local process.", PrefgeoWarning)
        yield from on_processes(work, orphans, 1, prepare)


def _packed(thing: Any) -> bytes:
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise InputError(
            f"The work cannot be sent to a worker ({error}). Leave out jobs and executor, or keep open files "
            "and locks out of your functions."
        ) from error


def _submitted(executor: Any, work: bytes, item: Any) -> Future:
    try:
        return executor.submit(attempt_packed, work, _packed(item))
    except BrokenExecutor as error:
        future: Future = Future()
        future.set_exception(error)
        return future


def _is_broken(future: Future) -> bool:
    return not future.cancelled() and isinstance(future.exception(), BrokenExecutor)


def _outcome(future: Future) -> Outcome:
    try:
        return future.result()
    except (Exception, CancelledError) as error:
        return failure(error)
