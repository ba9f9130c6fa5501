"""A fitted hidden Markov model: its decoding and its pseudo-residuals."""

from functools import cached_property
from typing import Any

import jax
import numpy as np
import pandas as pd
from scipy.special import ndtri

from prefgeo.behaviour.behaviour_fit import BehaviourFit
from prefgeo.behaviour.hmm.forward_backward import forecast, forward, smooth, viterbi
from prefgeo.behaviour.hmm.hidden_markov import HiddenMarkov, HiddenMarkovLikelihood
from prefgeo.inference import numerics
from prefgeo.registry import savable


@savable("behaviour.HiddenMarkovFit")
class HiddenMarkovFit(BehaviourFit):
    """What `pg.behaviour.fit` returns for exact positions. The state at a fix is that of the step which leaves it.

    Attributes
    ----------
    tracks : Tracks
        The fixes.
    states : list[str]
        Their names, from the slowest to the fastest.
    optima : np.ndarray
        The negative log-likelihood reached from each start.

    References
    ----------
    Zucchini and MacDonald (2009). Hidden Markov Models for Time Series. Chapman & Hall/CRC.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fit = pg.behaviour.fit(pg.simulate(seed=0).tracks, starts=1)
    >>> len(fit.viterbi()), fit.transitions().shape
    (300, (2, 2))
    """

    _model: HiddenMarkov

    def viterbi(self) -> pd.Series:
        """The most probable sequence of states.

        Returns
        -------
        pd.Series
            One for each fix.
        """
        return pd.Series(pd.Categorical.from_codes(self._decoded(), self.states), name="state")

    def residuals(self, *, seed: int | None = 0) -> pd.DataFrame:
        """One-step pseudo-residuals, which are independent and standard normal if the model holds.

        Parameters
        ----------
        seed : int or None, default 0
            It spreads those of zero steps over their probability mass.

        Returns
        -------
        pd.DataFrame
            `step` and `angle` for each fix.
        """
        model = self._model
        emissions = self._model.emissions
        switches, _, filtered = self._filtered
        table = model.nll.table(self.estimates.theta)
        ahead = forecast(switches, filtered)
        length = model.length[:, None]
        law = emissions.length_distribution(table)
        zero = emissions.zero_mass(table)
        share = np.where(length == 0, np.random.default_rng(seed).random(length.shape), 1.0)
        below = np.sum(ahead * (zero * share + (1 - zero) * law.cdf(length)), axis=1)
        above = np.sum(ahead * (zero * (1 - share) + (1 - zero) * law.sf(length)), axis=1)
        columns = {"step": np.where(below < above, ndtri(below), -ndtri(above))}
        if emissions.turns:
            # The turn is forecast given the step's length too, which makes the two residuals independent.
            known = np.isfinite(model.turn)
            weights = ahead[known] * (1 - zero) * law.pdf(length[known]) + 1e-300
            below = np.average(emissions.turn_cdf(table, model.turn[known]), axis=1, weights=weights)
            # An exact reversal lies at both ends of the range, and so has no residual.
            below[np.abs(model.turn[known]) > np.pi - 1e-9] = np.nan
            columns["angle"] = np.full(len(known), np.nan)
            columns["angle"][known] = ndtri(below.clip(1e-16, 1 - 1e-16))
        return self.tracks.to_frame().filter(["track", "time"]).assign(**columns)

    @cached_property
    def _filtered(self) -> tuple[np.ndarray, ...]:
        with numerics():
            return tuple(map(np.asarray, _filter(self._model.nll, self.estimates.theta, *self._model.data)))

    def _probabilities(self) -> np.ndarray:
        return smooth(self._filtered[0], self._filtered[2])

    def _decoded(self) -> np.ndarray:
        return viterbi(*self._filtered[:2])

    def _heading(self) -> list[str]:
        model = self._model
        emissions = self._model.emissions
        time = "continuous" if model.chain.continuous else "discrete"
        laws = f"{emissions.lengths} {emissions.quantity}s, {emissions.turns or 'no'} angles"
        return [
            model.steps.heading("Hidden Markov model"),
            f"{len(self.states)} states in {time} time; {laws}",
        ]


@jax.jit(static_argnums=0)
def _filter(likelihood: HiddenMarkovLikelihood, theta: Any, *data: Any) -> tuple[Any, Any, Any]:
    switches, log_density = likelihood.parts(theta, *data)
    return switches, log_density, forward(switches, log_density)[1]
