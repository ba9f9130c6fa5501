"""Kriging from the nearest nodes, with no seam where one of them gives way to another.

A node's value is treated as noisier the nearer it is to being left out, and as infinitely noisy just as it goes
(Rivoirard and Romary, 2011). The weights are then continuous.
"""

import numpy as np

from prefgeo.jit import inlined, vectorised
from prefgeo.vecchia.kernel import correlation
from prefgeo.vecchia.lanes import LANES, factorise, packed, solve
from prefgeo.vecchia.matern import Series

JITTER = 1e-7  # of the variance
_EDGE = 0.02  # of the variance: the noise of a node that is 84% of the way to the neighbourhood's edge


@inlined
def _with_slopes(
    space: Series, time: Series, x: float, y: float, z: float, lag: float, own: float, other: float
) -> tuple[float, float, float, float, float]:
    """A target's correlation with a node, and its derivatives in the target's place and squared local scale."""
    square = x * x + y * y + z * z
    value, slope, _ = correlation(space, time, square, lag, own, other)
    by_scale = (0.75 * value * (other / own - 1) - slope * square / 2) / (own + other)
    return value, slope * x, slope * y, slope * z, by_scale


@vectorised
def krige(
    space: Series,
    time: Series,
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
    k, most, lanes = max(directions.shape[1], 1), index.shape[1], min(LANES, len(targets))
    weights, explained = np.empty((len(targets), k, most)), np.empty((len(targets), k, k))
    # Rows are a neighbour's x, y, z, time and squared local scale, whether it is in, and its noise. The target is last.
    at = np.empty((most + 1, 7, lanes))
    lower, with_target = np.empty((packed(most, 0), lanes)), np.empty((5, lanes))
    right, solved = np.empty((k, most, lanes)), np.empty((k, most, lanes))
    for first in range(0, len(targets), LANES):
        for lane in range(lanes):
            row = min(first + lane, len(targets) - 1)
            for column in range(5):
                at[most, column, lane] = targets[row, column]
            for i in range(most):
                for column in range(5):
                    at[i, column, lane] = nodes[index[row, i], column]
                power = outwardness[row, i] ** 4
                at[i, 5, lane] = power < 1
                at[i, 6, lane] = _EDGE * (power / (1 - power)) ** 2 if power < 1 else 0.0
        for i in range(most):
            for j in range(i):
                entry = packed(i, j)
                for lane in range(lanes):
                    x, y = at[i, 0, lane] - at[j, 0, lane], at[i, 1, lane] - at[j, 1, lane]
                    z, lag = at[i, 2, lane] - at[j, 2, lane], at[i, 3, lane] - at[j, 3, lane]
                    found = correlation(
                        space, time, x * x + y * y + z * z, lag, at[i, 4, lane], at[j, 4, lane]
                    )
                    lower[entry, lane] = found[0] * at[i, 5, lane]
            for lane in range(lanes):
                x, y = at[most, 0, lane] - at[i, 0, lane], at[most, 1, lane] - at[i, 1, lane]
                z, lag = at[most, 2, lane] - at[i, 2, lane], at[most, 3, lane] - at[i, 3, lane]
                value, x, y, z, by_scale = _with_slopes(
                    space, time, x, y, z, lag, at[most, 4, lane], at[i, 4, lane]
                )
                with_target[0, lane], with_target[1, lane], with_target[2, lane] = x, y, z
                with_target[3, lane], with_target[4, lane] = by_scale, value
            for lane in range(lanes):
                row, lower[packed(i, i), lane] = (
                    min(first + lane, len(targets) - 1),
                    1 + JITTER + at[i, 6, lane],
                )
                for a in range(k):
                    total = 0.0 if directions.shape[1] else with_target[4, lane]
                    for column in range(4 if directions.shape[1] else 0):
                        total += directions[row, a, column] * with_target[column, lane]
                    right[a, i, lane] = solved[a, i, lane] = total * at[i, 5, lane]
        factorise(lower, most)
        for a in range(k):
            solve(lower, most, solved[a])
        for lane in range(min(lanes, len(targets) - first)):
            for a in range(k):
                for b in range(k):
                    total = 0.0
                    for j in range(most):
                        weights[first + lane, a, j] = solved[a, j, lane]
                        total += solved[a, j, lane] * (
                            right[b, j, lane] + at[j, 6, lane] * solved[b, j, lane]
                        )
                    explained[first + lane, a, b] = total
    return weights, explained


@vectorised
def value_sums(
    space: Series,
    time: Series,
    nodes: np.ndarray,
    weights: np.ndarray,
    targets: np.ndarray,
    within: np.ndarray,
) -> np.ndarray:
    """Σ weight × correlation, over the `nodes` (5, count) in each target's range `within`: (targets, 1)."""
    sums = np.empty((len(targets), 1))
    for row in range(len(targets)):
        total = 0.0
        for node in range(np.uint64(within[row, 0]), np.uint64(within[row, 1])):
            x, y = targets[row, 0] - nodes[0, node], targets[row, 1] - nodes[1, node]
            z, lag = targets[row, 2] - nodes[2, node], targets[row, 3] - nodes[3, node]
            found = correlation(space, time, x * x + y * y + z * z, lag, targets[row, 4], nodes[4, node])
            total += weights[node] * found[0]
        sums[row, 0] = total
    return sums


@vectorised
def slope_sums(
    space: Series,
    time: Series,
    nodes: np.ndarray,
    weights: np.ndarray,
    targets: np.ndarray,
    within: np.ndarray,
) -> np.ndarray:
    """The same for its four slopes: (targets, 4)."""
    sums = np.empty((len(targets), 4))
    for row in range(len(targets)):
        along_x = along_y = along_z = along_scale = 0.0
        for node in range(np.uint64(within[row, 0]), np.uint64(within[row, 1])):
            x, y = targets[row, 0] - nodes[0, node], targets[row, 1] - nodes[1, node]
            z, lag = targets[row, 2] - nodes[2, node], targets[row, 3] - nodes[3, node]
            _, x, y, z, by_scale = _with_slopes(space, time, x, y, z, lag, targets[row, 4], nodes[4, node])
            along_x, along_y = along_x + weights[node] * x, along_y + weights[node] * y
            along_z, along_scale = along_z + weights[node] * z, along_scale + weights[node] * by_scale
        sums[row] = along_x, along_y, along_z, along_scale
    return sums
