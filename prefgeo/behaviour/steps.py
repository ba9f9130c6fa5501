"""The steps of tracks: their lengths, turns and timing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prefgeo.errors import InputError
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

FEWEST_STEPS = 10
_ON_TIME = 0.1  # the share of the usual interval by which a regular fix may be early or late
_MOSTLY = 0.8


@savable("behaviour.Steps")
@dataclass(frozen=True, eq=False)
class Steps:
    """One row a fix. A row's step leaves that fix, and is NaN where there is none."""

    tracks: Tracks

    def __post_init__(self) -> None:
        if (moves := np.sum(self.length > 0)) < FEWEST_STEPS:
            raise InputError(
                f"Behaviour needs {FEWEST_STEPS} steps or more on which an animal moves, and these "
                f"{len(self.tracks)} fixes give {moves}."
            )

    @cached_property
    def first(self) -> np.ndarray:
        """Whether each fix begins a segment."""
        return np.diff(self.tracks.segment, prepend=-1) != 0

    @cached_property
    def elapsed(self) -> np.ndarray:
        """The time since the fix before, which is 1 if there are no times, and 0 where a segment begins."""
        days = self.tracks.days
        return np.where(self.first, 0.0, 1.0 if days is None else np.diff(days, prepend=0))

    @cached_property
    def duration(self) -> np.ndarray:
        return np.where(np.roll(self.elapsed, -1) > 0, np.roll(self.elapsed, -1), np.nan)

    @cached_property
    def move(self) -> np.ndarray:
        """Each step as a complex number."""
        place = self.tracks.xy @ [1, 1j]
        return np.where(self.duration > 0, np.roll(place, -1) - place, np.nan)

    @property
    def length(self) -> np.ndarray:
        return np.abs(self.move)

    @cached_property
    def interval(self) -> float:
        """The usual time between fixes."""
        return float(np.nanquantile(self.duration, 0.5, method="lower"))

    @property
    def on_time(self) -> np.ndarray:
        """Whether each step lasts the usual interval."""
        return np.abs(self.duration / self.interval - 1) <= _ON_TIME

    @property
    def regular(self) -> bool:
        return bool(self.on_time.sum() >= _MOSTLY * np.sum(self.duration > 0))

    def turns(self, usable: np.ndarray) -> np.ndarray:
        """The anticlockwise turn at each fix. It is NaN unless the steps on both sides are usable and have length."""
        move = np.where(usable & (self.length > 0), self.move, np.nan)
        return np.angle(move * np.roll(move, 1).conj())

    def heading(self, model: str) -> str:
        tracks = self.tracks
        return (
            f"{model}: {len(tracks):,} fixes of {len(tracks.names)} track(s) in {self.first.sum()} segment(s)"
        )
