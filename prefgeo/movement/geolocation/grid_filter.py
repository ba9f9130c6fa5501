"""The filter and the smoother, and the likelihood with its exact gradient.

Only the cells that hold some probability are visited, so the cost does not depend on the size of the ocean.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from prefgeo import threads
from prefgeo.errors import FitError
from prefgeo.inference import Probe
from prefgeo.movement.geolocation.evidence import Evidence
from prefgeo.movement.geolocation.lattice_walk import gather, move_chances, spread
from prefgeo.movement.geolocation.sea_grid import Patch, SeaGrid, Window
from prefgeo.movement.knots import Knots

NEGLIGIBLE = 1e-14  # of the greatest probability
_REACH = 7.0  # standard deviations of a step


class Step(NamedTuple):
    """The way from one knot to the next, on the cells that it can reach."""

    window: Window
    ways: np.ndarray
    strides: np.ndarray
    chances: np.ndarray
    moves: int

    def end(self, start: Patch) -> np.ndarray:
        return self._spread(start, 2)[0].reshape(self.window.shape)  # the number of moves is even

    def history(self, start: Patch) -> np.ndarray:
        """The probabilities before and after each move, (moves + 1, cells)."""
        return self._spread(start, self.moves + 1)

    def _spread(self, start: Patch, rows: int) -> np.ndarray:
        history = np.empty((rows, self.ways.shape[1]))
        history[0] = start.on(self.window).ravel()
        spread(history, self.ways, self.strides, self.chances, self.moves)
        return history


class GridFilter:
    """`substeps` are the moves along each axis after each knot. `length` is that of u's unit, in the plane."""

    def __init__(
        self,
        grid: SeaGrid,
        knots: Knots,
        substeps: np.ndarray,
        evidence: Evidence,
        names: Sequence[str],
        length: float,
    ) -> None:
        self.grid, self.knots, self.substeps, self.evidence = grid, knots, substeps, evidence
        self._names, self._cells_per_length = names, length / grid.cell
        self.at_once = threads.count()

    def chances(self, theta: np.ndarray) -> np.ndarray:
        """Of the moves after each knot, (knots, 2, 2)."""
        working = dict(zip(self._names, theta, strict=True))
        duration = (self.knots.step / np.maximum(self.substeps, 1))[:, None]
        mean = duration * self._cells_per_length * np.array([working["u"], working["v"]])
        return move_chances(mean, duration * self._cells_per_length**2 * 2 * np.exp(working["D"]))

    def errors(self, theta: np.ndarray) -> np.ndarray:
        return self.evidence.errors(dict(zip(self._names, theta, strict=True)))

    def step(self, knot: int, start: Window, chances: np.ndarray) -> Step:
        count, (ahead, back) = int(self.substeps[knot]), chances[knot].T
        reach = np.ceil(count * np.abs(ahead - back) + _REACH * np.sqrt(count * (ahead + back)) + 2).astype(
            int
        )
        window = start.widened(np.minimum(reach, count), self.grid.shape)
        return Step(window, self.grid.ways(window), np.array([window.shape[1], 1]), chances[knot], 2 * count)

    def predicted(self, knot: int, filtered: Sequence[Patch], chances: np.ndarray) -> Patch:
        """Before its first fix, an animal is as likely to be in one piece of sea as in any other."""
        if knot in self.knots.first:
            return Patch(self.grid.whole, self.grid.sea * self.grid.cell**2)
        step = self.step(knot - 1, filtered[knot - 1].window, chances)
        return Patch(step.window, step.end(filtered[knot - 1]))

    def filter(self, theta: np.ndarray) -> tuple[list[Patch], float]:
        """Each knot's probabilities given the evidence so far, and the negative log-likelihood."""
        chances, errors = self.chances(theta), self.errors(theta)
        if chances.sum(axis=-1).max() > 1:
            raise FitError("the animal moves too fast for the grid")
        filtered: list[Patch] = []
        nll = 0.0
        for knot in range(len(self.knots)):
            window, predicted = self.predicted(knot, filtered, chances)
            log_density = np.where(predicted > 0, self.evidence.log_density(knot, window, errors), -np.inf)
            joint = predicted * np.exp(np.maximum(log_density - log_density.max(), -600))
            total = joint.sum()
            nll -= np.log(total) + log_density.max()
            if not np.isfinite(nll):
                raise FitError("the likelihood is not finite")
            filtered.append(Patch(window, joint / total).trimmed(NEGLIGIBLE * joint.max() / total))
        return filtered, nll

    def smooth(self, theta: np.ndarray, filtered: Sequence[Patch]) -> tuple[list[Patch], np.ndarray]:
        """Each knot's probabilities given all the evidence, and the log-likelihood's gradient in `chances`."""
        chances, smoothed = self.chances(theta), list(filtered)
        gradient = np.zeros(chances.shape)
        for knot in self.knots.moves[::-1]:
            window, before = filtered[knot]
            step = self.step(knot, window, chances)
            history, after = step.history(filtered[knot]), smoothed[knot + 1].on(step.window).ravel()
            weight = np.divide(after, history[-1], out=np.zeros(len(after)), where=history[-1] > 0)
            gradient[knot] = gather(weight, history, step.ways, step.strides, step.chances)
            smoothed[knot] = Patch(
                window, before * weight.reshape(step.window.shape)[window.within(step.window)]
            )
        return smoothed, gradient

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = 0.0) -> Probe:
        """The gradient is the expected one of the complete data, by Fisher's identity."""
        filtered, nll = self.filter(theta)
        smoothed, by_chances = self.smooth(theta, filtered)
        errors = self.errors(theta)
        by_errors = np.zeros(errors.shape)
        for knot, patch in enumerate(smoothed):
            window, probability = patch.trimmed(NEGLIGIBLE)
            for misfit in self.evidence.misfits(knot, window, errors):
                by_errors[misfit.row] = misfit.score(probability)
        return Probe(
            nll, -_chained(self.chances, theta, by_chances) - _chained(self.errors, theta, by_errors)
        )


def _chained(
    function: Callable[[np.ndarray], np.ndarray], theta: np.ndarray, gradient: np.ndarray
) -> np.ndarray:
    """A gradient in what a simple function of θ gives, as a gradient in θ."""
    steps = 1e-5 * np.eye(len(theta))
    return (
        np.array([np.vdot(gradient, function(theta + step) - function(theta - step)) for step in steps])
        / 2e-5
    )
