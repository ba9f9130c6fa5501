"""The joint negative log-density f(u, θ): a list of terms on one sparsity pattern."""

from collections.abc import Iterable, Sequence, Sized

import numpy as np

from prefgeo import threads
from prefgeo.errors import InputError
from prefgeo.inference.autodiff import plain_numerics
from prefgeo.inference.layout import Layout
from prefgeo.inference.term import Expansion, Sensitivity, Term
from prefgeo.inference.unknowns import Latent, Parameter
from prefgeo.sparse import Cholesky, Pattern


class Joint:
    """A whole model: the joint negative log-density f(u, θ) of the latent values and the data.

    Parameters
    ----------
    terms : Iterable[Term]
        They are added up. Those with no rows are left out. The unknowns are in order of appearance.
    solver : str, optional
        ``"cholmod"`` or ``"scipy"``. The results are the same.
    like : Joint, optional
        Another model. If its pattern is the same, that is not analysed again.

    Raises
    ------
    InputError
        If two different unknowns have one name.

    Examples
    --------
    >>> from prefgeo.inference import LocalTerm, normal
    >>> joint = Joint([LocalTerm(normal, {"residual": Latent("effect", 3)[:], "log_sd": Parameter("sd", 1.0, "log")})])
    >>> joint.layout.size, list(joint.layout.index)
    (3, ['sd'])
    """

    def __init__(
        self, terms: Iterable[Term], *, solver: str | None = None, like: "Joint | None" = None
    ) -> None:
        self.terms = [term for term in terms if not isinstance(term, Sized) or len(term)]
        unknowns = _distinct(unknown for term in self.terms for unknown in term.unknowns())
        self.layout = Layout(
            (unknown for unknown in unknowns if isinstance(unknown, Latent)),
            (unknown for unknown in unknowns if isinstance(unknown, Parameter)),
        )
        self.pattern = Pattern.holding(
            threads.each(lambda term: term.pairs(self.layout), self.terms), self.layout.size
        )
        is_same = like is not None and like.pattern.equals(self.pattern)
        self.cholesky: Cholesky = like.cholesky if like and is_same else Cholesky(self.pattern, solver)
        with plain_numerics():
            self.prepared = [term.prepare(self.layout, self.cholesky) for term in self.terms]

    @property
    def evaluations_at_once(self) -> int:
        """Each holds a factor and its inverse, and together they should stay within about two gigabytes."""
        return max(int(5e7 // max(self.cholesky.nodes.offset[-1], 1)), 1)

    def at(self, latent: np.ndarray, theta: np.ndarray) -> "Point":
        return Point(self, latent, [term.expand(latent, theta) for term in self.prepared])


def _distinct(unknowns: Iterable[Latent | Parameter]) -> list[Latent | Parameter]:
    by_name: dict[str, Latent | Parameter] = {}
    for unknown in unknowns:
        if by_name.get(unknown.name, unknown) != unknown:
            raise InputError(
                f"Two different unknowns are named {unknown.name!r}. Rename one; or if they are meant to be "
                "the same, use one object for both."
            )
        by_name[unknown.name] = unknown
    return list(by_name.values())


class Point:
    """f and its derivatives at one (u, θ)."""

    def __init__(self, joint: Joint, latent: np.ndarray, expansions: Sequence[Expansion]) -> None:
        self._joint, self._expansions, self.latent = joint, expansions, latent
        self.value = sum(expansion.value for expansion in expansions)
        self.gradient = np.zeros(len(latent))
        for expansion in expansions:
            expansion.add_gradient(self.gradient)

    def hessian(self, *, convex: bool = False) -> np.ndarray:
        entries = np.zeros(len(self._joint.pattern))
        for expansion in self._expansions:
            expansion.add_hessian(entries, convex)
        return entries

    def sensitivity(self, inverse: np.ndarray) -> Sensitivity:
        n, p = len(self.latent), len(self._joint.layout.parameters)
        total = Sensitivity(np.zeros(p), np.zeros(n), np.zeros((n, p)), np.zeros((p, p)))
        for expansion in self._expansions:
            expansion.add_sensitivity(inverse, total)
        return total
