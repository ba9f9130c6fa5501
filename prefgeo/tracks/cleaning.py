"""Ordering, selecting and cutting the fixes."""

import re
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.geo import ELLIPSOID, Box
from prefgeo.tracks.ignored import without_counts
from prefgeo.tracks.options import NoTimes, Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import OBSERVATION, PREFERENCE
from prefgeo.tracks.tidying.times import times_from

GAP_IN_MEDIAN_STEPS = 20.0


def once_each(frame: pd.DataFrame, report: Report) -> pd.DataFrame:
    """One row for each Argos fix or Argo cycle: one that has values if any has, and then the format's choice."""
    if OBSERVATION not in frame:
        return frame
    rows = frame.loc[frame[OBSERVATION].notna(), ["track", OBSERVATION, PREFERENCE]]
    rows["gaps"] = frame.filter(regex=r"^value($| of variable)").isna().sum(axis="columns")
    is_repeat = rows.sort_values(["gaps", PREFERENCE], kind="stable").duplicated(["track", OBSERVATION])
    frame = report.drop(
        frame, is_repeat.reindex(frame.index, fill_value=False), "repeats of one fix or cycle"
    )
    return frame.drop(columns=[OBSERVATION, PREFERENCE])


def in_order(frame: pd.DataFrame, report: Report) -> pd.DataFrame:
    """Rows by track and time, without exact duplicates. Without times, order and repeats are information."""
    names = sorted(frame["track"].unique(), key=_natural_order)
    keys = [pd.Categorical(frame["track"], names).codes]
    if "time" in frame:
        content = pd.util.hash_pandas_object(without_counts(frame), index=False).to_numpy()
        place = [frame["lat"], frame["lon"] % 360] if "lon" in frame else [frame["y"], frame["x"]]
        keys += [pd.factorize(frame["time"], sort=True)[0], *place, frame.get("value", content), content]
    order = np.lexsort(keys[::-1])
    frame = frame.iloc[order].reset_index(drop=True)
    if "time" in frame:
        frame = report.drop(frame, pd.Index(content[order]).duplicated(), "exact duplicates")
    return frame


def selected(frame: pd.DataFrame, options: Options, report: Report) -> tuple[pd.DataFrame, np.ndarray]:
    """The rows that pass the user's filters, and the segment of each."""
    if options.max_speed is not None:
        frame = report.drop(frame, _too_fast(frame, options.max_speed), "faster than max_speed")
    if options.start is not None or options.end is not None:
        frame = _kept(frame, _in_period(frame, options), "outside start and end", report)
    exits = pd.Series(0, frame.index)
    if options.bbox is not None:
        inside = _in_box(frame, options.bbox)
        exits += np.cumsum(~inside)
        frame = _kept(frame, inside, "outside bbox", report)
    if options.min_fixes is not None:
        fixes = frame.groupby("track")["track"].transform("size").to_numpy()
        if fixes.max() < options.min_fixes:
            raise InputError(
                f"No track has min_fixes={options.min_fixes} fixes; the longest has {fixes.max()}."
            )
        frame = report.drop(frame, fixes < options.min_fixes, "in tracks shorter than min_fixes")
    segment = _segments(frame, exits[frame.index].to_numpy(), options.max_gap or GAP_IN_MEDIAN_STEPS)
    return frame.reset_index(drop=True), segment


def period(options: Options, dated: bool) -> dict[str, Any]:
    """The first and last moments to keep, under start and end, for those of the two that were given."""
    limits = {
        name: times_from(given, name, options, dated=dated).iloc[0]
        for name, given in (("start", options.start), ("end", options.end))
        if given is not None
    }
    if dated and "end" in limits and not re.search(r":|\d{8}\D?\d{4}", str(options.end)):
        limits["end"] += pd.Timedelta(days=1) - pd.Timedelta(1, "ns")
    return limits


def extent(frame: pd.DataFrame) -> dict[str, str]:
    """Where and when the rows are, in words."""
    if "lon" in frame:
        words = {"Box": str(Box.around(frame["lon"], frame["lat"]))}
    else:
        words = {
            "Box": ", ".join(f"{axis} {frame[axis].min():.7g} to {frame[axis].max():.7g}" for axis in "xy")
        }
    if "time" in frame:
        style = "%Y-%m-%d %H:%M" if frame["time"].dtype.kind == "M" else ".10g"
        words["Times"] = f"{frame['time'].min():{style}} to {frame['time'].max():{style}}"
    return words


def _natural_order(name: str) -> tuple[list[str], str]:
    """A key under which seal2 comes before seal10."""
    return [part.zfill(30) if part.isdigit() else part for part in re.split(r"(\d+)", name)], name


def _kept(frame: pd.DataFrame, keep: np.ndarray, reason: str, report: Report) -> pd.DataFrame:
    if not keep.any():
        raise InputError(
            f"All {len(frame):,} rows lie {reason}. They cover {'; '.join(extent(frame).values())}."
        )
    return report.drop(frame, ~keep, reason)


def _in_box(frame: pd.DataFrame, bbox: Any) -> np.ndarray:
    if "lon" in frame:
        return Box.of(bbox).contains(frame["lon"], frame["lat"])
    if np.shape(bbox) != (4,):
        raise InputError(f"For planar data bbox must be xmin, ymin, xmax, ymax; got {bbox!r}.")
    return (frame["x"].between(bbox[0], bbox[2]) & frame["y"].between(bbox[1], bbox[3])).to_numpy()


def _in_period(frame: pd.DataFrame, options: Options) -> np.ndarray:
    if "time" not in frame:
        raise NoTimes("start and end need times, and the data has none. Name the column with columns.")
    times = frame["time"]
    limits = period(options, times.dtype.kind == "M")
    return times.between(limits.get("start", times.min()), limits.get("end", times.max())).to_numpy()


def _segments(frame: pd.DataFrame, exits: np.ndarray, max_gap: float) -> np.ndarray:
    """Segment codes, given how many rows before each lay outside the box."""
    track = pd.factorize(frame["track"])[0]
    new_track = np.diff(track, prepend=-1) != 0
    if "time" not in frame:
        return np.cumsum(new_track | (np.diff(exits, prepend=0) != 0)) - 1
    step = frame["time"].diff()
    step = (step.dt.total_seconds() if step.dtype.kind == "m" else step).mask(new_track)
    gap = step > max_gap * step.where(step > 0).groupby(track).transform("median")
    instant = np.cumsum(step.to_numpy() != 0)
    left_box = np.diff(pd.Series(exits).groupby(instant).transform("first"), prepend=0) != 0
    return np.cumsum(new_track | gap.to_numpy() | left_box) - 1


def _too_fast(frame: pd.DataFrame, max_speed: float) -> np.ndarray:
    """Fixes to remove so that no step is faster than `max_speed` m/s.

    Each round takes, from the ends of the fast steps, those fixes that are faster to reach from their four
    neighbours than any suspect nearby. So a wild fix goes, and the good ones beside it stay.
    """
    if "time" not in frame or frame["time"].dtype.kind != "M":
        raise InputError("max_speed needs dates and times, and the data has none. Leave it out.")
    seconds = (frame["time"] - frame["time"].min()).dt.total_seconds().to_numpy()
    track = pd.factorize(frame["track"])[0]
    x, y = frame[["lon", "lat"] if "lon" in frame else ["x", "y"]].to_numpy().T

    def speed(rows: np.ndarray, lag: int) -> np.ndarray:
        """From each row to the one `lag` later; NaN across tracks, at equal times and past the end."""
        a, b = rows[:-lag], rows[lag:]
        metres = (
            ELLIPSOID.inv(x[a], y[a], x[b], y[b])[2] if "lon" in frame else np.hypot(x[b] - x[a], y[b] - y[a])
        )
        elapsed = np.where(
            (track[a] == track[b]) & (seconds[b] > seconds[a]), seconds[b] - seconds[a], np.nan
        )
        return np.append(metres / elapsed, np.full(len(rows) - len(a), np.nan))

    removed = np.zeros(len(frame), bool)
    rows = np.arange(len(frame))
    while (fast := (onward := speed(rows, 1)) > max_speed).any():
        skipping = speed(rows, 2)
        speeds = pd.DataFrame(np.column_stack([onward, np.roll(onward, 1), skipping, np.roll(skipping, 2)]))
        score = np.log1p(speeds).mean(axis="columns").where(fast | np.roll(fast, 1)).rank(method="first")
        worst = (score == score.rolling(5, center=True, min_periods=1).max()).to_numpy()
        removed[rows[worst]] = True
        rows = rows[~worst & np.isin(track[rows], track[rows[np.flatnonzero(fast)]])]
    return removed
