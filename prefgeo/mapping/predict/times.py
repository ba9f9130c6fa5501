"""When to predict: at one time, over a period, or for each of several."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.mapping.model import Model
from prefgeo.tracks import Tracks

_MOMENTS_IN_A_PERIOD = (6, 30)  # the least and the most
_MOMENTS_IN_A_TIME_SCALE = 6
_PERIOD = (pd.Period, slice)
_DESCRIBED = {"standard_name": "time", "long_name": "time (UTC)"}


class Times(NamedTuple):
    """`days` is (results, moments): each result is the mean over its moments. `coords` say what was asked for."""

    days: np.ndarray
    coords: dict[str, xr.Variable]

    @classmethod
    def of(cls, model: Model, time: Any) -> "Times":
        tracks = model.tracks
        if isinstance(time, _PERIOD):
            return cls._periods(model, (), np.array(_ends(tracks, time)))
        if np.ndim(time) == 0:
            day = np.array(map_day(tracks, time), float)
            return cls(day.reshape(1, 1), {"time": coordinate(tracks, (), day)})
        if len(time) and all(isinstance(each, _PERIOD) for each in time):
            return cls._periods(model, "time", np.array([_ends(tracks, each) for each in time]))
        days = days_asked(tracks, time)
        return cls(days[:, None], {"time": coordinate(tracks, "time", days)})

    @classmethod
    def _periods(cls, model: Model, dims: Any, ends: np.ndarray) -> "Times":
        start = ends[..., 0]
        length = ends[..., 1] - start
        time_scale = min((part.time_scale for part in model.parts if part.time_scale), default=60.0)
        count = round(np.clip(_MOMENTS_IN_A_TIME_SCALE * length.max() / time_scale, *_MOMENTS_IN_A_PERIOD))
        days = start.reshape(-1, 1) + length.reshape(-1, 1) * (np.arange(count) + 0.5) / count
        named = {"time": ends.mean(axis=-1), "period_start": start, "period_end": ends[..., 1]}
        coords = {name: coordinate(model.tracks, dims, np.array(day)) for name, day in named.items()}
        for end_name in ("start", "end"):
            coords[f"period_{end_name}"].attrs = {"long_name": f"{end_name} of the period whose mean this is"}
        return cls(days, coords)

    @property
    def dims(self) -> tuple[str, ...]:
        return ("time",) if self.coords["time"].ndim else ()


def _ends(tracks: Tracks, period: pd.Period | slice) -> tuple[float, float]:
    if isinstance(period, pd.Period):
        period = slice(period.start_time, (period + 1).start_time)
    start, end = days_asked(tracks, [period.start, period.stop])
    if not start < end:
        raise InputError("A period must end after it starts, like slice('2024-01-01', '2024-02-01').")
    return start, end


def map_day(tracks: Tracks, time: Any = None) -> float | None:
    """The time asked for, or else the midnight nearest the middle of the data."""
    if time is not None:
        return float(days_asked(tracks, np.atleast_1d(time))[0])
    middle = None if tracks.days is None else float(np.median(tracks.days[np.isfinite(tracks.values)]))
    return round(middle) if middle is not None and tracks.epoch is not None else middle


def days_asked(tracks: Tracks, times: Any) -> np.ndarray:
    given = list(np.asarray(times)) if np.ndim(times) == 1 else []
    is_dated = tracks.epoch is not None
    if given and not any(
        isinstance(time, (*_PERIOD, type(None))) or isinstance(time, Real) == is_dated for time in given
    ):
        days = tracks.days_of(np.asarray(times).tolist() if isinstance(given[0], str) else given)
        if np.isfinite(days).all():
            return days
    kind = "a date like '2024-02-15'" if is_dated else "a number, as the data's times are"
    shown = ", ".join(map(str, given[:4])) or repr(times)
    raise InputError(
        f"time must be {kind}, a list of them, slice(start, end) for a mean, or a list of periods; got {shown}."
    )


def coordinate(tracks: Tracks, dims: Any, days: np.ndarray) -> xr.Variable:
    if tracks.epoch is None:
        return xr.Variable(dims, days, {"long_name": "time"})
    dates = tracks.epoch.tz_localize(None) + pd.to_timedelta(days.ravel(), unit="D").round("ms")
    return xr.Variable(dims, dates.to_numpy().reshape(days.shape), dict(_DESCRIBED))
