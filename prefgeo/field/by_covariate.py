"""A field whose standard deviation follows a covariate, or whose kernel has one as a coordinate."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
import scipy.sparse as sp

from prefgeo.field.component import Values
from prefgeo.field.estimable import Coverage
from prefgeo.field.multiplied import Multiplied
from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.field.regressors import Covariate
from prefgeo.inference import Latent, Parameter, Term, WhitenedPrior
from prefgeo.registry import savable


@savable("field.ScaledByCovariate")
@dataclass(frozen=True, eq=False)
class ScaledByCovariate(Multiplied):
    """The multiplier is exp(power × (logarithm − centre)), where the power is among the first stage's `estimates`."""

    needs_neighbours: ClassVar = True

    logarithm: Covariate
    centre: float
    power: Parameter
    estimates: Values = field(default_factory=dict)

    def multiplier(self, points: Points) -> np.ndarray:
        return np.exp(self.estimates.get(self.power.name, 0.0) * self._centred(points))

    def multiplier_slopes(self, points: Points) -> np.ndarray:
        if (key := (self.logarithm, "slopes")) not in points.memo:
            points.memo[key] = self.logarithm.slopes(points, 1e-3 * self.logarithm.resolution)[..., 0]
        return points.memo[key] * self.estimates.get(self.power.name, 0.0) * self.multiplier(points)

    def products(self, pairs: Pairs) -> np.ndarray:
        """Several parts share them."""
        power, key = self.estimates.get(self.power.name, 0.0), (self.logarithm, self.centre, "products")
        if pairs.memo.get(key, (None,))[0] != power:
            pairs.memo[key] = power, super().products(pairs)
        return pairs.memo[key][1]

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        found = Multiplied.covariance(self._at_estimate(values), pairs, values)
        if found is None:
            return None
        by_power = found.values * self._sums(pairs)
        if self.power.name in found.derivatives:
            by_power += found.derivatives[self.power.name]
        return Covariance(found.values, {**found.derivatives, self.power.name: by_power})

    def given(self, values: Values, coverage: Coverage) -> Self:
        return Multiplied.given(self._at_estimate(values), values, coverage)

    def unresolved_gradient(self, points: Points) -> np.ndarray:
        """A covariate can be steep, and then what the part leaves out of its value shows in the gradient too.

        The correlation between the two is left out. It is a few per cent of the variance, and only beside the data.
        """
        slopes = self.multiplier_slopes(points)
        of_value = self.part.unresolved_variance(points, self.estimates, np.zeros(len(points)))
        return super().unresolved_gradient(points) + np.einsum("in,jn->nij", slopes * of_value, slopes)

    def prior_parameters(self) -> list[Parameter]:
        return [*self.part.prior_parameters(), self.power]

    def priors(self) -> list[Term]:
        # A prior of no latent values, which only keeps the power among the fit's parameters.
        nothing = Latent(f"under {self.power.name}", 0)
        return [*self.part.priors(), WhitenedPrior(nothing, sp.csr_array((0, 0)), [self.power])]

    def covers(self, points: Points) -> np.ndarray:
        return self.part.covers(points) & np.isfinite(self._centred(points))

    @property
    def changes_with_time(self) -> bool:
        return self.part.changes_with_time or self.logarithm.changes_with_time

    def methods(self) -> str:
        return f"{self.part.methods()}, whose standard deviation is a power of {self.logarithm}"

    def __str__(self) -> str:
        return f"{self.part} scaled by {self.logarithm}"

    def _at_estimate(self, values: Values) -> Self:
        return replace(self, estimates=dict(values))

    def _sums(self, pairs: Pairs) -> np.ndarray:
        if (key := (self.logarithm, self.centre)) not in pairs.memo:
            centred = self._centred(pairs.points)
            pairs.memo[key] = centred[pairs.left] + centred[pairs.right]
        return pairs.memo[key]

    def _centred(self, points: Points) -> np.ndarray:
        return self.logarithm.kept_at(points)[:, 0] - self.centre


@savable("field.ScaledByUsualError")
class ScaledByUsualError(ScaledByCovariate):
    """Most default parts are, so descriptions say it once for them all."""

    @property
    def sd_name(self) -> str:
        return next(each.name for each in self.part.prior_parameters() if each.name.endswith("_sd"))

    def methods(self) -> str:
        return self.part.methods()

    def __str__(self) -> str:
        return str(self.part)


@savable("field.CovariateCoordinate")
@dataclass(frozen=True, eq=False)
class CovariateCoordinate:
    """A difference of `scale` in the covariate parts two places as much as one of the field's own scales does."""

    covariate: Covariate
    scale: Parameter

    def at(self, xy: np.ndarray, days: np.ndarray) -> np.ndarray:
        return self.covariate.at(Points(xy, days))[:, 0]
