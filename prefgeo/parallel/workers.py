"""The pieces of one job, none of which may fail."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple, TypeVar

from prefgeo import threads
from prefgeo.parallel import pools
from prefgeo.parallel.outcome import require_all
from prefgeo.parallel.running import run, worker_count
from prefgeo.progress import bar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Workers(NamedTuple):
    """Where they run. `jobs` and `executor` are as for `run`."""

    jobs: int | None = None
    executor: Any = None

    @classmethod
    def of(cls, jobs: int | None, executor: Any) -> "Workers":
        count = worker_count(jobs, executor)
        return cls(count if count > 1 else None, executor)

    @property
    def are_here(self) -> bool:
        return self.jobs is None and self.executor is None

    def each(
        self,
        work: Callable[[Item], Result],
        items: Sequence[Item],
        label: str,
        prepare: pools.Prepare = None,
        *,
        at_once: int = 1,
    ) -> list[Result]:
        """The results in order. In this process, threads take so many items `at_once`."""
        if self.are_here:
            results = {}

            def do(number: int) -> None:
                results[number] = work(items[number])
                shown.update()

            with bar(label, len(items), "piece") as shown:
                threads.when_ready(dict.fromkeys(range(len(items)), ()), partial(partial, do), min(at_once, len(items)))
            return [results[number] for number in range(len(items))]
        named = {f"piece {number}": item for number, item in enumerate(items, 1)}
        return require_all(run(work, named, **self._asdict(), label=label, prepare=prepare))


HERE = Workers()
