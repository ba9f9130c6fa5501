"""Ordering points from coarse to fine, and finding each one's nearest earlier ones."""

from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from prefgeo import threads
from prefgeo.jit import jit
from prefgeo.vecchia.barriers import Barriers

_ROWS_AT_ONCE = 100_000
_GROWTH = 1.3  # each search tree holds this many times the points of the last
_FINEST = 40  # halvings of the cells


def coarse_to_fine(coordinates: np.ndarray) -> np.ndarray:
    """An order that is nearly maximin: each time the cells are halved, those still empty give one point."""
    scaled = coordinates - coordinates.min(axis=0)
    scaled /= 1.001 * scaled.max() or 1.0
    level = np.full(len(scaled), _FINEST)
    crowded, cell = np.arange(len(scaled)), np.zeros(len(scaled), int)  # of cells that have points to give
    for halvings in range(_FINEST):
        if not len(crowded):
            break
        position = scaled[crowded] * 2**halvings
        whole = position.astype(int)
        for odd in (whole & 1).T:
            cell = 2 * cell + odd
        is_new = level[crowded] == _FINEST
        from_centre = np.round(np.sum((position - whole - 0.5) ** 2, axis=1), 9)
        order = np.lexsort([from_centre, 2 * cell + is_new])
        leads = np.diff(cell[order], prepend=-1) > 0
        level[crowded[order[leads & is_new[order]]]] = halvings
        cell[order] = np.cumsum(leads) - 1
        has_more = np.bincount(cell, level[crowded] == _FINEST)[cell] > 0
        crowded, cell = crowded[has_more], cell[has_more]
    # Within a level, a golden-ratio stride keeps any run of the order spread out.
    return np.lexsort([np.arange(len(level)) * 0.6180339887498949 % 1, level])


def earlier_neighbours(
    coordinates: np.ndarray, order: np.ndarray, count: int, xy: np.ndarray, barriers: Barriers
) -> np.ndarray:
    """For each point, the nearest `count` of those before it in `order`, nearest first; −1 if there are fewer.

    The points lie at `xy`, and none is a neighbour of one that it cannot see.
    """
    found, ends = np.full((len(order), count), -1), [0]
    while ends[-1] < len(order):
        ends.append(min(max(int(ends[-1] * _GROWTH), 2 * count), len(order), ends[-1] + _ROWS_AT_ONCE))

    def search(run: tuple[int, int]) -> None:
        first, last = run
        rows, ranks = order[first:last], np.arange(1, min((4 if barriers else 2) * count + 1, last) + 1)
        near = KDTree(coordinates[order[:last]]).query(coordinates[rows], ranks)[1]
        usable = near < np.arange(first, last)[:, None]
        if barriers:
            usable &= barriers.visibility(xy[rows], xy, order[near]) > 0
        found[rows] = leading(np.where(usable, order[near], -1), count)

    threads.each(search, reversed(list(pairwise(ends))))
    return found


@jit
def leading(candidates: np.ndarray, count: int) -> np.ndarray:
    """The first `count` different entries of each row that are not −1, padded with −1."""
    kept = np.full((len(candidates), count), -1)
    for row in range(len(candidates)):
        filled = 0
        for candidate in candidates[row]:
            is_new = candidate >= 0 and filled < count
            for earlier in range(filled):
                is_new &= kept[row, earlier] != candidate
            if is_new:
                kept[row, filled] = candidate
                filled += 1
    return kept
