"""Asking each level for results that are each of one place, wherever its pieces are solved."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from prefgeo.inference import cache_once_used
from prefgeo.mapping.levels.level import Level, Solved, levels_at_once
from prefgeo.mapping.levels.windowed_level import WindowedLevel
from prefgeo.mapping.predict.targets import Means
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.parallel import Workers

Find = Callable[[Solved, Means], Sequence[np.ndarray]]


def of_each_level(column: WaterColumn, find: Find, means: Means, workers: Workers) -> list[np.ndarray]:
    """Each of the arrays that `find` gives, with a first axis for the levels' own parts.

    Workers share out a level's windows; or, if there are none, the levels.
    """
    levels = column.own_parts
    if workers.are_here or len(levels) == 1 or any(isinstance(level, WindowedLevel) for level in levels):
        rows = max(sum(len(data.tracks) for data in model.data_sets) for model in column.models)
        at_once = levels_at_once(rows, workers)
        found = column.of_own_parts(lambda _, level: _of_level(level, find, means, workers), at_once)
    else:
        tasks = [(level.solved, means) for level in levels]
        found = workers.each(partial(_found, find), tasks, "Levels", cache_once_used)
    return [np.array(each) for each in zip(*found, strict=True)]


def _of_level(level: Level, find: Find, means: Means, workers: Workers) -> list[np.ndarray]:
    """Blended between the windows. A mean over a period is joint in time, so it needs one window."""
    pieces = level.pieces(means.points, to_send=not workers.are_here) if means.moments == 1 else []
    if not pieces:
        return _found(find, (partial(level.around, means.points), means))
    tasks = [(piece.solve, means[piece.which]) for piece in pieces]
    results = workers.each(partial(_found, find), tasks, "Windows", cache_once_used)
    totals = [np.zeros((len(means), *each.shape[1:])) for each in results[0]]
    for piece, result in zip(pieces, results, strict=True):
        for total, each in zip(totals, result, strict=True):
            total[piece.which] += (each.T * piece.share).T
    return [
        total > 0.5 if each.dtype == bool else total for total, each in zip(totals, results[0], strict=True)
    ]


def _found(find: Find, task: tuple[Callable[[], Solved], Means]) -> list[np.ndarray]:
    solve, means = task
    return means.in_batches(partial(find, solve()))
