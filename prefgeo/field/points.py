"""Where and when a part of the model is read."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from prefgeo.tracks import Tracks


@dataclass(frozen=True, eq=False)
class Points:
    """Places `xy`, of shape (n, 2), in the tracks' plane, and any times `days` on the tracks' scale.

    If they are fixes of the tracks being fitted, `rows` says which.
    """

    xy: np.ndarray
    days: np.ndarray | None = None
    rows: np.ndarray | None = None

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        return cls(tracks.xy, tracks.days, np.arange(len(tracks)))

    @classmethod
    def measured_in(cls, tracks: Tracks) -> Self:
        """The fixes that have values."""
        return cls.of(tracks)[np.isfinite(tracks.values)]

    def moved(self, step: np.ndarray) -> Self:
        return type(self)(self.xy + step, self.days)

    def __len__(self) -> int:
        return len(self.xy)

    def __getitem__(self, index: Any) -> Self:
        days, rows = (None if array is None else array[index] for array in (self.days, self.rows))
        return type(self)(self.xy[index], days, rows)
