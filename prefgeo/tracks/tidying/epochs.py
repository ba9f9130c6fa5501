"""Times that are counted from an origin."""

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
_SECONDS_IN = {"day": 86400, "hour": 3600, "minute": 60, "second": 1, "millisecond": 1e-3}


def counted_times(table: Table, column: str, options: Options, report: Report) -> pd.Series:
    """UTC times if the column or the user says what the numbers count, and otherwise the numbers."""
    numbers = pd.Series(parse_numbers(table, column, options), table.frame.index)
    own = table.unit_of(column)
    units = options.time_units or (own if " since " in own else "juld" if key(column) == "juld" else None)
    if units is None:
        return numbers
    if units == "matlab":
        numbers, units = numbers - 719529, "days since 1970-01-01"
    units = _NAMED_UNITS.get(units, units)
    try:
        step, origin = units.split(" since ")
        seconds = _SECONDS_IN[step.strip().lower().removesuffix("s")]
        start = pd.to_datetime(origin, utc=True).as_unit(
            "ns"
        )  # refuses origins before the Gregorian calendar
    except (KeyError, ValueError):
        raise InputError(
            f"Cannot read {column!r} of {table.name} as {units!r}. Set time_units to 'unix', 'excel', "
            "'matlab', or a form like 'days since 1950-01-01'."
        ) from None
    # A double holds a count of days to some microseconds only, so the digits below a millisecond are noise.
    milliseconds = (numbers * seconds * 1000 + start.timestamp() * 1000).round()
    if (far := milliseconds.abs() > 7e12).any():
        raise table.refusal(column, far, f"is no likely date in {units}. Check time_units.")
    report.assume(f"Times count {units}")
    return pd.to_datetime(milliseconds.astype("Int64"), unit="ms", utc=True).dt.as_unit("ns")
