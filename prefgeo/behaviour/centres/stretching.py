"""A change in the slowest state's Weibull law, together with the lengths of its steps.

A resting animal's steps are far shorter than the fixes' errors. The law and the steps then each hold the other in
place, though the data allow much. Here every step keeps its quantile and its bearing, and every rest keeps its middle.
"""

import numpy as np

from prefgeo.behaviour.centres.centres_priors import Prior
from prefgeo.behaviour.centres.parameter_updates import log_prior
from prefgeo.behaviour.centres.position_updates import ObservedFixes, fixes_nll
from prefgeo.behaviour.centres.walk_density import (
    SCALE,
    SHAPE,
    Path,
    WalkState,
    reference_density,
    refresh_all,
)

_LEAST_LOG_LENGTH = -30.0  # a shorter step is lost when its places are rounded


def stretch(
    walk: WalkState,
    path: Path,
    states: np.ndarray,
    seen: ObservedFixes,
    prior: Prior,
    rng: np.random.Generator,
) -> None:
    state = _slowest(walk)
    before = walk.theta[state].copy()
    old = _log_posterior(walk, path, states, seen) + log_prior(walk, prior, state)
    change = 0.2 * np.exp(rng.normal()) * rng.normal(size=2)
    walk.theta[state, [SCALE, SHAPE]] += change * prior.free[state, [SCALE, SHAPE]]
    log_ratio = log_prior(walk, prior, state) - old
    is_own = (states == state) & np.isfinite(path.log_length)
    steepening = np.exp(before[SHAPE] - walk.theta[state, SHAPE])
    log_length = walk.theta[state, SCALE] + steepening * (path.log_length - before[SCALE])
    growth = np.where(is_own, log_length - path.log_length, 0)
    is_resolved = np.nanmin(path.log_length + np.minimum(growth, 0)) > _LEAST_LOG_LENGTH
    if log_ratio > -np.inf and _slowest(walk) == state and is_resolved:
        moved = _grown(path, growth, is_own)
        log_ratio += (
            _log_posterior(walk, moved, states, seen) + 2 * growth.sum() + is_own.sum() * np.log(steepening)
        )
        if log_ratio > -rng.exponential():
            for target, source in zip(path, moved, strict=True):
                target[:] = source
            return
    walk.theta[state] = before


def _slowest(walk: WalkState) -> int:
    return walk.centres + int(walk.theta[walk.centres :, SCALE].argmin())


def _grown(path: Path, growth: np.ndarray, is_own: np.ndarray) -> Path:
    shift = np.cumsum(np.roll(np.diff(path.place, append=0) * np.expm1(growth), 1))
    rest = np.cumsum(~np.roll(is_own, 1)) - 1
    middle = (np.bincount(rest, shift.real) + 1j * np.bincount(rest, shift.imag)) / np.bincount(rest)
    place = path.place + shift - middle[rest]
    move = np.where(np.isfinite(path.log_length), np.diff(place, append=0), np.nan)
    return Path(place, np.log(np.abs(move)), np.angle(move))


def _log_posterior(walk: WalkState, path: Path, states: np.ndarray, seen: ObservedFixes) -> float:
    """Of the places in the plane, given the states."""
    refresh_all(walk, path)
    own = states, np.arange(len(states))
    of_steps = np.log(walk.of_length[own] * walk.of_bearing[own]).sum()
    of_steps += np.nansum(
        (1 - walk.heat[0]) * reference_density(walk.heat, path.log_length) - 2 * path.log_length
    )
    return of_steps - fixes_nll(seen, path.place, 0, len(seen.place))
