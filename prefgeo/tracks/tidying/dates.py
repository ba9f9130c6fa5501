"""Dates and times of day in their common spellings. Nothing that could mean two things is guessed."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from datetime import date

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from prefgeo.errors import InputError
from prefgeo.tracks.report import Report

Refusal = Callable[[np.ndarray, str], InputError]
"""Makes the error for the cells marked, given what is wrong with them."""

_MONTHS = [
    "january janvier januar enero",
    "february fevrier februar febrero",
    "march mars marz mrz marzo",
    "april avril abril",
    "may mai mayo",
    "june juin juni junio",
    "july juillet juli julio",
    "august aout agosto",
    "september septembre septiembre",
    "october octobre oktober octubre",
    "november novembre noviembre",
    "december decembre dezember diciembre",
]
_FILLERS = re.compile(r"t|at|of|de|st|nd|rd|th|(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?")
# Only abbreviations with one meaning: CST, IST and BST have several, and Australia long used EST.
_ZONE_HOURS = {"": 0, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "jst": 9, "aest": 10, "aedt": 11}
_ZONE_HOURS |= {"nzst": 12, "nzdt": 13, "pdt": -7, "akst": -9, "akdt": -8, "hst": -10, "sast": 2}
_AS_CLOCK = {
    r"^(\d{8})[t _]?(\d\d)(\d\d)(\d\d)": r"\1 \2:\3:\4",
    r"^(\d{8})[t _]?(\d\d)(\d\d)(z?)$": r"\1 \2:\3\4",
    r"([ t]\d\d?)\.(\d\d)\.(\d\d)$": r"\1:\2:\3",
    r"([ t]\d\d?)[.h](\d\d)$": r"\1:\2",
    r"( \d\d?)( ?[ap]m)$": r"\1:00\2",
}
_CLOCK = (
    r"^(?P<before>.*?)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d+))?)?"
    rf"\s*(?P<half>[ap]\.?m\.?)?\s*(?P<zone>{'|'.join(filter(None, _ZONE_HOURS))})?"
    r"\s*(?:(?P<sign>[+-])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?(?P<after>(?:[\s,].*)?)$"
)
_NOT_A_TIME = (
    "is not a date and time that prefgeo knows. Write it like 2018-03-25T01:42:00Z, or list it in missing."
)


def parse_dates(
    text: pd.Series, order: str | None, refusal: Refusal, report: Report
) -> tuple[np.ndarray, np.ndarray]:
    """Times, NaT for a blank; and whether each gave its own zone, and so is now in UTC."""
    day_text, nanoseconds, zoned = _split_off_clock(text.str.lower(), refusal)
    codes, spellings = pd.factorize(day_text)
    readings = [_readings(spelling, order) for spelling in spellings]
    blank = (text == "").to_numpy()
    if (unread := np.array([not reading for reading in readings], bool)[codes] & ~blank).any():
        raise refusal(unread, _NOT_A_TIME if order is None else f"is not a date in the order {order}.")

    calendars = {
        name: np.array([reading.get(name) for reading in readings], "datetime64[D]")[codes]
        for name in ([order] if order else ["dmy", "mdy"])
    }
    possible = [name for name, days in calendars.items() if not (np.isnat(days) & ~blank).any()]
    if not possible:
        raise refusal(
            np.isnat(calendars["dmy"]) & ~blank,
            "has the month first, but other dates have the day first. Write them all one way.",
        )
    days = calendars[possible[0]]
    if (differ := (days != calendars[possible[-1]]) & ~blank).any():
        raise refusal(differ, "could have the day or the month first. Set date_order to 'dmy' or 'mdy'.")
    if len(possible) < len(calendars):
        report.assume(f"Dates have the {'day' if possible == ['dmy'] else 'month'} first, as only that fits")
    if order is None and any(word.strip() and not re.search(r"\d{4}", word) for word in spellings):
        report.assume("A two-digit year comes last, and is 1969 to 2068; if it comes first, set date_order")
    return days.astype("datetime64[ns]") + nanoseconds.astype("timedelta64[ns]"), zoned


def _split_off_clock(text: pd.Series, refusal: Refusal) -> tuple[pd.Series, np.ndarray, np.ndarray]:
    """What is left of each cell without its time of day; that time in ns; and whether it has a zone."""
    if not text.str.contains(":").all():
        for pattern, replacement in _AS_CLOCK.items():
            text = text.where(text.str.contains(":"), text.str.replace(pattern, replacement, regex=True))
        text = text.where(text.str.contains(":"), text + " 0:00")
    parts = pc.extract_regex(
        pa.array(text.str.replace("[\u00a0\u202f]", " ", regex=True), pa.string()), _CLOCK
    )
    if parts.null_count:
        raise refusal(np.asarray(parts.is_null()), _NOT_A_TIME)

    def part(name: str) -> pd.Series:
        return pc.struct_field(parts, name).to_pandas()

    def number(name: str) -> np.ndarray:
        return np.asarray(pc.utf8_lpad(pc.struct_field(parts, name), 1, "0").cast(pa.int64()))

    hour, minute, second = number("hour"), number("minute"), number("second")
    morning, afternoon = (part("half").str.startswith(letter).to_numpy(bool) for letter in "ap")
    impossible = (
        (hour * 60 + minute > 1440) | (minute > 59) | (second > 60) | ((morning | afternoon) & (hour > 12))
    )
    if (impossible := impossible | (number("zone_hour") > 14)).any():
        raise refusal(impossible, "has an impossible time of day. Correct it.")
    hour = np.where(morning | afternoon, hour % 12 + 12 * afternoon, hour)
    offset = np.where(part("sign") == "-", -1, 1) * (60 * number("zone_hour") + number("zone_minute"))
    offset += 60 * part("zone").map(_ZONE_HOURS).to_numpy(int)
    fraction = pc.utf8_rpad(pc.utf8_slice_codeunits(pc.struct_field(parts, "fraction"), 0, 9), 9, "0")
    nanoseconds = ((hour * 60 + minute - offset) * 60 + second) * 10**9 + np.asarray(
        fraction.cast(pa.int64())
    )
    zoned = ((part("zone") != "") | (part("sign") != "")).to_numpy()
    return part("before") + " " + part("after"), nanoseconds, zoned


def _readings(spelling: str, order: str | None) -> dict[str, date]:
    """The day that a spelling means under each order of day, month and year in which it means one.

    >>> _readings("25/03/2018", None)
    {'dmy': datetime.date(2018, 3, 25)}
    """
    plain = "".join(
        letter for letter in unicodedata.normalize("NFKD", spelling) if not unicodedata.combining(letter)
    )
    numbers = re.findall(r"[0-9]+", plain)
    months = [_month(word) for word in re.findall(r"[a-z]+", plain) if not _FILLERS.fullmatch(word)]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if len(numbers) + len(months) != 3 or len(months) > 1:
        return {}
    year_first = len(numbers[0]) == 4 or (order == "ymd" and len(numbers[-1]) != 4)
    readings = {}
    for name in [order] if order else ["dmy", "mdy"]:
        if months:
            (day, year), month = numbers[::-1] if year_first else numbers, months[0]
        else:
            fields = dict(zip("ymd" if year_first else name, numbers, strict=True))
            year, month, day = fields["y"], int(fields["m"]), fields["d"]
        century = 0 if len(year) != 2 else 2000 if int(year) < 69 else 1900
        with suppress(ValueError, OverflowError):
            if 1700 <= century + int(year) <= 2200:
                readings[name] = date(century + int(year), month, int(day))
    return readings


def _month(word: str) -> int:
    """The month that a name of three letters or more begins, or 0."""
    fitting = [
        n for n, names in enumerate(_MONTHS, 1) if any(name.startswith(word) for name in names.split())
    ]
    return fitting[0] if len(word) >= 3 and len(fitting) == 1 else 0
