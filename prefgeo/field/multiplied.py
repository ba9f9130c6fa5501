"""A part whose standard deviation is multiplied by a known function of place and time."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from prefgeo.field.component import Values
from prefgeo.field.estimable import Coverage
from prefgeo.field.part import Part
from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.field.wrapper import Wrapper
from prefgeo.inference import Linear
from prefgeo.registry import savable
from prefgeo.vecchia import CONSTANT, Factor


class Multiplied(Wrapper):
    """`part` times a `multiplier`, which is all that a subclass must state."""

    @abstractmethod
    def multiplier(self, points: Points) -> np.ndarray: ...

    def at(self, points: Points) -> Linear:
        return self.part.at(points) * self.multiplier(points)

    def multiplier_slopes(self, points: Points) -> np.ndarray:
        """(2, n). At the very edge of a grid, a slope counts as zero."""
        half = 1e-3 * (self.length_scale or 1e-3 * np.abs(points.embedded).max(initial=1.0))
        rises = [
            self.multiplier(points.moved(step)) - self.multiplier(points.moved(-step))
            for step in half * np.eye(2)
        ]
        return np.nan_to_num(rises) / (2 * half)

    def gradient(self, points: Points) -> list[Linear]:
        value = self.part.at(points)
        multiplier = self.multiplier(points)
        slopes = zip(self.part.gradient(points), self.multiplier_slopes(points), strict=True)
        return [own * multiplier + value * of_multiplier for own, of_multiplier in slopes]

    def products(self, pairs: Pairs) -> np.ndarray:
        multiplier = self.multiplier(pairs.points)
        return multiplier.take(pairs.left) * multiplier.take(pairs.right)

    def covariance(self, pairs: Pairs, values: Values) -> Covariance | None:
        own = self.part.covariance(pairs, values)
        if own is None:
            return None
        product = self.products(pairs)
        derivatives = {name: derivative * product for name, derivative in own.derivatives.items()}
        return Covariance(own.values * product, derivatives)

    def given(self, values: Values, coverage: Coverage) -> Self:
        negligible = coverage.negligible_variance / self.multiplier(coverage.measured) ** 2
        return super().given(values, coverage._replace(negligible_variance=negligible))

    def relative_variance(self, points: Points) -> np.ndarray:
        return self.part.relative_variance(points) * self.multiplier(points) ** 2

    def unresolved_variance(self, points: Points, values: Values, unexplained: np.ndarray) -> np.ndarray:
        return self.part.unresolved_variance(points, values, unexplained) * self.multiplier(points) ** 2

    def unresolved_variance_of_means(
        self, points: Points, values: Values, unexplained: np.ndarray, averaging: sp.csr_array
    ) -> np.ndarray:
        own = self.part.unresolved_variance_of_means(points, values, unexplained, averaging)
        return own * (averaging @ self.multiplier(points) ** 2)

    def unresolved_gradient(self, points: Points) -> np.ndarray:
        return self.part.unresolved_gradient(points) * self.multiplier(points)[:, None, None] ** 2

    def unresolved_root(self, points: Points) -> LinearOperator | None:
        root = self.part.unresolved_root(points)
        return None if root is None else aslinearoperator(sp.diags_array(self.multiplier(points))) @ root


@savable("field.ScaledByPlace")
@dataclass(frozen=True, eq=False)
class ScaledByPlace(Multiplied):
    """The standard deviation `name` differs by a `factor` that the first stage found."""

    name: str
    factor: Factor

    @classmethod
    def of(cls, part: Part, name: str, factors: Mapping[str, Factor]) -> Any:
        """The part itself, if it has no factor."""
        return cls(part, name, factors[name]) if factors.get(name) else part

    @classmethod
    def restored(cls, kind: type[Part], spec: Mapping[str, Any]) -> Part:
        """A saved part. In format 2 it held its own factor, as `local_sd`."""
        fields = dict(spec)
        name = fields["sd"].name
        factor = fields.pop("local_sd", CONSTANT)
        return cls.of(kind(**fields), name, {name: factor})

    def multiplier(self, points: Points) -> np.ndarray:
        return points.factor(self.factor)

    def local_parameters(self) -> Mapping[str, Factor]:
        return {**self.part.local_parameters(), self.name: self.factor}

    def varying(self, factors: Mapping[str, Factor]) -> Any:
        return self.part.varying(factors)
