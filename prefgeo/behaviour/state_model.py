"""What the models with a hidden chain of states share, and their search from several starts."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any, Self

import numpy as np

from prefgeo.behaviour.covariates import Covariates
from prefgeo.behaviour.markov_chain import ChainDesign, MarkovChain
from prefgeo.behaviour.steps import Steps
from prefgeo.errors import FitError, InputError
from prefgeo.inference import Estimates, Parameter, adjust, maximum_likelihood, numerics

logger = logging.getLogger("prefgeo")

_REFINED = 3  # how many rough optima are refined,
_WITHIN = 5.0  # if this near the best in log-likelihood


class StateModel(ABC):
    """Its parameters are the subclass's own, and then the chain's. `nll(theta, *data)` is a JAX function."""

    nll: Callable[..., Any]
    data: tuple[Any, ...]

    def __init__(
        self,
        steps: Steps,
        labels: list[str],
        covariates: Covariates,
        continuous: bool,
        stationary_start: bool,
    ) -> None:
        self.steps = steps
        self.labels = labels
        self.covariates = covariates
        elapsed = steps.elapsed if continuous else np.floor(steps.elapsed / steps.interval + 0.5).astype(int)
        self.chain_design = ChainDesign(covariates.design(), elapsed, np.flatnonzero(steps.first))
        longest = 1 if continuous else int(elapsed.max())
        self.chain = MarkovChain(
            len(labels), self.chain_design.design.shape[1], continuous, stationary_start, longest
        )

    @abstractmethod
    def own_parameters(self, labels: Sequence[str]) -> list[Parameter]: ...

    @abstractmethod
    def guess(self, bands: np.ndarray, rng: np.random.Generator | None) -> dict[str, float]:
        """Starting values, if each state made the steps between two quantiles of speed. `rng` varies them."""

    @abstractmethod
    def speeds(self, estimates: Estimates) -> np.ndarray:
        """What orders the states."""

    def degeneracy(self, estimates: Estimates) -> str:
        """How a state has shrunk onto a few observations, where the likelihood has no maximum; or nothing."""
        return ""

    def to_spec(self) -> dict[str, Any]:
        """The constructor's arguments, to which a subclass adds its own."""
        return {
            "steps": self.steps,
            "labels": self.labels,
            "covariates": self.covariates,
            "stationary_start": self.chain.stationary_start,
        }

    @classmethod
    def from_spec(cls, spec: Mapping[str, Any]) -> Self:
        return cls(**spec)

    def parameters(self, labels: Sequence[str]) -> list[Parameter]:
        interval = float(np.nanmean(self.steps.duration))
        unit = self.steps.tracks.time_unit
        switching = self.chain.parameters(
            labels, self.covariates.names, self.chain_design.design, interval, unit
        )
        return [*self.own_parameters(labels), *switching]

    def of_chain(self, values: np.ndarray) -> np.ndarray:
        return values[len(values) - self.chain.size :]

    def maximise(
        self, parameters: Sequence[Parameter], start: Mapping[str, float], rough: bool = False
    ) -> Estimates:
        found = maximum_likelihood(self.nll, adjust(parameters, start=start), *self.data, rough=rough)
        wrapped = (found.theta + np.pi) % (2 * np.pi) - np.pi
        theta = np.where([p.unit == "rad" and not p.fixed for p in parameters], wrapped, found.theta)
        if problem := self.degeneracy(found):
            found = replace(found, problem=problem)
        return replace(found, theta=theta)

    def search(
        self, starts: int, fixed: Mapping[str, float], start: Mapping[str, float], rng: np.random.Generator
    ) -> tuple[Estimates, np.ndarray]:
        """The best fit, with its states from slowest to fastest, and where the search from each start ended."""
        if not isinstance(starts, Integral) or starts < 1:
            raise InputError(f"starts must be a whole number, 1 or more, not {starts!r}.")
        parameters = adjust(self.parameters(self.labels), fixed=fixed)
        _check_start(parameters, start)
        if (free := sum(not p.fixed for p in parameters)) > (steps := np.sum(self.steps.duration > 0)):
            raise InputError(
                f"{steps} steps cannot settle {free} parameters. Use fewer states or covariates."
            )
        fits = []
        count = len(self.labels)
        for attempt in range(starts):
            shares = rng.dirichlet(np.full(count, 2.0)) if attempt else np.full(count, 1 / count)
            bands = np.append(0, np.cumsum(0.8 * shares + 0.2 / count)).clip(0, 1)
            guess = self.guess(bands, rng) if attempt else self.guess(bands, None) | dict(start)
            try:
                fits.append(self.maximise(parameters, guess, rough=True))
            except FitError:
                continue
            logger.info("start %d of %d reached %.2f", attempt + 1, starts, fits[-1].nll)
        if not fits:
            raise FitError("The likelihood is not finite at any start. Check the values in fixed and start.")

        def rank(fit: Estimates) -> tuple[bool, float]:
            return bool(self.degeneracy(fit)), fit.nll + fit.penalty

        fits.sort(key=rank)
        # A fixed value of one state pins the labels, since it would not follow its state elsewhere.
        pinned = not set(fixed) <= self._common_names()
        for i, fit in enumerate(fits[:_REFINED]):
            if i == 0 or rank(fit)[1] < rank(fits[0])[1] + _WITHIN:
                fits[i] = self._finish(parameters, fit, pinned)
        best = min(fits[:_REFINED], key=lambda fit: (rank(fit)[0], rank(fit)[1] + 0.1 * (not fit.converged)))
        return best, np.sort([fit.nll for fit in fits])

    def _finish(self, parameters: Sequence[Parameter], fit: Estimates, pinned: bool) -> Estimates:
        for _ in range(3):
            fit = self.maximise(parameters, fit.values if pinned else self._in_order(fit))
            if fit.converged and (pinned or (np.diff(self.speeds(fit)) >= 0).all()):
                break
        return fit

    def _in_order(self, fit: Estimates) -> dict[str, float]:
        """The same values, under the names that put the states in order of speed."""
        order = self.speeds(fit).argsort()
        renamed = [self.labels[place] for place in order.argsort()]
        values = dict(zip([p.name for p in self.parameters(renamed)], fit.values.values(), strict=True))
        if self.chain.stationary_start:
            return values
        with numerics():
            initial = np.asarray(self.chain.initial(self.of_chain(fit.theta)))[order]
        given_none_before = initial / np.cumsum(initial[::-1])[::-1]
        names = [name for name in fit.names if name.startswith("initial[")]
        return values | dict(zip(names, given_none_before, strict=False))

    def _common_names(self) -> set[str]:
        anonymous = {p.name for p in self.parameters([f"{label}'" for label in self.labels])}
        return anonymous & {p.name for p in self.parameters(self.labels)}


def _check_start(parameters: Sequence[Parameter], start: Mapping[str, float]) -> None:
    by_name = {p.name: p for p in parameters}
    for name, value in start.items():
        if name not in by_name:
            raise InputError(f"The model has no parameter {name!r} to start. It has: {', '.join(by_name)}.")
        by_name[name].fixed_at(value)
