"""Whole tracks on the grid: the most probable one, and draws. Each is the indices of its cells at the knots."""

from functools import reduce

import numpy as np

from prefgeo.movement.geolocation.grid_filter import NEGLIGIBLE, GridFilter, Step
from prefgeo.movement.geolocation.lattice_walk import best_origins
from prefgeo.movement.geolocation.sea_grid import Patch, Window


def most_probable_cells(model: GridFilter, theta: np.ndarray) -> np.ndarray:
    """By Viterbi's algorithm, (knots, 2). Beside land, a step must be a swim along one axis and then the other."""
    chances, errors = model.chances(theta), model.errors(theta)
    scores: list[Patch] = []
    origins: dict[int, tuple[Window, np.ndarray]] = {}
    for knot in range(len(model.knots)):
        if knot in model.knots.first:
            window, score = model.grid.whole, np.where(model.grid.sea, 0.0, -np.inf)
        else:
            step = model.step(knot - 1, scores[-1].window, chances)
            window, (score, origin) = step.window, _best_steps(step, scores[-1])
            origins[knot] = window, origin
        score = score + model.evidence.log_density(knot, window, errors)
        scores.append(Patch(window, score).trimmed(score.max() + 2 * np.log(NEGLIGIBLE)))

    cells = np.empty((len(scores), 2), int)
    for knot in range(len(scores))[::-1]:
        if knot + 1 in origins:
            window, origin = origins[knot + 1]
            cells[knot] = _cells(origin[_flat(cells[knot + 1], window)], window)
        else:
            cells[knot] = _cells(scores[knot].values.argmax(), scores[knot].window)
    return cells


def _best_steps(step: Step, start: Patch) -> tuple[np.ndarray, np.ndarray]:
    score = start.on(step.window, -np.inf).ravel()
    origin = np.arange(len(score), dtype=np.int32)
    for way, stride, (ahead, back) in zip(step.ways, step.strides, step.chances, strict=True):
        kernel = reduce(np.convolve, [np.array([back, 1 - ahead - back, ahead])] * (step.moves // 2))
        best, via = np.full(len(score), -np.inf), np.zeros(len(score), np.int32)
        best_origins(score, way, stride, np.log(np.maximum(kernel, 1e-300)), best, via)
        score, origin = best, origin[via]
    return score.reshape(step.window.shape), origin


def drawn_cells(model: GridFilter, theta: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """From the posterior, by sampling backward through the filter: (count, knots, 2)."""
    chances, (filtered, _) = model.chances(theta), model.filter(theta)
    cells = np.empty((len(filtered), count, 2), int)
    for knot, (window, probability) in list(enumerate(filtered))[::-1]:
        if knot in model.knots.last:
            cells[knot] = _cells(
                rng.choice(probability.size, count, p=probability.ravel() / probability.sum()), window
            )
            continue
        step = model.step(knot, window, chances)
        here = _flat(cells[knot + 1], step.window)
        for move, earlier in list(enumerate(step.history(filtered[knot])[:-1]))[::-1]:
            way, stride, (ahead, back) = step.ways[move % 2], step.strides[move % 2], step.chances[move % 2]
            behind, beyond = way[here - stride], way[here]
            weights = [
                behind * ahead * earlier[here - stride],
                (1 - beyond * ahead - behind * back) * earlier[here],
                beyond * back * earlier.take(here + stride, mode="wrap"),
            ]
            totals = np.cumsum(weights, axis=0)
            here = here + stride * (np.sum(totals < rng.random(count) * totals[-1], axis=0) - 1)
        cells[knot] = _cells(here, step.window)
    return cells.swapaxes(0, 1)


def simulated_cells(
    model: GridFilter, theta: np.ndarray, starts: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """New tracks from each animal's cell in `starts`, (knots, 2)."""
    cells, chances, passable = starts[model.knots.animal], model.chances(theta), model.grid.passable
    for knot in model.knots.moves:
        here = cells[knot].copy()
        for move, chance in enumerate(rng.random(2 * model.substeps[knot])):
            axis, (ahead, back) = move % 2, chances[knot, move % 2]
            unit = np.eye(2, dtype=int)[axis]
            if chance < ahead and passable[axis, *here]:
                here += unit
            elif chance > 1 - back and passable[axis, *(here - unit)]:
                here -= unit
        cells[knot + 1] = here
    return cells


def _flat(cells: np.ndarray, window: Window) -> np.ndarray:
    return (cells - window.low) @ np.array([window.shape[1], 1])


def _cells(flat: np.ndarray | np.integer, window: Window) -> np.ndarray:
    return window.low + np.stack(np.divmod(flat, window.shape[1]), axis=-1)
