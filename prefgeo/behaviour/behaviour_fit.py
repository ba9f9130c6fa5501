"""What the fits with a hidden Markov chain offer: transitions, long-run shares and tests."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import logit

from prefgeo.behaviour.decoding import StateDecoding
from prefgeo.behaviour.markov_chain import MarkovChain
from prefgeo.behaviour.state_model import StateModel
from prefgeo.errors import InputError
from prefgeo.inference import Estimates, LikelihoodRatio, Parameter, adjust, likelihood_ratio, numerics
from prefgeo.plot import plot_residuals
from prefgeo.tracks import Tracks

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BehaviourFit(StateDecoding):
    """The result of `pg.behaviour.fit`. `optima` holds the negative log-likelihood reached from each start."""

    def __init__(self, model: StateModel, estimates: Estimates, optima: np.ndarray) -> None:
        self._model = model
        self._estimates = estimates
        self.optima = optima
        self.tracks: Tracks = model.steps.tracks
        self.states = model.labels

    @property
    def estimates(self) -> Estimates:
        return self._estimates

    @abstractmethod
    def residuals(self) -> pd.DataFrame: ...

    def plot_residuals(self) -> "Figure":
        """Draw each kind of residual as a series, against normal quantiles, and by its autocorrelation.

        Returns
        -------
        Figure
            One row of panels for each kind.
        """
        residuals = self.residuals()
        return plot_residuals(residuals, {name: name for name in residuals if name not in ("track", "time")})

    def transitions(self, at: Mapping[str, ArrayLike] | None = None) -> pd.DataFrame:
        """One step's transition probabilities or, in continuous time, the generator.

        Parameters
        ----------
        at : Mapping[str, ArrayLike], optional
            One value or several for any covariates. Other numbers take their mean. Other categories, such as
            daylight, take each of their levels.

        Returns
        -------
        pd.DataFrame
            A matrix for each case of `at`.
        """
        model = self._model
        cases = self._model.covariates.cases(at)
        with numerics():
            law = np.asarray(
                _law(model.chain, model.of_chain(self.estimates.theta), model.covariates.design(cases))
            )
        columns = pd.Index(self.states, name="to")
        return pd.DataFrame(law.reshape(-1, len(self.states)), self._index(cases, "from"), columns)

    def stationary(self, at: Mapping[str, ArrayLike] | None = None) -> pd.DataFrame:
        """The long-run share of time in each state.

        Parameters
        ----------
        at : Mapping[str, ArrayLike], optional
            One value or several for any covariates. Other numbers take their mean. Other categories, such as
            daylight, take each of their levels.

        Returns
        -------
        pd.DataFrame
            With standard errors by the delta method, for each case of `at`.
        """
        cases = self._model.covariates.cases(at)
        return (
            self._shares(cases, self.states)
            .table()
            .drop(columns="unit")
            .set_axis(self._index(cases, "state"))
        )

    def stationary_estimates(self, at: Mapping[str, ArrayLike] | None = None) -> Estimates:
        """Those shares with their covariance, for `pg.population.fit`.

        Parameters
        ----------
        at : Mapping[str, ArrayLike], optional
            One value or several for any covariates. Other numbers take their mean. Other categories, such as
            daylight, take each of their levels.

        Returns
        -------
        Estimates
            Without the last state's, which follows from the rest.
        """
        return self._shares(self._model.covariates.cases(at), self.states[:-1])

    def test(self, covariate: str) -> LikelihoodRatio:
        """Test whether a covariate changes the switching at all.

        Parameters
        ----------
        covariate : str
            Its name.

        Returns
        -------
        LikelihoodRatio
            The statistic and its p-value.

        Raises
        ------
        InputError
            If the fit has no such covariate.
        """
        covariates = self._model.covariates
        full = self.estimates
        if covariate not in covariates.table:
            raise InputError(
                f"{covariate!r} is not a covariate. The fit has: {', '.join(covariates.table) or 'none'}."
            )
        pairs = [f"[{old}>{new}]" for old in self.states for new in self.states if old != new]
        nil = {column + pair: 0.0 for column in covariates.columns(covariate) for pair in pairs}
        # Steep coefficients come with extreme odds, which would be a poor start without them.
        plain = {p.name: p.start for p in self._model.parameters(self.states) if p.name.startswith("switch_")}
        reduced = adjust(full.parameters, fixed=nil)
        fits = [self._model.maximise(reduced, full.values | start) for start in ({}, plain)]
        return likelihood_ratio(
            full, min(fits, key=lambda fit: fit.nll + fit.penalty + 0.1 * (not fit.converged))
        )

    def to_spec(self) -> dict[str, Any]:
        return {"model": self._model, "estimates": self._estimates, "optima": self.optima}

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        return cls(**spec)

    def _shares(self, cases: pd.DataFrame, states: list[str]) -> Estimates:
        model = self._model
        estimates = self.estimates
        if len(self.states) == 1:
            raise InputError("With one state there is no share of time to estimate. Fit two states or more.")
        with numerics():
            slopes, shares = _stationary_jacobian(
                model.chain, model.of_chain(estimates.theta), model.covariates.design(cases)
            )
        shares = np.asarray(shares)[:, : len(states)].ravel().clip(1e-15, 1 - 1e-15)
        slopes = (
            np.asarray(slopes)[:, : len(states)].reshape(len(shares), -1) / (shares * (1 - shares))[:, None]
        )
        chain = model.of_chain(np.arange(len(estimates.theta)))
        covariance = slopes @ estimates.propagated[np.ix_(chain, chain)] @ slopes.T
        # A covariate left at its mean is left out of the name, so that animals' names agree.
        named = [name for name in cases if name in model.covariates.levels or cases[name].nunique() > 1]
        conditions = ["".join(f"|{name}={cases[name][i]}" for name in named) for i in range(len(cases))]
        parameters = [Parameter(f"share[{s}{given}]", 0.5, "logit") for given in conditions for s in states]
        boundary = np.minimum(shares, 1 - shares) < 1e-6
        covariance = covariance if estimates.converged else covariance * np.nan
        return Estimates(parameters, logit(shares), covariance, boundary, self.nll, problem=estimates.problem)

    def _index(self, cases: pd.DataFrame, name: str) -> pd.Index:
        if not len(cases.columns):
            return pd.Index(self.states, name=name)
        rows = [(*case, state) for case in cases.itertuples(index=False) for state in self.states]
        return pd.MultiIndex.from_tuples(rows, names=[*cases, name])

    def _remarks(self) -> list[str]:
        covariates = self._model.covariates
        near = np.sum(self.optima < self.nll + 2)
        baseline = [
            f"{name} = {covariates.levels[name][0] if name in covariates.levels else f'{column.mean():.4g}'}"
            for name, column in covariates.table.items()
        ]
        remarks = [f"Switching is stated at {', '.join(baseline)}."] if baseline else []
        advice = " Try more starts." if near == 1 else ""
        return [
            *remarks,
            f"{near} of {len(self.optima)} starts came within 2 of this log-likelihood.{advice}",
        ]


_law = jax.jit(MarkovChain.law, static_argnums=0)


@jax.jit(static_argnums=0)
def _stationary_jacobian(chain: MarkovChain, theta: Any, design: Any) -> Any:
    return jax.jacfwd(lambda theta: (chain.stationary(theta, design),) * 2, has_aux=True)(jnp.asarray(theta))
