"""Casts in a series of depths, such as a glider's or a diving animal's, where every sample has its own time."""

from typing import NamedTuple

import numpy as np
import pandas as pd

_LEAST_DIVE = 5.0  # dbar; a smaller turn is a wiggle or a wave
_LONGEST_PAUSE = 1800.0  # seconds between two samples of one cast
_LONGEST_STEP = 0.1  # degrees, likewise
_REST = 3600.0  # seconds spent at one level that count as a cast


class Casts(NamedTuple):
    profile: np.ndarray
    """Each row's cast, counted from 0."""
    shared: np.ndarray
    """The rows that begin one cast and also end another,"""
    ended: np.ndarray
    """and those other casts."""


def casts_in_series(
    frame: pd.DataFrame, profile: np.ndarray, pressure: np.ndarray, *, whole_dives: bool
) -> Casts | None:
    """Each descent and each ascent, or each whole dive; None if the rows are not such a series.

    Rows that are already a profile of several levels stay one, and so do those of a sensor that keeps its depth.
    """
    if "time" not in frame or frame["time"].dtype.kind != "M" or profile.max() < len(frame) / 4:
        return None
    levels = pd.Series(pressure).groupby(profile)
    is_alone = (levels.transform("min") == levels.transform("max")) & np.isfinite(pressure)
    rows = np.flatnonzero(is_alone.to_numpy() & frame["time"].notna().to_numpy())
    seconds = (frame["time"] - frame["time"].min()).dt.total_seconds().to_numpy()
    track = pd.factorize(frame["track"])[0]
    rows = rows[np.lexsort((seconds[rows], track[rows]))]

    pause = np.diff(seconds[rows], prepend=-np.inf)
    begins = (pause > _LONGEST_PAUSE) | (np.diff(track[rows], prepend=-1) != 0)
    if "lon" in frame and len(rows):
        lon, lat = frame[["lon", "lat"]].to_numpy()[rows].T
        east = ((np.diff(lon, prepend=np.nan) + 180) % 360 - 180) * np.cos(np.radians(lat))
        begins |= np.hypot(east, np.diff(lat, prepend=np.nan)) > np.where(pause > 0, _LONGEST_STEP, 0)
    dives = _spread(pressure[rows], np.cumsum(begins)) > _LEAST_DIVE
    if not dives.any():
        return None
    rows, begins = rows[dives], begins[dives]

    depth = pressure[rows]
    new_hour = begins | (np.diff(seconds[rows] // _REST, prepend=-1) != 0)
    cuts = (
        begins
        | _turns(depth, begins, whole_dives)
        | (new_hour & (_spread(depth, np.cumsum(new_hour)) < _LEAST_DIVE))
    )
    labels = profile.copy()
    labels[rows] = profile.max() + np.cumsum(cuts)
    # A sample with no depth is of no use alone.
    without_depth = np.isnan(levels.transform("max").to_numpy()) & np.isin(track, track[rows])
    labels[without_depth] = _of_the_row_before(labels, rows, track, seconds)[without_depth]
    labels = pd.factorize(labels)[0]
    joints = np.flatnonzero(cuts & ~begins & (not whole_dives))
    return Casts(labels, rows[joints], labels[rows[joints - 1]])


def _spread(depth: np.ndarray, group: np.ndarray) -> np.ndarray:
    groups = pd.Series(depth).groupby(group)
    return (groups.transform("max") - groups.transform("min")).to_numpy()


def _of_the_row_before(
    labels: np.ndarray, rows: np.ndarray, track: np.ndarray, seconds: np.ndarray
) -> np.ndarray:
    """For each row, the cast of the latest of `rows` if that is recent; or else its own label."""
    clock = track * (np.nanmax(seconds) + 2 * _LONGEST_PAUSE) + seconds
    before = rows[(np.searchsorted(clock[rows], clock, "right") - 1).clip(0)]
    return np.where(np.abs(clock - clock[before]) <= _LONGEST_PAUSE, labels[before], labels)


def _turns(depth: np.ndarray, begins: np.ndarray, tops_only: bool) -> np.ndarray:
    """The samples at which the sensor turns back, by more than the least dive.

    >>> np.flatnonzero(_turns(np.array([1.0, 20, 18, 40, 2, 3, 30]), np.arange(7) == 0, tops_only=False))
    array([3, 4])
    """
    turns = np.zeros(len(depth), bool)
    top = bottom = 0.0
    at_top = at_bottom = heading = 0
    for row, (level, is_first) in enumerate(zip(depth.tolist(), begins.tolist(), strict=True)):
        if is_first:
            top, bottom, at_top, at_bottom, heading = level, level, row, row, 0
        if level < top:
            top, at_top = level, row
        if level > bottom:
            bottom, at_bottom = level, row
        if heading <= 0 and level > top + _LEAST_DIVE:
            turns[at_top] = heading < 0
            heading, bottom, at_bottom = 1, level, row
        elif heading >= 0 and level < bottom - _LEAST_DIVE:
            turns[at_bottom] = heading > 0 and not tops_only
            heading, top, at_top = -1, level, row
    return turns
