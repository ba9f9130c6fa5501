"""Parallel tempering, in which even and odd pairs of neighbours try to swap in turn.

A hotter chain has the steps' density to a lower power, so it can leave a mode. Only the coldest is drawn from.
"""

import numpy as np
from scipy.special import erfcinv

from prefgeo import progress, threads
from prefgeo.behaviour.centres.parameter_layout import ParameterLayout
from prefgeo.behaviour.centres.reversible_jump import ReversibleJumpChain

_SPACING = 0.8  # the mean gap between log powers, times the root of the number of steps


class Ladder:
    """`chains` are in order from cold to hot. With one temperature, it is that one chain."""

    def __init__(
        self, layout: ParameterLayout, temperatures: int, prior_only: bool, rng: np.random.Generator
    ) -> None:
        self.rng = rng
        self.chains = [
            ReversibleJumpChain(layout, prior_only, each) for each in (rng, *rng.spawn(temperatures - 1))
        ]
        self.powers = np.exp(-_SPACING * np.arange(temperatures) / np.sqrt(len(layout.regular.lengths)))
        self._sweeps = 0
        self._cooling: set[ReversibleJumpChain] = set()
        self.swaps = np.zeros((temperatures - 1, 2), int)
        """For each pair of neighbours, those made and those tried."""
        self.descents = 0
        """How often a chain has come all the way from the hottest power to the coldest."""

    def warm_up(self, length: int) -> None:
        """Each chain first finds a mode of its own."""
        if len(self.chains) == 1:
            self.chains[0].warm_up(length)
            return
        threads.each(lambda chain: chain.warm_up(length // 3), self.chains)
        for done in range(length):
            if done % max(length // 8, 1) == 0:
                self._respace()
            self.advance(0.2 / (1 + done / 10) ** 0.4)
        self.swaps[:] = self.descents = 0

    def advance(self, learning: float = 0.0) -> tuple[ReversibleJumpChain, float]:
        """Swap, and sweep every chain. Gives the coldest, and its likelihood."""
        self._sweeps += 1
        for rung in range(self._sweeps % 2, len(self.chains) - 1, 2):
            self._try_swap(rung)
        self.descents += self.chains[0] in self._cooling
        self._cooling = (self._cooling | {self.chains[-1]}) - {self.chains[0]}
        likelihoods = threads.each(lambda chain: chain.sweep(learning), self.chains)
        progress.tick()
        return self.chains[0], likelihoods[0]

    def facts(self) -> dict[str, float]:
        made, tried = self.swaps.T
        rates = made / np.maximum(tried, 1)
        return {"least_power": self.powers[-1], "least_swap_rate": rates.min(), "descents": self.descents}

    def _respace(self) -> None:
        """Move the powers halfway to where all swaps would be refused equally often."""
        made, tried = self.swaps.T
        barrier = np.append(0, np.cumsum(erfcinv((made + 1) / (tried + 2))))
        even = np.interp(np.linspace(0, barrier[-1], len(barrier)), barrier, self.powers)
        self.powers = (self.powers + even) / 2
        self.swaps[:] = 0
        for chain, power in zip(self.chains, self.powers, strict=True):
            chain.walk.heat[0] = power

    def _try_swap(self, rung: int) -> None:
        pair, powers = self.chains[rung : rung + 2], self.powers[rung : rung + 2]
        swapped, kept = (
            sum(chain.tempered_density(power) for chain, power in zip(order, powers, strict=True))
            for order in (pair[::-1], pair)
        )
        is_accepted = swapped - kept > -self.rng.exponential()
        self.swaps[rung] += is_accepted, 1
        if is_accepted:
            self.chains[rung : rung + 2] = pair[::-1]
            pair[1].walk.heat[0], pair[0].walk.heat[0] = powers
