"""The water column, as a mixture of independent components. One level alone is a column too."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field import Points
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.levels.parents import ANOMALY, RESIDUAL, SHARES, TAG_ERROR, parents_of, without_parents
from prefgeo.mapping.levels.shares import keys_of
from prefgeo.mapping.model import Model
from prefgeo.measurement import Transform
from prefgeo.parallel import HERE
from prefgeo.tracks import listed

Found = TypeVar("Found")

_GAUSS = np.polynomial.legendre.leggauss(2)  # exact for the parabola between two levels


@dataclass(frozen=True, eq=False)
class WaterColumn:
    """The components are each level's own part, by variable and then depth; and then the `constants`.

    A level's anomaly is its own part's plus multiples of its parents'. Between levels a variable is a straight
    line plus a parabola, whose height is the curvature: a mean and a standard deviation. If it is `as_measured`, the
    variables are what one more of the tags would read.
    """

    levels: Sequence[Level]
    variables: Sequence[str]
    depths: Sequence[Any]
    curvatures: np.ndarray
    has_depth_axis: bool = True
    as_measured: bool = False

    @classmethod
    def of_one(cls, level: Level) -> Self:
        tracks = level.model.tracks
        return cls([level], [str(tracks.variable)], [tracks.depth], np.empty((0, 2)), has_depth_axis=False)

    def __len__(self) -> int:
        return len(self.levels) + len(self.constants)

    @cached_property
    def constants(self) -> np.ndarray:
        """The mean and the sd of each curvature, and then of the bias that the tags share in each variable."""
        biases = np.zeros((len(self.levels), 2))
        for bias, level in zip(biases, self.levels, strict=True):
            if calibration := level.model.calibration:
                values = level.posterior.estimates.values
                bias[:] = (
                    calibration.of_new_tag(values) if self.as_measured else (0, calibration.shared_sd(values))
                )
        means, sds = biases.T.reshape(2, len(self.variables), -1)
        return np.vstack([self.curvatures, np.column_stack([means.mean(axis=1), sds.max(axis=1)])])

    @property
    def models(self) -> list[Model]:
        return [level.model for level in self.levels]

    @cached_property
    def own_models(self) -> list[Model]:
        return list(map(without_parents, self.models)) if self._is_linked else self.models

    @cached_property
    def own_parts(self) -> Sequence[Level]:
        return [level.own_part() for level in self.levels] if self._is_linked else self.levels

    def of_own_parts(self, find: Callable[[int, Level], Found], at_once: int = 1) -> list[Found]:
        """From each one's number and itself. Each frees its memory for the next."""
        if not self._is_linked:
            return [find(0, self.levels[0])]

        def answer(number: int) -> Found:
            found = find(number, self.own_parts[number])
            self.own_parts[number].release()
            return found

        return HERE.each(answer, range(len(self.own_parts)), "Levels", at_once=at_once)

    @cached_property
    def whole(self) -> Model:
        """A model with every level's parts, which so is defined only where they all are."""
        models = sorted(self.own_models, key=lambda model: model.sampler is None)
        return replace(models[0], parts=[part for model in models for part in model.surface.parts])

    @cached_property
    def loadings(self) -> dict[str, np.ndarray]:
        """For each of the `SHARES`, the matrix that gives it at the levels, and the constants, from the components."""
        return {share: np.linalg.inv(np.eye(len(self)) - self._coefficients(share)) for share in SHARES}

    def index(self, variable: str, depth: Any) -> int:
        if depth not in self.depths:
            raise InputError(f"depth must be one of those fitted: {listed(self.depths)}; got {depth!r}.")
        return self.number(variable) * len(self.depths) + list(self.depths).index(depth)

    def number(self, variable: str) -> int:
        if variable not in self.variables:
            raise InputError(
                f"This needs {variable}, and the fit holds {' and '.join(self.variables)}. "
                "To fit several, read with variable=['temperature', 'salinity']."
            )
        return list(self.variables).index(variable)

    def is_sea_water(self, variable: str) -> bool:
        return variable in self.variables and self.models[self.index(variable, self.depths[0])].is_sea_water

    def transform(self, variable: str) -> Transform:
        """All the levels of a variable share it."""
        return self.levels[self.index(variable, self.depths[0])].model.transform

    def holds(self, depths: np.ndarray) -> np.ndarray:
        if self.depths[0] is None:
            return np.ones(depths.shape, bool)
        return (self.depths[0] <= depths) & (depths <= self.depths[-1])

    def interpolation(self, variable: str, depths: np.ndarray) -> np.ndarray:
        """(*depths.shape, components): a variable at these depths, from the levels' values and the constants."""
        number, count = self.number(variable), len(self.depths)
        weights = np.zeros((*depths.shape, len(self)))
        place = np.interp(depths, self.depths, np.arange(count)) if count > 1 else np.zeros(depths.shape)
        below = place[..., None] - np.arange(count)
        weights[..., number * count :][..., :count] = np.maximum(1 - np.abs(below), 0)
        parabola = np.maximum(4 * below * (1 - below), 0)[..., :-1]
        weights[..., len(self.levels) + number * (count - 1) :][..., : count - 1] = parabola
        weights[..., number - len(self.variables)] = 1
        return weights

    def ends(self, top: float | None, bottom: float | None) -> tuple[float, float]:
        """Those of a layer, which by default holds all the depths."""
        if len(self.depths) < 2:
            raise InputError("This needs at least two depths. Read with a list, like depth=[10, 100, 200].")
        top, bottom = self.depths[0] if top is None else top, self.depths[-1] if bottom is None else bottom
        if not self.depths[0] <= top < bottom <= self.depths[-1]:
            raise InputError(
                f"A layer's top must be above its bottom, and both within the depths fitted: {self.depths[0]:g} to "
                f"{self.depths[-1]:g} dbar. Got {top!r} and {bottom!r}."
            )
        return top, bottom

    def quadrature(self, top: float, bottom: float) -> tuple[np.ndarray, np.ndarray]:
        """Pressures in a layer, and the thickness in dbar that each stands for."""
        edges = np.unique(np.clip(self.depths, top, bottom))
        half = np.diff(edges)[:, None] / 2
        return (edges[:-1, None] + half * (1 + _GAUSS[0])).ravel(), (half * _GAUSS[1]).ravel()

    def correlations(self) -> np.ndarray:
        """Between the levels' anomalies at one place, before any data."""
        variances = [each.model.surface.variance(each.posterior.estimates.values) for each in self.levels]
        loadings = self.loadings[ANOMALY][: len(self.levels), : len(self.levels)]
        covariance = loadings * variances @ loadings.T
        return covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))

    def from_own_cast(self, points: Points) -> np.ndarray:
        """(levels, points): where a cast was made but lacks a level, what its other values add to the surface there."""
        count = len(self.levels)
        total = np.zeros((count, len(points)))
        if not self._is_linked:
            return total
        keys = keys_of(points)
        is_lacking = np.array([~keys.isin(measured) for measured in self._measured])
        casts = ~is_lacking.all(axis=0)
        passed_on = {parent.name: parent.shares for model in self.models for parent in parents_of(model)}
        tables = {
            name: shares.of_casts(points[casts]).fillna(0.0) for name, shares in passed_on.items() if shares
        }
        for share in (RESIDUAL, TAG_ERROR):
            known = np.zeros((count, casts.sum()))
            for name, table in tables.items():
                known[self._numbers[name]] = table[share]
            coefficients = self._coefficients(share)[:count, :count]
            filled = known
            for _ in range(count):
                filled = np.where(is_lacking[:, casts], coefficients @ filled, known)
            total[:, casts] += is_lacking[:, casts] * filled
        return total

    @property
    def _is_linked(self) -> bool:
        return len(self.levels) > 1

    @cached_property
    def _measured(self) -> list[Any]:
        return [keys_of(Points.joined([data.points for data in model.data_sets])) for model in self.models]

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {model.quantity: number for number, model in enumerate(self.models)}

    def _coefficients(self, share: str) -> np.ndarray:
        coefficients = np.zeros((len(self), len(self)))
        for child, level in enumerate(self.levels if self._is_linked else ()):
            values = level.posterior.estimates.values
            for parent in parents_of(level.model):
                coefficients[child, self._numbers[parent.name]] = values.get(parent.coefficient(share), 0.0)
        return coefficients
