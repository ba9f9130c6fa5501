"""How far to believe each step, when the walk is only roughly how the animals move."""

import numpy as np

from prefgeo.sampling.steps import Steps

_LONGEST_LAG = 100  # steps
_LEAST_RUNS = 30  # with fewer, the dispersion of a true walk often comes out above 1.5
_OUTLYING = 10.0  # times the median squared error, which one normal step in a thousand passes


def dispersion(steps: Steps, xy: np.ndarray) -> float:
    """How many steps it takes to say as much as one independent step would: at least 1.

    A correlated walk remembers only its last step, but a migrating animal holds its course for weeks. The
    walk's errors then add up along a track, and this is the variance of their sums over that of independent ones.
    The sums are over runs that begin at every step, which is Newey and West's estimator.
    """
    errors = _errors(steps, xy)
    window = np.ones(np.clip(len(steps) // _LEAST_RUNS, 1, _LONGEST_LAG))
    segments = np.split(errors, np.flatnonzero(np.diff(steps.middle) > 1) + 1)
    sums = np.concatenate([np.convolve(axis, window) for segment in segments for axis in segment.T])
    return max(float(sums @ sums / (len(window) * np.sum(errors**2) or 1.0)), 1.0)


def outlier_weights(steps: Steps, xy: np.ndarray, region: np.ndarray) -> np.ndarray:
    """1 for each ordinary step. An outlying one gets less, so that it weighs no more than the largest ordinary one."""
    squares, weights = np.sum(_errors(steps, xy) ** 2, axis=1), np.ones(len(steps))
    for index in np.unique(region):
        moving = (region == index) & (squares > 0)
        if moving.any():
            weights[moving] = np.minimum(_OUTLYING * np.median(squares[moving]) / squares[moving], 1)
    return weights


def _errors(steps: Steps, xy: np.ndarray) -> np.ndarray:
    """The errors, for each root of time, of a walk with one persistence and no preference."""
    root = np.sqrt(steps.intervals())[:, None]
    moves, carried = steps.moves(xy) / root, steps.velocities(xy, -1) * root
    return moves - carried * np.clip(np.sum(moves * carried) / (np.sum(carried**2) or 1.0), 0, 1)
