"""Progress bars, which appear only for work that proves long, and only where someone is watching."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

_PATIENCE = 2.0  # seconds before a bar appears
_hidden = ContextVar("hidden", default=False)


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and the logger "prefgeo" has not been silenced."""
    if _hidden.get() or logging.getLogger("prefgeo").level > logging.INFO:
        return False
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def bar(label: str, total: int | None = None, unit: str = "step", **options: Any) -> Iterator[tqdm]:
    """Work done inside it shows no bar of its own."""
    options = {"disable": not is_watched(), "delay": _PATIENCE, "leave": False, **options}
    with tqdm(desc=label, total=total, unit=unit, **options) as shown:
        token = _hidden.set(True)
        try:
            yield shown
        finally:
            _hidden.reset(token)
