"""Fitting one level: whole; or the parameters from a sample, and then every value's weight, tile by tile."""

import logging
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from prefgeo import threads
from prefgeo.errors import InputError
from prefgeo.inference import cache_once_used
from prefgeo.mapping.build.options import Options
from prefgeo.mapping.estimate.neighbour_stage import reweighted
from prefgeo.mapping.estimate.position_error import allowing_for_positions
from prefgeo.mapping.estimate.stages import estimated
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.windowed_level import WindowedLevel
from prefgeo.mapping.levels.windows import Windows, sample
from prefgeo.mapping.model import Model
from prefgeo.parallel import Workers

logger = logging.getLogger("prefgeo")

_ROWS, _ROWS_WITHOUT_TIME = 40_000, 150_000  # each takes a few gigabytes
_LEAST_ROWS = 400


def fit_level(model: Model, options: Options, workers: Workers) -> Level:
    size = _window_for(model, options.window)
    if size is None:
        return Level(*estimated(model, options.robust, options.solver))
    logger.info("Estimating the parameters from %s of the %s rows", f"{size:,}", f"{len(model.tracks):,}")
    rows = sample(model, size)
    model = allowing_for_positions(model, options.solver, model.subset(rows))
    sampled, posterior = estimated(model.subset(rows), options.robust, options.solver)
    noises = [
        replace(data, local_sd=own.local_sd)
        for data, own in zip(model.data_sets, sampled.data_sets, strict=True)
    ]
    whole = replace(
        sampled.with_data(noises),
        parts=[part.for_rows(model.screened) for part in sampled.parts],
        earlier=posterior.estimates,
    )
    whole, expected = _reweighted(Windows(whole, size), workers)
    return WindowedLevel(whole, posterior.with_factor(None), sampled, size, expected)


def _window_for(model: Model, asked: Any) -> int | None:
    """The rows in a window, or None if the model is to be fitted whole."""
    if asked is not None and not (isinstance(asked, Integral) and int(asked) >= _LEAST_ROWS):
        raise InputError(f"window must be a number of rows, {_LEAST_ROWS} or more; got {asked!r}.")
    size = int(asked or 0) or (_ROWS if any(part.speed_scale for part in model.parts) else _ROWS_WITHOUT_TIME)
    if sum(len(data.tracks) for data in model.data_sets) <= size:
        return None
    obstacles = [f"{each} needs all the rows at once" for each in model.components if not each.is_divisible]
    if not any(part.node_scales for part in model.parts):
        obstacles.append("fields on meshes need no windows")
    if obstacles and asked:
        raise InputError(f"This model cannot be fitted in windows: {obstacles[0]}. Leave window out.")
    return None if obstacles else size


def _reweighted(windows: Windows, workers: Workers) -> tuple[Model, list[np.ndarray]]:
    """With what the others predict of each value."""
    model = windows.model
    found = [np.ones((3, len(data.points))) for data in model.data_sets]
    if not any(data.likelihood.needs_neighbours for data in model.data_sets):
        return model, []
    rows = threads.each(partial(windows.rows, own_only=True), windows.tiles)
    by_tile = workers.each(
        reweighted, [model.subset(each) for each in rows], "Weighing values", cache_once_used, at_once=2
    )
    for tile, own_rows, by_set in zip(windows.tiles, rows, by_tile, strict=True):
        for data, total, taken, own in zip(model.data_sets, found, own_rows, by_set, strict=True):
            index = data.values_in(taken)
            inside = tile.holds(windows.coordinates(data.points[index]))
            total[:, index[inside]] = own[:, inside]
    weighted = [
        replace(data, likelihood=data.likelihood.weighted(inflations, weights))
        for data, (inflations, weights, _) in zip(model.data_sets, found, strict=True)
    ]
    return model.with_data(weighted), [each[2] for each in found]
