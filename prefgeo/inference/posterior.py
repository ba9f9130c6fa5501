"""The fitted Gaussian approximation, and what it says of any linear function of the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from prefgeo import threads
from prefgeo.inference.autodiff import numerics
from prefgeo.inference.estimates import Estimates
from prefgeo.inference.unknowns import Latent, Layout, Linear
from prefgeo.registry import savable
from prefgeo.sparse import Cholesky, Factor, Pattern, RowBlocks

_NUMBERS_AT_ONCE = 20_000_000
# With fewer rows than this times their width, solves with a factor at hand cost less than a wider one and its inverse.
_FEW = 400
_WIDE = 200  # latent values in a row, beyond which a solve costs less than looking up all their pairs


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
        """Row by row, the covariance of k linear functions: (rows, k, k)."""
        maps = [self.layout.matrices(linear)[0] for linear in linears]
        widths = np.diff(RowBlocks.support(maps).indptr)
        with numerics():
            is_few = "_factor" in vars(self) and len(widths) ** 2 * len(maps) < _FEW * widths.sum()
            if is_few or np.sum(widths**2.0) > _WIDE**2 * len(widths):
                covariance = self._factor.row_covariances(maps)
            else:
                covariance = self._by_selected_inverse(maps, widths.max(initial=1))
        return covariance + self.from_parameters(linears) if parameter_uncertainty else covariance

    def _by_selected_inverse(self, maps: Sequence[sp.csr_array], width: int) -> np.ndarray:
        """That holds only pairs in the pattern, so it is widened by those that these rows touch."""
        own = self.pattern.lower(self.hessian)
        runs = threads.slices(maps[0].shape[0], _NUMBERS_AT_ONCE // width**2 + 1)
        pairs = threads.each(lambda rows: RowBlocks.pairs([each[rows] for each in maps]), runs)
        pattern = Pattern.holding([own, *pairs], self.pattern.size)
        inverse = Cholesky(pattern, self.solver).factor(pattern.entries(own)).selected_inverse()
        return np.concatenate(
            threads.each(lambda rows: RowBlocks([each[rows] for each in maps], pattern).gather(inverse), runs)
        )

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

    def with_factor(self, factor: Factor | None) -> Self:
        """A copy that holds the Hessian's factor, to save making it again; or that frees its memory."""
        copy = replace(self)
        vars(copy).update({"_factor": factor} if factor else {})
        return copy

    @cached_property
    def _factor(self) -> Factor:
        return Cholesky(self.pattern, self.solver).factor(self.hessian)

    def to_spec(self) -> dict[str, Any]:
        """Without the solver, which another machine may lack."""
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "solver"}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factor"}
