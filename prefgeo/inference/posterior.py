"""The fitted Gaussian approximation, and what it says of any linear function of the unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from prefgeo import threads
from prefgeo.inference.autodiff import plain_numerics
from prefgeo.inference.estimates import Estimates
from prefgeo.inference.layout import Layout
from prefgeo.inference.unknowns import Latent, Linear
from prefgeo.registry import savable
from prefgeo.sparse import Cholesky, DenseBlock, Factor, Pattern, RowBlocks

_NUMBERS_AT_ONCE = 20_000_000
# With fewer rows than this times their width, solves cost less than a wider factor and its inverse.
_FEW = 400
_DENSE = 5000  # latent values, whose whole covariance takes 200 MB
_NARROW = 32  # latent values in a row, up to which their pairs hardly widen a selected inverse
_WIDE = 200  # latent values in a row, beyond which a solve costs less than looking up all their pairs


@savable("inference.Posterior")
@dataclass(frozen=True, eq=False)
class Posterior:
    """What `fit_laplace` returns: u ~ N(mode + slope (θ − θ̂), H⁻¹), and θ ~ N(θ̂, Σ).

    Attributes
    ----------
    estimates : Estimates
        θ̂ and Σ.
    latents : Sequence[Latent]
        The vectors that make up u, in order.
    mode : np.ndarray
        The mode of u.
    slope : np.ndarray
        Its derivative in θ.
    hessian : np.ndarray
        The entries of H on `pattern`.

    References
    ----------
    Kristensen and others (2016). TMB: automatic differentiation and Laplace approximation. Journal of Statistical
    Software 70(5), 1–21.

    Examples
    --------
    >>> import numpy as np
    >>> from prefgeo.inference import Joint, LocalTerm, fit_laplace, normal
    >>> effect = Latent("effect", 1)
    >>> twice = LocalTerm(normal, {"residual": effect[[0, 0]] - np.array([0.0, 3.0])}, {"log_sd": np.zeros(2)})
    >>> posterior = fit_laplace(Joint([twice]))
    >>> posterior.mean(effect[:]), posterior.variance(effect[:])
    (array([1.5]), array([0.5]))
    """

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
        """The posterior mean, which is the value at the mode.

        Parameters
        ----------
        linear : Linear
            Functions of the unknowns.

        Returns
        -------
        np.ndarray
            One for each row.
        """
        return self.layout.evaluate(linear, self.mode, self.estimates.theta)

    def variance(self, linear: Linear, *, parameter_uncertainty: bool = True) -> np.ndarray:
        """The posterior variance.

        Parameters
        ----------
        linear : Linear
            Functions of the unknowns.
        parameter_uncertainty : bool, default True
            False takes the parameters as known.

        Returns
        -------
        np.ndarray
            One for each row.
        """
        return self.covariance([linear], parameter_uncertainty=parameter_uncertainty)[:, 0, 0]

    def covariance(self, linears: Sequence[Linear], *, parameter_uncertainty: bool = True) -> np.ndarray:
        """The covariance between several functions, row by row.

        Parameters
        ----------
        linears : Sequence[Linear]
            k such functions, each with the same number of rows.
        parameter_uncertainty : bool, default True
            False takes the parameters as known.

        Returns
        -------
        np.ndarray
            Shape (rows, k, k).
        """
        with plain_numerics():
            covariance = self._given_parameters(linears)
        return covariance + self.from_parameters(linears) if parameter_uncertainty else covariance

    def _given_parameters(self, linears: Sequence[Linear]) -> np.ndarray:
        """By whichever way is quickest for so many rows."""
        maps = list(map(self.layout.by_latent, linears))
        if self.is_quick_for(linears, maps[0].shape[0] * len(maps)):
            return vars(self)["_block"].row_covariances(maps)
        widths = np.diff(RowBlocks.support(maps).indptr)
        is_few = len(widths) ** 2 * len(maps) < _FEW * widths.sum()
        if is_few or np.sum(widths**2.0) > _WIDE**2 * len(widths):
            return self._factor.row_covariances(maps)
        return self._by_selected_inverse(maps, widths.max(initial=1))

    def is_quick_for(self, linears: Sequence[Linear], rows: int) -> bool:
        """Get ready for the variances of many rows, if each is wide and the latent vectors are short.

        Parameters
        ----------
        linears : Sequence[Linear]
            Functions of those vectors.
        rows : int
            How many rows will be asked for.

        Returns
        -------
        bool
            Whether their whole covariance is now at hand, so that the rows may come in batches of any size.
        """
        is_used, entries = np.zeros(self.pattern.size, bool), 0
        for unknown, part in (each for linear in linears for each in linear.parts.items()):
            if isinstance(unknown, Latent):
                is_used[self.layout.slices[unknown.name]], entries = True, entries + part.nnz
        used, block = np.flatnonzero(is_used), vars(self).get("_block")
        if block and block.holds(used):
            return True
        if len(used) >= min(rows, _DENSE) or entries <= _NARROW * sum(map(len, linears)):
            return False
        with plain_numerics():
            vars(self)["_block"] = DenseBlock(self._factor, used)
        return True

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
        """The part of `covariance` that is due to the parameters' uncertainty.

        Parameters
        ----------
        linears : Sequence[Linear]
            k such functions, each with the same number of rows.

        Returns
        -------
        np.ndarray
            Shape (rows, k, k).
        """
        covariance = self.estimates.propagated
        direct = [unknown.name for linear in linears for unknown in linear.parts]
        moving = np.flatnonzero(self.slope.any(axis=0) | np.isin(self.estimates.names, direct))
        slope, units = np.ascontiguousarray(self.slope[:, moving]), np.eye(len(covariance))[:, moving]
        jacobian = np.stack([self.layout.times(linear, slope, units) for linear in linears], axis=1)
        with plain_numerics():
            return np.einsum(
                "rip,pq,rjq->rij", jacobian, covariance[np.ix_(moving, moving)], jacobian, optimize=True
            )

    def joint_covariance(self, linear: Linear) -> np.ndarray:
        """The covariance between rows. They must be few, though each may touch many unknowns.

        Parameters
        ----------
        linear : Linear
            Functions of the unknowns.

        Returns
        -------
        np.ndarray
            Shape (rows, rows).
        """
        by_latent, by_parameter = self.layout.matrices(linear)
        with plain_numerics():
            white = self._factor.whiten(by_latent.T.toarray())
        jacobian = by_latent @ self.slope + by_parameter.toarray()
        return white.T @ white + jacobian @ self.estimates.propagated @ jacobian.T

    def draw(self, linear: Linear, count: int, rng: np.random.Generator) -> np.ndarray:
        """Joint draws, with the parameters' uncertainty.

        Parameters
        ----------
        linear : Linear
            Functions of the unknowns.
        count : int
            How many.
        rng : np.random.Generator
            The source of random numbers.

        Returns
        -------
        np.ndarray
            Shape (count, rows).
        """
        by_latent, by_parameter = self.layout.matrices(linear)
        covariance = self.estimates.propagated
        size = np.sqrt(np.diag(covariance)) + np.finfo(float).tiny ** 0.25
        correlation = covariance / np.outer(size, size)
        shifts = (size * rng.multivariate_normal(np.zeros(len(size)), correlation, count, method="eigh")).T
        with plain_numerics():
            latent = self._factor.colour(rng.standard_normal((len(self.mode), count))) + self.slope @ shifts
        return self.mean(linear) + (by_latent @ latent + by_parameter @ shifts).T

    def with_factor(self, factor: Factor | None) -> Self:
        """Keep the Hessian's factor, to save making it again.

        Parameters
        ----------
        factor : Factor or None
            That factor. None frees its memory.

        Returns
        -------
        Posterior
            A copy.
        """
        copy = replace(self)
        order = factor.analysis.order if factor else vars(self).get("_order")
        vars(copy).update({"_factor": factor} if factor else {}, _order=order)
        return copy

    def with_estimates(self, estimates: Estimates) -> Self:
        """Give the parameters another covariance, or add some on which the latent values do not depend.

        Parameters
        ----------
        estimates : Estimates
            They begin with this fit's parameters, at the same values.

        Returns
        -------
        Posterior
            A copy, which shares the Hessian's factor.
        """
        slope = np.pad(self.slope, [(0, 0), (0, len(estimates.parameters) - self.slope.shape[1])])
        copy = replace(self, estimates=estimates, slope=slope)
        vars(copy).update({name: kept for name, kept in vars(self).items() if name in ("_factor", "_order")})
        return copy

    @cached_property
    def _factor(self) -> Factor:
        return Cholesky(self.pattern, self.solver, vars(self).get("_order")).factor(self.hessian)

    def to_spec(self) -> dict[str, Any]:
        # Without the solver, which another machine may lack.
        return {item.name: getattr(self, item.name) for item in fields(self) if item.name != "solver"}

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name not in ("_factor", "_block")}
