"""The water column, as a mixture of independent components."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field import Points
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.model import Model
from prefgeo.mapping.profiles.parents import (
    ANOMALY,
    RESIDUAL,
    SHARES,
    TAG_ERROR,
    Shares,
    own_part,
    parents_of,
)
from prefgeo.tracks import listed

_GAUSS = np.polynomial.legendre.leggauss(2)  # exact for the parabola between two levels


@dataclass(frozen=True, eq=False)
class WaterColumn:
    """The components are each level's own part, by variable and then depth; and then each bulge between two levels.

    A level's anomaly is its own part's plus multiples of its parents'. Between levels a variable is a straight
    line plus a parabola, whose height is the bulge: a mean and a standard deviation.
    """

    fits: Sequence[Fit]
    variables: Sequence[str]
    depths: Sequence[Any]
    bulges: np.ndarray

    @cached_property
    def own_parts(self) -> list[Fit]:
        return [own_part(fit) for fit in self.fits]

    @cached_property
    def whole(self) -> Model:
        """A model with every level's parts, which so is defined only where they all are."""
        models = [fit.model for fit in self.own_parts]
        sensed = next((model for model in models if model.sampler), models[0])
        return replace(sensed, parts=[part for model in (sensed, *models) for part in model.surface.parts])

    @cached_property
    def loadings(self) -> dict[str, np.ndarray]:
        """For each of the `SHARES`, the matrix that gives it at the levels, and the bulges, from the components."""
        return {share: np.linalg.inv(self._identity - self._coefficients(share)) for share in SHARES}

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

    def holds(self, depths: np.ndarray) -> np.ndarray:
        if self.depths[0] is None:
            return np.ones(depths.shape, bool)
        return (self.depths[0] <= depths) & (depths <= self.depths[-1])

    def shares(self, variable: str, depths: np.ndarray) -> np.ndarray:
        """(*depths.shape, levels + bulges): a variable at these depths, from the levels' values and the bulges."""
        number, count = self.number(variable), len(self.depths)
        shares = np.zeros((*depths.shape, len(self.fits) + len(self.bulges)))
        place = np.interp(depths, self.depths, np.arange(count)) if count > 1 else np.zeros(depths.shape)
        below = place[..., None] - np.arange(count)
        shares[..., number * count :][..., :count] = np.maximum(1 - np.abs(below), 0)
        parabola = np.maximum(4 * below * (1 - below), 0)[..., :-1]
        shares[..., len(self.fits) + number * (count - 1) :][..., : count - 1] = parabola
        return shares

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
        variances = [fit.model.surface.variance(fit.estimates.values) for fit in self.fits]
        loadings = self.loadings[ANOMALY][: len(self.fits), : len(self.fits)]
        covariance = loadings * variances @ loadings.T
        return covariance / np.sqrt(np.outer(*[np.diag(covariance)] * 2))

    def from_own_cast(self, points: Points) -> np.ndarray:
        """(levels, points): where a cast was made but lacks a level, what its other values add to the surface there."""
        count = len(self.fits)
        total, tables = np.zeros((count, len(points))), [each.of_casts(points) for each in self._shares]
        for share in (RESIDUAL, TAG_ERROR):
            known, coefficients = np.array([table[share] for table in tables]), self._coefficients(share)
            is_lacking, filled = np.isnan(known), np.nan_to_num(known)
            casts = ~is_lacking.all(axis=0)
            for _ in range(count):
                carried = coefficients[:count, :count] @ filled[:, casts]
                filled[:, casts] = np.where(is_lacking[:, casts], carried, known[:, casts])
            total += is_lacking * filled
        return total

    @cached_property
    def _shares(self) -> list[Shares]:
        made = {parent.name: parent.shares for fit in self.fits for parent in parents_of(fit)}
        return [made.get(fit.model.quantity) or Shares(fit) for fit in self.fits]

    @property
    def _identity(self) -> np.ndarray:
        return np.eye(len(self.fits) + len(self.bulges))

    def _coefficients(self, share: str) -> np.ndarray:
        index = {fit.model.quantity: number for number, fit in enumerate(self.fits)}
        coefficients = 0 * self._identity
        for child, fit in enumerate(self.fits):
            for parent in parents_of(fit):
                coefficients[child, index[parent.name]] = fit.estimates.values.get(
                    parent.coefficient(share), 0.0
                )
        return coefficients
