"""Kriging from the nearest nodes, with no seam where one of them gives way to another.

A node's value is treated as noisier the nearer it is to being left out, and as infinitely noisy just as it goes
(Rivoirard and Romary, 2011). The weights are then continuous.
"""

import numba
import numpy as np

from prefgeo.vecchia.kernel import correlation, in_space
from prefgeo.vecchia.matern_table import look_up
from prefgeo.vecchia.sweep import factorise, solve

JITTER = 1e-7  # of the variance
_EDGE = 0.02  # of the variance: the noise of a node that is 84% of the way to the neighbourhood's edge
_NEGLIGIBLE = 18.0  # scales and time scales together, at which the correlation is about 1e-6


@numba.njit(cache=True, inline="always", error_model="numpy")
def _with_slopes(
    space: np.ndarray, time: np.ndarray, targets: np.ndarray, row: int, nodes: np.ndarray, node: int
) -> tuple[float, float, float, float, float]:
    """A target's correlation with a node, and its derivatives in the target's place and squared local scale."""
    x, y, z = (
        targets[row, 0] - nodes[node, 0],
        targets[row, 1] - nodes[node, 1],
        targets[row, 2] - nodes[node, 2],
    )
    own, other = targets[row, 4], nodes[node, 4]
    value, slope = in_space(space, x, y, z, own, other)
    in_time = look_up(time, abs(targets[row, 3] - nodes[node, 3]))[0]
    value, slope = value * in_time, slope * in_time
    by_scale = (0.75 * value * (other / own - 1) - slope * (x * x + y * y + z * z) / 2) / (own + other)
    return value, slope * x, slope * y, slope * z, by_scale


@numba.njit(cache=True, error_model="numpy")
def krige(
    space: np.ndarray,
    time: np.ndarray,
    nodes: np.ndarray,
    targets: np.ndarray,
    index: np.ndarray,
    outwardness: np.ndarray,
    directions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (targets, k, neighbours), and the covariance (targets, k, k) that they explain.

    They are for the slopes along `directions` (targets, k, 4), or for the value if there are none.
    Coordinates are in scales, and the variance is 1. `outwardness`
    rises along each row of `index`, and is 1 or more for a node that is left out.
    """
    k, most = max(directions.shape[1], 1), index.shape[1]
    weights, explained = np.zeros((len(targets), k, most)), np.zeros((len(targets), k, k))
    matrix, right, noise = np.empty((most, most)), np.empty((k, most)), np.empty(most)
    for row in range(len(targets)):
        size = 0
        while size < most and outwardness[row, size] < 1:
            node, power = index[row, size], outwardness[row, size] ** 4
            noise[size] = _EDGE * (power / (1 - power)) ** 2
            for j in range(size):
                matrix[size, j] = correlation(space, time, nodes, node, index[row, j])
            matrix[size, size] = 1 + JITTER + noise[size]
            right[0, size], x, y, z, by_scale = _with_slopes(space, time, targets, row, nodes, node)
            for a in range(directions.shape[1]):
                along = directions[row, a]
                right[a, size] = along[0] * x + along[1] * y + along[2] * z + along[3] * by_scale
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
                inner += weights[b] * correlation(space, time, places, index[a], index[b])
            found[row] += 2 * weights[a] * inner
    return found


@numba.njit(cache=True, error_model="numpy")
def kernel_sums(
    space: np.ndarray,
    time: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
    targets: np.ndarray,
    axis: int,
) -> np.ndarray:
    """Σ weight × correlation over all the nodes, and its four slopes: (targets, 5). The nodes are sorted by `axis`."""
    sums = np.zeros((len(targets), 5))
    reach = _NEGLIGIBLE * np.sqrt((targets[:, 4] + nodes[:, 4].max()) / 2)
    firsts = np.searchsorted(nodes[:, axis], targets[:, axis] - reach)
    lasts = np.searchsorted(nodes[:, axis], targets[:, axis] + reach)
    for row in range(len(targets)):
        total = along_x = along_y = along_z = along_scale = 0.0
        x, y, z, time_there, own = targets[row]
        for node in range(firsts[row], lasts[row]):
            square = (x - nodes[node, 0]) ** 2 + (y - nodes[node, 1]) ** 2 + (z - nodes[node, 2]) ** 2
            if 2 * square < (_NEGLIGIBLE**2 - (time_there - nodes[node, 3]) ** 2) * (own + nodes[node, 4]):
                found = _with_slopes(space, time, targets, row, nodes, node)
                total += weights[node] * found[0]
                along_x += weights[node] * found[1]
                along_y += weights[node] * found[2]
                along_z += weights[node] * found[3]
                along_scale += weights[node] * found[4]
        sums[row] = total, along_x, along_y, along_z, along_scale
    return sums
