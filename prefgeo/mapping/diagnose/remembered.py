"""The summary, the checks and the report ask the same questions of a level, and each is answered once."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from prefgeo.mapping.levels.level import Level

Answer = TypeVar("Answer")


def remembered(question: Callable[[Level], Answer]) -> Callable[[Level], Answer]:
    answers: WeakKeyDictionary[Level, Answer] = WeakKeyDictionary()

    @wraps(question)
    def asked(level: Level) -> Answer:
        if level not in answers:
            answers[level] = question(level)
        return answers[level]

    return asked
