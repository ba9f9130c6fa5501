"""The time axis of a user's grid: real dates, or the months or days of no particular year."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from prefgeo.atlas.axes import TIME_AXES
from prefgeo.atlas.dates import DAY, day_in_leap_year, month_of, start_of
from prefgeo.atlas.periods import Steps
from prefgeo.errors import InputError, warn

_MONTHS = np.arange(1, 13)
_WOA_FILE = re.compile(r"woa\d\d_.*_[ts](\d\d)_")
# A World Ocean Atlas file is named 00 for the year, 01 to 12 for a month, and 13 to 16 for a season.
_MIDDLE_MONTH = [6.5, *_MONTHS, 2, 5, 8, 11]
_SEASONS = ["JFMAMJJASONDJF"[first : first + 3] for first in range(12)]


def named_month(path: str) -> float | None:
    """The month in the name of a World Ocean Atlas file, whose own dates differ from edition to edition."""
    named = _WOA_FILE.match(Path(path).name)
    return _MIDDLE_MONTH[int(named[1])] if named and int(named[1]) < len(_MIDDLE_MONTH) else None


def numbered(array: xr.DataArray, axis: str) -> xr.DataArray:
    """A climatology whose steps are not dates, on `month` or `dayofyear`, counted from 1."""
    steps = array[axis].values
    if all(str(step).upper() in _SEASONS for step in steps):
        months = [(_SEASONS.index(str(step).upper()) + 1) % 12 + 1 for step in steps]
        return array.assign_coords({axis: months}).rename({axis: "month"})
    is_cycle = steps.dtype.kind in "fiu" and len(steps) in (12, 365, 366) and (np.diff(steps) == 1).all()
    if steps.dtype.kind not in "fiu" or (
        axis == "time" and len(steps) > 1 and not (is_cycle and steps[0] == 1)
    ):
        raise InputError(
            "The grid's times have no units, so they are not dates. Give it dates, or a dimension month "
            "(1 to 12) or dayofyear (1 to 366)."
        )
    if is_cycle and 0 <= steps[0] < 1 and axis != "calendar_day":
        warn(f"The grid's {axis} starts at {steps[0]:g}, which is taken to be the first of the year.")
        steps = np.arange(1, len(steps) + 1)
    name = axis if axis != "time" else "month" if len(steps) <= 12 else "dayofyear"
    return array.assign_coords({axis: steps}).rename({axis: name})


def dated(array: xr.DataArray, steps: Steps) -> xr.DataArray:
    """The array with each step in the middle of its period: on `time`, or else `month` or `calendar_day`."""
    middles = steps.middles()
    if not steps.is_climatology:
        return array.assign_coords(time=middles.astype("M8[ns]"))
    distinct = np.unique(middles)
    months = month_of(middles)
    step = np.diff(np.unique(day_in_leap_year(distinct).round()), append=np.inf).min()
    if len(set(month_of(distinct))) < len(distinct):
        return array.rename(time="calendar_day").assign_coords(calendar_day=day_in_leap_year(middles))
    number = months.astype(int) % 12 + 1
    if 45 < step < np.inf:  # the middle of two months lies between them
        share = (middles - start_of(months)) / (30.5 * DAY)
        number = number + np.round(2 * share - 1) / 2
    return array.rename(time="month").assign_coords(month=number)


def without_repeats(array: xr.DataArray) -> xr.DataArray:
    """Each step once, in order. Downloads often overlap, and a model's own years make one mean year."""
    axis = next((axis for axis in TIME_AXES if axis in array.dims), None)
    if axis is None:
        return array
    if array.indexes[axis].is_unique:
        return array.sortby(axis)
    if axis == "time":
        return array.drop_duplicates(axis).sortby(axis)
    warn(f"The grid {array.name!r} has no real years, and has a {axis} more than once. Their mean is used.")
    return array.groupby(axis).mean(keep_attrs=True)


def joined_in_time(parts: Sequence[xr.DataArray], steps: Sequence[Steps | None]) -> xr.DataArray:
    """One grid from the files' own. Four seasons become twelve months, and a single step holds at all times."""
    axes = {axis for part in parts for axis in part.dims} - {"lon", "lat"}
    if len(parts) == 1 and not axes:
        return parts[0].reset_coords(drop=True)
    if len(axes) != 1 or any(part.ndim != 3 for part in parts):
        raise InputError("The atlas's files must all hold months, or all hold dates. Give one set of files.")
    axis = axes.pop()
    try:
        grid = xr.concat([part.reset_coords(drop=True) for part in parts], axis, join="exact")
    except ValueError:
        raise InputError("The atlas's files have different grids. Give one set of files.") from None
    if axis == "time":
        grid = dated(grid, Steps.joined([each for each in steps if each]))
    # Months that repeat among files are seasons mixed with months, not years.
    grid = grid.sortby("month") if len(parts) > 1 and "month" in grid.dims else without_repeats(grid)
    if grid.shape[0] == 1:
        return grid.isel({grid.dims[0]: 0}, drop=True)
    return _in_twelve_months(grid) if "month" in grid.dims else grid


def _in_twelve_months(grid: xr.DataArray) -> xr.DataArray:
    months = grid["month"].values
    if np.array_equal(months, _MONTHS):
        return grid.assign_coords(month=_MONTHS)
    if not np.array_equal(np.diff(months), [3, 3, 3]):
        raise InputError(
            f"The atlas has the months {', '.join(f'{month:g}' for month in months)}. "
            "Give all twelve months, or all four seasons, or the annual file alone."
        )
    wrapped = grid.isel(month=[3, 0, 1, 2, 3, 0]).assign_coords(month=months[0] + 3 * np.arange(-1, 5))
    return wrapped.interp(month=_MONTHS)
