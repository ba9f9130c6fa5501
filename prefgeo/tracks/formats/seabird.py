"""Sea-Bird's converted files, .cnv, as the SBE Data Processing manual describes them."""

import re
from array import array
from collections.abc import Iterator

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import Text
from prefgeo.tracks.tables.numbers import decimal_degrees
from prefgeo.tracks.tables.table import NotTagData, Table

TAKES = Text
SUFFIXES = ".cnv"
_NAME = re.compile(r"^\s*# name \d+ = ([^:\n]+):([^[\n]*)(?:\[([^]\n]*))?", re.MULTILINE)
_WIDTH = 11  # of each field, which a long number fills so that no space is left
_DESCRIPTIONS = {
    "depth": ["Pressure(,.*)?", "Depth(,.*)?"],
    "temperature": [r"Temperature(, (?!2).*)?", "Temperature,.*"],
    "salinity": ["Salinity(, Practical|, PSS-78)?", "Salinity, (?!.*Diff).*"],
}
_DBAR_IN = {"psi": 0.689476, "ft": 0.3048}
_SECONDS_IN = {"timeS": 1, "timeM": 60, "timeH": 3600}
_ORIGINS = {"timeY": "1970-01-01", "timeN": "1970-01-01", "timeK": "2000-01-01", "timeQ": "2000-01-01"}
_IN_AIR = 0.5
_DEEPEST_SOAK = 30.0
_LONGEST_CAST = pd.Timedelta(hours=12)


def recognises(text: Text) -> bool:
    return "# name 0" in text.head and _NAME.search(text.head) is not None


def read(text: Text, options: Options) -> Table:
    lines = enumerate(text.lines(), 1)
    header = _header(text, lines)
    described = _NAME.findall(header)
    numbers, cells = _scans(text, lines, len(described))
    if (count := _fact(header, r"# nvalues")) and count.isdecimal() and int(count) > len(cells):
        warn(
            f"{text.name} holds {len(cells):,} scans of the {count} in its header. Check that the file is whole."
        )
    is_bad = np.isclose(cells, float(_fact(header, "# bad_flag") or -9.99e-29), rtol=1e-6, atol=0)
    frame = pd.DataFrame(np.where(is_bad, np.nan, cells), numbers, [name.strip() for name, _, _ in described])
    table = Table(frame, text.name, "Sea-Bird cnv", "line")
    table.units = {column: unit for column, (_, _, unit) in zip(table.frame, described, strict=True)}
    about = {column: words.strip() for column, (_, words, _) in zip(table.frame, described, strict=True)}
    for role, patterns in _DESCRIPTIONS.items():
        found = (
            column
            for each in patterns
            for column in about
            if re.fullmatch(each, about[column], re.IGNORECASE)
        )
        table.roles[role] = next(found, None)
    if "flag" in table.frame:
        _leave_out(table, table.frame.pop("flag").isna().to_numpy(), "scans that are marked bad")
    if depth := table.roles["depth"]:
        unit = table.units[depth].split(",")[-1].strip()
        table.frame[depth] *= _DBAR_IN.get(unit, 1)
        table.units[depth] = "m" if about[depth].lower().startswith("depth") else "dbar"
    _add_position(table, header)
    _add_times(table, header)
    return table


def _header(text: Text, lines: Iterator[tuple[int, str]]) -> str:
    header: list[str] = []
    for _, line in lines:
        if line.strip().startswith("*END*"):
            if _fact("".join(header), "# file_type") == "binary":
                raise NotTagData(
                    f"{text.name} is a binary cnv file. Make it ASCII with Sea-Bird's Translate."
                )
            return "".join(header)
        header.append(line)
    raise InputError(f"{text.name} has no line *END* after its header. Check that the file is whole.")


def _fact(header: str, *labels: str) -> str:
    """What follows the first of the labels that the header fills in."""
    for label in labels:
        found = re.search(rf"^\s*{label}[ \t]*[=:][ \t]*([^[\n]*)", header, re.MULTILINE | re.IGNORECASE)
        if found and found[1].strip().lower() not in ("", "none"):
            return found[1].strip()
    return ""


def _scans(text: Text, lines: Iterator[tuple[int, str]], width: int) -> tuple[np.ndarray, np.ndarray]:
    """The line and the numbers of each scan. Some people put a row of headings first."""
    numbers, cells = array("q"), array("d")
    for number, line in lines:
        fields = line.replace("\x1a", "").split()
        if not fields or (not cells and fields[0].isalpha()):
            continue
        if len(fields) != width and len(line := line.rstrip()) == width * _WIDTH:
            fields = [line[start : start + _WIDTH] for start in range(0, len(line), _WIDTH)]
        try:
            if len(fields) != width:
                raise ValueError
            cells.extend(map(float, fields))
        except ValueError:
            raise text.refusal(
                number, f"is not the {width} numbers that the header names. Correct it."
            ) from None
        numbers.append(number)
    return np.array(numbers), np.reshape(cells, (-1, width))


def _add_position(table: Table, header: str) -> None:
    """From the ship's receiver, or else as the operator typed it."""
    for role, name, hemispheres in (("lon", "longitude", "EW"), ("lat", "latitude", "NS")):
        if name in table.frame and table.frame[name].notna().any():
            continue
        typed = _fact(header, rf"\* NMEA {name}", rf"\*\*\s*{name}", rf"\*\*\s*{name[:3]}g?")
        if typed:
            table.add(name, decimal_degrees(typed.replace(",", "."), hemispheres), role)
            if not re.search(f"[-+{hemispheres}]", typed.upper()):
                warn(f"{table.name} gives the {name} {typed!r} with no hemisphere. It was taken as positive.")


def _add_times(table: Table, header: str) -> None:
    """A cast has one time. A moored or underway instrument has one for each scan."""
    clocks = [_fact(header, label) for label in (r"\* NMEA UTC \(Time\)", r"\* System UTC", "# start_time")]
    written = next(
        (clock for clock in clocks if re.search(r"\d{4}", clock)), ""
    )  # some receivers give no date
    start = pd.to_datetime(" ".join(written.split()), format="%b %d %Y %H:%M:%S", errors="coerce")
    times = _scan_times(table.frame, start)
    depth = table.roles["depth"]
    is_level = depth is None or not table.frame[depth].max() - table.frame[depth].min() > 1
    if times is not None and (is_level or times.max() - times.min() > _LONGEST_CAST):
        table.add("time of scan", times, "time")
        return
    if written:
        table.add("time of cast", written if pd.isna(start) else start, "time")
    if depth and not is_level:
        table.add("cast", 1, "profile")
        _leave_out(
            table, ~_in_downcast(table.frame[depth].to_numpy()), "scans in the air, the soak or the upcast"
        )


def _scan_times(frame: pd.DataFrame, start: pd.Timestamp) -> pd.Series | None:
    def after(origin: pd.Timestamp, seconds: pd.Series) -> pd.Series:
        return origin + pd.to_timedelta(seconds.where(seconds.abs() < 5e9).round(3), "s")

    for name, origin in _ORIGINS.items():
        if name in frame:
            return after(pd.Timestamp(origin), frame[name])
    if pd.isna(start):
        return None
    for name in frame:
        if name.startswith("timeJ"):
            days = frame[name] - 1
            days += (days.diff() < -300).cumsum() * (365 + start.is_leap_year)  # some start again each year
            return after(pd.Timestamp(start.year, 1, 1), 86400 * days)
    return next(
        (after(start, seconds * frame[name]) for name, seconds in _SECONDS_IN.items() if name in frame), None
    )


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


def _leave_out(table: Table, rows: np.ndarray, reason: str) -> None:
    table.skipped[reason] = int(rows.sum())
    table.frame = table.frame[~rows].copy()
