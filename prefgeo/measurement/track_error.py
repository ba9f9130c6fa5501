"""Errors that are correlated along each track: variation too fine for the fields, and a sensor's slow drift."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from prefgeo.field import Covariance, Pairs, Part, Points, ScaledByPlace, Values
from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, Term, elementary, normal
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.vecchia import CONSTANT, Factor

_SAME_MOMENT = 1e-4  # of the median interval
_FORGOTTEN = 100.0  # further on, the exponential underflows, which is slow
_ENDLESS = 100.0  # the logarithm of a length that no track comes near


@elementary
def ornstein_uhlenbeck(
    now: Any,
    before: Any,
    log_sd: Any,
    log_time: Any,
    log_length: Any,
    interval: Any,
    distance: Any,
    begins: Any,
) -> Any:
    """A stationary process that forgets both with time and with distance swum."""
    decay = interval * np.exp(-log_time) + distance * np.exp(-log_length)
    kept = np.exp(-decay) * ~begins
    renewed = begins - np.expm1(-2 * decay) * ~begins
    return normal(now - kept * before, log_sd + 0.5 * np.log(renewed))


@savable("measurement.TrackError")
@dataclass(frozen=True, eq=False)
class TrackError(Part):
    """An Ornstein-Uhlenbeck process along each track, with one state for each moment that has a value.

    A slow one needs fewer: its moments within each `step` of time are taken as one.
    """

    role = "errors"
    is_divisible = True
    is_ocean = True  # sensors are far more accurate than this error
    harmless_at_zero: ClassVar = {"track_error_sd": "there is no error along the tracks"}

    tracks: Tracks
    sd: Parameter
    time: Parameter
    length: Parameter | None = None
    step: float = 0.0

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Part:
        return ScaledByPlace.restored(cls, spec)

    def for_rows(self, tracks: Tracks) -> Self:
        return replace(self, tracks=tracks)

    def at(self, points: Points) -> Linear:
        return self._state[self._state_of(points)]

    def priors(self) -> list[Term]:
        assert self.tracks.days is not None
        state, rows = self._state, self._rows
        begins = np.diff(self.tracks.animal[rows], prepend=-1) != 0
        inputs: dict[str, Linear | Parameter] = {
            "now": state[:],
            "before": state[np.arange(state.size) - ~begins],
            "log_sd": self.sd,
            "log_time": self.time,
            "log_length": self.length or Linear.known(np.full(state.size, _ENDLESS)),
        }
        data = {
            "interval": np.where(begins, 1.0, np.diff(self.tracks.days[rows], prepend=0)),
            "distance": np.linalg.norm(
                np.diff(self.tracks.domain.embed(self.tracks.xy[rows]), axis=0, prepend=0), axis=1
            ),
            "begins": begins,
        }
        return [LocalTerm(ornstein_uhlenbeck, inputs, data)]

    def covariance(self, pairs: Pairs, values: Values) -> Covariance:
        if (key := (self.tracks, self.step)) not in pairs.memo:
            assert self.tracks.days is not None
            rows = self._rows[self._state_of(pairs.points)]
            columns = self.tracks.animal[rows], self.tracks.days[rows], self._swum[rows]
            other_track, *gaps = (np.abs(each[pairs.left] - each[pairs.right]) for each in columns)
            pairs.memo[key] = other_track == 0, *gaps
        is_one_track, lag, apart = pairs.memo[key]
        decays = {self.time.name: lag / values[self.time.name]}
        if self.length is not None:
            decays[self.length.name] = apart / values[self.length.name]
        covariance = np.exp(-np.minimum(sum(decays.values()), _FORGOTTEN)) * is_one_track
        covariance *= self.variance(values)
        factors = {self.sd.name: 2, **decays}
        return Covariance(covariance, {name: factor * covariance for name, factor in factors.items()})

    def variance(self, values: Values) -> float:
        return values[self.sd.name] ** 2

    def local_parameters(self) -> Mapping[str, Factor]:
        return {self.sd.name: CONSTANT} if self.is_ocean else {}

    def varying(self, factors: Mapping[str, Factor]) -> Self:
        return ScaledByPlace.of(self, self.sd.name, factors)

    def methods(self) -> str:
        return "an error that is correlated along each track"

    def __str__(self) -> str:
        return "track error"

    @cached_property
    def _rows(self) -> np.ndarray:
        """The first row of each moment."""
        assert self.tracks.days is not None
        rows = np.flatnonzero(np.isfinite(self.tracks.values))
        begins = np.diff(self.tracks.animal[rows], prepend=-1) != 0
        days = self.tracks.days[rows] // self.step * self.step if self.step else self.tracks.days[rows]
        return rows[begins | (np.diff(days, prepend=np.nan) > _SAME_MOMENT * usual_interval(self.tracks))]

    def _state_of(self, points: Points) -> np.ndarray:
        assert points.rows is not None
        return np.searchsorted(self._rows, points.rows, side="right") - 1

    @cached_property
    def _swum(self) -> np.ndarray:
        """At each row, the length of a line through all the moments so far."""
        legs = np.zeros(len(self.tracks))
        legs[self._rows[1:]] = np.linalg.norm(
            np.diff(self.tracks.domain.embed(self.tracks.xy[self._rows]), axis=0), axis=1
        )
        return legs.cumsum()

    @property
    def _state(self) -> Latent:
        return Latent(self.sd.name.removesuffix("_sd"), len(self._rows))


@savable("measurement.TagDrift")
class TagDrift(TrackError):
    """Each tag's error of calibration, which wanders over months. So one failing sensor cannot move a sea."""

    is_ocean = False
    harmless_at_zero: ClassVar = {"tag_drift_sd": "the tags agree"}

    def methods(self) -> str:
        return "a slow drift of each tag"

    def __str__(self) -> str:
        return "tag drift"


def usual_interval(tracks: Tracks) -> float:
    """The median time between one animal's values, or NaN if there is none."""
    if tracks.days is None:
        return np.nan
    known = np.isfinite(tracks.values)
    intervals = np.diff(tracks.days[known])[np.diff(tracks.animal[known]) == 0]
    return float(np.median(intervals[intervals > 0])) if (intervals > 0).any() else np.nan
