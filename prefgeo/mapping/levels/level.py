"""One variable at one depth, fitted."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.display import Facts
from prefgeo.field import Points
from prefgeo.inference import Posterior, plain_numerics
from prefgeo.mapping.levels.fading import with_fading
from prefgeo.mapping.levels.parents import without_parents
from prefgeo.mapping.model import Model
from prefgeo.parallel import Workers
from prefgeo.registry import savable

_SMALL = 10_000  # rows


def levels_at_once(rows: int, workers: Workers) -> int:
    """Much of a small level's work is on one core, and two of them take little memory."""
    return 2 if rows <= _SMALL and workers.are_here else 1


class Solved(NamedTuple):
    """A model whose parts are ready for prediction, with the posterior of its latent values."""

    model: Model
    posterior: Posterior


class Piece(NamedTuple):
    """`solve` serves the points `which`, and has a `share` in the result at each."""

    solve: Callable[[], Solved]
    which: np.ndarray
    share: np.ndarray


@savable("mapping.Level")
@dataclass(eq=False)
class Level:
    """All that prediction and diagnosis need of a fit. This one is solved whole."""

    model: Model
    posterior: Posterior

    @property
    def sample(self) -> "Level":
        """The level to which `posterior` belongs."""
        return self

    def own_part(self) -> "Level":
        """What it does not have from its parents."""
        return Level(without_parents(self.model), self.posterior.with_factor(None))

    def refitted(self, model: Model, posterior: Posterior) -> "Level":
        """With another fit in place of its `sample`."""
        return Level(model, posterior)

    def solved(self) -> Solved:
        return Solved(self._for_prediction, self.posterior)

    def around(self, points: Points) -> Solved:
        """For a result that is joint over all these points."""
        return self.solved()

    def pieces(self, points: Points, *, to_send: bool) -> list[Piece]:
        """For results that are each of one point. There are none if `around` serves them all."""
        return []

    def by_row(self, table_of: Callable[["Level"], pd.DataFrame]) -> pd.DataFrame:
        """A table with a row for each fix."""
        return table_of(self)

    def estimates_at(self, number: int, which: np.ndarray) -> np.ndarray:
        """The surface at some of the values of one data set."""
        return self.posterior.mean(self.model.surface.at(self.model.data_sets[number].points[which]))

    def heading(self) -> Facts:
        """What the summary says of how it is solved."""
        return {}

    def methods(self) -> list[str]:
        """The same, for a report."""
        return []

    def release(self) -> None:
        """Free the memory that answering has taken."""
        self.posterior = self.posterior.with_factor(None)

    @cached_property
    def _for_prediction(self) -> Model:
        with plain_numerics():
            parts = [part.for_prediction(self.posterior.modes) for part in self.model.parts]
        return with_fading(replace(self.model, parts=parts), self.posterior.with_factor(None))
