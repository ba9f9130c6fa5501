"""A level that is fitted already, as a covariate of the next."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from prefgeo.field import Column, Points, Regressor
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.outliers import DISBELIEVED
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

ANOMALY, RESIDUAL, TAG_ERROR = SHARES = ("anomaly", "residual", "tag error")


@savable("mapping.Shares")
@dataclass(frozen=True, eq=False)
class Shares:
    """A fit's values less the atlas, as the surface's anomaly, each cast's residual, and its tag's error."""

    fit: Fit

    def at(self, points: Points) -> pd.DataFrame:
        """Away from the casts there is only the anomaly. Looking casts up saves asking this level's own parents."""
        if self not in points.memo:
            found = self.of_casts(points)
            if found[ANOMALY].isna().any():
                found[ANOMALY] = self._anomalies(points)
            points.memo[self] = found.fillna(0.0)
        return points.memo[self]

    def of_casts(self, points: Points) -> pd.DataFrame:
        """NaN where no cast was made; and the residual and the tag's error are NaN if it has no value."""
        return self._table.reindex(_keys(points)).reset_index(drop=True)

    @cached_property
    def _table(self) -> pd.DataFrame:
        model, tables = self.fit.model, []
        for data in model.data_sets:
            points, rows = Points.of(data.tracks), data.points.rows
            of_tags = [part for part in model.errors if not part.is_ocean and data is model.measurements]
            shares = np.full((3, len(points)), np.nan)
            shares[0] = self._anomalies(points)
            own = sum(self.fit.posterior.mean(part.at(data.points)) for part in of_tags)
            shares[2, rows] = own + self._inherited(data.points, TAG_ERROR)
            left = data.values - self._atlas(data.points) - shares[0, rows] - shares[2, rows]
            shares[1, rows] = np.where(data.weights < DISBELIEVED, 0.0, left)
            tables.append(pd.DataFrame(shares.T, _keys(points), SHARES))
        return pd.concat(tables).groupby(level=[0, 1, 2]).mean()

    def _anomalies(self, points: Points) -> np.ndarray:
        """The trend holds all that the parents pass on, but only their anomalies are of the surface."""
        estimate = self.fit.posterior.mean(self.fit.model.surface.at(points))
        return (
            estimate
            - self._atlas(points)
            - self._inherited(points, RESIDUAL)
            - self._inherited(points, TAG_ERROR)
        )

    def _inherited(self, points: Points, share: str) -> np.ndarray | float:
        values = self.fit.estimates.values
        return sum(
            values[parent.coefficient(share)] * parent.shares.at(points)[share].to_numpy()
            for parent in parents_of(self.fit)
            if parent.shares and share in parent.spreads
        )

    def _atlas(self, points: Points) -> np.ndarray | float:
        atlas = self.fit.model.trend.background(points)
        return 0.0 if atlas is None else atlas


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
    def of(cls, shares: Shares, tracks: Tracks) -> Self:
        model = shares.fit.model
        spreads = shares.at(model.measurements.points).std()
        if model.tracks.variable != tracks.variable:
            spreads = spreads.drop(TAG_ERROR)  # each variable has its own sensor
        least = 1e-3 * model.measurements.values.std()
        return cls(
            tracks, model.quantity, model.tracks.units, spreads[spreads > 0].clip(least).to_dict(), shares
        )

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

    def __str__(self) -> str:
        return self.name


def parents_of(fit: Fit) -> list[Parent]:
    return [regressor for regressor in fit.model.trend.regressors if isinstance(regressor, Parent)]


def own_part(fit: Fit) -> Fit:
    """The fit as it would be if its parents were just as their atlases say."""
    trend = fit.model.trend
    regressors = [
        replace(each, shares=None) if isinstance(each, Parent) else each for each in trend.regressors
    ]
    parts = [replace(trend, regressors=regressors), *fit.model.parts[1:]]
    return Fit(replace(fit.model, parts=parts), fit.posterior)


def _keys(points: Points) -> pd.MultiIndex:
    """Rounded, so that a cast is found from a table that has been written as text."""
    days = np.zeros(len(points)) if points.days is None else points.days
    return pd.MultiIndex.from_arrays([*points.xy.T.astype(np.float32), days.round(6)])
