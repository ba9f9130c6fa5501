"""Updates of the true positions, when the fixes have error, given the states."""

from typing import NamedTuple

import numpy as np

from prefgeo.behaviour.centres.walk_density import (
    Path,
    WalkState,
    X,
    Y,
    bearing_density,
    length_density,
    reference_density,
    to_polar,
    unpack,
)
from prefgeo.jit import jit

_REACH = 8  # a joint move ends after this many places,
_LEAST_SHARE = 0.15  # or where it has shrunk to this share
_TARGET_ACCEPTANCE = 0.3


class ObservedFixes(NamedTuple):
    """The fixes. Each lies `fraction` of the way from place `left` to the next, plus an error.

    `whiten` (n, 2, 2) turns an error into a standard t with `df` degrees of freedom, or a normal if that is
    infinite. The fixes of step t are those from `begin[t]` to `begin[t + 1]`.
    """

    place: np.ndarray
    left: np.ndarray
    fraction: np.ndarray
    begin: np.ndarray
    whiten: np.ndarray
    df: np.ndarray


class Coupling(NamedTuple):
    """How far a place follows a move of the one before it, and of the one after; and each one's two proposal scales."""

    with_previous: np.ndarray
    with_next: np.ndarray
    proposal_sd: np.ndarray


@jit
def fixes_nll(seen: ObservedFixes, place: np.ndarray, first: int, stop: int) -> float:
    """The negative log density of some fixes, without the terms of the errors' scales."""
    observed, left, fraction, _, whiten, df = seen
    total = 0.0
    for i in range(first, stop):
        gap = observed[i] - (1 - fraction[i]) * place[left[i]] - fraction[i] * place[left[i] + 1]
        squared = (whiten[i, 0, 0] * gap.real + whiten[i, 0, 1] * gap.imag) ** 2
        squared += (whiten[i, 1, 0] * gap.real + whiten[i, 1, 1] * gap.imag) ** 2
        total += squared / 2 if np.isinf(df[i]) else (df[i] / 2 + 1) * np.log1p(squared / df[i])
    return total


@jit
def update_positions(
    walk: WalkState,
    path: Path,
    states: np.ndarray,
    seen: ObservedFixes,
    coupling: Coupling,
    learning: float,
    rng: np.random.Generator,
) -> None:
    """Move each place alone, and then half of them together with the neighbours that fixes or gaps tie to them."""
    place, log_length, bearing = path
    with_previous, with_next, proposal_sd = coupling
    count = len(place)
    begin = seen.begin
    centres = walk.centres
    power = walk.heat[0]
    laws = [unpack(row) for row in walk.theta]
    targets = walk.theta[:, X] + 1j * walk.theta[:, Y]

    def log_density(t: int) -> float:
        """Of the place that step t reaches: in the plane, a length and bearing spread over a circle."""
        if np.isnan(log_length[t]):
            return 0.0
        distance, bearing_to_centre = (
            to_polar(targets[states[t]] - place[t]) if states[t] < centres else (np.inf, 0.0)
        )
        weibull, turning = laws[states[t]]
        density = length_density(weibull, log_length[t], False, distance)
        density *= bearing_density(turning, bearing[t], bearing[t - 1], distance, bearing_to_centre)
        reference = 0.0 if power == 1 else (1 - power) * reference_density(walk.heat, log_length[t])
        return power * np.log(density) + reference - 2 * log_length[t]

    current = np.array([log_density(t) for t in range(count)])
    proposed = np.empty(count)
    weight = np.empty(count)
    old_place = place.copy()
    old_length = log_length.copy()
    old_bearing = bearing.copy()
    for kind, t in np.ndindex((2, count)):
        low = t
        high = t
        weight[t] = 1.0
        if kind:
            while t - low < _REACH and low > 0 and abs(weight[low] * with_next[low - 1]) > _LEAST_SHARE:
                weight[low - 1] = weight[low] * with_next[low - 1]
                low = low - 1
            while (
                high - t < _REACH
                and high < count - 1
                and abs(weight[high] * with_previous[high + 1]) > _LEAST_SHARE
            ):
                weight[high + 1] = weight[high] * with_previous[high + 1]
                high = high + 1
            if low == high or rng.random() < 0.5:
                continue
        first = max(low - 1, 0)
        stop = min(high + 2, count)
        log_ratio = fixes_nll(seen, place, begin[first], begin[high + 1])
        change = proposal_sd[kind, t] * np.exp(rng.normal()) * complex(rng.normal(), rng.normal())
        for i in range(low, high + 1):
            place[i] += weight[i] * change
        log_ratio -= fixes_nll(seen, place, begin[first], begin[high + 1])
        for i in range(first, stop):
            if i <= high and not np.isnan(log_length[i]):
                length, bearing[i] = to_polar(place[i + 1] - place[i])
                log_length[i] = np.log(length)
            proposed[i] = log_density(i)
            log_ratio += proposed[i] - current[i]
        accepted = np.isfinite(log_ratio) and log_ratio > -rng.exponential()
        for i in range(first, stop):
            if accepted:
                old_place[i] = place[i]
                old_length[i] = log_length[i]
                old_bearing[i] = bearing[i]
                current[i] = proposed[i]
            else:
                place[i] = old_place[i]
                log_length[i] = old_length[i]
                bearing[i] = old_bearing[i]
        proposal_sd[kind, t] *= np.exp(learning * (accepted - _TARGET_ACCEPTANCE))


def couple(path: Path, seen: ObservedFixes, coupling: Coupling) -> None:
    """Set how neighbours follow a move, as they would in a normal random walk with steps of the present sizes."""
    count = len(path.place)
    stiffness = np.nan_to_num(np.exp(-2 * path.log_length))
    precision = 0.5 * np.sum(seen.whiten**2, axis=(1, 2))
    later = seen.fraction

    def by_step(weights: np.ndarray) -> np.ndarray:
        return np.bincount(seen.left, precision * weights, count)

    diagonal = stiffness + by_step((1 - later) ** 2) + np.roll(stiffness + by_step(later**2), 1)
    beside = by_step(later * (1 - later)) - stiffness
    with_previous, with_next, _ = coupling
    for t in range(count - 1):
        with_next[t] = -beside[t] / ((1 + 1e-9) * diagonal[t] + beside[t - 1] * with_next[t - 1])
    for t in range(count - 1, 0, -1):
        with_previous[t] = -beside[t - 1] / (
            (1 + 1e-9) * diagonal[t] + beside[t] * with_previous[(t + 1) % count]
        )
