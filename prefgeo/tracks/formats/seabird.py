"""Sea-Bird's converted scans, .cnv, and its summaries of bottles, .btl, as the SBE Data Processing manual has them.

Only their columns are described here. The position and the time in the header are read as any cast's are.
"""

import re
from array import array
from collections.abc import Iterator

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.parsing.facts import facts_in
from prefgeo.tracks.tables.table import NotTagData, Table

TAKES = Text
SUFFIXES = ".cnv .btl"
_NAME = re.compile(r"^\s*# name \d+ = ([^:\n]+):([^[\n]*)(?:\[([^]\n]*))?", re.MULTILINE)
_BOTTLE_NAMES = re.compile(r"^[ \t]*(?:Bottle[ \t]+)+Date(.*)", re.MULTILINE)
_DATE = r"[A-Z][a-z]{2} +\d\d? +"
_BOTTLE = re.compile(rf"\s*\d+\s.*?({_DATE}\d{{4}})(.*?)(?: ?\(avg\))?\s*$")
_WRONG_CENTURY = re.compile(rf"({_DATE})(1\d\d|19[0-6]\d)(?= +\d\d:\d\d)")
_WIDTH = 11  # of each field, which a long number or name fills so that no space is left
_DESCRIPTIONS = {
    "depth": ["Pressure(,.*)?", "Depth(,.*)?"],
    "temperature": [
        r"Temperature(, (?!2).*)?",
        "Temperature,(?!.*Diff).*",
        "Potential Temperature(, (?!2).*)?",
    ],
    "salinity": ["Salinity(, Practical|, PSS-78)?", "Salinity, (?!.*Diff).*", "Absolute Salinity"],
}
_ELAPSED = {"timeS": "seconds", "timeM": "minutes", "timeH": "hours"}
_ORIGINS = {"timeY": "1970-01-01", "timeN": "1970-01-01", "timeK": "2000-01-01", "timeQ": "2000-01-01"}

Lines = Iterator[tuple[int, str]]


def recognises(text: Text) -> bool:
    has_scans = "# name 0" in text.head and _NAME.search(text.head)
    return bool(has_scans or ("Sea-Bird" in text.head and _BOTTLE_NAMES.search(text.head)))


def read(text: Text, options: Options) -> Table:
    lines = enumerate(text.lines(), 1)
    header = []
    for _, line in lines:
        if line.strip().startswith("*END*") or _BOTTLE_NAMES.match(line):
            break
        header.append(line)
    else:
        raise InputError(f"{text.name} has no line *END* after its header. Check that the file is whole.")
    header = _with_true_years(header, text.name)
    facts = facts_in(header)
    if names := _BOTTLE_NAMES.match(line):
        table = _bottles(text, lines, names[1])
    else:
        table = _scans(text, lines, "".join(header), facts)
    table.preamble = header
    table.facts = facts
    return table


def _with_true_years(header: list[str], name: str) -> list[str]:
    """Old software wrote 2003 as 1903, or as 103. There were no such instruments before 1970."""
    mended = [
        _WRONG_CENTURY.sub(lambda date: f"{date[1]}{2000 + int(date[2]) % 100}", line) for line in header
    ]
    if wrong := _WRONG_CENTURY.search("".join(header)):
        warn(f"{name} gives the year as {wrong[2]}. It was taken as {2000 + int(wrong[2]) % 100}.")
    return mended


def _bottles(text: Text, lines: Lines, heading: str) -> Table:
    """A bottle has a line of means, with the date, and then one of deviations, with the time of day."""
    names = heading.split()
    if max(map(len, names), default=0) > _WIDTH:
        names = _fixed_fields(heading)
    rows: dict[int, list[float]] = {}
    times: list[str] = []
    for number, line in lines:
        if found := _BOTTLE.match(line):
            rows[number] = _numbers(text, number, found[2], len(names))
            times.append(found[1])
        elif number - 1 in rows and (clock := re.search(r"\d\d:\d\d:\d\d", line)):
            times[-1] += f" {clock[0]}"
    table = Table(pd.DataFrame(list(rows.values()), list(rows), names), text.name, "Sea-Bird btl", "line")
    table.add("time of bottle", pd.array(times, str), "time")
    table.add("cast", 1, "profile")
    return table


def _scans(text: Text, lines: Lines, header: str, facts: dict[str, str]) -> Table:
    if facts.get("file_type") == "binary":
        raise NotTagData(f"{text.name} is a binary cnv file. Make it ASCII with Sea-Bird's Translate.")
    described = _NAME.findall(header)
    numbers, cells = array("q"), array("d")
    for number, line in lines:
        line = line.replace("\x1a", "")
        if line.strip() and (cells or not line.split()[0].isalpha()):  # some people put headings first
            cells.extend(_numbers(text, number, line, len(described)))
            numbers.append(number)
    if (count := facts.get("nvalues", "")).isdecimal() and int(count) > len(numbers):
        warn(
            f"{text.name} holds {len(numbers):,} scans of the {count} in its header. Check that the file is whole."
        )
    bad_flag = np.nan_to_num(pd.to_numeric(facts.get("bad_flag", ""), errors="coerce"), nan=-9.99e-29)
    scans = np.reshape(cells, (len(numbers), len(described)))
    scans = np.where(np.isclose(scans, bad_flag, rtol=1e-6, atol=0), np.nan, scans)
    frame = pd.DataFrame(scans, np.array(numbers), [name.strip() for name, _, _ in described])

    table = Table(frame, text.name, "Sea-Bird cnv", "line", is_one_record=True)
    for column, (_, words, unit) in zip(table.frame, described, strict=True):
        table.descriptions[column] = f"{words.strip()} [{unit}]"
        table.units[column] = _ELAPSED.get(column) or unit.split(",")[-1].strip()
    for role, patterns in _DESCRIPTIONS.items():
        found = (
            column
            for each in patterns
            for column, words in table.descriptions.items()
            if re.fullmatch(each, words.rpartition(" [")[0], re.IGNORECASE)
        )
        table.roles[role] = next(found, None)
    if "flag" in table.frame:
        table.leave_out(table.frame.pop("flag").isna().to_numpy(), "scans that are marked bad")
    table.frame = table.frame.drop(
        columns=[name for name in table.named("longitude latitude") if table.frame[name].isna().all()]
    )
    _find_times(table, facts)
    return table


def _numbers(text: Text, number: int, line: str, width: int) -> list[float]:
    fields = line.split()
    try:
        if len(fields) != width and len(fields := _fixed_fields(line)) != width:
            raise ValueError
        return list(map(float, fields))
    except ValueError:
        raise text.refusal(number, f"is not the {width} numbers that the header names. Correct it.") from None


def _fixed_fields(line: str) -> list[str]:
    line = line.rstrip()
    return (
        []
        if len(line) % _WIDTH
        else [line[start : start + _WIDTH].strip() for start in range(0, len(line), _WIDTH)]
    )


def _find_times(table: Table, facts: dict[str, str]) -> None:
    """Scans may count seconds from an epoch, days of the year, or the time since the start."""

    def add_times(origin: str, seconds: pd.Series) -> None:
        elapsed = pd.to_timedelta(seconds.where(seconds.abs() < 5e9).round(3), "s")
        table.add("time of scan", pd.Timestamp(origin) + elapsed, "time")

    counted = next((name for name in _ORIGINS if name in table.frame), None)
    day_of_year = next((name for name in table.frame if name.startswith("timeJ")), None)
    year = re.search(r"\b(19|20)\d\d\b", f"{facts.get('NMEA UTC (Time)')} {facts.get('start_time')}")
    if counted:
        add_times(_ORIGINS[counted], table.frame[counted])
    elif day_of_year and year:
        days = table.frame[day_of_year] - 1
        days += (days.diff() < -300).cumsum() * (365 + pd.Timestamp(year[0]).is_leap_year)  # some start again
        add_times(year[0], 86400 * days)
    else:
        table.roles["time"] = next((name for name in _ELAPSED if name in table.frame), None)
