"""A Gaussian prior that is already known, as a sparse matrix that whitens it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from prefgeo.inference.layout import Layout
from prefgeo.inference.term import Sensitivity
from prefgeo.inference.unknowns import Latent, Parameter
from prefgeo.sparse import Cholesky


@dataclass(frozen=True, eq=False)
class WhitenedPrior:
    """A Gaussian prior whose precision is known: W x is standard normal.

    Parameters
    ----------
    latent : Latent
        x.
    whitening : sp.csr_array
        W. Some order of the latent values must make it triangular.
    parameters : Sequence[Parameter], optional
        Those from which W was made. They are listed with the model's, and must be held.

    References
    ----------
    Vecchia (1988). Estimation and model identification for continuous spatial processes. Journal of the Royal
    Statistical Society B 50, 297–312.

    Examples
    --------
    >>> import scipy.sparse as sp
    >>> steps = sp.csr_array([[1.0, 0.0], [-1.0, 1.0]])  # a random walk
    >>> WhitenedPrior(Latent("walk", 2), steps).precision.diagonal()
    array([2., 1.])
    """

    latent: Latent
    whitening: sp.csr_array
    parameters: Sequence[Parameter] = ()

    def unknowns(self) -> Iterator[Latent | Parameter]:
        yield self.latent
        yield from self.parameters

    @cached_property
    def precision(self) -> sp.coo_array:
        return sp.tril(self.whitening.T @ self.whitening, format="coo")

    def pairs(self, layout: Layout) -> sp.sparray:
        shift = layout.slices[self.latent.name].start
        rows, columns = (index + shift for index in self.precision.coords)
        return sp.csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(layout.size, layout.size))

    def prepare(self, layout: Layout, cholesky: Cholesky) -> "PreparedWhitened":
        where = layout.slices[self.latent.name]
        slots = cholesky.pattern.slots(*(index + where.start for index in self.precision.coords))
        return PreparedWhitened(self, where, slots)


@dataclass(frozen=True, eq=False)
class PreparedWhitened:
    prior: WhitenedPrior
    where: slice
    slots: np.ndarray

    def expand(self, latent: np.ndarray, theta: np.ndarray) -> "WhitenedExpansion":
        return WhitenedExpansion(self, self.prior.whitening @ latent[self.where])


class WhitenedExpansion:
    def __init__(self, term: PreparedWhitened, white: np.ndarray) -> None:
        self._term, self._white = term, white
        log_normaliser = np.log(term.prior.whitening.diagonal()).sum() - len(white) * np.log(2 * np.pi) / 2
        self.value = float(white @ white / 2 - log_normaliser)

    def add_gradient(self, gradient: np.ndarray) -> None:
        gradient[self._term.where] += self._white @ self._term.prior.whitening

    def add_hessian(self, entries: np.ndarray, convex: bool) -> None:
        entries[self._term.slots] += self._term.prior.precision.data

    def add_sensitivity(self, inverse: np.ndarray, total: Sensitivity) -> None:
        """Nothing here moves with the parameters."""
