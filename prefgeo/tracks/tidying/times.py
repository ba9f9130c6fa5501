"""A table's times, from one column or several, in UTC."""

import re
from functools import partial
from itertools import takewhile
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table, as_text, is_missing
from prefgeo.tracks.tidying.dates import Refusal, parse_dates
from prefgeo.tracks.tidying.epochs import counted_times

_CLOCK = r"(?i)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?\s*(?:[a-z]{1,4})?(?:[+-][\d:]+)?"
_DAY_OF_YEAR = "doy dayofyear yearday yday jday julianday day"
_OF_SOMETHING_ELSE = (
    r"creat|modif|updat|upload|load|birth|death|deploy|releas|tagg|captur|calib|local|end|last|first"
)
_DATE_NAMES = "date dateutc dategmt utcdate localdate datelocal yyyymmdd mondayyr"
_CLOCK_NAMES = "time timeutc timegmt utctime gmt utc localtime timelocal timeofday hhmm hhmmss"
DATE_PARTS = ["year yr yyyy", "month mon", "day"]
CLOCK_PARTS = ["hour hr hh", "minute min", "second sec"]


class NoDates(InputError):
    """A table has times of day, and no dates."""


def table_times(table: Table, options: Options, report: Report) -> tuple[pd.Series | None, list[str]]:
    """UTC times, or plain numbers, or None if the table has no time; and the columns they came from."""
    date_columns, clock_columns = _time_columns(table, options)
    if not date_columns:
        return None, []
    column = date_columns[-1]
    cells, refusal = table.frame[column], partial(table.refusal, column)
    if cells.dtype.kind == "m":
        return cells / pd.Timedelta(days=1), date_columns
    if cells.dtype.kind == "M" and (far := (cells.dt.year < 1678) | (cells.dt.year > 2261)).any():
        raise refusal(far, "is no likely date. Correct it.")  # nanoseconds cannot hold it
    if cells.dtype.kind == "M" and cells.dt.tz is not None:
        if not clock_columns or (cells.dropna() != cells.dropna().dt.normalize()).any():
            return cells.dt.tz_convert("UTC").dt.as_unit("ns"), date_columns
        cells = cells.dt.tz_localize(None)
    if len(date_columns) == 1 and _counts_time(cells):
        return counted_times(table, column, options, report), date_columns

    used = date_columns
    if cells.dtype.kind == "M" and not clock_columns:
        times, zoned = cells.dt.as_unit("ns").to_numpy(), np.zeros(len(cells), bool)
    else:
        text = _text(cells, options) if len(date_columns) == 1 else _date_text(table, date_columns, options)
        if clock_columns and not text.str.contains(":").any():
            used, clock = date_columns + clock_columns, _clock_text(table, clock_columns, options)
            text = (text + " " + clock).where((text != "") & (clock != ""), "")
        times, zoned = parse_dates(
            text, options.date_order or _declared_order(table, column), refusal, report
        )
    if not zoned[~np.isnat(times)].all():
        zone = options.timezone or _declared_zone(table, used)
        report.assume(f"Times that name no zone are in {zone}")
        times = np.where(
            zoned, times, _to_utc(np.where(zoned, np.datetime64("NaT", "ns"), times), zone, refusal)
        )
    return pd.Series(times, table.frame.index).dt.tz_localize("UTC"), used


def times_from(given: Any, name: str, options: Options, *, dated: bool) -> pd.Series:
    """One or many times from a caller: in UTC if the data has dates, and otherwise plain numbers."""
    cells = pd.Series(given if pd.api.types.is_list_like(given) else [given]).reset_index(drop=True)
    table = Table(cells.to_frame("time"), name, "", "item")
    times = table_times(table, Options(date_order=options.date_order), Report())[0]
    assert times is not None
    if times.isna().all():
        return pd.to_datetime(times, utc=True) if dated else times
    if (times.dtype.kind == "M") != dated:
        wanted = "dates, like '2024-01-31'" if dated else "numbers"
        raise InputError(f"The data's times are {wanted}, so {name} must be too; got {cells.iloc[0]!r}.")
    return times


def _time_columns(table: Table, options: Options) -> tuple[list[str], list[str]]:
    """The columns for the date (one, or year, month and day), and any others for the time of day."""
    if len(given := table.chosen_for("time", options)) > 1:
        return (given[:1], given[1:]) if len(given) == 2 else (given[:3], given[3:])
    best, chosen = table.column_for("time", options), "time" in (options.columns or {})
    if not chosen and "time" in table.roles and (best or table.is_one_record):
        return list(filter(None, [best])), list(filter(None, [table.roles.get("clock")]))
    if chosen and best is None:
        return [], []
    parts = list(takewhile(bool, (table.find(names) or "" for names in DATE_PARTS)))
    dates = table.named(_DATE_NAMES)[:1] or (parts if len(parts) == 3 else [])
    if best is None and not dates and not table.find("month"):
        dates = _year_and_day(table) or table.named("day")[:1] or _only_column_of_times(table, options)
    clocks = table.named(_CLOCK_NAMES)[:1] or list(
        takewhile(bool, (table.find(n) or "" for n in CLOCK_PARTS))
    )
    if best is None:
        return dates, clocks

    sample = _sample(table.frame[best])
    if len(sample) and sample.str.fullmatch(_CLOCK).all():
        dates = dates or ([] if table.find("month") else table.named("day")[:1])
        if not dates:
            raise NoDates(f"{table.name} has times of day in {best!r} but no dates. Add a column 'date'.")
        return dates, [best]
    has_origin = options.time_units or " since " in table.unit_of(best)
    if dates and [best] == clocks and not (chosen or has_origin) and _counts_time(table.frame[best]):
        return dates, clocks
    return [best], [] if [best] == clocks else clocks


def _year_and_day(table: Table) -> list[str]:
    """The columns of a year and of a day in it, where 1.0 is the first midnight."""
    year, day = table.find(DATE_PARTS[0]), table.find(_DAY_OF_YEAR)
    if not (year and day):
        return []
    days = pd.to_numeric(_sample(table.frame[day]).str.replace(",", "."), errors="coerce")
    has_years = _sample(table.frame[year]).str.fullmatch(r"(1[89]|20)\d\d").all()
    # Whole days of up to 31, under the name "day", may be of a month that is not given.
    is_of_the_year = key(day) != "day" or days.max() > 31 or (days % 1 > 0).any()
    return [year, day] if has_years and is_of_the_year and days.between(1, 368).all() else []


def _only_column_of_times(table: Table, options: Options) -> list[str]:
    """A column of dates with times of day, which its type or its name calls so, if there is just one."""
    found = []
    for column, cells in table.frame.items():
        is_typed = cells.dtype.kind == "M"
        if (is_typed or re.search("time|date", key(column))) and not re.search(
            _OF_SOMETHING_ELSE, key(column)
        ):
            sample = _sample(cells)
            is_written = sample.nunique() > 1 and sample.str.contains(r"\w[-/.]\w+[-/.]\w+[ T]+\d\d?:").all()
            if len(sample) and (is_typed or is_written):
                found.append(column)
    return found if len(found) == 1 and found[0] not in options.chosen_columns else []


def _text(cells: pd.Series, options: Options) -> pd.Series:
    return as_text(cells, blank=[*options.missing_words, "-999", "99999"])


def _sample(cells: pd.Series) -> pd.Series:
    """Enough filled cells to tell what kind of column this is."""
    return as_text(cells[~is_missing(cells)].iloc[:1000])


def _counts_time(cells: pd.Series) -> bool:
    """Whether a column holds numbers, other than dates spelled like 20180325."""
    text = _sample(cells)
    spelled = text.str.fullmatch(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])[0-3]\d(?:\d{4}|\d{6})?").all()
    numeric = text.str.fullmatch(r"[-−+]?[\d,]*[.,]?\d+(?:[eE][-+]?\d+)?").all()
    return bool(cells.dtype.kind != "M" and numeric and not spelled)


def _date_text(table: Table, columns: list[str], options: Options) -> pd.Series:
    if len(columns) == 2:
        new_year = pd.to_datetime(_text(table.frame[columns[0]], options), format="%Y", errors="coerce")
        days = pd.Series(parse_numbers(table, columns[1], options), table.frame.index)
        elapsed = pd.to_timedelta(days.where(days.between(1, 368)) - 1, "D")
        dates = new_year + elapsed.dt.round("s").dt.as_unit("s")
        return dates.dt.strftime("%Y-%m-%d %H:%M:%S" if (days % 1 > 0).any() else "%Y-%m-%d").fillna("")
    year, month, day = (_text(table.frame[column], options) for column in columns)
    year = year.where(year.str.len() != 2, year.lt("69").map({True: "20", False: "19"}) + year)
    return (year + "-" + month + "-" + day).where((year != "") & (month != "") & (day != ""), "")


def _clock_text(table: Table, columns: list[str], options: Options) -> pd.Series:
    """Times of day like 14:30, from that, from 1430, or from columns for the hour, minute and second."""
    clock, *finer = (_text(table.frame[column], options) for column in columns)
    filled = clock != ""
    if key(columns[0]) in CLOCK_PARTS[0].split() and not clock.str.contains(":").any():
        for part in finer or [pd.Series("0", clock.index)]:
            clock = clock + ":" + part.str.replace(r"^(\d)($|\.)", r"0\1\2", regex=True)
    elif clock.str.fullmatch(r"\d{0,6}").all() and (digits := clock.str.len().max()) >= 3:
        clock = clock.str.zfill(6) if digits > 4 else clock.str.zfill(4) + "00"
        clock = clock.str.replace(r"(\d\d)(\d\d)(\d\d)", r"\1:\2:\3", regex=True)
    if (bad := filled & ~clock.str.fullmatch(_CLOCK)).any():
        problem = (
            "is not a time of day. Write it like 14:30, or name the right column with columns={'time': ...}."
        )
        raise table.refusal(columns[0], bad, problem)
    return clock.where(filled, "")


def _declared_order(table: Table, column: str) -> str | None:
    """The order in a header such as ``Date (dd/mm/yyyy)`` or ``mon/day/yr``."""
    found = re.search(
        r"\b(d+|day|m+|mon|y+)[-/.](d+|day|m+|mon)[-/.](y+|yr|d+)\b",
        f"{column} {table.unit_of(column)}".lower(),
    )
    order = "".join(part[0] for part in found.groups()) if found else None
    return order if order in ("dmy", "mdy", "ymd") else None


def _declared_zone(table: Table, columns: list[str]) -> str:
    """The zone in a header such as ``Time (UTC+10)``. One that says only "local" is refused."""
    said = " ".join(f"{column} {table.unit_of(column)}" for column in columns)
    if found := re.search(r"(?:UTC|GMT) ?([+-])(\d\d?):?(\d\d)?", said, re.IGNORECASE):
        return f"{found[1]}{int(found[2]):02}:{found[3] or '00'}"
    if re.search(r"(?i:local)|\b(?:[A-Z]{1,2}[SD]T|CET)\b", said):
        raise InputError(
            f"{table.name} has local times in {columns[-1]!r}. Set timezone, like 'Australia/Hobart'."
        )
    return "UTC"


def _to_utc(times: np.ndarray, zone: str, refusal: Refusal) -> np.ndarray:
    placed = pd.DatetimeIndex(times).tz_localize(zone, ambiguous="NaT", nonexistent="NaT")
    if (lost := placed.isna() & ~np.isnat(times)).any():
        raise refusal(
            lost, f"happens twice or never in {zone}, as the clocks change. Add its offset, like +10:00."
        )
    return placed.tz_convert(None).to_numpy()
