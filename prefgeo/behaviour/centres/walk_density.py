"""The density of steps and bearings in each state, and the sum over states.

Parameters form a table with a row for each state, the centres first. Places are complex numbers, and lengths
are in units of the tracks' radius.
"""

from typing import Any, NamedTuple

import numpy as np

from prefgeo.jit import jit

# The first five columns hold logarithms. MEMORY is a centre's eta, or an exploratory state's persistence.
SCALE, SHAPE, NEAR_SCALE, NEAR_SHAPE, NEAR_DISTANCE, INTERCEPT, SLOPE, QUADRATIC, MEMORY, X, Y = range(11)
COLUMNS = 11

_LEAST = 1e-80  # no step is quite impossible, so that a poor start can be left
_MOST_RHO = 1 - 1e-9


class Path(NamedTuple):
    """The places at regular times, and the step that leaves each.

    Where there is no step, `log_length` and `bearing` are NaN. A step of no length has no bearing, and its
    `log_length` is that of the shortest step that could have been seen.
    """

    place: np.ndarray
    log_length: np.ndarray
    bearing: np.ndarray


class WalkState(NamedTuple):
    """The parameters, with what follows from them for each state and step."""

    centres: int
    theta: np.ndarray
    present: np.ndarray  # which entries of theta are in the current model; the others are zero
    switch: np.ndarray
    initial: np.ndarray
    distance: np.ndarray  # from each centre
    bearing_to_centre: np.ndarray
    of_length: np.ndarray
    of_bearing: np.ndarray
    filtered: np.ndarray
    heat: np.ndarray  # the power of each step's density, and the centre and scale of `reference_density`


@jit
def unpack(row: np.ndarray) -> tuple:
    return (
        (
            row[SCALE],
            np.exp(row[SHAPE]),
            row[NEAR_SCALE],
            np.exp(row[NEAR_SHAPE]),
            np.exp(row[NEAR_DISTANCE]),
        ),
        (row[INTERCEPT], row[SLOPE], row[QUADRATIC], row[MEMORY]),
    )


@jit
def length_density(weibull: tuple, log_length: float, still: bool, distance: float) -> float:
    """Of the logarithm of a Weibull length. The distance is infinite in an exploratory state."""
    if np.isnan(log_length):
        return 1.0
    log_scale, shape = weibull[2:4] if distance < weibull[4] else weibull[0:2]
    power = np.exp(min(shape * (log_length - log_scale), 50.0))
    return max(-np.expm1(-power) if still else shape * power * np.exp(-power), _LEAST)


@jit
def bearing_density(
    turning: tuple, bearing: float, previous: float, distance: float, bearing_to_centre: float
) -> float:
    """Wrapped Cauchy, over the uniform density. A bearing with none before it is uniform."""
    if np.isnan(bearing + previous):
        return 1.0
    intercept, slope, quadratic, memory = turning
    if np.isinf(distance):
        mean = previous
        rho = memory
    else:
        arc = previous - bearing_to_centre
        mean = bearing_to_centre + memory * (arc - 2 * np.pi * np.rint(arc / (2 * np.pi)))
        rho = 1 / (1 + np.exp(-intercept - distance * (slope + distance * quadratic)))
    rho = min(rho, _MOST_RHO)
    return (1 - rho * rho) / ((1 - rho) ** 2 + 4 * rho * np.sin(0.5 * (bearing - mean)) ** 2)


@jit
def reference_density(heat: np.ndarray, log_length: Any) -> Any:
    """The logarithm of a logistic density. At a power of zero, steps have this log length and a uniform bearing."""
    z = np.abs(log_length - heat[1]) / heat[2]
    return -z - 2 * np.log1p(np.exp(-z)) - np.log(heat[2])


@jit
def to_polar(offset: complex) -> tuple[float, float]:
    """The length and bearing of an offset."""
    return np.sqrt(offset.real**2 + offset.imag**2), np.arctan2(offset.imag, offset.real)


@jit
def refresh(walk: WalkState, path: Path, state: int, column: int) -> None:
    """Bring a state's densities up to date with a change in one column of its parameters; X stands for all."""
    place, log_length, bearing = path
    distance = walk.distance[state]
    bearing_to_centre = walk.bearing_to_centre[state]
    of_length = walk.of_length[state]
    of_bearing = walk.of_bearing[state]
    weibull, turning = unpack(walk.theta[state])
    power = walk.heat[0]
    if column >= X and state < walk.centres:
        centre = complex(walk.theta[state, X], walk.theta[state, Y])
        for t in range(len(place)):
            distance[t], bearing_to_centre[t] = to_polar(centre - place[t])
    if column >= X or column < INTERCEPT:
        for t in range(len(place)):
            of_length[t] = length_density(weibull, log_length[t], np.isnan(bearing[t]), distance[t])
            if power != 1:
                of_length[t] **= power
    if column >= INTERCEPT:
        for t in range(len(place)):
            of_bearing[t] = bearing_density(
                turning, bearing[t], bearing[t - 1], distance[t], bearing_to_centre[t]
            )
            if power != 1:
                of_bearing[t] **= power


@jit
def refresh_all(walk: WalkState, path: Path) -> None:
    for state in range(len(walk.theta)):
        refresh(walk, path, state, X)


@jit
def forward(walk: WalkState, path: Path) -> float:
    """The log-likelihood with the states summed out, up to terms of the path alone. It fills `filtered`."""
    filtered = walk.filtered
    switch = walk.switch
    initial = walk.initial
    of_length = walk.of_length
    of_bearing = walk.of_bearing
    log_length = path.log_length
    steps, states = filtered.shape
    total = 0.0
    pending = 1.0
    for t in range(steps):
        evidence = 0.0
        for new in range(states):
            if np.isnan(log_length[t - 1]):
                ahead = initial[new]
            else:
                ahead = 0.0
                for old in range(states):
                    ahead += filtered[t - 1, old] * switch[old, new]
            filtered[t, new] = ahead * of_length[new, t] * of_bearing[new, t]
            evidence += filtered[t, new]
        inverse = 1 / evidence
        for new in range(states):
            filtered[t, new] *= inverse
        pending *= evidence
        if not 1e-100 < pending < 1e100:
            total = total + np.log(pending)
            pending = 1.0
    return total + np.log(pending)


@jit
def draw_states(walk: WalkState, path: Path, uniform: np.ndarray) -> np.ndarray:
    """All the states at once, backwards through the filter."""
    forward(walk, path)
    filtered = walk.filtered
    switch = walk.switch
    drawn = np.zeros(len(filtered), np.int64)
    cumulative = np.empty(len(switch))
    for t in range(len(filtered) - 1, -1, -1):
        total = 0.0
        for state in range(len(switch)):
            total += filtered[t, state] * (
                1.0 if np.isnan(path.log_length[t]) else switch[state, drawn[t + 1]]
            )
            cumulative[state] = total
        while drawn[t] < len(switch) - 1 and cumulative[drawn[t]] <= uniform[t] * total:
            drawn[t] += 1
    return drawn
