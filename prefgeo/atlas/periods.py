"""The period that each step of a grid stands for. A mean belongs to the middle of its period."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.atlas.dates import DAY, dates_of, day_in_leap_year, day_of_year, has_dates, month_of, start_of
from prefgeo.atlas.origin import surroundings
from prefgeo.errors import InputError, warn

_FIRST_REAL_DATE = np.datetime64("1700-01-01")  # climatologies are often dated in the year 0 or 1
_UNKNOWN = np.timedelta64("NaT", "s")
_COMPOSITE = 8  # days, which NASA counts from each 1 January
_REMEDY = "If that is wrong, give the grid time bounds, or dates in the middle of its periods."


@dataclass(frozen=True)
class Steps:
    """The dates as they are stamped, and how far from each the file puts the middle of its period, or NaT."""

    stamps: np.ndarray
    offsets: np.ndarray
    is_climatology: bool
    is_instant: bool
    is_mean: bool
    has_lost_bounds: bool

    @classmethod
    def of(cls, array: xr.DataArray, time: xr.DataArray, dataset: xr.Dataset | None) -> Self:
        """`time` is the array's coordinate, under its name in the file."""
        stamps = dates_of(time).ravel()
        with surroundings(dataset, time) as whole:
            all_stamps, bounds = _axis_in(whole, str(time.name))
        said = time.encoding | time.attrs
        methods = str(array.attrs.get("cell_methods", ""))
        is_climatology = bool(
            ({"climatology", "modulo"} & set(said) and "over days" not in methods)
            or array.name in ("t_an", "s_an")
            or re.search("within years.*over years", methods)
            or stamps.min() < _FIRST_REAL_DATE
            or (bounds is not None and _are_over_years(bounds))
        )
        words = " ".join(str(array.attrs.get(name, "")) for name in ("long_name", "statistic"))
        is_mean = re.search(r"time\w*: (\w+: )*mean", methods) or re.search("(?i)mean|averag|monthly", words)
        offsets = None if bounds is None else _offsets(all_stamps, bounds, is_climatology)
        steps = cls(
            stamps,
            np.full(len(stamps), _UNKNOWN),
            is_climatology,
            is_instant=bool(re.search(r"time\w*: (\w+: )*point", methods)) and not is_climatology,
            is_mean=bool(is_mean) or is_climatology,
            has_lost_bounds="bounds" in said and offsets is None,
        )
        if offsets is None and not steps.is_instant and set(stamps) < set(all_stamps):
            # Every March of a monthly file is still a month, which only the whole file shows.
            offsets = replace(steps, stamps=all_stamps)._unstated_middles() - all_stamps
        if offsets is None:
            return steps
        by_stamp = dict(zip(all_stamps, offsets, strict=True))
        return replace(steps, offsets=np.array([by_stamp.get(stamp, _UNKNOWN) for stamp in stamps]))

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len({part.is_climatology for part in parts}) > 1:
            raise InputError(
                "The atlas's files must all hold months, or all hold dates. Give one set of files."
            )
        return cls(
            np.concatenate([part.stamps for part in parts]),
            np.concatenate([part.offsets for part in parts]),
            parts[0].is_climatology,
            is_instant=all(part.is_instant for part in parts),
            is_mean=all(part.is_mean for part in parts),
            has_lost_bounds=any(part.has_lost_bounds for part in parts),
        )

    def middles(self) -> np.ndarray:
        """By the bounds where there are some, and otherwise by the calendar."""
        if self.is_instant:
            return self.stamps
        is_stated = ~np.isnat(self.offsets)
        by_bounds = self.stamps + self.offsets
        # Files that were cut from a longer one may all keep its period.
        if not is_stated.any() or len(set(by_bounds[is_stated])) < len(set(self.stamps[is_stated])):
            return self._unstated_middles()
        # A series joined from many files names only the first, which shows how they are all stamped.
        usual = np.median(self.offsets[is_stated])
        by_calendar = _calendar_middles(self.stamps, at_end=bool(usual < np.timedelta64(0)))
        if by_calendar is None or abs(np.median(by_calendar - self.stamps) - usual) > 2 * DAY:
            by_calendar = self.stamps + usual
        return np.where(is_stated, by_bounds, by_calendar)

    def _unstated_middles(self) -> np.ndarray:
        gaps = np.diff(np.unique(self.stamps))
        if not gaps.size:
            return self.stamps
        middles = _calendar_middles(self.stamps, at_end=False)
        if middles is not None:
            is_over_a_month = abs(middles - self.stamps).max() > 16 * DAY
            if is_over_a_month or not self.is_mean or (self.has_lost_bounds and not self.is_climatology):
                warn(
                    "The grid's steps are taken to be means, and it has no time bounds. So the step of "
                    f"{self.stamps[0].astype('M8[D]')} is placed at {middles[0].astype('M8[D]')}. {_REMEDY} "
                    "For snapshots, set its attribute cell_methods to 'time: point'."
                )
            return middles
        if self.is_mean and (self.stamps == self.stamps.astype("M8[D]")).all():
            if gaps.min() == DAY:
                return self.stamps + DAY // 2
            if np.median(gaps) < 27 * DAY:
                warn(f"The grid's means have no time bounds, so each date is taken to be a middle. {_REMEDY}")
        return self.stamps


def coverage_of(dataset: xr.Dataset) -> np.ndarray | None:
    """The start and end that a file's attributes give, if they are at most a year apart."""
    texts = [str(dataset.attrs.get(f"time_coverage_{end}")) for end in ("start", "end")]
    ends = pd.to_datetime(texts, utc=True, errors="coerce", format="ISO8601").tz_localize(None)
    period = ends.to_numpy().astype("M8[s]")
    return period if np.timedelta64(0) <= period[1] - period[0] <= 367 * DAY else None


def _axis_in(whole: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray | None]:
    """A file's stamps, and their bounds (n, 2) if it has any."""
    if name not in whole.variables or not has_dates(whole[name]) or whole[name].isnull().any():
        return np.empty(0, "M8[s]"), None
    said = whole[name].encoding | whole[name].attrs
    stamps = dates_of(whole[name]).ravel()
    names = [said.get("climatology"), said.get("bounds"), f"{name}_bnds", f"{name}_bounds"]
    bounds = next((whole[each] for each in names if each in whole.variables), None)
    if bounds is not None and bounds.size == 2 * stamps.size:
        with suppress(InputError):  # they were never filled in
            pairs = dates_of(bounds.transpose(*whole[name].dims, ..., missing_dims="ignore"), said)
            return stamps, np.sort(pairs.reshape(-1, 2), axis=1)
    period = coverage_of(whole)
    is_own = stamps.size == 1 and period is not None and min(abs(period - stamps)) <= DAY
    return stamps, np.array([period]) if is_own else None


def _are_over_years(bounds: np.ndarray) -> bool:
    """Whether they are a climatology's, which CDO does not mark as one: years long, for a part of the year."""
    if not (bounds[:, 1] - bounds[:, 0] > 367 * DAY).all():
        return False
    first, last = day_in_leap_year(bounds).T
    start_in_one_year = len(bounds) > 2 and np.ptp(bounds[:, 0]) < 366 * DAY
    return bool(start_in_one_year or (abs((last - first) % 366 - 180) < 179.5).all())


def _offsets(stamps: np.ndarray, bounds: np.ndarray, is_climatology: bool) -> np.ndarray | None:
    """From each stamp to the middle of its bounds. None if they do not hold their stamps."""
    before = (stamps - bounds[:, 0]) / DAY
    length = (bounds[:, 1] - bounds[:, 0]) / DAY
    if is_climatology:
        # The bounds run from the start of the period in the first year to its end in the last.
        first, last = day_in_leap_year(bounds).T
        before = (day_in_leap_year(stamps) - first + 1) % 366 - 1
        length = (last - first) % 366
    if not ((length > 0) & (before >= -1) & (before <= length + 1)).all():
        return None
    return (length / 2 - before) * DAY


def _calendar_middles(stamps: np.ndarray, *, at_end: bool) -> np.ndarray | None:
    """For stamps that all open or close months, seasons, years or 8-day composites. Otherwise None.

    A stamp on a period's first day opens it, unless stamps are known to be `at_end` of the period before.
    """
    days = start_of(stamps.astype("M8[D]"))
    if len(set(days)) < 2:
        return None
    for edges, closes in ((days, at_end), (days + DAY, True)):
        if (edges == start_of(months := month_of(edges))).all():
            gap = np.diff(np.unique(months).astype(int)).min()
            is_yearly = gap == 12 and (months.astype(int) % 12 == 0).all()
            length = np.timedelta64(int(gap) if gap == 3 or is_yearly else 1, "M")
            others = start_of(months - length if closes else months + length)
        elif (day_of_year(edges) % _COMPOSITE == 0.5).all() and _COMPOSITE * DAY in np.diff(np.unique(edges)):
            year = (edges - DAY * closes).astype("M8[Y]")
            earlier = edges - DAY * ((day_of_year(edges - DAY) - 0.5) % _COMPOSITE + 1)
            others = earlier if closes else np.minimum(edges + _COMPOSITE * DAY, start_of(year + 1))
        else:
            continue
        return edges + (others - edges) // 2
    return None
