"""A table's dates against whatever else its file says of them, and against today."""

import re
from contextlib import suppress

import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.table import Table
from prefgeo.tracks.tidying.times import times_from

SLACK = pd.Timedelta(days=2)
"""A stated date may have no time of day, and may be local."""

_LONGEST_WAIT = pd.Timedelta(days=300)  # before an upload; a clock that is set a year out exceeds it
_START = r"timecoveragestart|startdate"
_END = r"timecoverageend|(end|stop)date"
_UPLOAD = r"(system)?upload(time|date)"
_WRITING = rf"date(creat|modif|issue|update)\w*|(creation|update|modification)date|{_UPLOAD}"


def warn_of_contradicted_dates(table: Table, times: pd.Series) -> None:
    """The rows may cover less than the file says, since they may have been cut from it."""
    if times.dtype.kind != "M" or times.isna().all():
        return
    first, last = times.min(), times.max()
    problems = [
        f"its {label} is {said:%Y-%m-%d}" for label, said in _stated(table, _START) if first < said - SLACK
    ]
    problems += [
        f"its {label} is {said:%Y-%m-%d}" for label, said in _stated(table, _END) if last > said + SLACK
    ]
    for label, said in _stated(table, _WRITING)[-1:]:  # a file grows after it is created
        is_long_before = re.fullmatch(_UPLOAD, key(label)) and last < said - _LONGEST_WAIT
        if last > said + SLACK or is_long_before:
            problems.append(f"its {label} is {said:%Y-%m-%d}")
    if last > (today := pd.Timestamp.now("UTC")) + SLACK:
        problems.append(f"today is {today:%Y-%m-%d}")
    if problems:
        warn(
            f"{table.name} has dates from {first:%Y-%m-%d} to {last:%Y-%m-%d}, but {' and '.join(problems)}. "
            "Check which is right. If the dates were misread, set date_order or time_units."
        )


def _stated(table: Table, labels: str) -> list[tuple[str, pd.Timestamp]]:
    """The facts with such labels that can be read as dates in only one way, earliest first."""
    found = []
    for label, text in table.facts.items():
        if re.fullmatch(labels, key(label)):
            with suppress(InputError):
                found.append((label, times_from(text, label, Options(), dated=True).iloc[0]))
    return sorted(((label, date) for label, date in found if pd.notna(date)), key=lambda fact: fact[1])
