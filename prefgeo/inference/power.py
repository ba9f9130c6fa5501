"""A Gaussian prior whose precision is a power of one sparse operator."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import scipy.sparse as sp

from prefgeo.inference.autodiff import double_precision
from prefgeo.inference.layout import Layout
from prefgeo.inference.series import is_elementary, with_jacobian
from prefgeo.inference.term import Sensitivity
from prefgeo.inference.unknowns import Latent, Parameter
from prefgeo.lazy_jax import jax
from prefgeo.sparse import Cholesky, Factor, Pattern


@dataclass(frozen=True, eq=False)
class PowerPrior:
    """A Gaussian prior, x ~ N(0, Q⁻¹), with Q = K (C⁻¹K)^(power − 1) and K = Σⱼ weights(θ)ⱼ Mⱼ.

    With power 1 this is any Gaussian whose precision is a weighted sum of fixed matrices. Q is only formed for the
    Hessian. The density goes through K, which is sparser and far better conditioned.

    Parameters
    ----------
    latent : Latent
        x.
    matrices : Sequence[sp.sparray]
        The Mⱼ.
    weights : Callable[..., Sequence[jax.Array]]
        A JAX function from the working parameters, in order, to one weight for each matrix.
    parameters : Sequence[Parameter]
        θ.
    mass : np.ndarray
        The diagonal of C.
    power : int, default 1
        1 or more.

    References
    ----------
    Lindgren, Rue and Lindström (2011). An explicit link between Gaussian fields and Gaussian Markov random fields.
    Journal of the Royal Statistical Society B 73, 423–498.

    Examples
    --------
    >>> import numpy as np
    >>> import jax.numpy as jnp
    >>> import scipy.sparse as sp
    >>> def precision(log_sd):
    ...     return [jnp.exp(-2 * log_sd)]
    >>> prior = PowerPrior(Latent("effect", 3), [sp.eye_array(3)], precision, [Parameter("sd", 1.0, "log")], np.ones(3))
    >>> [unknown.name for unknown in prior.unknowns()]
    ['effect', 'sd']
    """

    latent: Latent
    matrices: Sequence[sp.sparray]
    weights: Callable[..., Sequence[jax.Array]]
    parameters: Sequence[Parameter]
    mass: np.ndarray
    power: int = 1

    def unknowns(self) -> Iterator[Latent | Parameter]:
        yield self.latent
        yield from self.parameters

    @cached_property
    def monomials(self) -> dict[tuple[int, ...], sp.coo_array]:
        """Q as a polynomial in the weights: each sorted tuple of their indices, with its fixed matrix."""
        factors = [sp.csr_array(sp.diags_array(1 / self.mass) @ matrix) for matrix in self.matrices]
        products: dict[tuple[int, ...], sp.csr_array]
        products = {(j,): sp.csr_array(matrix) for j, matrix in enumerate(self.matrices)}
        for _ in range(self.power - 1):
            longer = defaultdict(list)
            for key, product in products.items():
                for j, factor in enumerate(factors):
                    longer[tuple(sorted((*key, j)))].append(product @ factor)
            products = {key: sum(parts[1:], parts[0]) for key, parts in longer.items()}
        return {key: sp.tril(product, format="coo") for key, product in products.items()}

    def pairs(self, layout: Layout) -> sp.sparray:
        shift = layout.slices[self.latent.name].start
        rows, columns = np.hstack([matrix.coords for matrix in self.monomials.values()]) + shift
        return sp.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(layout.size, layout.size))

    def prepare(self, layout: Layout, cholesky: Cholesky) -> PreparedPower:
        return PreparedPower(self, layout, cholesky)


@dataclass(frozen=True)
class _Operator:
    """All that depends on θ alone."""

    weights: np.ndarray
    jacobian: np.ndarray
    matrix: sp.csr_array
    factor: Factor
    log_normaliser: float


class PreparedPower:
    def __init__(self, prior: PowerPrior, layout: Layout, cholesky: Cholesky) -> None:
        self.prior, self.where = prior, layout.slices[prior.latent.name]
        self.used = [layout.index[parameter.name] for parameter in prior.parameters]
        self.pattern = cholesky.pattern
        shift, monomials = self.where.start, prior.monomials
        slots = [self.pattern.slots(m.row + shift, m.col + shift) for m in monomials.values()]
        values = [m.data for m in monomials.values()]
        starts = np.cumsum([0, *map(len, slots)])
        self.on_pattern = sp.csr_array(
            (np.concatenate(values), np.concatenate(slots), starts), shape=(len(slots), len(self.pattern))
        )
        self.keys = np.array(list(monomials))
        self.own = Cholesky(Pattern.holding(prior.matrices, prior.latent.size), cholesky.solver)
        self.own_entries = np.array([self.own.pattern.entries(matrix) for matrix in prior.matrices])
        self._whole = self.own.pattern.matrix(np.arange(1.0, len(self.own.pattern) + 1))
        self._last: tuple[bytes, _Operator] | None = None

    def operator(self, theta: np.ndarray) -> _Operator:
        last = self._last  # read once, since another thread may replace it at any moment
        if last is None or last[0] != theta[self.used].tobytes():
            last = self._last = theta[self.used].tobytes(), self._operator_at(theta[self.used])
        return last[1]

    def _operator_at(self, used: np.ndarray) -> _Operator:
        weights, jacobian = _weights_and_jacobian(self.prior.weights, used)
        entries, whole, power = weights @ self.own_entries, self._whole, self.prior.power
        matrix = sp.csr_array((entries[whole.data.astype(int) - 1], whole.indices, whole.indptr))
        factor = self.own.factor(entries)
        log_precision = power * factor.log_determinant() - (power - 1) * np.log(self.prior.mass).sum()
        normaliser = 0.5 * (log_precision - self.prior.latent.size * np.log(2 * np.pi))
        return _Operator(weights, jacobian, matrix, factor, normaliser)

    def expand(self, latent: np.ndarray, theta: np.ndarray) -> PowerExpansion:
        return PowerExpansion(self, self.operator(theta), latent[self.where])


class PowerExpansion:
    def __init__(self, term: PreparedPower, operator: _Operator, x: np.ndarray) -> None:
        self._term, self._operator = term, operator
        mass, power = term.prior.mass, term.prior.power
        self._powers = [x]  # (C⁻¹K)ⁱ x
        for _ in range(power):
            self._powers.append(operator.matrix @ self._powers[-1] / mass)
        quadratic = self._powers[power // 2] @ (mass * self._powers[power - power // 2])
        self.value = 0.5 * float(quadratic) - operator.log_normaliser

    def add_gradient(self, gradient: np.ndarray) -> None:
        gradient[self._term.where] += self._term.prior.mass * self._powers[-1]

    def add_hessian(self, entries: np.ndarray, convex: bool) -> None:
        entries += self._operator.weights[self._term.keys].prod(axis=1) @ self._term.on_pattern

    def add_sensitivity(self, inverse: np.ndarray, total: Sensitivity) -> None:
        term, operator, prior = self._term, self._operator, self._term.prior
        mixed = self._mixed_derivative()
        own_inverse = operator.factor.selected_inverse() * term.own.pattern.multiplicity
        by_weight = -prior.power * (term.own_entries @ own_inverse)
        traces = term.on_pattern @ (inverse * term.pattern.multiplicity)
        for place in range(prior.power):
            others = operator.weights[np.delete(term.keys, place, axis=1)].prod(axis=1)
            by_weight += np.bincount(term.keys[:, place], others * traces, len(by_weight))
        total.direct[term.used] += 0.5 * (self._powers[0] @ mixed + by_weight @ operator.jacobian)
        total.mixed[term.where, term.used] += mixed
        total.curvature[np.ix_(term.used, term.used)] += 0.5 * mixed.T @ self._times_covariance(mixed)

    def _mixed_derivative(self) -> np.ndarray:
        """(∂Q/∂θ) x, by the product rule along the chain of powers."""
        prior, operator = self._term.prior, self._operator
        derivative = np.zeros((prior.latent.size, len(self._term.used)))
        for power in self._powers[:-1]:
            derivative = operator.matrix @ (derivative / prior.mass[:, None])
            derivative += np.column_stack([matrix @ power for matrix in prior.matrices]) @ operator.jacobian
        return derivative

    def _times_covariance(self, right: np.ndarray) -> np.ndarray:
        prior, factor = self._term.prior, self._operator.factor
        for _ in range(prior.power - 1):
            right = prior.mass[:, None] * factor.solve(right)
        return factor.solve(right)


def _weights_and_jacobian(weights: Callable[..., Any], theta: np.ndarray) -> Sequence[np.ndarray]:
    if is_elementary(weights):
        return with_jacobian(weights, theta)
    with double_precision():
        return list(map(np.asarray, _by_jax(weights)(theta)))


@lru_cache(maxsize=32)
def _by_jax(weights: Callable[..., Any]) -> Callable[..., Any]:
    def stacked(theta: Any) -> Any:
        return jax.numpy.array(weights(*theta))

    return jax.jit(lambda theta: (stacked(theta), jax.jacfwd(stacked)(theta)))
