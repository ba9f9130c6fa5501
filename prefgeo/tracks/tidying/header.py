"""The position and the time of a cast, from the header above its table. One rule serves every instrument."""

import re
from collections.abc import Iterator
from contextlib import suppress

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.facts import TYPED, facts_in
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import ANGLE_WORDS, key, qualified, unit_in, words_in
from prefgeo.tracks.tables.numbers import PLAIN, decimal_degrees
from prefgeo.tracks.tables.table import NotTagData, Table
from prefgeo.tracks.tidying.contradictions import SLACK
from prefgeo.tracks.tidying.times import CLOCK_PARTS, DATE_PARTS, table_times

# A label counts only if all its other words are here, so that no default, limit or calibration is taken.
_OF_THE_CAST = {
    *(
        "nmea",
        "gps",
        "ship",
        "station",
        "cast",
        "profile",
        "drop",
        "launch",
        "start",
        "initial",
        "begin",
        "system",
    ),
    *("of", "at", "the", "and", "position", "decimal", "deg", "degrees", "n", "e", "north", "east"),
    *("utc", "gmt", "local"),
}
_OF_ITS_END = {"end", "final"}
_TIME_WORDS = {"date", "time", "datetime", "timestamp", "utc"}
_HEMISPHERES = {"lon": "EW", "lat": "NS"}
_UNLABELLED = r"(?<![\w.])\d{{1,3}}[°º ]+[0-5]?\d\.\d+[' ]*[{}]\b"
_DATE = r"\d{8}|\d\W\d\d?\W\d\d|[A-Za-z]{3}\W+\d\d?\W+\d\d|\d\W*[A-Za-z]{3,}\W*\d\d"


def add_header_position(table: Table, options: Options) -> bool:
    """Give the header's position to a table that has none, and say whether that was done."""
    if not table.facts or options.stand_in is not None:
        return False
    if table.column_for("x", options) and table.column_for("y", options):
        return False
    lacking = [role for role in _HEMISPHERES if table.column_for(role, options) is None]
    found = {role: _angle(table, role) for role in lacking}
    angles = {role: angle for role, angle in found.items() if angle}
    # A receiver with no fix writes zeros.
    if not angles or len(angles) < len(lacking) or not any(degrees for _, degrees in angles.values()):
        return False
    if _labels_of(facts_in(table.footnotes), "lat", _OF_THE_CAST):
        raise NotTagData(
            f"{table.name} holds several casts, each under its own header. Give each its own file."
        )
    for role, (label, degrees) in angles.items():
        table.add(label, degrees, role)
    return True


def header_time(table: Table, options: Options, report: Report) -> tuple[str, pd.Timestamp] | None:
    """The label and the time of the best clock that can be read. Any other that disagrees draws a warning."""
    times: dict[str, pd.Timestamp] = {}
    refusals = []
    for label, clock in _clocks(table):
        says_utc = re.search("utc|gmt", " ".join(clock.frame), re.IGNORECASE)
        zone = "UTC" if says_utc and not re.search(r"[-+]\d", label) else options.timezone or _zone(table)
        own = Options(date_order=options.date_order, timezone=zone)
        try:
            found = table_times(clock, own, Report() if times else report)[0]
        except InputError as refusal:
            refusals += [] if times else [refusal]
            continue
        if found is not None and found.dtype.kind == "M" and found.notna().all():
            times[label] = found.iloc[0]
    if not times:
        if refusals:
            raise refusals[0]
        return None
    (best, time), *others = times.items()
    table.warnings += [f"{refusal} The time is that of {best!r}." for refusal in refusals[:1]]
    for label, other in others:
        if abs(other - time) > SLACK:
            table.warnings.append(
                f"{table.name} gives {time:%Y-%m-%d} as {best!r}, which was used, but {other:%Y-%m-%d} as "
                f"{label!r}. Check the dates."
            )
    return best, time


def add_legend(table: Table) -> None:
    """A header may explain each column, as in "TE90: Temperature (1990 scale) [deg C]"."""
    for column in set(table.frame) & set(table.facts) - set(table.helpers):
        table.descriptions.setdefault(column, table.facts[column])
        if "[" in table.facts[column] and not table.unit_of(column) and key(column) not in ("date", "hour"):
            table.units[column] = unit_in(table.facts[column])


def _labels_of(facts: dict[str, str], role: str, allowed: set[str]) -> list[str]:
    """Best first: the receiver's, then those of the start, and what was typed by hand before those of the end."""
    rests = {label: rest for label, rest in qualified(facts, ANGLE_WORDS[role]).items() if rest <= allowed}
    return sorted(
        rests,
        key=lambda label: (bool(rests[label] & _OF_ITS_END), TYPED in label, "nmea" not in rests[label]),
    )


def _angle(table: Table, role: str) -> tuple[str, float] | None:
    letters = _HEMISPHERES[role]
    written = {
        label: table.facts[label] for label in _labels_of(table.facts, role, _OF_THE_CAST | _OF_ITS_END)
    }
    unlabelled = set(re.findall(_UNLABELLED.format(letters), "\n".join(table.preamble)))
    if not written and len(unlabelled) == 1:
        written[f"{role} in the header"] = unlabelled.pop()
    for label, text in written.items():
        text = re.sub(
            r"[!(\[].*|DEG(REES?)?|MIN(UTES?)?|(?<=[NS])O[RU]TH|(?<=[EW])[AE]ST|,(?= ?[NSEW])",
            " ",
            text.upper(),
        )
        text = re.sub(r"[^ -~′″]+", " ", text).replace(",", ".").strip()  # a degree sign, in any code page
        with suppress(ValueError):
            degrees = float(decimal_degrees(text, letters))
            if degrees == degrees:
                if not re.search(f"[-+{letters}]", text) and (
                    TYPED in label or not re.fullmatch(PLAIN, text)
                ):
                    table.warnings.append(
                        f"{table.name} gives {label!r} as {text!r}, with no hemisphere. It was taken as positive."
                    )
                return label, degrees
    return None


def _clocks(table: Table) -> Iterator[tuple[str, Table]]:
    """Each way in which the header tells the time, best first, as a table of one row."""

    def one_row(cells: dict[str, str], **roles: str | None) -> Table:
        return Table(pd.DataFrame([cells]), table.name, "", roles=roles, facts=cells)

    texts = {
        label: re.sub(r"\s*[\[!].*", "", text)
        for label, text in table.facts.items()
        if words_in(label) & _TIME_WORDS and words_in(label) <= _TIME_WORDS | _OF_THE_CAST
    }
    dates = [label for label, text in texts.items() if re.search(_DATE, re.sub(r"\d+:[\d:.]+", "", text))]
    hours = [label for label, text in texts.items() if label not in dates and re.match(r"\d\d?:?\d\d", text)]
    for label in sorted(dates, key=_rank_of_clock):
        rest = words_in(label) - _TIME_WORDS
        hour = min(hours, key=lambda other: words_in(other) - _TIME_WORDS != rest, default=None)
        cells = {name: texts[name] for name in (label, hour) if name}
        yield label, one_row(cells, time=label, clock=hour)
    parts = " ".join([*DATE_PARTS, *CLOCK_PARTS]).split()
    cells = {label: text for label, text in table.facts.items() if key(label) in parts}
    if len(cells) > 1:
        yield ", ".join(cells), one_row(cells)


def _rank_of_clock(label: str) -> tuple[bool, ...]:
    said = label.lower()
    return "local" in said, TYPED in said, "nmea" not in said, "utc" not in said


def _zone(table: Table) -> str | None:
    """None, unless the header names a zone that is not UTC, which is then for the user to spell out."""
    for label, text in table.facts.items():
        if key(label) == "timezone" and not re.fullmatch(r"(?i)(utc|gmt|z)?[-+ 0:]*", text):
            raise InputError(
                f"{table.name} gives its time zone as {text!r}. Set timezone, like 'Australia/Hobart' or '+10:00'."
            )
    return None
