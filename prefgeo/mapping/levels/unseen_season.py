"""Falling back on the atlas in a season that the data never saw."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from prefgeo.errors import warn
from prefgeo.field import Part, Points, Values
from prefgeo.inference import Linear, Posterior
from prefgeo.mapping.model import Model


def with_return_to_atlas(model: Model, posterior: Posterior) -> Model:
    if model.trend.expected is None or model.trend.seasons is None:
        return model
    return replace(model, parts=[*model.parts, _ReturnToAtlas(model, posterior)])


def warn_of_unseen_season(model: Model, days: np.ndarray) -> None:
    if (unseen := model.trend.in_unseen_season(Points(np.zeros((len(days), 2)), days))).any():
        fallback = "its trend, which is a guess" if model.trend.expected is None else "the atlas"
        warn(
            f"{unseen.mean():.0%} of this prediction is for a season that the data never saw. There it falls back on "
            f"{fallback}, and is poorly_informed."
        )


@dataclass(frozen=True, eq=False)
class _ReturnToAtlas(Part):
    """One season's data cannot tell what lasts from what belongs to that season.

    So away from the seasons seen, this part takes the estimated anomaly out of the map and puts it into the sd.
    """

    role = "trend"

    model: Model
    posterior: Posterior

    def at(self, points: Points) -> Linear:
        return Linear.known((self._kept(points) - 1) * self._anomaly(points))

    def gradient(self, points: Points) -> list[Linear]:
        kept, slopes = self._kept(points), np.zeros((2, len(points)))
        if len(fading := points[kept < 1]):
            estimated = [self.posterior.mean(slope) for slope in self.model.surface.gradient_at(fading)]
            slopes[:, kept < 1] = estimated - self.model.trend.background_slopes(fading)
        return [Linear.known((kept - 1) * slope) for slope in slopes]

    def unresolved_variance(self, points: Points, values: Values, unexplained: np.ndarray) -> np.ndarray:
        return self._spread(points) ** 2

    def unresolved_root(self, points: Points) -> LinearOperator:
        return aslinearoperator(self._spread(points)[:, None])

    def _spread(self, points: Points) -> np.ndarray:
        return np.sqrt(1 - self._kept(points) ** 2) * self._anomaly(points)

    def _kept(self, points: Points) -> np.ndarray:
        assert self.model.trend.seasons is not None
        return np.ones(len(points)) if points.days is None else self.model.trend.seasons.nearness(points.days)

    def _anomaly(self, points: Points) -> np.ndarray:
        """Zero in the seasons seen, where it is not needed."""
        if self not in points.memo:
            is_fading, points.memo[self] = self._kept(points) < 1, np.zeros(len(points))
            if len(fading := points if is_fading.all() else points[is_fading]):
                estimate = self.posterior.mean(self.model.surface.at(fading))
                points.memo[self][is_fading] = estimate - self.model.trend.background(fading)
        return points.memo[self]
