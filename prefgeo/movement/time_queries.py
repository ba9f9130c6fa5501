"""Which animal, and when: users' times set against the span of each track."""

from datetime import timedelta
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.movement.knots import Knots
from prefgeo.tracks import ROLES, Tracks, as_text, key, listed


def days_in(tracks: Tracks) -> np.ndarray:
    if tracks.days is None:
        raise InputError("A movement model needs times. Name their column with columns={'time': ...}.")
    return tracks.days


def fix_times(tracks: Tracks) -> Knots:
    return Knots.at(tracks.animal, days_in(tracks))


def coordinates(tracks: Tracks) -> list[str]:
    return ["x", "y"] if tracks.projection is None else ["lon", "lat"]


def as_days(duration: Any, name: str) -> float:
    """A positive length of time, given as a number of days, a timedelta or text.

    >>> as_days("6h", "step"), as_days(2, "step")
    (0.25, 2.0)
    """
    days = np.nan
    try:
        if isinstance(duration, timedelta | np.timedelta64):
            days = pd.Timedelta(duration) / pd.Timedelta(days=1)
        elif isinstance(duration, Real | str):
            days = float(duration)
    except ValueError:
        days = pd.to_timedelta(duration.replace("d", "D"), errors="coerce").total_seconds() / 86400
    if not 0 < days < np.inf:
        raise InputError(f"{name} must be a positive number of days, or text such as '6h'; got {duration!r}.")
    return days


def match_times(tracks: Tracks, rows: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For rows of track and time: the animal (−1 if unknown), the days, and whether its track spans them."""
    if (rows["time"].dtype.kind == "M") != (tracks.epoch is not None):
        raise InputError("One table has dates and the other plain numbers for times. Set time_units.")
    animal = pd.Index(tracks.names).get_indexer(rows["track"])
    times = rows["time"] if tracks.epoch is None else (rows["time"] - tracks.epoch) / pd.Timedelta(days=1)
    days = times.to_numpy(float)
    fixes = fix_times(tracks)
    start = fixes.days[fixes.first][animal]
    end = fixes.days[fixes.last][animal]
    spanned = (animal >= 0) & (start - 1e-9 <= days) & (days <= end + 1e-9)
    return animal, np.clip(days, start, end), spanned


def requested_rows(
    tracks: Tracks, at: Any, every: Any
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray, np.ndarray]:
    """The rows of track and time that `positions` was asked for, and their `match_times`."""
    if at is not None and every is not None:
        raise InputError("Give either at or every, not both.")
    if isinstance(at, pd.DataFrame):
        rows = pd.DataFrame({"track": _track_of(at, tracks), "time": _times_of(at, tracks)})
        *_, known = found = match_times(tracks, rows)
        if not known.all():
            warn(f"{(~known).sum():,} of {len(rows):,} rows are outside every fitted track, and are empty.")
        return rows, *found
    if every is not None:
        grid = fix_times(tracks).regular(as_days(every, "every"))
        rows = pd.DataFrame(
            {"track": np.array(tracks.names)[grid.animal], "time": clock_of(tracks, grid.days)}
        )
    elif at is not None:
        times = pd.DataFrame({"time": clock_of(tracks, tracks.days_of(at))})
        rows = pd.DataFrame({"track": tracks.names}).merge(times, how="cross")
        if missed := np.sum(~match_times(tracks, rows)[2].reshape(len(tracks.names), -1).any(axis=0)):
            warn(f"{missed:,} of {len(times):,} times are outside every fitted track, and are left out.")
    else:
        rows = tracks.to_frame()[["track", "time"]].drop_duplicates()
    rows = rows[match_times(tracks, rows)[2]].reset_index(drop=True)
    return rows, *match_times(tracks, rows)


def clock_of(tracks: Tracks, days: np.ndarray) -> Any:
    return days if tracks.epoch is None else (tracks.epoch + pd.to_timedelta(days, "D")).round("us")


def _track_of(table: pd.DataFrame, tracks: Tracks) -> Any:
    columns = {key(column): column for column in table}
    if found := [columns[alias] for alias in ROLES["track"].split() if alias in columns]:
        return as_text(table[found[0]]).to_numpy()
    if len(tracks.names) > 1:
        raise InputError(f"The table needs a column track, to choose among {listed(tracks.names, 5)}.")
    return tracks.names[0]


def _times_of(table: pd.DataFrame, tracks: Tracks) -> pd.Series:
    if (times := tracks.times_of(table)) is None:
        raise InputError(f"The table needs a column time. It has: {listed(list(table))}.")
    return times.reset_index(drop=True)
