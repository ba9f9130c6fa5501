"""What is kept of a chain, and the labels of its states."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from prefgeo.behaviour.centres.parameter_layout import ParameterLayout
from prefgeo.behaviour.centres.reversible_jump import ReversibleJumpChain
from prefgeo.behaviour.centres.walk_density import SCALE, X, Y


class Draws(NamedTuple):
    """A chain's draws; then, for each place, the share of them in each state, and its mean and mean square."""

    theta: np.ndarray
    present: np.ndarray
    switch: np.ndarray
    errors: np.ndarray
    likelihood: np.ndarray
    occupancy: np.ndarray
    place: np.ndarray
    square: np.ndarray

    def reordered(self, order: np.ndarray) -> "Draws":
        tables = {name: getattr(self, name)[:, order] for name in ("theta", "present", "occupancy")}
        return self._replace(**tables, switch=self.switch[:, order][:, :, order])


def record(advance: Callable[[], tuple[ReversibleJumpChain, float]], count: int) -> Draws:
    """`advance` gives a chain and its likelihood. From the first change of chain on, each draw is relabelled."""
    rows = []
    first, reference, is_mixed = None, np.empty(0), False
    occupancy = total = square = np.zeros(())
    for _ in range(count):
        chain, likelihood = advance()
        walk, place = chain.walk, chain.path.place
        if first is None:
            first, reference = chain, walk.theta.copy()
        is_mixed |= chain is not first
        order = _matching(walk.theta, reference, chain.layout) if is_mixed else np.arange(len(walk.theta))
        switch = walk.switch[np.ix_(order, order)]
        rows.append((walk.theta[order], walk.present[order], switch, chain.errors.copy(), likelihood))
        occupancy = occupancy + (chain.states[:, None] == order)
        total = total + place
        square = square + np.abs(place) ** 2
    return Draws._make(
        [*map(np.array, zip(*rows, strict=True)), occupancy / count, total / count, square / count]
    )


def relabelled(runs: list[Draws], layout: ParameterLayout) -> list[Draws]:
    """Give the chains' states the same labels: centres from west to east, and the others from slow to fast."""
    means = [run.theta.mean(axis=0) for run in runs]
    reference = means[0].copy()
    for states, column in zip(layout.exchangeable, (X, SCALE), strict=True):
        reference[states] = reference[states[reference[states, column].argsort()]]
    return [run.reordered(_matching(mean, reference, layout)) for run, mean in zip(runs, means, strict=True)]


def _matching(table: np.ndarray, reference: np.ndarray, layout: ParameterLayout) -> np.ndarray:
    """The order of a table's states that is most like the reference: centres by place, and the others by speed."""
    attracted, exploring = layout.exchangeable
    ours, theirs = (each[attracted, X] + 1j * each[attracted, Y] for each in (table, reference))
    order = np.arange(len(table))
    order[attracted] = attracted[linear_sum_assignment(np.abs(theirs[:, None] - ours))[1]]
    order[exploring[reference[exploring, SCALE].argsort()]] = exploring[table[exploring, SCALE].argsort()]
    return order
