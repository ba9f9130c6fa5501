"""Kriging from the nearest nodes, with no seam where one of them gives way to another.

A node's value is treated as noisier the nearer it is to being left out, and as infinitely noisy just as it goes
(Rivoirard and Romary, 2011). The weights are then continuous.
"""

import numpy as np

from prefgeo.jit import inlined, vectorised
from prefgeo.vecchia.kernel import FURTHER, LOCAL_SCALE, TIME, correlation
from prefgeo.vecchia.lanes import LANES, factorise, packed, solve
from prefgeo.vecchia.matern import Series

_EPOCH = 512.0  # time scales, over which an exponential stays finite
JITTER = 1e-7  # of the variance
_EDGE = 0.02  # of the variance: the noise of a node that is 84% of the way to the neighbourhood's edge


@inlined
def _with_slopes(
    space: Series, square: float, further: float, lag: float, own: float, other: float
) -> tuple[float, float, float, float]:
    """A target's correlation with a node, and its derivatives in half of each squared distance and in `own`."""
    value, slope, by_further = correlation(space, square, further, lag, own, other)
    by_scale = (0.75 * value * (other / own - 1) - slope * square / 2) / (own + other)
    return value, slope, by_further, by_scale


@inlined
def _further_in_lanes(at: np.ndarray, i: int, j: int, further: np.ndarray) -> None:
    """Set the squared distance in the further coordinates. With none, it stays zero."""
    for column in range(FURTHER, at.shape[1]):
        for lane in range(len(further)):
            before = further[lane] if column > FURTHER else 0.0
            further[lane] = before + (at[i, column, lane] - at[j, column, lane]) ** 2


@inlined
def _further_to_nodes(
    target: np.ndarray, nodes: np.ndarray, first: int, last: int, further: np.ndarray
) -> None:
    """The same, from one target to a range of the nodes."""
    for column in range(FURTHER, len(target)):
        for node in range(first, last):
            before = further[node] if column > FURTHER else 0.0
            further[node] = before + (target[column] - nodes[column, node]) ** 2


@vectorised
def krige(
    space: Series,
    nodes: np.ndarray,
    targets: np.ndarray,
    index: np.ndarray,
    outwardness: np.ndarray,
    directions: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Weights (targets, k, neighbours), and the covariance (targets, k, k) that they explain.

    They are for the slopes along `directions` (targets, k, columns), or for the value if there are none.
    Coordinates are in scales, and the variance is 1. `outwardness`
    rises along each row of `index`, and is 1 or more for a node that is left out.
    """
    k, most, lanes = max(directions.shape[1], 1), index.shape[1], min(LANES, len(targets))
    columns = nodes.shape[1]
    weights, explained = np.empty((len(targets), k, most)), np.empty((len(targets), k, k))
    at = np.empty((most + 1, columns, lanes))  # the neighbours, and last the target
    is_in, noise = np.empty((most, lanes)), np.empty((most, lanes))
    lower, further = np.empty((packed(most, 0), lanes)), np.zeros(lanes)
    with_target = np.empty((4, lanes))
    right, solved = np.empty((k, most, lanes)), np.empty((k, most, lanes))
    for first in range(0, len(targets), LANES):
        for lane in range(lanes):
            row = min(first + lane, len(targets) - 1)
            for column in range(columns):
                at[most, column, lane] = targets[row, column]
            for i in range(most):
                for column in range(columns):
                    at[i, column, lane] = nodes[index[row, i], column]
                power = outwardness[row, i] ** 4
                is_in[i, lane] = power < 1
                noise[i, lane] = _EDGE * (power / (1 - power)) ** 2 if power < 1 else 0.0
        for i in range(most):
            for j in range(i):
                entry = packed(i, j)
                _further_in_lanes(at, i, j, further)
                for lane in range(lanes):
                    x, y = at[i, 0, lane] - at[j, 0, lane], at[i, 1, lane] - at[j, 1, lane]
                    z, lag = at[i, 2, lane] - at[j, 2, lane], at[i, TIME, lane] - at[j, TIME, lane]
                    own, other = at[i, LOCAL_SCALE, lane], at[j, LOCAL_SCALE, lane]
                    found = correlation(space, x * x + y * y + z * z, further[lane], lag, own, other)
                    lower[entry, lane] = found[0] * is_in[i, lane]
            _further_in_lanes(at, most, i, further)
            for lane in range(lanes):
                x, y = at[most, 0, lane] - at[i, 0, lane], at[most, 1, lane] - at[i, 1, lane]
                z, lag = at[most, 2, lane] - at[i, 2, lane], at[most, TIME, lane] - at[i, TIME, lane]
                own, other = at[most, LOCAL_SCALE, lane], at[i, LOCAL_SCALE, lane]
                value, slope, by_further, by_scale = _with_slopes(
                    space, x * x + y * y + z * z, further[lane], lag, own, other
                )
                with_target[0, lane], with_target[1, lane] = value, slope
                with_target[2, lane], with_target[3, lane] = by_further, by_scale
            for lane in range(lanes):
                row = min(first + lane, len(targets) - 1)
                lower[packed(i, i), lane] = 1 + JITTER + noise[i, lane]
                for a in range(k):
                    total = with_target[0, lane]
                    if directions.shape[1]:
                        total = directions[row, a, LOCAL_SCALE] * with_target[3, lane]
                        for column in range(columns):
                            if column < TIME or column >= FURTHER:
                                apart = at[most, column, lane] - at[i, column, lane]
                                slope = with_target[1 if column < TIME else 2, lane]
                                total += directions[row, a, column] * slope * apart
                    right[a, i, lane] = solved[a, i, lane] = total * is_in[i, lane]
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
                            right[b, j, lane] + noise[j, lane] * solved[b, j, lane]
                        )
                    explained[first + lane, a, b] = total
    return weights, explained


def value_sums(
    space: Series, nodes: np.ndarray, weights: np.ndarray, targets: np.ndarray, within: np.ndarray
) -> np.ndarray:
    """Σ weight × correlation, over the `nodes` (columns, count) in each target's range `within`: (targets, 1).

    exp(−|t − s|) is the lesser of eᵗ/eˢ and eˢ/eᵗ, so the dates of one place share all the rest.
    """
    sums, epochs = np.empty((len(targets), 1)), _EPOCH * np.round(targets[:, TIME] / _EPOCH)
    for epoch in np.unique(epochs):
        rows = epochs == epoch
        own, rising = targets[rows], np.exp((nodes[TIME] - epoch).clip(-0.6 * _EPOCH, 0.6 * _EPOCH))
        is_new = np.diff(np.column_stack([np.delete(own, TIME, 1), within[rows]]), axis=0, prepend=np.nan)
        own[:, TIME] = np.exp(own[:, TIME] - epoch)
        sums[rows, 0] = _value_sums(space, nodes, weights, rising, own, within[rows], is_new.any(axis=1))
    return sums


@vectorised
def _value_sums(
    space: Series,
    nodes: np.ndarray,
    weights: np.ndarray,
    rising: np.ndarray,
    targets: np.ndarray,
    within: np.ndarray,
    is_new_place: np.ndarray,
) -> np.ndarray:
    sums, falling = np.empty(len(targets)), np.empty(len(weights))
    further, in_space = np.zeros(len(weights)), np.empty(len(weights))
    for node in range(len(weights)):
        falling[node] = 1 / rising[node]
    for row in range(len(targets)):
        first, last = np.uint64(within[row, 0]), np.uint64(within[row, 1])
        if is_new_place[row]:
            _further_to_nodes(targets[row], nodes, first, last, further)
            x, y, z, own = targets[row, 0], targets[row, 1], targets[row, 2], targets[row, LOCAL_SCALE]
            for node in range(first, last):
                square = (x - nodes[0, node]) ** 2 + (y - nodes[1, node]) ** 2 + (z - nodes[2, node]) ** 2
                found = correlation(space, square, further[node], 0.0, own, nodes[LOCAL_SCALE, node])
                in_space[node] = weights[node] * found[0]
        total, up, down = 0.0, targets[row, TIME], 1 / targets[row, TIME]
        for node in range(first, last):
            earlier, later = rising[node] * down, falling[node] * up
            total += in_space[node] * (earlier if earlier < later else later)
        sums[row] = total
    return sums


@vectorised
def slope_sums(
    space: Series,
    nodes: np.ndarray,
    weights: np.ndarray,
    targets: np.ndarray,
    within: np.ndarray,
) -> np.ndarray:
    """The same for its slope along each column but time: (targets, columns)."""
    sums = np.zeros(targets.shape)
    further, along_further = np.zeros(len(weights)), np.empty(len(weights))
    for row in range(len(targets)):
        _further_to_nodes(targets[row], nodes, np.uint64(within[row, 0]), np.uint64(within[row, 1]), further)
        along_x = along_y = along_z = along_scale = 0.0
        for node in range(np.uint64(within[row, 0]), np.uint64(within[row, 1])):
            x, y = targets[row, 0] - nodes[0, node], targets[row, 1] - nodes[1, node]
            z, lag = targets[row, 2] - nodes[2, node], targets[row, TIME] - nodes[TIME, node]
            own, other = targets[row, LOCAL_SCALE], nodes[LOCAL_SCALE, node]
            _, slope, by_further, by_scale = _with_slopes(
                space, x * x + y * y + z * z, further[node], lag, own, other
            )
            along_x += weights[node] * slope * x
            along_y += weights[node] * slope * y
            along_z += weights[node] * slope * z
            along_scale += weights[node] * by_scale
            along_further[node] = weights[node] * by_further
        sums[row, 0], sums[row, 1], sums[row, 2] = along_x, along_y, along_z
        sums[row, LOCAL_SCALE] = along_scale
        for column in range(FURTHER, targets.shape[1]):
            for node in range(within[row, 0], within[row, 1]):
                sums[row, column] += along_further[node] * (targets[row, column] - nodes[column, node])
    return sums
