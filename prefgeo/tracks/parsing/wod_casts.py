"""The casts of the World Ocean Database's two kinds of text, gathered into a table."""

from array import array
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import nan

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.tables.flags import WOD
from prefgeo.tracks.tables.table import NotTagData, Table

_UNITS = {"Temperature": "degC", "Salinity": "", "Oxygen": "", "Chlorophyll": "ug/l"}
_MOST_ML_PER_L = 15
_PER_LEVEL = [f"{name}{part}" for name in ("Depth", *_UNITS) for part in ("", " flag")]


@dataclass
class Cast:
    line: int
    number: str
    cruise: str
    date: tuple[int, int, int]
    """The day is 0 if only the month is known."""
    hours: float | None
    lat: float
    lon: float
    profile_flags: dict[str, int] = field(default_factory=dict)
    oxygen_unit: str = ""
    levels: array = field(default_factory=lambda: array("d"))

    def add_level(self, depth: float, flag: int, values: Mapping[str, tuple[float, int]]) -> None:
        self.levels.extend(
            [depth, flag, *(number for name in _UNITS for number in values.get(name, (nan, 0)))]
        )


def table_of_casts(casts: Iterable[Cast], name: str, format: str) -> Table:
    levels, headings, counts = array("d"), [], []
    oxygen_units = set()
    for cast in casts:
        oxygen_units.add(cast.oxygen_unit)
        levels.extend(cast.levels)
        limits.check_rows(len(levels) // len(_PER_LEVEL), name)
        counts.append(len(cast.levels) // len(_PER_LEVEL))
        hours = cast.hours if cast.hours is not None and 0 <= cast.hours <= 24 else 0
        flags = (cast.profile_flags.get(variable, 0) for variable in _UNITS)
        cruise = cast.cruise if cast.cruise[2:].strip("-0 ") else f"cast {cast.number}"
        headings.append((cast.line, cast.number, cruise, cast.lon, cast.lat, *cast.date, hours, *flags))
    if not levels:
        raise NotTagData(f"{name} has no casts with levels.")

    profile_flags = [f"{variable} profile flag" for variable in _UNITS]
    about = pd.DataFrame(
        headings,
        columns=["line", "cast", "cruise", "lon", "lat", "year", "month", "day", "hours", *profile_flags],
    )
    dates = pd.to_datetime(about[["year", "month", "day"]], errors="coerce")
    # In nanoseconds, a mistyped year would overflow before it could be refused.
    about["time"] = dates + pd.to_timedelta(about["hours"], "h").dt.round("s").dt.as_unit("s")
    about = (
        about.drop(columns=["year", "month", "day", "hours"])
        .iloc[np.repeat(about.index, counts)]
        .set_index("line")
    )
    frame = about.assign(**dict(zip(_PER_LEVEL, np.reshape(levels, (-1, len(_PER_LEVEL))).T, strict=True)))
    absent = [variable for variable in _UNITS if frame[variable].isna().all()]
    frame = frame.drop(columns=[column for column in frame if column.split()[0] in absent])

    table = Table(
        frame.reset_index(drop=True),
        name,
        format,
        "level",
        units=_UNITS | {"Depth": "m"},
        roles={"depth": "Depth"},
    )
    table.schemes = {column: WOD for column in frame if column.endswith("flag")}
    table.flags = {variable: [f"{variable} profile flag"] for variable in _UNITS if variable not in absent}
    table.helpers = list(table.schemes)
    if "Oxygen" in frame:
        _label_oxygen(table, oxygen_units - {""})
    return table


def _label_oxygen(table: Table, stated: set[str]) -> None:
    """The database gave ml/l until 2018, and its native text does not say which it holds."""
    if len(stated) > 1:
        raise InputError(
            f"{table.name} gives oxygen in {' and in '.join(sorted(stated))}. Put each in its own file."
        )
    if not stated:
        stated = {"ml/l" if table.frame["Oxygen"].quantile(0.99) < _MOST_ML_PER_L else "umol/kg"}
        table.assumptions.append(f"Oxygen is in {min(stated)}, judging by its size")
    table.units["Oxygen"] = min(stated)
