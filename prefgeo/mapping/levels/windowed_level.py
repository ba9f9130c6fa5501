"""A level that holds its parameters and its data, and solves for the surface only where and when it is asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.display import Facts
from prefgeo.errors import warn
from prefgeo.field import Points
from prefgeo.inference import Posterior
from prefgeo.mapping.estimate.laplace_stage import conditional
from prefgeo.mapping.estimate.neighbour_stage import with_own_nodes
from prefgeo.mapping.levels.level import Level, Piece, Solved
from prefgeo.mapping.levels.tiles import Tile
from prefgeo.mapping.levels.windows import Windows
from prefgeo.mapping.model import Model
from prefgeo.parallel import HERE

_KEPT = 2  # solved windows, of up to two gigabytes each


@dataclass(eq=False)
class WindowedLevel(Level):
    """`posterior` belongs to the model `sampled`. `expected` is what the other values predict of each, by data set."""

    sampled: Model
    size: int
    expected: Sequence[np.ndarray]
    is_own_part: bool = False

    @cached_property
    def windows(self) -> Windows:
        return Windows(self.model, self.size)

    @property
    def sample(self) -> Level:
        return Level(self.sampled, self.posterior)

    def own_part(self) -> Level:
        return replace(self, is_own_part=True)

    def refitted(self, model: Model, posterior: Posterior) -> Level:
        whole = replace(self.model, sampler=model.sampler, earlier=posterior.estimates)
        return replace(self, model=whole, posterior=posterior, sampled=model)

    def around(self, points: Points) -> Solved:
        if not len(points):
            return self.sample.own_part().solved()
        tile = Tile.around(self.windows.coordinates(points))
        if self.windows.is_thinned(tile):
            warn(
                f"This result is joint over more rows than a window of {self.size:,} holds, so it comes from a share "
                "of them, and its sd allows for that. Ask for a shorter period or a smaller area, or raise window."
            )
        return self._solved(tile)

    def pieces(self, points: Points, *, to_send: bool) -> list[Piece]:
        return [
            Piece(self._unsolved(tile) if to_send else partial(self._solved, tile), which, share)
            for tile, which, share in self.windows.shares(points)
        ]

    def by_row(self, table_of: Callable[[Level], pd.DataFrame]) -> pd.DataFrame:
        def own_rows(tile: Tile) -> pd.DataFrame:
            rows = self.windows.rows(tile, own_only=True)
            level = solve_window(self.model.subset(rows), self.posterior.solver)
            table = table_of(level).set_axis(rows[0])
            return table[tile.holds(self.windows.coordinates(Points.of(level.model.tracks)))]

        return pd.concat(HERE.each(own_rows, self.windows.tiles, "Windows")).sort_index()

    def estimates_at(self, number: int, which: np.ndarray) -> np.ndarray:
        return self.expected[number][which]

    def heading(self) -> Facts:
        sampled = sum(len(data.tracks) for data in self.sampled.data_sets)
        tiles = len(self.windows.tiles)
        return {"Windows": [f"{tiles:,} of up to {self.size:,} rows; the parameters are from {sampled:,}"]}

    def methods(self) -> list[str]:
        return [
            f"The parameters came from a sample of the data, and the map from windows of up to {self.size:,} rows."
        ]

    def release(self) -> None:
        if solved := vars(self).pop("_solved", None):
            solved.cache_clear()

    def _unsolved(self, tile: Tile) -> Callable[[], Solved]:
        model = self.model.subset(self.windows.rows(tile))
        return partial(_for_prediction, model, self.posterior.solver, self.is_own_part)

    @cached_property
    def _solved(self) -> Callable[[Tile], Solved]:
        return lru_cache(_KEPT)(lambda tile: self._unsolved(tile)())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_solved", "windows")}


def solve_window(model: Model, solver: str | None) -> Level:
    model = with_own_nodes(model)
    return Level(model, conditional(model, solver))


def _for_prediction(model: Model, solver: str | None, is_own_part: bool) -> Solved:
    level = solve_window(model, solver)
    return (level.own_part() if is_own_part else level).solved()
