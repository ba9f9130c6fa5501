"""A fit of more rows than can be solved at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.windowed_level import WindowedLevel
from prefgeo.mapping.model import Model
from prefgeo.mapping.results.fit import Fit
from prefgeo.registry import savable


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

    @cached_property
    def _level(self) -> Level:
        return WindowedLevel(self.model, self.posterior, self.sample, self.window, self.expected)


def fit_of(level: Level) -> Fit:
    if isinstance(level, WindowedLevel):
        return WindowedFit(level.model, level.posterior, level.sampled, level.size, level.expected)
    return Fit(level.model, level.posterior)
