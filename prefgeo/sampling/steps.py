"""Which fixes make the steps of a walk."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from prefgeo.errors import InputError
from prefgeo.geo import Domain
from prefgeo.tracks import Tracks

_SHORTEST = 0.01  # of the median interval: over less, a velocity is nothing but position error


@dataclass(frozen=True)
class Steps:
    """`fixes` are the rows that the walk passes through. A fix right on the heels of another is passed over.

    `begins` marks those that begin a segment. Step k leaves `fixes[middle[k]]`, which has a neighbour on both sides.
    """

    fixes: np.ndarray
    days: np.ndarray
    begins: np.ndarray
    middle: np.ndarray
    usual_interval: float
    domain: Domain

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        if tracks.days is None:
            raise InputError(
                "The preferential walk needs the time of each fix, and these data have none. Name the column with "
                "columns={'time': ...}; or use sampler=None for the standard model, "
                "or PreferentialSites for fixed sites."
            )
        intervals, joined = np.diff(tracks.days), np.diff(tracks.segment) == 0
        real = intervals[joined & (intervals > 0)]
        usual = float(np.median(real)) if real.size else 1.0
        # Tags that report in bursts have a median inside the burst, so the limit follows the longer intervals.
        shortest = _SHORTEST * max(usual, np.quantile(real, 0.8) / 3 if real.size else 0.0)
        fixes = np.flatnonzero(np.r_[True, ~joined | (intervals >= shortest)])
        days, segment = tracks.days[fixes], tracks.segment[fixes]
        begins = np.r_[True, np.diff(segment) != 0]
        usual = float(np.median(np.diff(days)[~begins[1:]])) if not begins.all() else usual
        return cls(fixes, days, begins, 1 + np.flatnonzero(segment[:-2] == segment[2:]), usual, tracks.domain)

    def __len__(self) -> int:
        return len(self.middle)

    def rows(self, offset: int = 0) -> np.ndarray:
        """The row of the tracks at each step's start, or `offset` fixes along from it."""
        return self.fixes[self.middle + offset]

    def intervals(self, offset: int = 0) -> np.ndarray:
        return self.days[self.middle + offset + 1] - self.days[self.middle + offset]

    def moves(self, xy: np.ndarray, offset: int = 0) -> np.ndarray:
        """Each step, or that `offset` along from it, in the frame of the step's own start."""
        origin, (before, after) = xy[self.rows()], (xy[self.rows(offset + end)] for end in (0, 1))
        return self.domain.displacement(origin, after) - self.domain.displacement(origin, before)

    def velocities(self, xy: np.ndarray, offset: int = 0) -> np.ndarray:
        return self.moves(xy, offset) / self.intervals(offset)[:, None]

    def fix_of(self, rows: np.ndarray) -> np.ndarray:
        """Which of `fixes` stands for each row."""
        return np.searchsorted(self.fixes, rows, side="right") - 1
