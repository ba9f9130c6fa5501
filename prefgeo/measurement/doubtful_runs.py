"""Runs of values that may be a fault, and may be real water."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.spatial import KDTree

from prefgeo.field import Part, Points, Values
from prefgeo.inference import Check, Estimates, Linear
from prefgeo.measurement.faults import MOST_DOUBT, Record
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

_DOUBTFUL = 0.1  # the least chance of having judged a value wrongly


@savable("measurement.Eddy")
class Eddy(NamedTuple):
    """How far, and for how many days, one body of water is expected to reach."""

    length: float
    time: float

    def places(self, points: Points) -> np.ndarray:
        days = np.zeros(len(points)) if points.days is None else points.days
        return np.column_stack([points.embedded / self.length, days / self.time])


@savable("measurement.Run")
class Run(NamedTuple):
    """`sd` is the root mean square error that this chance gives the map."""

    places: np.ndarray
    sd: float
    words: str


@savable("measurement.DoubtfulRuns")
@dataclass(frozen=True, eq=False)
class DoubtfulRuns(Part):
    """It adds nothing to the values. It adds to `sd`, as far from each run as an eddy reaches."""

    role = "errors"
    is_divisible = True

    runs: Sequence[Run]
    eddy: Eddy

    @classmethod
    def of(
        cls, tracks: Tracks, record: Record, anomalies: np.ndarray, chances: np.ndarray, eddy: Eddy
    ) -> Self:
        """A lone value makes no run: those beside it say what the water is."""
        doubt = np.where(chances < MOST_DOUBT, chances, 1 - chances)
        which = np.flatnonzero(doubt > _DOUBTFUL)
        is_first = (np.diff(which, prepend=-9) > 1) | ~record.follows[which]
        places = tracks.places()[np.isfinite(tracks.values)]
        runs = []
        for own in np.split(which, np.flatnonzero(is_first)):
            if len(own) > 1:
                track, time = places.iloc[own[0]][["track", "time"]]
                words = (
                    f"{len(own)} values of {track} from {time:{'g' if tracks.epoch is None else '%Y-%m-%d'}}"
                )
                runs.append(
                    Run(record.places[own], float(np.sqrt(np.mean(doubt[own] * anomalies[own] ** 2))), words)
                )
        return cls(runs, eddy)

    def at(self, points: Points) -> Linear:
        return Linear.known(np.zeros(len(points)))

    def variance(self, values: Values) -> float:
        return 0.0

    def unresolved_variance(self, points: Points, values: Values, unexplained: np.ndarray) -> np.ndarray:
        return sum((error**2 for error in self._errors(points)), np.zeros(len(points)))

    def unresolved_root(self, points: Points) -> LinearOperator:
        return aslinearoperator(np.column_stack(list(self._errors(points))))

    def checks(self, tracks: Tracks, estimates: Estimates) -> list[Check]:
        return [Check("doubtful runs", True, self._finding)]

    def remarks(self, tracks: Tracks, estimates: Estimates) -> list[str]:
        return [f"{self._finding}."]

    def methods(self) -> str:
        return "a larger uncertainty near values that may be faulty"

    def __str__(self) -> str:
        return "doubtful runs"

    @property
    def _finding(self) -> str:
        shown = "; ".join(run.words for run in sorted(self.runs, key=lambda run: -run.sd)[:3])
        more = f"; and {len(self.runs) - 3} more" * (len(self.runs) > 3)
        return f"{len(self.runs)} run(s) could be a fault or real water, so sd is larger near them: {shown}{more}"

    def _errors(self, points: Points) -> Iterator[np.ndarray]:
        places = self.eddy.places(points)
        for run in self.runs:
            yield run.sd * np.exp(-(KDTree(run.places).query(places, distance_upper_bound=3.0)[0] ** 2))
