"""Progress bars, which appear only for work that proves long, and only where someone is watching."""

import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

_PATIENCE = 2.0  # seconds before a bar appears
_outermost: ContextVar[tqdm | None] = ContextVar("outermost", default=None)


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and neither tqdm nor our logger is silenced."""
    if _outermost.get() is not None or logging.getLogger("prefgeo").level > logging.INFO:
        return False
    if os.environ.get("TQDM_DISABLE"):
        return False
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def bar(label: str, total: int | None = None, unit: str = "step", **options: Any) -> Iterator[tqdm]:
    """Work done inside it shows no bar of its own."""
    options = {"disable": not is_watched(), "delay": _PATIENCE, "leave": False, "miniters": 0, **options}
    with tqdm(desc=label, total=total, unit=unit, **options) as shown:
        outer = _outermost.get()
        token = _outermost.set(shown if outer is None else outer)
        try:
            yield shown
        finally:
            _outermost.reset(token)


def tick() -> None:
    """Count a step on a bar that has no total. On another, only move the clock."""
    if (shown := _outermost.get()) is not None:
        shown.update(shown.total is None)


def is_shown() -> bool:
    shown = _outermost.get()
    return shown is not None and not shown.disable
