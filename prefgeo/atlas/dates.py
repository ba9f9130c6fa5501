"""The dates of a time variable, in any calendar and any year."""

import re
import warnings
from collections.abc import Mapping
from typing import Any

import cftime
import numpy as np
import xarray as xr

from prefgeo.errors import InputError

DAY = np.timedelta64(86400, "s")
_MONTHS_IN = {"month": 1, "year": 12}
_FIRST_GREGORIAN_YEAR = 1583


def has_dates(variable: xr.DataArray) -> bool:
    if variable.dtype.kind == "O":
        return variable.size > 0 and hasattr(variable.values.flat[0], "year")
    return variable.dtype.kind == "M" or "since" in str(variable.attrs.get("units", "")).lower()


def dates_of(variable: xr.DataArray, inherited: Mapping[Any, Any] | None = None) -> np.ndarray:
    """As datetime64[s]. A date in a model's calendar becomes the real date of the same name.

    Bounds have the `inherited` units and calendar of their time, unless they state their own.
    """
    said = {**(inherited or {}), **variable.encoding, **variable.attrs}
    units = str(said.get("units", ""))
    values = variable.values.ravel()
    if variable.isnull().any():
        raise InputError(f"The grid's {variable.name} has missing values. Drop those steps.")
    if values.dtype.kind == "M":
        dates = (values + np.timedelta64(500, "ms")).astype("M8[s]")
    elif values.dtype.kind != "O":
        dates = _counted(values.astype(float), units, str(said.get("calendar", "standard")).lower())
    elif getattr(values[0], "calendar", "") == "julian" and units:
        dates = _counted(cftime.date2num(values, units), units, "julian")
    else:
        dates = _by_name(values)
    return dates.reshape(variable.shape)


def month_of(dates: np.ndarray) -> np.ndarray:
    return dates.astype("M8[M]")


def start_of(periods: np.ndarray) -> np.ndarray:
    return periods.astype("M8[s]")


def day_in_leap_year(dates: np.ndarray) -> np.ndarray:
    """1 at noon on 1 January, and 61 at noon on 1 March in every year."""
    months = month_of(dates)
    same_month = np.datetime64("2000-01") + months.astype(int) % 12
    return 0.5 + (start_of(same_month) - np.datetime64("2000-01-01") + (dates - start_of(months))) / DAY


def day_of_year(dates: np.ndarray) -> np.ndarray:
    """1 at noon on 1 January, and 60 or 61 at noon on 1 March."""
    return 0.5 + (dates - start_of(dates.astype("M8[Y]"))) / DAY


def _counted(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray:
    origin = re.match(r"\s*(\w+?)s? since\s+(-?\d+)(?:-(\d+))?", units.lower())
    if origin and origin[1] in _MONTHS_IN:
        count = 12 * (int(origin[2]) - 1970) + int(origin[3] or 1) - 1 + _MONTHS_IN[origin[1]] * numbers
        months = np.floor(count).astype(int).astype("M8[M]")
        return start_of(months) + (count % 1) * (start_of(months + 1) - start_of(months))
    year = int(origin[2]) if origin else 1
    dates = _in_calendar(numbers, units, calendar, year)
    # Archives say "julian" of ordinary dates. Models mean it: they count from an early year, or by its months.
    if calendar == "julian" and not 0 <= year < _FIRST_GREGORIAN_YEAR:
        is_by_months = dates.size > 1 and (dates == start_of(month_of(dates))).all()
        return dates if is_by_months else _in_calendar(numbers, units, "standard", year)
    return dates


def _in_calendar(numbers: np.ndarray, units: str, calendar: str, first_year: int) -> np.ndarray:
    try:
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):
            return _by_name(cftime.num2date(numbers, units, calendar, has_year_zero=first_year == 0 or None))
    except (ValueError, OverflowError):
        raise InputError(
            f"The grid's times, in {units!r} and the calendar {calendar!r}, cannot be read. Give it dates."
        ) from None


def _by_name(dates: np.ndarray) -> np.ndarray:
    """A model's February of 30 days is squeezed into the real one, so that it does not run into March."""
    months = np.array([12 * (date.year - 1970) + date.month - 1 for date in dates], "M8[M]")
    real_length = (start_of(months + 1) - start_of(months)) / DAY
    own_length = np.array([getattr(date, "daysinmonth", 1) for date in dates])
    seconds = np.array(
        [
            86400 * (date.day - 1)
            + 3600 * date.hour
            + 60 * date.minute
            + date.second
            + date.microsecond / 1e6
            for date in dates
        ]
    )
    return start_of(months) + np.round(seconds * np.minimum(real_length / own_length, 1)).astype("m8[s]")
