"""A level that is fitted already, as a covariate of the next."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
import pandas as pd

from prefgeo.field import Column, Points, Regressor
from prefgeo.mapping.model import Model
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

ANOMALY, RESIDUAL, TAG_ERROR = SHARES = ("anomaly", "residual", "tag error")


class Shares(Protocol):
    """A level's values less the atlas, as the surface's anomaly, each cast's residual, and its tag's error."""

    def at(self, points: Points) -> pd.DataFrame:
        """Away from the casts there is only the anomaly."""

    def of_casts(self, points: Points) -> pd.DataFrame:
        """NaN where no cast was made; and the residual and the tag's error are NaN if it has no value."""

    def slopes(self, points: Points, half: float) -> np.ndarray:
        """The anomaly's gradient: (2, n)."""


@savable("mapping.Parent")
@dataclass(frozen=True, eq=False)
class Parent(Regressor):
    """Each share has its own coefficient: an eddy, a small intrusion and a sensor's offset reach different depths.

    `spreads` names those that there are. With no `shares` it is zero everywhere.
    """

    name: str
    units: str
    spreads: dict[str, float]
    shares: Shares | None

    @classmethod
    def of(cls, model: Model, shares: Shares, tracks: Tracks) -> Self:
        spreads = shares.at(model.measurements.points).std()
        if model.tracks.variable != tracks.variable:
            spreads = spreads.drop(TAG_ERROR)  # each variable has its own sensor
        least = 1e-3 * np.nanstd(model.screened.values)
        return cls(
            tracks, model.quantity, model.screened.units, spreads[spreads > 0].clip(least).to_dict(), shares
        )

    @property
    def holds_anomaly(self) -> bool:
        return True

    def coefficient(self, share: str) -> str:
        return f"trend[{share} of {self.name}]"

    def columns(self) -> list[Column]:
        return [
            Column(f"{share} of {self.name}", self.units, spread) for share, spread in self.spreads.items()
        ]

    def at(self, points: Points) -> np.ndarray:
        if self.shares is None:
            return np.zeros((len(points), len(self.spreads)))
        return self.shares.at(points)[list(self.spreads)].to_numpy()

    def slopes(self, points: Points, half: float) -> np.ndarray:
        slopes = np.zeros((2, len(points))) if self.shares is None else self.shares.slopes(points, half)
        return slopes[..., None] * [share == ANOMALY for share in self.spreads]

    def __str__(self) -> str:
        return self.name


def parents_of(model: Model) -> list[Parent]:
    return [regressor for regressor in model.trend.regressors if isinstance(regressor, Parent)]


def without_parents(model: Model) -> Model:
    """The model as it would be if its parents were just as their atlases say."""
    regressors = [
        replace(each, shares=None) if isinstance(each, Parent) else each for each in model.trend.regressors
    ]
    return replace(model, parts=[replace(model.trend, regressors=regressors), *model.parts[1:]])
