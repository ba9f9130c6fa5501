"""`run`, the way in."""

import logging
from collections.abc import Mapping
from contextlib import closing
from numbers import Integral
from typing import Any

from prefgeo.errors import InputError
from prefgeo.files import PathLike
from prefgeo.parallel import pools
from prefgeo.parallel.outcome import Outcome, report
from prefgeo.progress import bar, is_watched

logger = logging.getLogger("prefgeo")


def run(
    work: pools.Work,
    items: Mapping[str, Any],
    *,
    jobs: int | None = None,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    label: str = "Tasks",
    prepare: pools.Prepare = None,
) -> dict[str, Outcome]:
    """Call `work` on each named item, and give the outcomes in the items' order.

    Parameters
    ----------
    work, items
        What the tasks share belongs in `work`, and what sets one apart, such as its seed, in its item.
    jobs
        The number of local processes, or −1 for one a core. By default, and with 1, tasks run in this process.
    executor
        A `concurrent.futures.Executor` or a Dask client, which is left open.
    checkpoint
        A folder that keeps each finished task, so that the same call resumes. Values must then be made of
        dicts, lists, text, numbers and arrays.
    progress
        Show a bar on standard error; by default, on a terminal or in a notebook.
    prepare
        Called once in each process that is started here, and in no other.

    Examples
    --------
    >>> run(abs, {"first": -1, "second": 2})["first"].value
    1
    """
    count, store = worker_count(jobs, executor), None
    if checkpoint is not None:
        from prefgeo.parallel.checkpoint import Checkpoint  # it brings xarray, which workers may not need

        store = Checkpoint(checkpoint, work, items)
    outcomes = store.finished() if store else {}
    left = {name: item for name, item in items.items() if name not in outcomes}
    if outcomes:
        logger.info("%s: %d of %d are already in %s", label, len(outcomes), len(items), checkpoint)
    if executor is not None:
        source = pools.on_executor(work, left, executor, prepare)
    else:
        source = (
            pools.on_processes(work, left, count, prepare) if count > 1 else pools.in_this_process(work, left)
        )

    shown = is_watched() if progress is None else progress
    style = {"initial": len(outcomes), "disable": not shown, "delay": 0, "leave": True}
    with closing(source), bar(label, len(items), "it", **style) as progress_bar:
        for name, outcome in source:
            outcomes[name] = outcome
            if store and not outcome.error:
                store.keep(name, outcome)
            progress_bar.update()
            if not shown:
                state = "failed" if outcome.error else "done"
                logger.info("%s: %s %s (%d of %d)", label, name, state, len(outcomes), len(items))
    outcomes = {name: outcomes[name] for name in items}
    report(outcomes)
    return outcomes


def worker_count(jobs: Any, executor: Any) -> int:
    if executor is not None and jobs is not None:
        raise InputError(
            "jobs starts workers of its own, so it cannot go with executor. Give one or the other."
        )
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures.Executor or a Dask Client, not {executor!r}."
        )
    if jobs is not None and not (isinstance(jobs, Integral) and (int(jobs) > 0 or jobs == -1)):
        raise InputError(f"jobs must be a count of processes, or -1 for one a core; got {jobs!r}.")
    if jobs == -1:
        from loky import cpu_count

        return cpu_count()
    return int(jobs or 1)
