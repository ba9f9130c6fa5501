"""Telling one animal's track from the mixed rows of many platforms."""

import numpy as np

from prefgeo.tracks.screening.fixes import Fixes
from prefgeo.tracks.tracks import Tracks

_SCATTER = 50.0  # km that errors of position can explain
_SWIMMING_SPEED = 260.0  # km a day, which is 3 m/s
_SHIP_SPEED = 1300.0  # 15 m/s
_LEAST_JUMPS = 4  # fewer may be wild fixes
_LEAST_ROWS = 10


def are_stations(tracks: Tracks) -> bool:
    """Whether the rows came with no ids, and cannot be one animal's track.

    They cannot if they often jump faster than an animal swims and soon jump back, or if the next row is
    usually far off and no nearer than any other. Rows with no times have no speeds, and give False.

    Parameters
    ----------
    tracks : Tracks
        The fixes.

    Returns
    -------
    bool
        False for rows that have ids.

    Examples
    --------
    >>> import prefgeo as pg
    >>> are_stations(pg.simulate(seed=0).tracks)
    False
    """
    if "track" in tracks.report.columns or tracks.days is None:
        return False
    fixes = Fixes.of(tracks)
    files = np.split(np.arange(len(tracks)), np.flatnonzero(np.diff(tracks.animal)) + 1)
    mixed = sum(len(rows) for rows in files if _is_mixed(fixes.subset(rows)))
    return mixed > len(tracks) / 2


def _is_mixed(fixes: Fixes) -> bool:
    if len(fixes) <= _LEAST_JUMPS:
        return False
    steps = fixes.steps()
    if fixes.has_units:
        back = _nearest_return(fixes, 20)
        elapsed = np.diff(fixes.times)
        jumps = (steps > _SCATTER + _SWIMMING_SPEED * elapsed) & (back < steps / 10)
        jumps |= (steps > _SCATTER + _SHIP_SPEED * elapsed) & (back < steps / 3)
        least_share = 0.08
    else:
        # Without units only the pattern can speak, and so it must be plainer.
        jumps = _nearest_return(fixes, 6) < steps / 10
        least_share = 0.3
    if jumps.sum() >= _LEAST_JUMPS and jumps.mean() > least_share:
        return True
    return fixes.geographic and bool(np.mean(steps > _SCATTER) > 0.4) and _is_unordered(fixes)


def _nearest_return(fixes: Fixes, most_steps: int) -> np.ndarray:
    """For each step, how near to its start the next few rows come."""
    nearest = np.full(len(fixes) - 1, np.inf)
    for lag in range(2, min(most_steps + 1, len(fixes))):
        nearest[: 1 - lag] = np.minimum(nearest[: 1 - lag], fixes.steps(lag))
    return nearest


def _is_unordered(fixes: Fixes) -> bool:
    """Whether successive rows lie nearly as far apart as any two."""
    if len(fixes) < _LEAST_ROWS:
        return False
    sample = np.unique(np.linspace(0, len(fixes) - 1, 200).astype(int))
    first, second = np.triu_indices(len(sample), 1)
    return bool(np.median(fixes.steps()) > 0.6 * np.median(fixes.distance(sample[first], sample[second])))
