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

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        found = Multiplied.covariance(self._at_estimate(values), pairs, values)
        if found is None:
            return None
        centred = self._centred(pairs.points)
        by_power = found.values * (centred.take(pairs.left) + centred.take(pairs.right))
        by_power += found.derivatives.get(self.power.name, 0.0)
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
