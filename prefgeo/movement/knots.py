"""The times at which a track has a latent state."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from prefgeo.errors import InputError
from prefgeo.inference import Latent, Linear
from prefgeo.registry import savable

MOST_KNOTS = 2_000_000
_BRIEF = 0.02  # of the mean step
_LONGEST_BURST = 32


@savable("movement.Knots")
@dataclass(frozen=True, eq=False)
class Knots:
    """Distinct times, sorted by animal and then time.

    >>> knots = Knots.at(np.array([0, 0, 0, 1]), np.array([0.0, 2.0, 2.0, 1.0]))
    >>> knots.days, knots.moves
    (array([0., 2., 1.]), array([0]))
    >>> knots.locate(np.array([0, 1]), np.array([0.5, 1.0]))
    (array([0, 2]), array([0.25, 0.  ]))
    """

    animal: np.ndarray
    days: np.ndarray

    @classmethod
    def at(cls, animal: np.ndarray, days: np.ndarray) -> Self:
        keys = np.unique(_keys(animal, days))
        return cls(keys.real.astype(int), keys.imag)

    def regular(self, step: float) -> Self:
        """Times `step` apart, from each animal's first until its last is reached or passed."""
        counts = np.ceil((self.days[self.last] - self.days[self.first]) / step - 1e-9) + 1
        if counts.sum() > MOST_KNOTS:
            raise InputError(f"That step gives {counts.sum():,.0f} times, too many. Choose a longer one.")
        days = np.concatenate([np.arange(count) * step for count in counts])
        first = np.repeat(self.first, counts.astype(int))
        return type(self)(self.animal[first], self.days[first] + days)

    def refined(self, step: float) -> Self:
        """These times, and regular ones among them except where one all but coincides."""
        grid = self.regular(step)
        left, fraction = self.locate(grid.animal, grid.days)
        new = np.minimum(fraction, 1 - fraction) * self.step[left] > 1e-3 * step
        return self.at(np.append(self.animal, grid.animal[new]), np.append(self.days, grid.days[new]))

    def __len__(self) -> int:
        return len(self.days)

    @cached_property
    def first(self) -> np.ndarray:
        """Each animal's first knot."""
        return np.flatnonzero(np.diff(self.animal, prepend=-1))

    @cached_property
    def last(self) -> np.ndarray:
        return np.append(self.first[1:], len(self)) - 1

    @cached_property
    def step(self) -> np.ndarray:
        """The time until the next knot, and zero at an animal's last."""
        step = np.diff(self.days, append=0)
        step[self.last] = 0
        return step

    @cached_property
    def moves(self) -> np.ndarray:
        """The knots that have a next one."""
        return np.flatnonzero(self.step)

    @property
    def mean_step(self) -> float:
        return float(self.step[self.moves].mean())

    def locate(self, animal: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The knot at or before each time, and the fraction of the way to the next."""
        left = np.searchsorted(_keys(self.animal, self.days), _keys(animal, days), side="right") - 1
        step = self.step[left]
        return left, np.divide(days - self.days[left], step, out=np.zeros(len(left)), where=step > 0)

    def interpolate(self, values: Linear, animal: np.ndarray, days: np.ndarray) -> Linear:
        """Straight lines between values at the knots."""
        left, fraction = self.locate(animal, days)
        return values[left] * (1 - fraction) + values[left + (fraction > 0)] * fraction

    def path(self, name: str) -> Linear:
        """A latent value at each knot.

        After a very brief step the unknown is the change, not the value. The model is the same, but that
        step's vast precision then lies on the diagonal, where it cannot round away everything else.
        """
        rows = np.arange(len(self))
        follows = np.roll((self.step > 0) & (self.step < _BRIEF * self.mean_step), 1)
        depth = (rows - np.maximum.accumulate(np.where(follows, 0, rows))) % _LONGEST_BURST
        lags = range(depth.max() + 1)
        bands = sp.diags_array([1.0 * (depth[lag:] >= lag) for lag in lags], offsets=[-lag for lag in lags])
        return Latent(name, len(self)).through(bands.tocsr())


def _keys(animal: np.ndarray, days: np.ndarray) -> np.ndarray:
    """NumPy orders complex numbers by their real part, and then by their imaginary one."""
    return animal + 1j * days
