"""Places and times as screening needs them: with no projection, which a wild fix would distort."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from prefgeo.geo import KM_PER_DEGREE, on_unit_sphere
from prefgeo.tracks.tracks import Tracks

Rows = np.ndarray | slice | int


@dataclass(frozen=True)
class Fixes:
    """`points` are unit vectors (n, 3) on the globe, or (n, 2) in a plane. `times` are in days if `dated`."""

    points: np.ndarray
    times: np.ndarray
    dated: bool

    @classmethod
    def of(cls, tracks: Tracks) -> Self:
        frame = tracks.to_frame()
        points = on_unit_sphere(*frame[["lon", "lat"]].to_numpy(float).T) if "lon" in frame else tracks.xy
        times = np.zeros(len(tracks)) if tracks.days is None else tracks.days
        return cls(points, times, tracks.epoch is not None)

    @property
    def geographic(self) -> bool:
        return self.points.shape[1] == 3

    @property
    def has_units(self) -> bool:
        """Whether speeds are known to be in km a day."""
        return self.geographic and self.dated

    def __len__(self) -> int:
        return len(self.points)

    def subset(self, rows: Rows) -> Self:
        return replace(self, points=self.points[rows], times=self.times[rows])

    def distance(self, first: Rows, second: Rows) -> np.ndarray:
        """Along great circles in km, or in the plane's own units."""
        return self._length(self.points[first] - self.points[second])

    def steps(self, lag: int = 1) -> np.ndarray:
        """The distance from each fix to the one `lag` later."""
        return self.distance(slice(None, -lag), slice(lag, None))

    def from_centre(self) -> np.ndarray:
        """The distance of each fix from the median place."""
        centre = np.median(self.points, axis=0)
        if self.geographic:
            centre /= max(np.linalg.norm(centre), 1e-12)
        return self._length(self.points - centre)

    def _length(self, difference: np.ndarray) -> np.ndarray:
        chord = np.linalg.norm(difference, axis=-1)
        if not self.geographic:
            return chord
        return KM_PER_DEGREE * np.degrees(2 * np.arcsin(np.minimum(chord / 2, 1)))
