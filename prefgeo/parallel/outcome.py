"""One task's value or failure, with its warnings, and how these reach the user."""

import builtins
import threading
import traceback
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

import cloudpickle

from prefgeo import errors
from prefgeo.errors import FitError, FitWarning, InputError, warn

# Warning filters, BLAS's thread count and HDF5 all belong to the whole process.
_ONE_AT_A_TIME = threading.RLock()
_NAMED = 4


@dataclass(frozen=True)
class Outcome:
    """`error` is empty unless the task failed. `warnings` are pairs of a category's name and a message."""

    value: Any = None
    error: str = ""
    warnings: Sequence[Sequence[str]] = ()
    bad_input: bool = False
    traceback: str = ""


def attempt(work: Callable[[Any], Any], item: Any) -> Outcome:
    with _ONE_AT_A_TIME, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return Outcome(work(item), warnings=_as_text(caught))
        except Exception as error:
            return failure(error, _as_text(caught))


def attempt_packed(work: bytes, item: bytes) -> Outcome:
    """For executors, not all of which can send a lambda by themselves."""
    return attempt(_unpacked(work), cloudpickle.loads(item))


def failure(error: BaseException, caught: Sequence[Sequence[str]] = ()) -> Outcome:
    words = str(error) if isinstance(error, InputError | FitError) else f"{type(error).__name__}: {error}"
    trace = "".join(traceback.format_exception(error))
    return Outcome(None, words or type(error).__name__, caught, isinstance(error, InputError), trace)


def report(outcomes: Mapping[str, Outcome]) -> None:
    """Give each distinct warning and failure once, with the tasks that it came from."""
    sources = defaultdict(list)
    for name, outcome in outcomes.items():
        for category, message in outcome.warnings:
            sources[category, message].append(name)
        if outcome.error:
            sources[FitWarning.__name__, f"Failed: {outcome.error}"].append(name)
    for (category, message), names in sources.items():
        others = f" and {len(names) - _NAMED:,} more" if len(names) > _NAMED else ""
        warn(f"{message} [{', '.join(names[:_NAMED])}{others}]", _category(category))


def require_any(outcomes: Mapping[str, Outcome]) -> None:
    """Raise the first failure if every task failed, since there is then nothing to return."""
    if all(outcome.error for outcome in outcomes.values()):
        _raise("Every task failed.", *next(iter(outcomes.items())))


def require_all(outcomes: Mapping[str, Outcome]) -> list[Any]:
    """The values, or else the first failure."""
    for name, outcome in outcomes.items():
        if outcome.error:
            _raise("A part of the work failed.", name, outcome)
    return [outcome.value for outcome in outcomes.values()]


def _raise(words: str, name: str, outcome: Outcome) -> NoReturn:
    error = (InputError if outcome.bad_input else FitError)(f"{words} {name}: {outcome.error}")
    if outcome.traceback and not outcome.bad_input:
        error.add_note(outcome.traceback)
    raise error


@lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Callable[[Any], Any]:
    """A worker keeps one copy, so that what is compiled for a user's function serves every task."""
    return cloudpickle.loads(work)


def _as_text(caught: list[warnings.WarningMessage]) -> list[tuple[str, str]]:
    """Another library's category becomes its nearest built-in ancestor, which can be named without importing it."""

    def known(category: type) -> str:
        return next(
            base.__name__ for base in category.__mro__ if base.__module__ in ("builtins", errors.__name__)
        )

    return list(dict.fromkeys((known(warning.category), str(warning.message)) for warning in caught))


def _category(name: str) -> Any:
    found = getattr(errors, name, None) or getattr(builtins, name, None)
    return found if isinstance(found, type) and issubclass(found, Warning) else UserWarning
