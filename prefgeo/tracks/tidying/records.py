"""One instrument's scans, in the order in which it took them: a single cast, or else a series."""

from contextlib import suppress

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.geo import ELLIPSOID
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table
from prefgeo.tracks.tidying.contradictions import SLACK
from prefgeo.tracks.tidying.header import add_header_position, add_legend, header_time
from prefgeo.tracks.tidying.measurements import depth_column, holds_a_variable, pressures_in
from prefgeo.tracks.tidying.times import NoDates, table_times

_IN_AIR = 0.5  # dbar
_DEEPEST_SOAK = 30.0
_LEAST_CAST = 1.0
_LEAST_DIVE = 10.0
_LONGEST_CAST = pd.Timedelta(hours=12)
_WIDEST_DRIFT = 20_000  # metres, of a ship on station
_MOST_BOTTLES = 40  # on a rosette. They may be listed in any order, as scans are not.
_SECONDS_IN = {"s": 1, "sec": 1, "second": 1, "seconds": 1, "min": 60, "minutes": 60, "hours": 3600}


def complete_from_header(table: Table, options: Options, report: Report) -> None:
    """Give a record the position and the time in its header, and keep only the downcast of a cast."""
    add_legend(table)
    depth = depth_column(table, options)
    is_placed_by_header = bool(depth or holds_a_variable(table, options)) and add_header_position(
        table, options
    )
    if not (is_placed_by_header or table.is_one_record):
        return
    pressure = pd.Series(
        pressures_in(table, depth, options, Report(), {}) if depth else np.nan, table.frame.index
    )
    is_level = not pressure.max() - pressure.min() > _LEAST_CAST
    times, start = _times(table, options, report, needs_own=is_level)
    span = times.max() - times.min() if times is not None and times.dtype.kind == "M" else pd.Timedelta(0)
    has_many_dives = not is_level and _has_many_dives(pressure)

    if times is not None and (is_level or span > _LONGEST_CAST or has_many_dives or _travels(table, options)):
        if is_placed_by_header and span > _LONGEST_CAST:
            table.warnings.append(
                f"{table.name} lasts {span / pd.Timedelta(days=1):.3g} days, and all its rows were given the one "
                "position in its header. That is right only if the instrument stayed there."
            )
        return
    if start:
        if times is not None and times.dtype.kind == "M" and abs(times.min() - start[1]) > SLACK:
            table.warnings.append(
                f"{table.name} gives {start[1]:%Y-%m-%d} as {start[0]!r}, which was used, but its rows begin on "
                f"{times.min():%Y-%m-%d}. Check the dates."
            )
        table.add(*start, role="time")
        table.roles["clock"] = None
    elif times is None and "time" not in (options.columns or {}):
        table.warnings.append(
            f"{table.name} gives no time that could be read. To date it, add a line such as "
            "'Date: 2021-03-14 06:30' at its top."
        )
    if is_level:
        return
    table.add("cast", 1, "profile")
    is_long = len(pressure) > _MOST_BOTTLES
    if has_many_dives and is_long:
        table.warnings.append(
            f"{table.name} holds several dives, with no times to part them. They count as one."
        )
    steps = pressure.dropna().diff()
    if table.is_one_record or (is_long and steps.min() < 0 < steps.max()):
        table.leave_out(~_in_downcast(pressure.to_numpy()), "scans in the air, the soak or the upcast")


def _times(
    table: Table, options: Options, report: Report, *, needs_own: bool
) -> tuple[pd.Series | None, tuple[str, pd.Timestamp] | None]:
    """The times of the rows, if they have any; and the label and the time of the start, if the header has one."""
    if "time" in (options.columns or {}):
        return table_times(table, options, Report())[0], None
    try:
        times, columns = table_times(table, options, Report())
    except NoDates:
        if needs_own:
            raise
        return None, header_time(table, options, report)
    if times is not None and times.dtype.kind == "M":
        with suppress(InputError):  # the rows' own dates will do
            return times, header_time(table, options, report)
        return times, None
    start = header_time(table, options, report)
    if times is not None and start and (seconds := _SECONDS_IN.get(key(table.unit_of(columns[0])))):
        elapsed = (seconds * times).round(3)
        times = start[1] + pd.to_timedelta(elapsed.where(elapsed.abs() < 1e9), "s")
        table.add("time of scan", times, "time")
    return times, start


def _has_many_dives(pressure: pd.Series) -> bool:
    """Of two dives, the first may be the soak if it is shallow."""
    smooth = pressure.dropna()
    if len(smooth) > _MOST_BOTTLES:
        smooth = smooth.rolling(5, center=True, min_periods=1).median()
    top, height = smooth.min(), smooth.max() - smooth.min()
    is_deep = smooth[~smooth.between(top + height / 4, top + height / 2)] > top + height / 2
    dives = (is_deep.astype(int).diff() > 0).sum()
    return bool(height > _LEAST_DIVE and dives > (1 if height / 2 > _DEEPEST_SOAK else 2))


def _travels(table: Table, options: Options) -> bool:
    lon, lat = (table.column_for(role, options) for role in ("lon", "lat"))
    if not (lon and lat):
        return False
    place = [
        parse_numbers(table, lon, options, hemispheres="EW"),
        parse_numbers(table, lat, options, hemispheres="NS"),
    ]
    fixes = pd.DataFrame(np.column_stack(place)).dropna()
    first, last = fixes.head(5).median(), fixes.tail(5).median()
    return bool(ELLIPSOID.inv(*first, *last)[2] > _WIDEST_DRIFT)


def _in_downcast(pressure: np.ndarray) -> np.ndarray:
    """A CTD is lowered a little to soak, raised to the surface, and only then sent down through undisturbed water.

    >>> _in_downcast(np.array([0.0, 3, 10, 4, 1, 20, 90, 30])).astype(int)
    array([0, 0, 0, 0, 1, 1, 1, 0])
    """
    pressure = np.nan_to_num(pressure, nan=-np.inf)
    scan, deepest = np.arange(len(pressure)), int(pressure.argmax())
    is_wet = pressure > _IN_AIR
    if pressure[:deepest].min(initial=np.inf) > pressure[deepest] / 2:
        return is_wet  # the file holds only the upcast
    reached = np.maximum.accumulate(pressure)
    rise = np.where(is_wet & (reached <= _DEEPEST_SOAK) & (scan < deepest), reached, 0) - np.where(
        is_wet, pressure, 0
    )
    return is_wet & (scan >= (rise.argmax() if rise.max() > 2 else 0)) & (scan <= deepest)
