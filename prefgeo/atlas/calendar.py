"""The time axis of a user's grid: months of no particular year, or real dates."""

import re
from pathlib import Path
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError

_MONTHS = np.arange(1, 13)
_WOA_FILE = re.compile(r"woa\d\d_.*_[ts](\d\d)_")
# A World Ocean Atlas file is named 00 for the year, 01 to 12 for a month, and 13 to 16 for a season.
_MIDDLE_MONTH = [6.5, *_MONTHS, 2, 5, 8, 11]
_FIRST_REAL_YEAR = 1700  # climatologies are often dated in the year 0 or 1


def with_calendar(array: xr.DataArray, path: str) -> xr.DataArray:
    """The array with a dimension `month` if it is a climatology, or `time` if it has real dates."""
    if "month" in array.dims or "time" not in array.coords:
        return array
    if "time" not in array.dims:
        array = array.expand_dims("time")
    time = array["time"]
    named = _WOA_FILE.match(Path(path).name)
    if named and time.size == 1 and int(named[1]) < len(_MIDDLE_MONTH):
        months = [_MIDDLE_MONTH[int(named[1])]]
    elif time.dtype.kind in "fiu" and "since" not in time.attrs.get("units", ""):
        if time.size > 1 and not np.array_equal(time, _MONTHS):
            raise InputError(
                "The grid's times have no units, so they are not dates. Give it dates, or a dimension month, 1 to 12."
            )
        months = list(time.values)
    else:
        dates = _dates(time)
        marked = "climatology" in time.attrs | time.encoding or array.name in ("t_an", "s_an")
        if not marked and dates[0][0] >= _FIRST_REAL_YEAR:
            stamps = [pd.Timestamp(year, month, 1) + pd.Timedelta(days=day) for year, month, day in dates]
            return array.assign_coords(time=pd.DatetimeIndex(stamps).round("s"))
        months = [month for _, month, _ in dates]
    return array.rename(time="month").assign_coords(month=months)


def joined_in_time(parts: list[xr.DataArray]) -> xr.DataArray:
    """One grid from the files' own. Four seasons become twelve months, and a single step holds at all times."""
    parts = [part.reset_coords(drop=True) for part in parts]
    axes = {axis for part in parts for axis in part.dims} - {"lon", "lat"}
    if len(parts) == 1 and not axes:
        return parts[0]
    if len(axes) != 1 or any(part.ndim != 3 for part in parts):
        raise InputError("The atlas's files must all hold months, or all hold dates. Give one set of files.")
    axis = axes.pop()
    try:
        grid = xr.concat(parts, axis, join="exact").sortby(axis)
    except ValueError:
        raise InputError("The atlas's files have different grids. Give one set of files.") from None
    steps = grid[axis].values
    if len(steps) == 1:
        return grid.isel({axis: 0}, drop=True)
    if axis == "time":
        return grid.drop_duplicates("time")  # downloads often overlap
    if np.array_equal(steps, _MONTHS):
        return grid.assign_coords(month=_MONTHS)
    if not np.array_equal(np.diff(steps), [3, 3, 3]):
        raise InputError(
            f"The atlas has the months {', '.join(f'{step:g}' for step in steps)}. "
            "Give all twelve months, or all four seasons, or the annual file alone."
        )
    wrapped = grid.isel(month=[3, 0, 1, 2, 3, 0]).assign_coords(month=steps[0] + 3 * np.arange(-1, 5))
    return wrapped.interp(month=_MONTHS)


def _dates(time: xr.DataArray) -> list[tuple[int, int, float]]:
    """Each step's year, month and days into that month, which every calendar has."""
    units = str(time.attrs.get("units", ""))
    if origin := re.match(r"months? since (\d+)-(\d+)", units):
        since_year_0 = 12 * int(origin[1]) + int(origin[2]) - 1 + time.values.astype(float)
        return [(int(step // 12), int(step % 12) + 1, 30 * (step % 1)) for step in since_year_0]
    dates: Any = time.values
    if time.dtype.kind == "M":
        dates = pd.DatetimeIndex(dates)
    elif time.dtype.kind != "O":
        try:
            dates = cftime.num2date(
                dates, units, time.attrs.get("calendar", "standard"), has_year_zero=" 0000-" in units or None
            )
        except ValueError:
            raise InputError(f"The grid's times, in {units!r}, cannot be read. Give it dates.") from None
    return [
        (date.year, date.month, date.day - 1 + date.hour / 24 + date.minute / 1440 + date.second / 86400)
        for date in dates
    ]
