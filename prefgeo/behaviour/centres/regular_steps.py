"""The regular steps of the walk, laid over the fixes."""

from collections.abc import Mapping
from datetime import timedelta
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from prefgeo.behaviour.centres.position_updates import ObservedFixes
from prefgeo.behaviour.centres.walk_density import Path
from prefgeo.behaviour.steps import FEWEST_STEPS, Steps
from prefgeo.errors import InputError, warn
from prefgeo.inference import Parameter
from prefgeo.movement import ArgosError, FixErrors
from prefgeo.registry import savable

_MOST_PLACES_A_FIX = 20


@savable("behaviour.RegularSteps")
class RegularSteps:
    """Without `errors` the places are the fixes. With them they are unknown, and `interval` apart in time.

    Places are measured from `origin`, in units of `radius`. Each belongs to the track of the fix in `source`,
    and each fix to the step in `left`.
    """

    def __init__(self, steps: Steps, interval: Any, error: ArgosError | None) -> None:
        self.steps = steps
        tracks = steps.tracks
        if not (error is None or isinstance(error, ArgosError)):
            raise InputError(f"error must be None or a pg.movement.ArgosError(), not {error!r}.")
        fixes = tracks.xy @ np.array([1, 1j])
        self.origin = fixes.mean()
        self.radius = float(fixes.std())
        self.fixes = (fixes - self.origin) / self.radius
        self._error: ArgosError | None = None
        self.errors: FixErrors | None = None
        if error is None and interval is None and steps.regular:
            self._on_the_fixes()
        elif tracks.days is None:
            raise InputError("interval and error need times. Number the fixes in a column named time.")
        else:
            self._error = ArgosError() if error is None else error
            self.errors = FixErrors(self._error, tracks)
            self._between_the_fixes(tracks.days, interval)
        self.lengths = np.abs(np.diff(self._place, append=0))[self._stepping]

    def warn_of_missing_steps(self) -> None:
        if self.errors is None and (late := np.sum(self.steps.duration > 0) - self._stepping.sum()):
            warn(f"{late} steps do not last the usual time, and are left out. Set interval to use them.")

    def to_spec(self) -> dict[str, Any]:
        interval = None if self.errors is None else self.interval
        return {"steps": self.steps, "interval": interval, "error": self._error}

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        return cls(**spec)

    def _on_the_fixes(self) -> None:
        steps = self.steps
        self.interval = steps.interval
        self.days = steps.tracks.days
        self.source = self.left = np.arange(len(self.fixes))
        self._place = self.fixes
        self._stepping = steps.on_time

    def _between_the_fixes(self, days: np.ndarray, interval: Any) -> None:
        steps = self.steps
        segment = self.steps.tracks.segment
        self.interval = self._as_days(interval)
        starts = np.flatnonzero(steps.first)
        progress = (days - days[starts][segment]) / self.interval
        counts = np.maximum(np.ceil(np.maximum.reduceat(progress, starts) - 1e-6), 1)
        if not FEWEST_STEPS <= counts.sum() <= _MOST_PLACES_A_FIX * len(days):
            raise InputError(
                f"An interval of {self.interval:.4g} gives {counts.sum():,.0f} steps for {len(days):,} fixes. "
                f"Choose one nearer to their mean spacing, {np.nanmean(steps.duration):.4g}."
            )
        counts = counts.astype(int)
        offsets = np.cumsum(counts + 1) - counts - 1
        within = np.minimum(progress.astype(int), counts[segment] - 1)
        self.left = offsets[segment] + within
        self._fraction = progress - within
        self.source = np.repeat(starts, counts + 1)
        index = np.arange(len(self.source))
        own = segment[self.source]
        self.days = days[self.source] + self.interval * (index - offsets[own])
        self._stepping = np.diff(own, append=-1) == 0
        at = self.left + self._fraction
        self._place = np.interp(np.minimum(index, np.maximum.reduceat(at, starts)[own]), at, self.fixes)

    def _as_days(self, interval: Any) -> float:
        steps = self.steps
        if interval is None:
            return steps.interval if steps.regular else float(np.nanmean(steps.duration))
        days = interval
        if isinstance(interval, str | timedelta | np.timedelta64) and steps.tracks.epoch is not None:
            days = pd.to_timedelta(interval, errors="coerce") / pd.Timedelta(days=1)
        if not (isinstance(days, Real) and 0 < float(days) < np.inf):
            raise InputError(
                f"interval must be a positive number or, for tracks with dates, a time such as '2h'; not {interval!r}."
            )
        return float(days)

    def path(self, rng: np.random.Generator) -> Path:
        """Where a chain starts. Unknown places are shaken, as a straight line through a gap is no likely path."""
        place = self._place.copy()
        if self.errors is not None:
            step = np.where(self._stepping, np.abs(np.diff(place, append=0)), 0)
            place += 0.1 * (step + 0.1 * self.lengths.mean()) * (rng.normal(size=(len(place), 2)) @ [1, 1j])
        move = np.where(self._stepping, np.diff(place, append=0), np.nan)
        length = np.abs(move)
        shortest = 0.5 * length[length > 0].min()
        return Path(place, np.log(np.maximum(length, shortest)), np.where(length > 0, np.angle(move), np.nan))

    @cached_property
    def revisits(self) -> tuple[np.ndarray, np.ndarray]:
        """Up to 1,000 places along the track, and how many of them lie within two mean steps of each."""
        places = self._place[:: -(-len(self._place) // 1000)]
        return places, np.sum(np.abs(places[:, None] - places) < 2 * self.lengths.mean(), axis=1)

    @property
    def error_parameters(self) -> list[Parameter]:
        """Each group's two scales, and then any degrees of freedom."""
        return [] if self.errors is None else self.errors.parameters

    def observed_fixes(self, theta: np.ndarray) -> tuple[ObservedFixes, float]:
        """The fixes, at these working values of the error parameters, and what `fixes_nll` leaves out."""
        errors = self.errors
        assert errors is not None
        log_scales, log_df = np.split(theta, [2 * len(errors.groups)])
        log_scales = log_scales.reshape(-1, 2)[errors.group]
        df = np.exp(log_df)[errors.group] if errors.heavy_tailed else np.full(len(self.fixes), np.inf)
        whiten = self._inverse_axes * np.exp(-log_scales)[:, :, None]
        return ObservedFixes(self.fixes, self.left, self._fraction, self._begin, whiten, df), log_scales.sum()

    @cached_property
    def _inverse_axes(self) -> np.ndarray:
        assert self.errors is not None
        return self.radius * np.linalg.inv(self.errors.axes)

    @cached_property
    def _begin(self) -> np.ndarray:
        return np.searchsorted(self.left, np.arange(len(self.source) + 1))
