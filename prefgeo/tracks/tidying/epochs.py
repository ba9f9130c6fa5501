"""Times that are counted from an origin, in any of CF's calendars."""

import re
import warnings
from contextlib import suppress

import cftime
import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table

_NAMED_UNITS = {
    "unix": "seconds since 1970-01-01",
    "excel": "days since 1899-12-30",
    "juld": "days since 1950-01-01",
}
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_FURTHEST_SECONDS = 8.5e9  # from 1970: the years 1700 to 2239


def counted_times(table: Table, column: str, options: Options, report: Report) -> pd.Series:
    """UTC times if the column or the user says what the numbers count, and otherwise the numbers."""
    numbers = parse_numbers(table, column, options)
    own = table.unit_of(column)
    units = options.time_units or (
        own if " since " in own.lower() or own == "matlab" else "juld" if key(column) == "juld" else None
    )
    if units is None:
        return pd.Series(numbers, table.frame.index)
    if units == "matlab":
        numbers, units = numbers - 719529, "days since 1970-01-01"
    units = _NAMED_UNITS.get(units, units)
    calendar = "standard" if options.time_units else table.calendar
    try:
        with warnings.catch_warnings(action="ignore", category=cftime.CFWarning):  # of years before 1
            seconds = _unix_seconds(numbers, _as_cf_spells(units), calendar)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"Cannot read {column!r} of {table.name} as {units!r}, in the {calendar} calendar. Set time_units to "
            "'unix', 'excel', 'matlab', or a form like 'days since 1950-01-01'."
        ) from None
    if (far := np.abs(seconds) > _FURTHEST_SECONDS).any():
        raise table.refusal(column, far, f"is no likely date in {units}. Check time_units.")
    is_plain = calendar in (*_REAL_CALENDARS, "julian")
    report.assume(f"Times count {units}" + ("" if is_plain else f", in the {calendar} calendar"))
    # A double holds a count of days to some microseconds only, so the digits below a millisecond are noise.
    milliseconds = pd.Series(np.round(seconds * 1000), table.frame.index).astype("Int64")
    return pd.to_datetime(milliseconds, unit="ms", utc=True).dt.as_unit("ns")


def _as_cf_spells(units: str) -> str:
    """
    >>> _as_cf_spells("Days since 1 Jan 1950"), _as_cf_spells("hours since 1-1-1 00:00:0.0")
    ('days since 1950-01-01T00:00:00+00:00', 'hours since 1-1-1 00:00:0.0')
    """
    step, origin = re.split(" since ", units, flags=re.IGNORECASE)
    is_iso = re.match(r"-?\d{1,4}-\d\d?-\d\d?(\D|$)", origin.strip())
    if not is_iso or re.match(r"\s*(1[7-9]|2[01])\d\d", origin):
        with suppress(*[ValueError] * bool(is_iso)):  # pandas knows more ways to write a zone
            origin = pd.to_datetime(origin, utc=True).isoformat()
    return f"{step.strip().lower()} since {origin.strip()}"


def _unix_seconds(numbers: np.ndarray, units: str, calendar: str) -> np.ndarray:
    """A date in a model's calendar becomes the real date of the same name.

    So does a Julian one: MEOP writes "julian" and means ordinary dates. Only the astronomers' count of days, from
    4713 BC, means the Julian calendar itself, which now runs 13 days behind ours.
    """
    if calendar in _REAL_CALENDARS or (calendar == "julian" and " since -" in units):
        has_year_zero = " 0000-" in units or None
        origin, after_one = cftime.num2date([0, 1], units, calendar, has_year_zero=has_year_zero)
        days = origin.toordinal() - cftime.datetime(1970, 1, 1).toordinal()
        return 86400 * days + _seconds_into_day(origin) + numbers * (after_one - origin).total_seconds()
    codes, distinct = pd.factorize(numbers)
    seconds = [
        pd.Timestamp(date.year, date.month, 1).timestamp() + 86400 * (date.day - 1) + _seconds_into_day(date)
        for date in cftime.num2date(distinct, units, calendar)
    ]
    return np.append(seconds, np.nan)[codes]


def _seconds_into_day(date: cftime.datetime) -> float:
    return 3600 * date.hour + 60 * date.minute + date.second + date.microsecond / 1e6
