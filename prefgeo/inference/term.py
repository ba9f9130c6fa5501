"""What the Laplace approximation asks of each term of a joint negative log-density f(u, θ)."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy.sparse as sp

from prefgeo.inference.layout import Layout
from prefgeo.inference.unknowns import Latent, Parameter
from prefgeo.sparse import Cholesky


@dataclass
class Sensitivity:
    """Derivatives at the mode, summed over terms. r = ½ tr(Z H) with Z = H⁻¹ held fixed stands for ½ log|H|."""

    direct: np.ndarray  # ∂(f + r)/∂θ
    trace: np.ndarray  # ∂r/∂u
    mixed: np.ndarray  # ∂²f/∂u∂θ
    curvature: np.ndarray  # ∂²f/∂θ², or what stands for it in the average information


class Expansion(Protocol):
    """A term at one point (u, θ)."""

    value: float

    def add_gradient(self, gradient: np.ndarray) -> None: ...

    def add_hessian(self, entries: np.ndarray, convex: bool) -> None:
        """Add ∂²f/∂u² on the pattern; with `convex`, something near it that has no negative curvature."""

    def add_sensitivity(self, inverse: np.ndarray, total: Sensitivity) -> None: ...


class Prepared(Protocol):
    """A term with its index work done."""

    def expand(self, latent: np.ndarray, theta: np.ndarray) -> Expansion: ...


class Term(Protocol):
    """One addend of a joint negative log-density. Most models need only `LocalTerm` and `PowerPrior`.

    Examples
    --------
    >>> from prefgeo.inference import LocalTerm, normal
    >>> term: Term = LocalTerm(normal, {"residual": Latent("effect", 3)[:], "log_sd": Parameter("sd", 1.0, "log")})
    >>> [unknown.name for unknown in term.unknowns()]
    ['effect', 'sd']
    """

    def unknowns(self) -> Iterable[Latent | Parameter]:
        """What it depends on.

        Returns
        -------
        Iterable[Latent | Parameter]
            An unknown may come more than once.
        """

    def pairs(self, layout: Layout) -> sp.sparray:
        """The pattern of its Hessian in the latent values.

        Parameters
        ----------
        layout : Layout
            Where each unknown lies.

        Returns
        -------
        sp.sparray
            A matrix with an entry wherever that may have one.
        """

    def prepare(self, layout: Layout, cholesky: Cholesky) -> Prepared:
        """Do the index work, once for a fit.

        Parameters
        ----------
        layout : Layout
            Where each unknown lies.
        cholesky : Cholesky
            The analysed pattern of the whole Hessian.

        Returns
        -------
        Prepared
            It can `expand` the term at any point.
        """
