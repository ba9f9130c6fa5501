"""Updates of the movement parameters, and jumps between models, all with the states summed out.

Each moves one state's row along a direction that belongs to a column: one in that column and, for the terms of
the bearing, whatever change in the intercept and slope best makes up for it. docs/animal-models.md has the ratios.
"""

from typing import NamedTuple

import numpy as np

from prefgeo.behaviour.centres.centres_priors import Prior
from prefgeo.behaviour.centres.walk_density import (
    COLUMNS,
    MEMORY,
    SCALE,
    Path,
    WalkState,
    X,
    Y,
    forward,
    refresh,
    refresh_all,
)
from prefgeo.jit import jit

TARGET_ACCEPTANCE = 0.4


class Tuning(NamedTuple):
    """By state and column: the proposals' scales and directions, and a normal guess at a new term's value."""

    proposal_sd: np.ndarray
    direction: np.ndarray
    birth_mean: np.ndarray
    birth_sd: np.ndarray


@jit
def update_parameters(
    walk: WalkState,
    path: Path,
    prior: Prior,
    tuning: Tuning,
    learning: float,
    jumps: bool,
    rng: np.random.Generator,
) -> float:
    """One sweep, which returns the log-likelihood. The proposal scales adapt at the rate `learning`."""
    refresh_all(walk, path)
    likelihood = forward(walk, path)
    for state, column in np.ndindex(walk.theta.shape):
        if not prior.free[state, column]:
            continue
        direction = tuning.direction[state, column]
        if walk.present[state, column]:
            # Proposals of many sizes cope with a likelihood that jumps wherever a step crosses the change-point.
            change = tuning.proposal_sd[state, column] * rng.normal() * np.exp(0.7 * rng.normal())
            likelihood, moved = _metropolis_step(
                walk, path, prior, state, column, change * direction, False, 0.0, likelihood, rng
            )
            tuning.proposal_sd[state, column] *= np.exp(learning * (moved - TARGET_ACCEPTANCE))
        if jumps and 0 < prior.inclusion[state, column] < 1:
            change, log_ratio = _jump(walk, prior, tuning, state, column, rng)
            likelihood, _ = _metropolis_step(
                walk, path, prior, state, column, change * direction, True, log_ratio, likelihood, rng
            )
    for state in range(walk.centres):
        if prior.free[state, X] and prior.free[state, Y]:
            shift, log_ratio = _centre_jump(walk.theta[state], path.place, np.exp(prior.mean[SCALE]) / 2, rng)
            likelihood, _ = _metropolis_step(
                walk, path, prior, state, X, shift, False, log_ratio, likelihood, rng
            )
    return likelihood


@jit
def _centre_jump(
    row: np.ndarray, places: np.ndarray, scale: float, rng: np.random.Generator
) -> tuple[np.ndarray, float]:
    """Propose a centre at a Cauchy distance from any place on the path: the change, and the log proposal ratio."""
    old = complex(row[X], row[Y])
    new = places[int(rng.random() * len(places))] + scale * complex(rng.normal(), rng.normal()) / abs(
        rng.normal()
    )
    at_old = at_new = 0.0
    for place in places:
        at_old += (scale**2 + (old - place).real ** 2 + (old - place).imag ** 2) ** -1.5
        at_new += (scale**2 + (new - place).real ** 2 + (new - place).imag ** 2) ** -1.5
    change = np.zeros(COLUMNS)
    change[X] = (new - old).real
    change[Y] = (new - old).imag
    return change, np.log(at_old / at_new)


@jit
def _jump(
    walk: WalkState, prior: Prior, tuning: Tuning, state: int, column: int, rng: np.random.Generator
) -> tuple[float, float]:
    """Propose a term's birth or death: the change in it, and the log of the prior odds over the proposal density.

    A new value comes from the term's prior or from the guess, with equal chances.
    """
    mean = tuning.birth_mean[state, column]
    sd = tuning.birth_sd[state, column]
    if walk.present[state, column]:
        value = walk.theta[state, column]
    elif rng.random() < 0.5:
        value = mean + sd * rng.normal()
    else:
        value = rng.random() if column == MEMORY else prior.mean[column] + prior.sd[column] * rng.normal()
    proposal = 0.5 * (np.exp(_log_normal(value, mean, sd)) + np.exp(_log_prior_of(prior, column, value)))
    inclusion = prior.inclusion[state, column]
    log_ratio = np.log(inclusion / (1 - inclusion)) - np.log(proposal)
    return (-value, -log_ratio) if walk.present[state, column] else (value, log_ratio)


@jit
def _metropolis_step(
    walk: WalkState,
    path: Path,
    prior: Prior,
    state: int,
    column: int,
    change: np.ndarray,
    toggle: bool,
    log_ratio: float,
    likelihood: float,
    rng: np.random.Generator,
) -> tuple[float, bool]:
    """Make a move, and undo it unless it is accepted. Returns the log-likelihood, and whether it was."""
    before = walk.theta[state].copy()
    log_ratio -= log_prior(walk, prior, state)
    walk.theta[state] += change
    walk.present[state, column] ^= toggle
    log_ratio += log_prior(walk, prior, state)
    if log_ratio > -np.inf:
        tables = (walk.distance, walk.bearing_to_centre, walk.of_length, walk.of_bearing)
        kept = [table[state].copy() for table in tables]
        refresh(walk, path, state, column)
        proposed = forward(walk, path)
        if log_ratio + proposed - likelihood > -rng.exponential():
            return proposed, True
        for i, row in enumerate(kept):
            _restore(tables[i][state], row)
    _restore(walk.theta[state], before)
    walk.present[state, column] ^= toggle
    return likelihood, False


@jit
def _restore(target: np.ndarray, source: np.ndarray) -> None:
    """As a slice assignment, which numba is slow both to compile and to run."""
    for i in range(len(source)):
        target[i] = source[i]


@jit
def log_prior(walk: WalkState, prior: Prior, state: int) -> float:
    total = 0.0
    for column in range(COLUMNS):
        if walk.present[state, column] and prior.free[state, column]:
            total += _log_prior_of(prior, column, walk.theta[state, column])
    return total


@jit
def _log_prior_of(prior: Prior, column: int, value: float) -> float:
    """It is normalised for the terms that can come and go, which are not cut off."""
    if not prior.lower[column] <= value <= prior.upper[column]:
        return -np.inf
    if np.isinf(prior.sd[column]):
        return -np.log(prior.upper[column] - prior.lower[column])
    return _log_normal(value, prior.mean[column], prior.sd[column])


@jit
def _log_normal(value: float, mean: float, sd: float) -> float:
    return -0.5 * ((value - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
