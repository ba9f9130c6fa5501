"""Maximum-likelihood estimates, their covariance, and whether to believe them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import block_diag
from scipy.special import ndtri

from prefgeo.display import Table, as_html
from prefgeo.errors import FitError
from prefgeo.inference.autodiff import numerics
from prefgeo.inference.optimise import Objective, Probe, Search
from prefgeo.inference.unknowns import Parameter
from prefgeo.lazy_jax import jax
from prefgeo.registry import savable

Z95 = float(ndtri(0.975))
BUDGET = 400  # evaluations

# Gains in log-likelihood. A gain of g is left by an estimate √(2g) standard errors from the optimum.
_ROUGH, _NEAR, _HESSIAN_HOLDS, _DONE = 0.5, 3e-4, 3e-3, 5e-5
_MOSTLY_PRIOR = 0.5  # of the prior's variance is left, so the data weigh less than the prior
_FLAT = 0.02  # less curvature than this in a logarithm: a standard error of more than a factor of 1,000


@savable("inference.Estimates")
@dataclass(frozen=True, eq=False)
class Estimates:
    """Parameters at the optimum.

    Parameters
    ----------
    parameters : Sequence[Parameter]
        In order.
    theta : np.ndarray
        Their estimates, on the working scale.
    covariance : np.ndarray
        On that scale too.
    boundary : np.ndarray
        It marks those at a limit, or so near zero that the likelihood is flat in them. Like the fixed ones, they
        are uncorrelated with the rest, and add nothing to `propagated`.
    nll : float
        The negative log-likelihood, without the parameters' priors.
    penalty : float, default 0.0
        What those priors add.
    problem : str, optional
        Why the fit did not converge. It is empty if it did.
    evaluations : int, default 0
        How many the search took.

    Examples
    --------
    >>> import numpy as np
    >>> found = Estimates([Parameter("sd", 1.0, "log")], np.zeros(1), np.full((1, 1), 0.01), np.zeros(1, bool), 12.0)
    >>> found.values, found.table()["upper"].round(2).tolist()
    ({'sd': 1.0}, [1.22])
    """

    parameters: Sequence[Parameter]
    theta: np.ndarray
    covariance: np.ndarray
    boundary: np.ndarray
    nll: float
    penalty: float = 0.0
    problem: str = ""
    evaluations: int = 0

    @property
    def converged(self) -> bool:
        return not self.problem

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def values(self) -> dict[str, float]:
        """The estimates by name, on the natural scale."""
        return {p.name: float(p.to_natural(x)) for p, x in zip(self.parameters, self.theta, strict=True)}

    @property
    def free_count(self) -> int:
        return sum(not parameter.fixed for parameter in self.parameters)

    @property
    def propagated(self) -> np.ndarray:
        """The covariance to carry into predictions. It is zero where a failed fit has none."""
        return np.nan_to_num(self.covariance) * np.outer(~self.boundary, ~self.boundary)

    def notes(self) -> dict[str, str]:
        """Why an estimate is not simply what the data say.

        Returns
        -------
        dict[str, str]
            By name: "fixed", "at boundary", "mostly prior", or nothing.
        """
        notes = {}
        for p, variance, at_boundary in zip(
            self.parameters, np.diag(self.covariance), self.boundary, strict=True
        ):
            if p.fixed:
                notes[p.name] = "fixed"
            elif at_boundary:
                notes[p.name] = "at boundary"
            elif p.prior and variance > _MOSTLY_PRIOR * p.prior[1] ** 2:
                notes[p.name] = "mostly prior"
            else:
                notes[p.name] = ""
        return notes

    def only(self, names: Collection[str]) -> Estimates:
        """Keep some of the parameters.

        Parameters
        ----------
        names : Collection[str]
            Which.

        Returns
        -------
        Estimates
            The same fit's estimates of them.
        """
        kept = [self.names.index(name) for name in names]
        return replace(
            self,
            parameters=[self.parameters[i] for i in kept],
            theta=self.theta[kept],
            covariance=self.covariance[np.ix_(kept, kept)],
            boundary=self.boundary[kept],
        )

    def followed_by(self, other: Estimates) -> Estimates:
        """Join the estimates of two independent parts of a likelihood.

        Parameters
        ----------
        other : Estimates
            Of other parameters.

        Returns
        -------
        Estimates
            Of them all.
        """
        return Estimates(
            [*self.parameters, *other.parameters],
            np.r_[self.theta, other.theta],
            block_diag(self.covariance, other.covariance),
            np.r_[self.boundary, other.boundary],
            self.nll + other.nll,
            self.penalty + other.penalty,
            "; ".join(filter(None, [self.problem, other.problem])),
            self.evaluations + other.evaluations,
        )

    def borrowing(self, earlier: Estimates, names: Collection[str]) -> Estimates:
        """For a fit in stages: give parameters that were held the uncertainty that they had before.

        Parameters
        ----------
        earlier : Estimates
            The stage that estimated them.
        names : Collection[str]
            Which they are.

        Returns
        -------
        Estimates
            A copy.
        """
        here, there = ([each.names.index(name) for name in names] for each in (self, earlier))
        parameters, covariance, boundary = list(self.parameters), self.covariance.copy(), self.boundary.copy()
        for ours, theirs in zip(here, there, strict=True):
            parameters[ours] = earlier.parameters[theirs]
        covariance[np.ix_(here, here)] = earlier.covariance[np.ix_(there, there)]
        boundary[here] = earlier.boundary[there]
        problem, evaluations = earlier.problem or self.problem, earlier.evaluations + self.evaluations
        return Estimates(
            parameters, self.theta, covariance, boundary, self.nll, self.penalty, problem, evaluations
        )

    def table(self) -> pd.DataFrame:
        """The estimates on the natural scale.

        Returns
        -------
        pd.DataFrame
            `estimate`, `se`, `lower`, `upper` and `unit`. The 95% intervals are symmetric on the working scale.
        """
        rows = []
        spreads = np.sqrt(np.diag(self.covariance))
        for p, x, spread, at_boundary in zip(
            self.parameters, self.theta, spreads, self.boundary, strict=True
        ):
            value, se = float(p.start if p.fixed else p.to_natural(x)), float(spread * p.natural_slope(x))
            interval = p.to_natural(x + Z95 * spread * np.array([-1, 1]))
            if at_boundary or p.fixed:
                interval = np.clip(value + Z95 * se * np.array([-1, 1]), *p.domain)
            rows.append((value, se, *interval, p.unit))
        columns = ["estimate", "se", "lower", "upper", "unit"]
        return pd.DataFrame(rows, index=pd.Index(self.names, name="parameter"), columns=columns)

    def _noted(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of these parameters, for display."""
        notes, table = self.notes(), table.rename_axis(None)
        return (
            table.assign(**{"": [notes.get(name, "") for name in table.index]})
            if any(notes.values())
            else table
        )

    def _repr_html_(self) -> str:
        return as_html(
            [Table(self._noted(self.table())), [f"DID NOT CONVERGE: {self.problem}"] * bool(self.problem)]
        )


def estimate(
    objective: Objective,
    parameters: Sequence[Parameter],
    *,
    rough: bool = False,
    budget: int = BUDGET,
    means: Collection[str] = (),
    gain_left: float | None = None,
    slack: float = 1.0,
) -> tuple[Estimates, Probe]:
    """Minimise a negative log-likelihood, plus any priors, by a quasi-Newton search in a trust region.

    Parameters
    ----------
    objective : Objective
        It takes θ, the nearest accepted `Probe` and a tolerance, and returns a `Probe`.
    parameters : Sequence[Parameter]
        In the order of θ.
    rough : bool, default False
        Stop early, with no covariance.
    budget : int, optional
        The most evaluations.
    means : Collection[str], optional
        Parameters in which the objective's own curvature is exact.
    gain_left : float, optional
        For an objective whose own curvature is good enough for standard errors. The search then ends when no more
        than this is to be gained, and the Hessian is not measured.
    slack : float, default 1.0
        Otherwise this multiplies the gain that may be left. Above 1, that curvature serves wherever it is close.

    Returns
    -------
    tuple[Estimates, Probe]
        The estimates, and the objective there.

    Examples
    --------
    >>> def objective(theta, near, tolerance):
    ...     return Probe(float((theta[0] - 3) ** 2 / 2), theta - 3)
    >>> round(estimate(objective, [Parameter("mean", 0.0)])[0].values["mean"], 2)
    3.0
    """
    search = Search(objective, parameters, budget, means)
    hessian = search.descend(_ROUGH if rough else gain_left or slack * _NEAR)
    if rough:
        problem = "the search was only a rough one"
    elif gain_left is not None:
        problem = "" if search.gain(hessian) < gain_left else _stalled(search, hessian)
        hessian = np.asarray(search.probe.curvature)
    else:
        hessian, problem = _finish(search, hessian, slack)
    covariance, boundary = np.zeros((len(parameters),) * 2), np.zeros(len(parameters), bool)
    block, boundary[search.free] = _covariance(search, hessian, [p for p in parameters if not p.fixed])
    if not problem and np.isnan(np.diag(block)[~boundary[search.free]]).any():
        problem = "the Hessian is not positive definite, so the data do not settle every parameter"
    covariance[np.ix_(search.free, search.free)] = np.nan if rough else block
    theta, penalty = search.theta(search.x), search.penalty(search.x)
    nll = search.probe.value - penalty
    return Estimates(
        parameters, theta, covariance, boundary, nll, penalty, problem, search.evaluations
    ), search.probe


def maximum_likelihood(
    nll: Callable[..., jax.Array], parameters: Sequence[Parameter], *data: object, rough: bool = False
) -> Estimates:
    """Fit a model that has no latent values.

    Parameters
    ----------
    nll : Callable[..., jax.Array]
        ``nll(theta, *data)``, a JAX function of the working parameters.
    parameters : Sequence[Parameter]
        In the order of `theta`.
    *data : object
        Arrays, or anything else that JAX can pass to it.
    rough : bool, default False
        Stop early, with no covariance.

    Returns
    -------
    Estimates
        With standard errors.

    Examples
    --------
    >>> import numpy as np
    >>> import jax.numpy as jnp
    >>> def exponential(theta, waits):
    ...     return jnp.sum(jnp.exp(theta[0]) * waits - theta[0])
    >>> maximum_likelihood(exponential, [Parameter("rate", 1.0, "log")], np.full(100, 4.0)).table().round(3)
               estimate     se  lower  upper unit
    parameter
    rate           0.25  0.025  0.206  0.304
    """
    with numerics():
        return estimate(jax_objective(nll, *data), parameters, rough=rough)[0]


def jax_objective(nll: Callable[..., Any], *data: Any) -> Objective:
    def objective(theta: np.ndarray, near: Probe | None, tolerance: float) -> Probe:
        value, gradient = _value_and_gradient()(nll, theta, *data)
        return Probe(float(value), np.asarray(gradient))

    return objective


@cache
def _value_and_gradient() -> Callable[..., Any]:
    return jax.jit(lambda nll, *arguments: jax.value_and_grad(nll)(*arguments), static_argnums=0)


def _finish(search: Search, hessian: np.ndarray, slack: float) -> tuple[np.ndarray, str]:
    """Measure the Hessian and step on with it, until it was measured close enough to the optimum."""
    for _ in range(6):
        try:
            hessian = search.hessian(hessian, trusting=slack > 1)
        except FitError as error:
            return hessian * np.nan, f"next to the last estimate, {error}"
        gain, before = search.gain(hessian), search.probe.value
        guess = search.descend(slack * _DONE, hessian)
        gained = before - search.probe.value
        if max(gain, gained) < slack * _HESSIAN_HOLDS:
            return hessian, ""
        if gained < slack * _DONE:
            break
    return hessian, _stalled(search, guess)


def _stalled(search: Search, hessian: np.ndarray) -> str:
    left = search.gain(hessian)
    return f"the search stalled after {search.evaluations} evaluations, with about {left:.2g} to gain"


def _covariance(
    search: Search, hessian: np.ndarray, free: Sequence[Parameter]
) -> tuple[np.ndarray, np.ndarray]:
    curvature = np.diag(hessian)
    flat = np.abs(curvature) < np.array([1e-9 if p.transform == "identity" else _FLAT for p in free])
    boundary = flat | (search.x < search.lower + 1e-6) | (search.x > search.upper - 1e-6)
    covariance = np.diag(1 / np.where(curvature > 0, curvature, np.nan))
    inside = np.ix_(~boundary, ~boundary)
    try:
        root = np.linalg.inv(np.linalg.cholesky(hessian[inside]))
        covariance[inside] = root.T @ root
    except np.linalg.LinAlgError:
        covariance[inside] = np.nan
    return covariance * np.outer(search.typical, search.typical), boundary
