"""Advection and diffusion as many small moves between neighbouring cells, so that none can jump over land.

A window's cells are in one row of memory, and `strides` lead to the next cell along each axis. `chances` is (2, 2):
for each axis, the probabilities of a move ahead and back. The axes take turns, and a move onto land is not made.
"""

import numpy as np

from prefgeo.jit import jit, vectorised


def move_chances(mean: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """For moves of this mean and variance, in cells. The variance cannot be less than a drift alone gives.

    >>> move_chances(np.array([0.1, 0.0]), np.array([0.29, 0.2]))
    array([[0.2, 0.1],
           [0.1, 0.1]])
    """
    either = np.maximum(variance + mean**2, np.abs(mean))
    return np.stack([either + mean, either - mean], axis=-1) / 2


@vectorised
def spread(
    history: np.ndarray, ways: np.ndarray, strides: np.ndarray, chances: np.ndarray, moves: int
) -> None:
    """Carry the probabilities in `history[0]` forward. Its rows are used in turn, so two are enough."""
    for move in range(moves):
        axis, stride = move % 2, strides[move % 2]
        old, new = history[move % len(history)], history[(move + 1) % len(history)]
        ahead, back, way = chances[axis, 0], chances[axis, 1], ways[axis]
        old_next, new_next = old[stride:], new[stride:]
        for cell in range(len(old)):
            new[cell] = old[cell]
        for cell in range(len(old_next)):
            new[cell] -= way[cell] * (ahead * old[cell] - back * old_next[cell])
        for cell in range(len(old_next)):
            new_next[cell] += way[cell] * (ahead * old[cell] - back * old_next[cell])


@vectorised
def gather(
    weight: np.ndarray, history: np.ndarray, ways: np.ndarray, strides: np.ndarray, chances: np.ndarray
) -> np.ndarray:
    """`spread`'s adjoint: it carries `weight` back, and gives the gradient of weight · history[-1] in `chances`."""
    gradient, rise = np.zeros((2, 2)), np.empty(len(weight))
    for move in range(len(history) - 2, -1, -1):
        axis, stride, old = move % 2, strides[move % 2], history[move]
        ahead, back, way = chances[axis, 0], chances[axis, 1], ways[axis]
        old_next, weight_next = old[stride:], weight[stride:]
        by_ahead = by_back = 0.0
        for cell in range(len(old_next)):
            rise[cell] = way[cell] * (weight_next[cell] - weight[cell])
            by_ahead += old[cell] * rise[cell]
            by_back -= old_next[cell] * rise[cell]
        for cell in range(len(old_next)):
            weight[cell] += ahead * rise[cell]
        for cell in range(len(old_next)):
            weight_next[cell] -= back * rise[cell]
        gradient[axis, 0] += by_ahead
        gradient[axis, 1] += by_back
    return gradient


@jit
def best_origins(
    score: np.ndarray,
    way: np.ndarray,
    stride: int,
    log_kernel: np.ndarray,
    best: np.ndarray,
    origin: np.ndarray,
) -> None:
    """For each cell, the best score after a straight swim along one axis, and where that began."""
    reach = len(log_kernel) // 2
    for start in range(len(score)):
        if score[start] > -np.inf:
            for direction in (1, -1):
                end = start
                for length in range(reach + 1):
                    offer = score[start] + log_kernel[reach + direction * length]
                    if offer > best[end]:
                        best[end], origin[end] = offer, start
                    if not way[end if direction > 0 else end - stride]:
                        break
                    end += direction * stride
