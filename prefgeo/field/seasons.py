"""The times of year that the data saw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from prefgeo.field.gridded import DAYS_PER_YEAR
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

UNSEEN_AFTER = 45.0  # days from any value's time of year
_FADES_OVER = 60.0  # days


@savable("field.Seasons")
@dataclass(frozen=True, eq=False)
class Seasons:
    """`seen` are the whole days, counted round the year from the tracks' epoch, on which there are values."""

    seen: np.ndarray

    @classmethod
    def seen_by(cls, data_sets: Sequence[Tracks]) -> Self:
        days = np.concatenate(
            [data.days[np.isfinite(data.values)] for data in data_sets if data.days is not None]
        )
        return cls(np.unique(np.round(days % DAYS_PER_YEAR)))

    def unseen(self, days: np.ndarray) -> np.ndarray:
        return self._gap(days) > UNSEEN_AFTER

    def nearness(self, days: np.ndarray) -> np.ndarray:
        """1 at a time of year that was seen, falling smoothly to 0."""
        return np.exp(-((self._gap(days) / _FADES_OVER) ** 2))

    def _gap(self, days: np.ndarray) -> np.ndarray:
        around = np.r_[self.seen[-1] - DAYS_PER_YEAR, self.seen, self.seen[0] + DAYS_PER_YEAR]
        time_of_year = days % DAYS_PER_YEAR
        after = np.searchsorted(around, time_of_year).clip(1, len(around) - 1)
        return np.maximum(np.minimum(around[after] - time_of_year, time_of_year - around[after - 1]) - 0.5, 0)
