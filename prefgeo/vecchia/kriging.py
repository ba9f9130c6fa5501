"""Kriging from the nearest nodes, with no seam where one of them gives way to another.

A node's value is treated as noisier the nearer it is to being left out, and as infinitely noisy just as it goes
(Rivoirard and Romary, 2011). The weights are then continuous.
"""

import numba
import numpy as np

from prefgeo.vecchia.kernel import look_up
from prefgeo.vecchia.sweep import factorise, solve

JITTER = 1e-7  # of the variance
_EDGE = 0.02  # of the variance: the noise of a node that is 84% of the way to the neighbourhood's edge
_NEGLIGIBLE = 18.0  # scales and time scales together, at which the correlation is about 1e-6


@numba.njit(cache=True, inline="always")
def _correlation(space: np.ndarray, time: np.ndarray, nodes: np.ndarray, i: int, j: int) -> float:
    distance = np.sqrt((nodes[i, 0] - nodes[j, 0]) ** 2 + (nodes[i, 1] - nodes[j, 1]) ** 2)
    return look_up(space, distance)[0] * look_up(time, abs(nodes[i, 2] - nodes[j, 2]))[0]


@numba.njit(cache=True, error_model="numpy")
def krige(
    space: np.ndarray,
    time: np.ndarray,
    nodes: np.ndarray,
    targets: np.ndarray,
    index: np.ndarray,
    outwardness: np.ndarray,
    gradient: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (targets, k, neighbours), and the covariance (targets, k, k) that they explain.

    k is 1 for the value, or 2 for the gradient. Coordinates are in scales, and the variance is 1. `outwardness`
    rises along each row of `index`, and is 1 or more for a node that is left out.
    """
    k, most = 2 if gradient else 1, index.shape[1]
    weights, explained = np.zeros((len(targets), k, most)), np.zeros((len(targets), k, k))
    matrix, right, noise = np.empty((most, most)), np.empty((k, most)), np.empty(most)
    for row in range(len(targets)):
        size = 0
        while size < most and outwardness[row, size] < 1:
            node, power = index[row, size], outwardness[row, size] ** 4
            noise[size] = _EDGE * (power / (1 - power)) ** 2
            for j in range(size):
                matrix[size, j] = _correlation(space, time, nodes, node, index[row, j])
            matrix[size, size] = 1 + JITTER + noise[size]
            x, y = targets[row, 0] - nodes[node, 0], targets[row, 1] - nodes[node, 1]
            distance = np.sqrt(x * x + y * y) + 1e-12
            in_space, slope = look_up(space, distance)
            in_time = look_up(time, abs(targets[row, 2] - nodes[node, 2]))[0]
            if gradient:
                right[0, size], right[1, size] = (
                    in_time * slope * x / distance,
                    in_time * slope * y / distance,
                )
            else:
                right[0, size] = in_time * in_space
            size += 1
        factorise(matrix, size)
        for a in range(k):
            for j in range(size):
                weights[row, a, j] = right[a, j]
            solve(matrix, size, weights[row, a])
        for a in range(k):
            for b in range(k):
                for j in range(size):
                    explained[row, a, b] += weights[row, a, j] * (right[b, j] + noise[j] * weights[row, b, j])
    return weights, explained


@numba.njit(cache=True)
def variances(
    space: np.ndarray,
    time: np.ndarray,
    places: np.ndarray,
    start: np.ndarray,
    index: np.ndarray,
    weights: np.ndarray,
) -> np.ndarray:
    """The variance of each row of a sparse matrix times the process at `places`."""
    found = np.zeros(len(start) - 1)
    for row in range(len(found)):
        for a in range(start[row], start[row + 1]):
            inner = weights[a] / 2
            for b in range(start[row], a):
                inner += weights[b] * _correlation(space, time, places, index[a], index[b])
            found[row] += 2 * weights[a] * inner
    return found


@numba.njit(cache=True, error_model="numpy")
def kernel_sums(
    space: np.ndarray,
    time: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
    targets: np.ndarray,
    gradient: bool,
) -> np.ndarray:
    """Σ weight × correlation over all the nodes, or its gradient: (k, targets). The nodes are in order of x."""
    sums = np.zeros((2 if gradient else 1, len(targets)))
    firsts = np.searchsorted(nodes[:, 0], targets[:, 0] - _NEGLIGIBLE)
    lasts = np.searchsorted(nodes[:, 0], targets[:, 0] + _NEGLIGIBLE)
    for row in range(len(targets)):
        value = along_x = along_y = 0.0
        for node in range(firsts[row], lasts[row]):
            x, y = targets[row, 0] - nodes[node, 0], targets[row, 1] - nodes[node, 1]
            lag = abs(targets[row, 2] - nodes[node, 2])
            if x * x + y * y + lag * lag < _NEGLIGIBLE**2:
                distance = np.sqrt(x * x + y * y) + 1e-12
                in_space, slope = look_up(space, distance)
                weight = weights[node] * look_up(time, lag)[0]
                if gradient:
                    along_x += weight * slope / distance * x
                    along_y += weight * slope / distance * y
                else:
                    value += weight * in_space
        if gradient:
            sums[0, row], sums[1, row] = along_x, along_y
        else:
            sums[0, row] = value
    return sums
