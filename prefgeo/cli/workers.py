"""The options of the commands that run many fits."""

import functools
import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import click

from prefgeo.errors import InputError

_OPTIONS: dict[str, dict[str, Any]] = {
    "jobs": {"type": int, "metavar": "N", "help": "Fit on N local processes; -1 for one a core."},
    "scheduler": {"metavar": "ADDRESS", "help": "Fit on the Dask cluster that has this scheduler."},
    "checkpoint": {
        "type": click.Path(file_okay=False),
        "metavar": "DIR",
        "help": "Keep finished fits here, to resume from.",
    },
}


@dataclass(frozen=True)
class Workers:
    jobs: int | None
    scheduler: str | None
    checkpoint: str | None

    @contextmanager
    def connected(self) -> Iterator[dict[str, Any]]:
        """The keyword arguments for `cross_validate`, `map_many` and the studies."""
        quiet = not logging.getLogger("prefgeo").isEnabledFor(logging.INFO)
        shared = {"checkpoint": self.checkpoint, "progress": False if quiet else None}
        if self.scheduler is None:
            yield shared | {"jobs": self.jobs}
        else:
            with _client(self.scheduler) as client:
                yield shared | {"executor": client}

    @contextmanager
    def for_one_fit(self) -> Iterator[dict[str, Any]]:
        """The keyword arguments for `fit` and `predict`."""
        if self.checkpoint is not None:
            raise InputError("--checkpoint keeps whole fits, and this run has only one. Leave it out.")
        with self.connected() as how:
            yield {name: how[name] for name in ("jobs", "executor") if name in how}


def worker_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``--jobs``, ``--scheduler`` and ``--checkpoint``. They arrive as `workers`, to be used as::

    with workers.connected() as how:
        result = prefgeo.cross_validate(tracks, **how)
    """

    @functools.wraps(function)
    def gathered(**options: Any) -> Any:
        workers = Workers(**{name: options.pop(name) for name in _OPTIONS})
        if workers.jobs is not None and workers.scheduler is not None:
            raise InputError(
                "--jobs starts workers of its own, so it cannot go with --scheduler. Choose one."
            )
        return function(workers=workers, **options)

    for name, settings in reversed(_OPTIONS.items()):
        click.option(f"--{name}", **settings)(gathered)
    return gathered


def _client(address: str) -> Any:
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler is empty. Give an address, like tcp://HOST:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'prefgeo[dask]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address}: {error}. Check that it is running."
        ) from None
    if not client.nthreads():
        logging.getLogger("prefgeo").warning("The scheduler has no workers yet. Waiting for one.")
    return client
