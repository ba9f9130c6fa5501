"""One value from each profile."""

import numpy as np
import pandas as pd

from prefgeo.errors import warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import TIDY_NAMES
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table, as_text
from prefgeo.tracks.tidying.measurements import Measurements

SURFACE_DBAR = 10.0


def with_values(
    frame: pd.DataFrame, measured: Measurements, table: Table, options: Options, report: Report
) -> pd.DataFrame:
    """The frame with its values, and with one row a profile if it had one a level."""
    value, pressure = measured.value, measured.pressure
    if options.value_range is not None:
        outside = (value < options.value_range[0]) | (value > options.value_range[1])
        report.ignore(outside.sum(), "values outside value_range")
        value = np.where(outside, np.nan, value)
    if pressure is None:
        if options.depth is not None:
            warn(f"{table.name} has no depth or pressure column, so its values are used as they are.")
        report.ignore(np.isnan(measured.value).sum(), "values that are missing, fill or flagged")
        return frame.assign(value=value)

    profile = _profile_of_rows(frame, table, options) if measured.row is None else np.arange(len(frame))
    count = profile.max() + 1
    if measured.variable.name == "value" and options.depth is None and count == len(frame):
        return frame.assign(
            value=value, **{measured.used["depth"]: pressure}
        )  # a tidy table with a covariate

    good = np.isfinite(value) & np.isfinite(pressure)
    if good.any():
        reached = [*report.pressure_range, float(pressure[good].min()), float(pressure[good].max())]
        report.pressure_range = [min(reached), max(reached)]
    owner = profile if measured.row is None else measured.row
    values = at_depth(owner[good], pressure[good], value[good], count, options.depth)
    where = (
        f"at {SURFACE_DBAR:g} dbar or above" if options.depth is None else f"around {options.depth:g} dbar"
    )
    report.ignore(np.isnan(values).sum(), f"profiles with no good level {where}")
    if count < len(frame):
        frame = _one_row_each(frame, profile, pressure)
    return frame.assign(value=values[profile[frame.index]])


def without_levels(frame: pd.DataFrame, table: Table, options: Options) -> pd.DataFrame:
    """One row a fix from a table that gives no values. It has levels if most rows repeat a time and a place."""
    if not (depth := table.column_for("depth", options)):
        return frame
    profile = _profile_of_rows(frame, table, options)
    if profile.max() + 1 > len(frame) / 2:
        return frame
    return _one_row_each(frame, profile, np.abs(parse_numbers(table, depth, options)))


def at_depth(
    profile: np.ndarray, pressure: np.ndarray, value: np.ndarray, count: int, depth: float | None
) -> np.ndarray:
    """The value of each of `count` profiles, from good levels in any order; NaN where there is none.

    Interpolates linearly in pressure and never extrapolates. With no depth, it takes the shallowest level
    if that is at 10 dbar or above. Levels at one pressure are averaged.

    >>> levels = np.array([0, 0, 1]), np.array([4.0, 20.0, 30.0]), np.array([3.0, 1.0, 5.0])
    >>> at_depth(*levels, 2, 12), at_depth(*levels, 2, None)
    (array([ 2., nan]), array([ 3., nan]))
    """
    order = np.lexsort((value, pressure, profile))
    levels = pd.DataFrame({"profile": profile[order], "pressure": pressure[order], "value": value[order]})
    levels = levels.drop_duplicates().groupby(["profile", "pressure"], as_index=False, sort=False).mean()

    def nearest(side: pd.Series, keep: str) -> pd.DataFrame:
        return levels[side].drop_duplicates("profile", keep=keep).set_index("profile").reindex(range(count))

    if depth is None:
        return nearest(levels.pressure <= SURFACE_DBAR, "first").value.to_numpy()
    above, below = nearest(levels.pressure <= depth, "last"), nearest(levels.pressure >= depth, "first")
    span = below.pressure - above.pressure
    weight = (depth - above.pressure) / span.where(span != 0, 1)
    return (above.value + weight * (below.value - above.value)).to_numpy()


def _profile_of_rows(frame: pd.DataFrame, table: Table, options: Options) -> np.ndarray:
    """Levels belong together if they share a track, a time and a place, or a track and a profile id."""
    keys = frame[[name for name in ("track", "time", "lon", "lat", "x", "y") if name in frame]]
    if column := table.column_for("profile", options):
        keys = keys.assign(profile=as_text(table.frame[column]).to_numpy())
        if "time" in keys and keys["time"].dtype.kind == "M" and (keys["profile"] != "").all():
            times = keys.groupby(["track", "profile"])["time"]
            # Each level may have its own clock time. An id that comes back days later is another profile.
            if not (times.max() - times.min() > pd.Timedelta(hours=12)).any():
                keys = keys[["track", "profile"]]
    return keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()


def _one_row_each(frame: pd.DataFrame, profile: np.ndarray, pressure: np.ndarray) -> pd.DataFrame:
    """Each profile's shallowest row, without the other columns that change from level to level."""
    ties = [pd.factorize(frame[name], sort=True)[0] for name in ("lon", "lat", "time") if name in frame]
    order = np.lexsort((*ties, pressure, profile))
    first = order[np.unique(profile[order], return_index=True)[1]]
    codes = {name: pd.factorize(frame[name])[0] for name in frame if name not in TIDY_NAMES}
    varying = [name for name, code in codes.items() if (code != code[first][profile]).any()]
    return frame.iloc[np.sort(first)].drop(columns=varying)
