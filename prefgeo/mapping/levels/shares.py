"""What a fitted level passes on to the levels that are fitted after it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.field import Points
from prefgeo.inference import cache_once_used
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import ANOMALY, RESIDUAL, SHARES, TAG_ERROR, Shares, parents_of
from prefgeo.mapping.levels.windowed_level import WindowedLevel, solve_window
from prefgeo.mapping.model import Model
from prefgeo.parallel import Workers
from prefgeo.registry import savable


def shares_of(level: Level, casts: Points, workers: Workers) -> Shares:
    """`casts` are all the places at which a later level will ask."""
    if isinstance(level, WindowedLevel):
        return TabulatedShares.of(level, casts, workers)
    return SolvedShares(level)


@savable("mapping.Shares", renamed={"fit": "level"})
@dataclass(frozen=True, eq=False)
class SolvedShares:
    """Of a level that is solved whole, and so can be asked anywhere."""

    level: Level

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        return cls(Level(spec["level"].model, spec["level"].posterior))  # format 2 holds a Fit

    def at(self, points: Points) -> pd.DataFrame:
        """Looking casts up saves asking this level's own parents."""
        if self not in points.memo:
            found = self.of_casts(points)
            if found[ANOMALY].isna().any():
                found[ANOMALY] = self.anomalies(points)
            points.memo[self] = found.fillna(0.0)
        return points.memo[self]

    def of_casts(self, points: Points) -> pd.DataFrame:
        return self._table.reindex(keys_of(points)).reset_index(drop=True)

    def slopes(self, points: Points, half: float) -> np.ndarray:
        rises = [
            self.anomalies(points.moved(step)) - self.anomalies(points.moved(-step))
            for step in half * np.eye(2)
        ]
        return np.nan_to_num(rises) / (2 * half)

    def anomalies(self, points: Points) -> np.ndarray:
        """The trend holds all that the parents pass on, but only their anomalies are of the surface."""
        estimate = self.level.posterior.mean(self.level.model.surface.at(points))
        inherited = self._inherited(points, RESIDUAL) + self._inherited(points, TAG_ERROR)
        return estimate - self._atlas(points) - inherited

    @cached_property
    def _table(self) -> pd.DataFrame:
        model = self.level.model
        tables = []
        for data in model.data_sets:
            points = Points.of(data.tracks)
            rows = data.points.rows
            of_tags = [part for part in model.errors if not part.is_ocean and data is model.measurements]
            shares = np.full((3, len(points)), np.nan)
            shares[0] = self.anomalies(points)
            own = sum(self.level.posterior.mean(part.at(data.points)) for part in of_tags)
            shares[2, rows] = own + self._inherited(data.points, TAG_ERROR)
            left = data.values - self._atlas(data.points) - shares[0, rows] - shares[2, rows]
            shares[1, rows] = np.where(data.is_rejected, 0.0, left)
            tables.append(pd.DataFrame(shares.T, keys_of(points), SHARES))
        return pd.concat(tables).groupby(level=[0, 1, 2]).mean()

    def _inherited(self, points: Points, share: str) -> np.ndarray | float:
        values = self.level.posterior.estimates.values
        return sum(
            values[parent.coefficient(share)] * parent.shares.at(points)[share].to_numpy()
            for parent in parents_of(self.level.model)
            if parent.shares and share in parent.spreads
        )

    def _atlas(self, points: Points) -> np.ndarray | float:
        atlas = self.level.model.trend.background(points)
        return 0.0 if atlas is None else atlas


@savable("mapping.TabulatedShares")
@dataclass(frozen=True, eq=False)
class TabulatedShares:
    """Of a level in windows, which is solved once for all the `casts`. So no later level waits for its windows.

    The columns of `table` are the shares and then the anomaly's gradient.
    """

    casts: np.ndarray
    table: np.ndarray

    @classmethod
    def of(cls, level: WindowedLevel, casts: Points, workers: Workers) -> Self:
        windows = level.windows
        casts = casts[~keys_of(casts).duplicated()]
        coordinates = windows.coordinates(casts)
        inside = [np.flatnonzero(tile.holds(coordinates)) for tile in windows.tiles]
        tasks = [
            (level.model.subset(windows.rows(tile, own_only=True)), level.posterior.solver, casts[which])
            for tile, which in zip(windows.tiles, inside, strict=True)
        ]
        table = np.vstack(workers.each(_tabulated, tasks, "Windows", cache_once_used))
        casts = casts[np.concatenate(inside)]
        return cls(
            np.column_stack([casts.xy, np.zeros(len(casts)) if casts.days is None else casts.days]), table
        )

    def at(self, points: Points) -> pd.DataFrame:
        return pd.DataFrame(np.nan_to_num(self._of_known_casts(points)[:, : len(SHARES)]), columns=SHARES)

    def of_casts(self, points: Points) -> pd.DataFrame:
        rows = self._keys.get_indexer(keys_of(points))
        return pd.DataFrame(
            np.where(rows[:, None] < 0, np.nan, self.table[rows, : len(SHARES)]), columns=SHARES
        )

    def slopes(self, points: Points, half: float) -> np.ndarray:
        return self._of_known_casts(points)[:, len(SHARES) :].T

    def _of_known_casts(self, points: Points) -> np.ndarray:
        rows = self._keys.get_indexer(keys_of(points))
        if (rows < 0).any():
            raise InputError(
                "In windows, one level knows the others only at the casts. Ask the whole fit, with depth and variable."
            )
        return self.table[rows]

    @cached_property
    def _keys(self) -> pd.MultiIndex:
        return keys_of(Points(self.casts[:, :2], self.casts[:, 2]))

    def __getstate__(self) -> dict[str, Any]:
        return {"casts": self.casts, "table": self.table}


def _tabulated(task: tuple[Model, str | None, Points]) -> np.ndarray:
    model, solver, casts = task
    level = solve_window(model, solver)
    shares = SolvedShares(level)
    surface = level.model.surface
    table = np.column_stack([shares.of_casts(casts), np.zeros((len(casts), 2))])
    is_covered = surface.covers(casts)
    covered = casts[is_covered]
    table[is_covered, SHARES.index(ANOMALY)] = shares.anomalies(covered)
    if surface.has_gradient:
        slopes = np.array([level.posterior.mean(slope) for slope in surface.gradient_at(covered)])
        table[is_covered, len(SHARES) :] = (slopes - level.model.trend.background_slopes(covered)).T
    return table


def keys_of(points: Points) -> pd.MultiIndex:
    """Rounded, so that a cast is found from a table that has been written as text."""
    days = np.zeros(len(points)) if points.days is None else points.days
    return pd.MultiIndex.from_arrays([*points.xy.T.astype(np.float32), days.round(6)])
