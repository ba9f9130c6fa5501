"""The fitted Gaussian approximation, and what it says of any linear function of the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from prefgeo.inference.autodiff import numerics
from prefgeo.inference.estimates import Estimates
from prefgeo.inference.unknowns import Latent, Layout, Linear
from prefgeo.registry import savable
from prefgeo.sparse import Cholesky, Factor, Pattern, RowBlocks

_ROWS_AT_ONCE = 100_000


@savable("inference.Posterior")
@dataclass(frozen=True, eq=False)
class Posterior:
    """u ~ N(mode + slope (θ − θ̂), H⁻¹), and θ ~ N(θ̂, Σ). `hessian` holds the entries of H on `pattern`."""

    latents: Sequence[Latent]
    estimates: Estimates
    mode: np.ndarray
    slope: np.ndarray
    pattern: Pattern
    hessian: np.ndarray
    solver: str | None = None

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.latents, self.estimates.parameters)

    @property
    def modes(self) -> dict[str, np.ndarray]:
        """The mode of each latent vector, by name."""
        return {name: self.mode[where] for name, where in self.layout.slices.items()}

    def mean(self, linear: Linear) -> np.ndarray:
        return self.layout.evaluate(linear, self.mode, self.estimates.theta)

    def variance(self, linear: Linear, *, parameter_uncertainty: bool = True) -> np.ndarray:
        return self.covariance([linear], parameter_uncertainty=parameter_uncertainty)[:, 0, 0]

    def covariance(self, linears: Sequence[Linear], *, parameter_uncertainty: bool = True) -> np.ndarray:
        """Row by row, the covariance of k linear functions that each touch few unknowns: (rows, k, k)."""
        maps = [self.layout.matrices(linear) for linear in linears]
        # The selected inverse holds only pairs in the pattern, so widen it by those that these rows touch.
        own = self.pattern.lower(self.hessian)
        pattern = Pattern.holding([own, RowBlocks.pairs([b for b, _ in maps])], self.pattern.size)
        covariance = np.empty((len(linears[0]), len(maps), len(maps)))
        with numerics():
            inverse = Cholesky(pattern, self.solver).factor(pattern.entries(own)).selected_inverse()
            for first in range(0, len(covariance), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                covariance[rows] = RowBlocks([b[rows] for b, _ in maps], pattern).gather(inverse)
        return covariance + self.from_parameters(linears) if parameter_uncertainty else covariance

    def from_parameters(self, linears: Sequence[Linear]) -> np.ndarray:
        """The part of `covariance` that is due to the parameters' uncertainty."""
        maps = [self.layout.matrices(linear) for linear in linears]
        jacobian = np.stack([b @ self.slope + c for b, c in maps], axis=1)
        return np.einsum("rip,pq,rjq->rij", jacobian, self.estimates.propagated, jacobian, optimize=True)

    def joint_covariance(self, linear: Linear) -> np.ndarray:
        """The covariance between the rows of `linear`, which are few, though each may touch many unknowns."""
        by_latent, by_parameter = self.layout.matrices(linear)
        with numerics():
            white = self._factor.whiten(by_latent.T.toarray())
        jacobian = by_latent @ self.slope + by_parameter.toarray()
        return white.T @ white + jacobian @ self.estimates.propagated @ jacobian.T

    def draw(self, linear: Linear, count: int, rng: np.random.Generator) -> np.ndarray:
        """Joint draws of the rows of `linear`, parameter uncertainty included: (count, rows)."""
        by_latent, by_parameter = self.layout.matrices(linear)
        covariance = self.estimates.propagated
        size = np.sqrt(np.diag(covariance)) + np.finfo(float).tiny ** 0.25
        correlation = covariance / np.outer(size, size)
        shifts = (size * rng.multivariate_normal(np.zeros(len(size)), correlation, count, method="eigh")).T
        with numerics():
            latent = self._factor.colour(rng.standard_normal((len(self.mode), count))) + self.slope @ shifts
        return self.mean(linear) + (by_latent @ latent + by_parameter @ shifts).T

    @cached_property
    def _factor(self) -> Factor:
        return Cholesky(self.pattern, self.solver).factor(self.hessian)

    def to_spec(self) -> dict[str, Any]:
        """Without the solver, which another machine may lack."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "solver"}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factor"}
