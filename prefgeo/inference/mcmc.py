"""Adaptive random-walk Metropolis, and summaries of any Markov chains."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral

import numpy as np
import pandas as pd

from prefgeo.display import Block, Summarised, Table
from prefgeo.errors import FitError, InputError
from prefgeo.inference.unknowns import Parameter
from prefgeo.registry import savable

logger = logging.getLogger("prefgeo")

MAX_RHAT, MIN_ESS = 1.05, 100


@savable("inference.Chains")
@dataclass(frozen=True, eq=False, repr=False)
class Chains(Summarised):
    """Posterior draws. Print them for a summary.

    They have converged if each free parameter has a rank-normalised R-hat of at most 1.05, and a bulk effective
    sample size of at least 100.

    Parameters
    ----------
    parameters : Sequence[Parameter]
        In order.
    draws : np.ndarray
        On the natural scale and without the warm-up, with shape (chains, draws, parameters).
    acceptance : float, optional
        The share of proposals that were accepted.

    Examples
    --------
    >>> import numpy as np
    >>> Chains([Parameter("mean", 0.0)], np.random.default_rng(0).normal(size=(4, 200, 1))).converged
    True
    """

    parameters: Sequence[Parameter]
    draws: np.ndarray
    acceptance: float = np.nan

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def converged(self) -> bool:
        return not self.problem

    @property
    def problem(self) -> str:
        """Why the draws should not be trusted, or nothing."""
        free = self._diagnostics[[not p.fixed for p in self.parameters]]
        if len(stuck := free.index[free.rhat.isna()]):
            return f"{stuck[0]} never moved"
        if (free.rhat > MAX_RHAT).any():
            return f"the chains disagree about {free.rhat.idxmax()} (R-hat {free.rhat.max():.2f})"
        if (free.ess < MIN_ESS).any():
            return f"{free.ess.idxmin()} has only {free.ess.min():.0f} effective draws"
        return ""

    def table(self) -> pd.DataFrame:
        """Summarise the draws.

        Returns
        -------
        pd.DataFrame
            The posterior mean, standard deviation and central 95% interval, with `rhat` and `ess`.
        """
        pooled = self.draws.reshape(-1, len(self.parameters))
        lower, upper = np.quantile(pooled, [0.025, 0.975], axis=0)
        shifted = pooled - pooled[0]  # so that a constant comes back exactly
        summary = {"estimate": pooled[0] + shifted.mean(0), "se": shifted.std(0, ddof=1)}
        summary |= {"lower": lower, "upper": upper, "unit": [p.unit for p in self.parameters]}
        return pd.DataFrame(summary, index=self._diagnostics.index).join(self._diagnostics)

    def to_frame(self) -> pd.DataFrame:
        """The draws as a table.

        Returns
        -------
        pd.DataFrame
            A column for each parameter, indexed by chain and draw.
        """
        chains, draws, count = self.draws.shape
        index = pd.MultiIndex.from_product([range(chains), range(draws)], names=["chain", "draw"])
        return pd.DataFrame(self.draws.reshape(-1, count), index=index, columns=self.names)

    def _blocks(self) -> list[Block]:
        state = "Converged" if self.converged else f"DID NOT CONVERGE: {self.problem}"
        chains, draws, _ = self.draws.shape
        table = self.table().rename_axis(None).round({"ess": 0})
        return [Table(table, number="{:.5g}".format), [f"{state}. {chains} chains of {draws} draws."]]

    @cached_property
    def _diagnostics(self) -> pd.DataFrame:
        from arviz_stats.base import array_stats

        rows = []
        for series in np.moveaxis(self.draws, -1, 0):
            # R-hat needs two chains, so a lone one is set against itself.
            compared = series if len(series) > 1 else series[0, series.size % 2 :].reshape(2, -1)
            with np.errstate(divide="ignore", invalid="ignore"):
                row = (array_stats.rhat(compared), array_stats.ess(series))
            rows.append(row if np.ptp(series) else (np.nan, np.nan))
        index = pd.Index(self.names, name="parameter")
        return pd.DataFrame(rows, index=index, columns=["rhat", "ess"], dtype=float)


def check_run_length(draws: int, warmup: int, chains: int) -> None:
    for name, value, least in [("draws", draws, 8), ("warmup", warmup, 0), ("chains", chains, 1)]:
        if not isinstance(value, Integral) or value < least:
            raise InputError(f"{name} must be a whole number, {least} or more, not {value!r}.")


def metropolis(
    nll: Callable[[np.ndarray], float],
    parameters: Sequence[Parameter],
    *,
    draws: int = 5000,
    warmup: int = 2000,
    chains: int = 4,
    covariance: np.ndarray | None = None,
    seed: int | np.random.Generator | None = 0,
) -> Chains:
    """Sample exp(−nll(θ)) times the priors, by adaptive random-walk Metropolis.

    Parameters
    ----------
    nll : Callable[[np.ndarray], float]
        A function of all the working parameters. A point at which it is not finite, or raises `FitError`, is
        refused.
    parameters : Sequence[Parameter]
        In the order of θ. One with no prior is flat on its working scale, within its bounds. The chains start
        scattered round their starts.
    draws : int, default 5000
        The length of each chain.
    warmup : int, default 2000
        The steps before those. Proposals adapt only then.
    chains : int, default 4
        How many.
    covariance : np.ndarray, optional
        A first guess at that of θ, such as a fit's.
    seed : int or np.random.Generator or None, default 0
        For the random draws.

    Returns
    -------
    Chains
        See their `converged`.

    Raises
    ------
    FitError
        If the density is zero at and around the starts.

    Examples
    --------
    >>> chains = metropolis(lambda theta: 0.5 * (theta[0] - 3) ** 2, [Parameter("mean", 0.0)], draws=2000)
    >>> chains.converged, round(chains.table().estimate["mean"])
    (True, 3)
    """
    check_run_length(draws, warmup, chains)
    target = _Target(nll, parameters)
    root = _first_root(parameters, covariance, target.free)
    paths, accepted = [], []
    for number, rng in enumerate(np.random.default_rng(seed).spawn(chains), 1):
        walker = _Walker(target, root, rng)
        walker.warm_up(warmup)
        path, share = walker.walk(draws, adapt=False)
        paths.append(path)
        accepted.append(share)
        logger.info("chain %d of %d accepted %.0f%% of its proposals", number, chains, 100 * share)
    working = np.tile(target.start, (chains, draws, 1))
    working[..., target.free] = paths
    natural = [
        np.full((chains, draws), p.start) if p.fixed else p.to_natural(working[..., j])
        for j, p in enumerate(parameters)
    ]
    return Chains(parameters, np.stack(natural, axis=-1), float(np.mean(accepted)))


class _Target:
    """The negative log-posterior of the free working parameters."""

    def __init__(self, nll: Callable[[np.ndarray], float], parameters: Sequence[Parameter]) -> None:
        self._nll = nll
        self.free = np.array([not p.fixed for p in parameters], bool)
        if not self.free.any():
            raise InputError("There is nothing to sample: every parameter is fixed.")
        bounds = np.array([p.working_bounds for p in parameters]).T
        self.start = np.clip([p.to_working(float(p.start)) for p in parameters], *bounds)
        self._lower, self._upper = bounds[:, self.free]
        self._mean, self._sd = np.array([p.prior or (0.0, np.inf) for p in parameters])[self.free].T

    def __call__(self, x: np.ndarray) -> float:
        if (x < self._lower).any() or (x > self._upper).any():
            return np.inf
        theta = self.start.copy()
        theta[self.free] = x
        try:
            value = float(self._nll(theta))
        except FitError:
            return np.inf
        surprise = (x - self._mean) / self._sd
        return value + 0.5 * float(surprise @ surprise) if np.isfinite(value) else np.inf


def _first_root(parameters: Sequence[Parameter], guess: np.ndarray | None, free: np.ndarray) -> np.ndarray:
    """A square root of the guessed covariance. A failed fit's gaps and vast variances give way to typical changes."""
    typical = np.array([p.typical for p in parameters])[free]
    covariance = np.diag((0.1 * typical) ** 2)
    if guess is not None:
        guess = np.asarray(guess)[np.ix_(free, free)]
        usable = (np.diag(guess) > 0) & (np.diag(guess) < (10 * typical) ** 2)
        covariance[np.ix_(usable, usable)] = np.nan_to_num(guess[np.ix_(usable, usable)])
    try:
        return np.linalg.cholesky(covariance)
    except np.linalg.LinAlgError:
        return np.diag(np.sqrt(np.diag(covariance)))


class _Walker:
    """One chain, whose proposals are normal with covariance stride² · root rootᵀ."""

    def __init__(self, target: _Target, root: np.ndarray, rng: np.random.Generator) -> None:
        self._target, self._root, self._rng = target, root, rng
        self._stride = 2.38 / np.sqrt(len(root))
        for spread in [*np.geomspace(2, 0.01, 100), 0]:
            self._x = target.start[target.free] + spread * root @ rng.standard_normal(len(root))
            self._value = target(self._x)
            if np.isfinite(self._value):
                return
        raise FitError("the density is zero at and around the starting values")

    def warm_up(self, length: int) -> None:
        """Learn the covariance in windows that grow, so that the way in from the start is forgotten."""
        size = len(self._root)
        for share in (0.05, 0.05, 0.1, 0.1, 0.2, 0.35):
            path, accepted = self.walk(int(share * length), adapt=True)
            if (moves := accepted * len(path)) > 2:
                ideal = 2.38 / np.sqrt(size)
                before = (self._stride / ideal) ** 2 * self._root @ self._root.T
                weight = moves / (moves + 5 * size)
                self._root = np.linalg.cholesky(weight * np.cov(path.T) + (1 - weight) * before)
                self._stride = ideal
        self.walk(int(0.15 * length), adapt=True)

    def walk(self, length: int, *, adapt: bool) -> tuple[np.ndarray, float]:
        """The path, and the share of proposals accepted."""
        size = len(self._root)
        best_rate = 0.234 + 0.206 / size
        steps = self._rng.standard_normal((length, size)) @ self._root.T
        path, accepted = np.empty((length, size)), 0
        for i, allowance in enumerate(self._rng.exponential(size=length)):
            proposal = self._x + self._stride * steps[i]
            value = self._target(proposal)
            if adapt:
                self._stride *= np.exp((np.exp(min(self._value - value, 0)) - best_rate) / (i + 1) ** 0.6)
            if value - self._value < allowance:
                self._x, self._value, accepted = proposal, value, accepted + 1
            path[i] = self._x
        return path, accepted / max(length, 1)
