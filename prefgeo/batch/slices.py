"""Cutting the data into one slice for each depth and month."""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.mapping import PRESSURE
from prefgeo.tracks import Profiles, Tracks, read, read_like

_MID_MONTH = pd.Timedelta(days=14)

Month: TypeAlias = int | pd.Period
"""A month of every year, from 1 to 12, or one month of one year."""


class Slice(NamedTuple):
    """One map's data, and its date should the surface change with time. `problem` says why it has no data."""

    tracks: Tracks | None = None
    others: Mapping[str, Tracks] | None = None
    date: pd.Timestamp | None = None
    problem: str = ""


@dataclass(frozen=True)
class Slices:
    """The slices by name, in the order of `axes`, of which the last changes fastest."""

    named: dict[str, Slice]
    axes: dict[str, xr.Variable]

    @classmethod
    def of(cls, source: Any, others: Any, depths: Any, months: Any, reading: Mapping[str, Any]) -> "Slices":
        others = {} if others is None else others if isinstance(others, Mapping) else {"others": others}
        axes = {}
        if depths is None:
            levels = {"": _read(source, others, reading)}
        else:
            depths = _checked_depths(depths, source, reading)
            axes["depth"] = xr.Variable("depth", depths, PRESSURE, {"_FillValue": None})
            levels = {f"{d:.12g} dbar": _read(source, others, {**reading, "depth": d}) for d in depths}
        found = [level.tracks for level in levels.values() if level.tracks is not None]
        if not found:
            raise InputError(next(iter(levels.values())).problem)

        times = _times_of_values(found)
        if months is None:
            date = times.median().round("D") if len(times) else None
            return cls({name: level._replace(date=date) for name, level in levels.items()}, axes)
        chosen = _checked_months(months, times)
        named = {
            f"{name}, {_named(month)}".removeprefix(", "): _of_month(level, month, _date_in(month, times))
            for name, level in levels.items()
            for month in chosen
        }
        return cls(named, axes | _month_axis(chosen))


def _read(source: Any, others: Mapping[str, Any], reading: Mapping[str, Any]) -> Slice:
    try:
        tracks = read(source, **reading)
        if isinstance(tracks, Profiles):
            raise InputError(
                "Each map is of one variable at one depth. Give depths, or fit them together by pg.fit."
            )
        return Slice(tracks, {name: read_like(data, tracks) for name, data in others.items()})
    except InputError as error:
        return Slice(problem=str(error))


def _checked_depths(depths: Any, source: Any, reading: Mapping[str, Any]) -> list[float]:
    if isinstance(source, Tracks):
        raise InputError(
            "These tracks are already read at one depth. For depths, give the files or the table."
        )
    if reading.get("depth") is not None:
        raise InputError("depths takes the place of the reading option depth. Leave that out.")
    given = list(depths) if np.ndim(depths) == 1 else []
    given = [depth.item() if hasattr(depth, "item") else depth for depth in given]
    if not given or not all(isinstance(depth, Real) and 0 <= float(depth) < np.inf for depth in given):
        raise InputError(f"depths must be a list of pressures in dbar, like [10, 100]; got {depths!r}.")
    return sorted(set(map(float, given)))


def _checked_months(months: Any, times: pd.Series) -> list[Month]:
    if times.empty:
        raise InputError(
            "Maps by month need values with dates, and these data have none. Check their columns."
        )
    given = times.dt.month.unique() if months is True else months
    given = list(given) if pd.api.types.is_list_like(given) else []
    if given and all(isinstance(month, Integral) and 1 <= int(month) <= 12 for month in given):
        return sorted(set(map(int, given)))
    if given and all(re.fullmatch(r"[12]\d{3}-(0[1-9]|1[0-2])", str(month)) for month in given):
        return sorted({pd.Period(str(month), "M") for month in given})
    raise InputError(f"months must be True, or a list like [1, 2] or ['2024-01', '2024-02']; got {months!r}.")


def _times_of_values(found: list[Tracks]) -> pd.Series:
    dated = [tracks.to_frame()["time"][np.isfinite(tracks.values)] for tracks in found if tracks.epoch]
    return pd.concat(dated).dt.tz_convert(None) if dated else pd.Series(dtype="datetime64[ns]")


def _falls_in(times: pd.Series, month: Month) -> pd.Series:
    if isinstance(month, int):
        return times.dt.month == month
    return (times.dt.year == month.year) & (times.dt.month == month.month)


def _date_in(month: Month, times: pd.Series) -> pd.Timestamp | None:
    """The 15th, in the year that has most values if the month names none."""
    if not isinstance(month, int):
        return month.start_time + _MID_MONTH
    years = times[_falls_in(times, month)].dt.year.mode()
    return pd.Timestamp(int(years[0]), month, 1) + _MID_MONTH if len(years) else None


def _of_month(level: Slice, month: Month, date: pd.Timestamp | None) -> Slice:
    if level.tracks is None:
        return level
    tracks = _during(level.tracks, month, "The tracks")
    if not np.isfinite(tracks.values).any():
        return Slice(problem="There are no values in this month.")
    others = {name: _during(data, month, repr(name)) for name, data in (level.others or {}).items()}
    return Slice(
        tracks, {name: data for name, data in others.items() if np.isfinite(data.values).any()}, date
    )


def _during(tracks: Tracks, month: Month, name: str) -> Tracks:
    """A track is cut wherever rows are left out, so that no step runs from one year's month to the next's."""
    if tracks.epoch is None:
        raise InputError(f"{name} has no dates, so it cannot be split by month. Add them, or leave it out.")
    rows = np.flatnonzero(_falls_in(tracks.to_frame()["time"], month))
    return tracks.subset(rows).cut_before(np.diff(rows, prepend=-1) > 1)


def _named(month: Month) -> str:
    return calendar.month_name[month] if isinstance(month, int) else str(month)


def _month_axis(months: list[Any]) -> dict[str, xr.Variable]:
    if isinstance(months[0], int):
        return {"month": xr.Variable("month", np.array(months, np.int32), {"long_name": "month of the year"})}
    dates = pd.DatetimeIndex([month.start_time + _MID_MONTH for month in months])
    return {"time": xr.Variable("time", dates, {"standard_name": "time", "long_name": "middle of the month"})}
