"""The exact transition of an integrated Ornstein-Uhlenbeck process."""

from typing import Any, NamedTuple

import numpy as np


class CTCRWTransition(NamedTuple):
    """One step of one axis, for sigma = 1 and no drift.

    The new velocity is N(autocorrelation · old, velocity_variance). Given both, the move is
    N(move_coefficient · (old + new), move_variance).
    """

    autocorrelation: Any
    velocity_variance: Any
    move_coefficient: Any
    move_variance: Any

    @classmethod
    def over(cls, elapsed: Any, beta: Any, xp: Any = np) -> "CTCRWTransition":
        u = beta * elapsed
        half = xp.tanh(u / 2)
        series = u**3 / 12 * (1 - u**2 / 10 + 17 * u**4 / 1680)
        excess = xp.where(u < 0.03, series, u - 2 * half)
        return cls(xp.exp(-u), -xp.expm1(-2 * u) / (2 * beta), half / beta, excess / beta**3)
