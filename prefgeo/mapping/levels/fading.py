"""What a fit has learnt fades in water, or in a season, that the data never saw."""

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from prefgeo.errors import warn
from prefgeo.field import Part, Points, Values
from prefgeo.inference import Linear, Posterior
from prefgeo.mapping.levels.parents import ANOMALY, parents_of
from prefgeo.mapping.model import Model


def with_fading(model: Model, posterior: Posterior) -> Model:
    trend = model.trend
    if trend.limits is not None:
        model = replace(model, parts=[*model.parts, _LevelOff(model, posterior)])
    if trend.habitat or (trend.expected is not None and trend.seasons):
        return replace(model, parts=[*model.parts, _ReturnToAtlas(model, posterior)])
    return model


def as_if_sampled(model: Model, sampled: Points) -> Model:
    """A model `with_fading`, in the habitat of other data."""
    if model.trend.habitat is None:
        return model
    trend, *others, fading = model.parts
    assert isinstance(fading, _ReturnToAtlas)
    moved = replace(model, parts=[replace(model.trend, habitat=model.trend.habitat.seeing(sampled)), *others])
    return replace(model, parts=[trend, *others, replace(fading, model=moved)])


def warn_of_unseen_season(model: Model, days: np.ndarray) -> None:
    if (unseen := model.trend.in_unseen_season(Points(np.zeros((len(days), 2)), days))).any():
        fallback = "its trend, which is a guess" if model.trend.expected is None else "the atlas"
        warn(
            f"{unseen.mean():.0%} of this prediction is for a season that the data never saw. There it falls back on "
            f"{fallback}, and is poorly_informed."
        )


@dataclass(frozen=True, eq=False)
class _Fading(Part):
    """Takes something out of the estimate, and adds one error, of the size `spread`, to the sd."""

    role = "trend"

    model: Model
    posterior: Posterior

    @abstractmethod
    def spread(self, points: Points) -> np.ndarray: ...

    def unresolved_variance(self, points: Points, values: Values, unexplained: np.ndarray) -> np.ndarray:
        return self.spread(points) ** 2

    def unresolved_root(self, points: Points) -> LinearOperator:
        return aslinearoperator(self.spread(points)[:, None])


class _LevelOff(_Fading):
    """With no atlas to return to, the default slopes level off beyond the data."""

    def at(self, points: Points) -> Linear:
        return Linear.known(-self.spread(points))

    def spread(self, points: Points) -> np.ndarray:
        trend, values = self.model.trend, self.posterior.estimates.values
        assert trend.limits is not None
        is_limited = np.isfinite(trend.limits[2])
        least, greatest, reach = trend.limits[:, is_limited]
        design = trend.design(points)[:, is_limited]
        excess = design - design.clip(least, greatest)
        slopes = np.array([values[each.name] for each in trend.parameters])[is_limited]
        return (excess - reach * np.tanh(excess / reach)) @ slopes


class _ReturnToAtlas(_Fading):
    """One season's data cannot tell what lasts from what belongs to that season, nor one habitat's what is general."""

    def at(self, points: Points) -> Linear:
        return Linear.known((self._kept(points) - 1) * self._anomaly(points))

    def gradient(self, points: Points) -> list[Linear]:
        kept, slopes = self._kept(points), np.zeros((2, len(points)))
        if len(fading := points[kept < 1]):
            of_anomaly = [self.posterior.mean(slope) for slope in self.model.surface.gradient_at(fading)]
            of_anomaly -= self.model.trend.background_slopes(fading)
            half = 1e-4 * self.model.tracks.extent
            rises = [
                self._kept(fading.moved(step)) - self._kept(fading.moved(-step)) for step in half * np.eye(2)
            ]
            slopes[:, kept < 1] = (kept[kept < 1] - 1) * of_anomaly + np.multiply(
                rises, self._anomaly(points)[kept < 1] / (2 * half)
            )
        return list(map(Linear.known, slopes))

    def spread(self, points: Points) -> np.ndarray:
        """Beyond the habitat either the fit is right or the atlas is, and the variance is that of this mixture."""
        in_season, in_habitat, anomaly = (
            self._in_season(points),
            self._in_habitat(points),
            self._anomaly(points),
        )
        variance = anomaly**2 * (in_habitat - (in_habitat * in_season) ** 2)
        variance += (1 - in_habitat * in_season) ** 2 * self._shortfall(points)
        return np.copysign(np.sqrt(variance), anomaly)

    def _kept(self, points: Points) -> np.ndarray:
        return self._in_season(points) * self._in_habitat(points)

    def _in_season(self, points: Points) -> np.ndarray:
        seasons = self.model.trend.seasons
        return np.ones(len(points)) if points.days is None or not seasons else seasons.nearness(points.days)

    def _in_habitat(self, points: Points) -> np.ndarray | float:
        return self.model.trend.habitat.nearness(points) if self.model.trend.habitat else 1.0

    def _anomaly(self, points: Points) -> np.ndarray:
        """Zero if nothing fades, since it is not needed then."""
        if self not in points.memo:
            points.memo[self] = np.zeros(len(points))
            if (self._kept(points) < 1).any():
                estimate = self.posterior.mean(self.model.surface.at(points))
                points.memo[self] = estimate - self.model.trend.background(points)
        return points.memo[self]

    def _shortfall(self, points: Points) -> np.ndarray | float:
        """By how much the fitted variance is below the atlas's usual one. A level's parents bring their share."""
        model, values = self.model, self.posterior.estimates.values
        if model.trend.habitat is None:
            return 0.0
        ocean = [part for part in model.parts if part.role == "fields" or part.is_ocean]
        own = sum(part.variance(values) for part in ocean)
        inherited = sum(
            (values.get(parent.coefficient(ANOMALY), 0.0) * parent.spreads.get(ANOMALY, 0.0)) ** 2
            for parent in parents_of(model)
        )
        fitted = sum(part.variance(values) * part.relative_variance(points) for part in ocean)
        return np.maximum(model.trend.habitat.usual_variance(points) * own / (own + inherited) - fitted, 0)
