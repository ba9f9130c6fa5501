"""A fit that holds its parameters and its data, and solves for the surface only where and when it is asked."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.display import Facts
from prefgeo.errors import warn
from prefgeo.field import Points
from prefgeo.inference import Checks, LikelihoodRatio, cache_compilations
from prefgeo.mapping import outliers
from prefgeo.mapping.estimation import conditional
from prefgeo.mapping.fitted_map import Fit, Pointwise
from prefgeo.mapping.model import Model
from prefgeo.mapping.neighbours import held
from prefgeo.mapping.targets import Targets
from prefgeo.mapping.windows.selection import Windows
from prefgeo.mapping.windows.tiles import Tile
from prefgeo.parallel import HERE, Workers
from prefgeo.registry import savable

_KEPT = 2  # solved windows, of up to two gigabytes each


@savable("mapping.WindowedFit")
@dataclass(frozen=True, eq=False, repr=False)
class WindowedFit(Fit):
    """What `pg.fit` returns for more rows than its `window`. It has the methods of `Fit`.

    The parameters, the likelihood, the checks and the tests are those of a sample of the rows. Maps use them all.

    Attributes
    ----------
    window : int
        The most rows that are solved for at once.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks = pg.simulate(seed=0, animals=12).tracks
    >>> fit = pg.fit(tracks, sampler=None, window=1000)
    >>> type(fit).__name__
    'WindowedFit'
    """

    sample: Model
    """The model to which `posterior` belongs."""
    window: int
    expected: Sequence[np.ndarray]
    """For each data set, what the other values predict of each."""

    def table(self, name: str) -> pd.DataFrame:
        return self._by_row(Fit.foraging) if name == "foraging" else self._of_sample.table(name)

    def residuals(self) -> pd.DataFrame:
        return self._by_row(Fit.residuals)

    def check(self) -> Checks:
        return self._of_sample.check()

    def outliers(self) -> pd.DataFrame:
        return outliers.table(self.model, lambda number, doubted: self.expected[number][doubted])

    def test_preference(self) -> LikelihoodRatio:
        return self._of_sample.test_preference()

    def test_regions(self) -> LikelihoodRatio:
        return self._of_sample.test_regions()

    def _pointwise(self, find: Pointwise, targets: Targets, workers: Workers = HERE) -> Sequence[np.ndarray]:
        """Blended between the tiles. A mean over a period is joint in time, so it needs one window."""
        points = targets.means.points
        if targets.means.moments > 1 or not len(points):
            return self._around(points)._pointwise(find, targets)
        shares = list(self._windows.shares(points))
        tasks: list[tuple[Any, Targets]] = []
        for tile, which, _ in shares:
            wanted = np.zeros(len(targets.used), bool)
            wanted[np.flatnonzero(targets.used)[which]] = True
            solve = partial(self._solved, tile) if workers.are_here else self._unsolved(tile)
            tasks.append((solve, targets.within(wanted)))
        results = workers.each(partial(_found, find), tasks, "Windows", cache_compilations)
        totals = [np.zeros((len(points), *each.shape[1:])) for each in results[0]]
        for (_, which, share), result in zip(shares, results, strict=True):
            for total, each in zip(totals, result, strict=True):
                total[which] += (each.T * share).T
        return [
            total > 0.5 if each.dtype == bool else total
            for total, each in zip(totals, results[0], strict=True)
        ]

    def _around(self, points: Points) -> Fit:
        if not len(points):
            return self._of_sample
        tile = Tile.around(self._windows.coordinates(points))
        if self._windows.is_thinned(tile):
            warn(
                f"This result is joint over more rows than a window of {self.window:,} holds, so it comes from a share "
                "of them, and its sd allows for that. Ask for a shorter period or a smaller area, or raise window."
            )
        return self._solved(tile)

    def _by_row(self, table_of: Callable[[Fit], pd.DataFrame]) -> pd.DataFrame:
        def own_rows(tile: Tile) -> pd.DataFrame:
            rows = self._windows.rows(tile, own_only=True)
            fit = _solve(self.model.subset(rows), self.posterior.solver)
            table = table_of(fit).set_axis(rows[0])
            return table[tile.holds(self._windows.coordinates(Points.of(fit.tracks)))]

        return pd.concat(HERE.each(own_rows, self._windows.tiles, "Windows")).sort_index()

    def _unsolved(self, tile: Tile) -> Callable[[], Fit]:
        return partial(_solve, self.model.subset(self._windows.rows(tile)), self.posterior.solver)

    @cached_property
    def _solved(self) -> Callable[[Tile], Fit]:
        return lru_cache(_KEPT)(lambda tile: self._unsolved(tile)())

    @cached_property
    def _windows(self) -> Windows:
        return Windows(self.model, self.window)

    @property
    def _of_sample(self) -> Fit:
        return Fit(self.sample, self.posterior)

    def _heading(self) -> Facts:
        sampled = sum(len(data.tracks) for data in self.sample.data_sets)
        words = (
            f"{len(self._windows.tiles):,} of up to {self.window:,} rows; the parameters are from {sampled:,}"
        )
        return {**super()._heading(), "Windows": [words]}

    def _methods(self) -> list[str]:
        return [
            *super()._methods(),
            f"The parameters came from a sample of the data, and the map from windows of up to {self.window:,} rows.",
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_solved", "_windows")}


def _solve(model: Model, solver: str | None) -> Fit:
    model = held(model)
    return Fit(model, conditional(model, solver))


def _found(find: Pointwise, task: tuple[Callable[[], Fit], Targets]) -> Sequence[np.ndarray]:
    solve, targets = task
    return solve()._pointwise(find, targets)
