"""The hidden Markov model of steps and turns."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from prefgeo.behaviour.covariates import Covariates
from prefgeo.behaviour.hmm.emissions import Emissions
from prefgeo.behaviour.hmm.forward_backward import forward
from prefgeo.behaviour.markov_chain import ChainDesign, MarkovChain
from prefgeo.behaviour.state_model import StateModel
from prefgeo.behaviour.steps import Steps
from prefgeo.errors import warn
from prefgeo.inference import Estimates, Parameter
from prefgeo.registry import savable

_NARROWEST = 0.005  # a state's standard deviation of length, over its mean


@dataclass(frozen=True)
class HiddenMarkovLikelihood:
    """Equal ones share their compiled code."""

    chain: MarkovChain
    emissions: Emissions

    def table(self, theta: Any) -> Any:
        return theta[: len(theta) - self.chain.size].reshape(-1, self.chain.states)

    def parts(self, theta: Any, chain_design: ChainDesign, length: Any, turn: Any) -> tuple[Any, Any]:
        switches = self.chain.switches(theta[len(theta) - self.chain.size :], chain_design)
        return switches, self.emissions.log_density(self.table(theta), length, turn)

    def __call__(self, theta: Any, *data: Any) -> Any:
        return -forward(*self.parts(theta, *data))[0]


@savable("behaviour.HiddenMarkov")
class HiddenMarkov(StateModel):
    """In continuous time a step's length is its speed."""

    nll: HiddenMarkovLikelihood

    def __init__(
        self,
        steps: Steps,
        labels: list[str],
        covariates: Covariates,
        continuous: bool,
        stationary_start: bool,
        laws: tuple[str, str | None],
    ) -> None:
        super().__init__(steps, labels, covariates, continuous, stationary_start)
        usable = steps.duration > 0 if continuous else steps.on_time
        self.length = np.where(usable, steps.length / (steps.duration if continuous else 1), np.nan)
        self.turn = steps.turns(usable)
        self.emissions = Emissions(*laws, bool((self.length == 0).any()), "speed" if continuous else "step")
        self.nll = HiddenMarkovLikelihood(self.chain, self.emissions)
        self.data = (self.chain_design, self.length, self.turn)

    def warn_of_missing_steps(self) -> None:
        steps = self.steps
        if missing := np.sum(steps.duration > 0) - np.isfinite(self.length).sum():
            warn(
                f"{missing} steps do not last the usual {steps.interval:.4g} {steps.tracks.time_unit}".rstrip()
                + ", so their lengths and turns count as missing. time='continuous' uses every step."
            )

    def to_spec(self) -> dict[str, Any]:
        laws = (self.emissions.lengths, self.emissions.turns)
        return super().to_spec() | {"continuous": self.chain.continuous, "laws": laws}

    def own_parameters(self, labels: Sequence[str]) -> list[Parameter]:
        unit = self.steps.tracks.length_unit
        per = self.steps.tracks.time_unit
        if self.chain.continuous:
            unit = f"{unit}/{per}" if unit and per else ""
        return self.emissions.parameters(labels, self.length, unit)

    def guess(self, bands: np.ndarray, rng: np.random.Generator | None) -> dict[str, float]:
        edges = np.quantile(self.length[self.length > 0], bands, method="nearest")
        values: dict[str, float] = {}
        for label, low, high in zip(self.labels, edges, edges[1:], strict=False):
            inside = (self.length >= low) & (self.length <= high)
            guess = self.emissions.guess(self.length[inside], self.turn[inside])
            if rng is not None and self.emissions.turns and rng.random() < 0.3:
                guess["angle_mean"] += np.pi
            values |= {f"{name}[{label}]": value for name, value in guess.items()}
        return values

    def speeds(self, estimates: Estimates) -> np.ndarray:
        table = self.nll.table(estimates.theta)
        return self.emissions.length_distribution(table).mean() * (1 - self.emissions.zero_mass(table))

    def degeneracy(self, estimates: Estimates) -> str:
        table = self.nll.table(estimates.theta)
        law = self.emissions.length_distribution(table)
        free = self.nll.table(np.array([not p.fixed for p in estimates.parameters]))
        with np.errstate(invalid="ignore"):
            narrow = free[1] & ~(law.std() > _NARROWEST * law.mean())
        if self.emissions.turns:
            narrow |= free[-1] & (table[-1] > 9)
        if not narrow.any():
            return ""
        return (
            "a state has shrunk onto steps or turns that are all alike, as those of an interpolated or rounded "
            "track are; use the original fixes, or fewer states"
        )
