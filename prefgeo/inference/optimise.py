"""The outer problem: a quasi-Newton trust-region search within bounds."""

import logging
import time
from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from prefgeo import progress, threads
from prefgeo.errors import FitError
from prefgeo.inference.autodiff import plain_numerics
from prefgeo.inference.unknowns import Parameter

logger = logging.getLogger("prefgeo")

TIGHT = 1e-10
_LEAST_CURVATURE = 1e-6
_JUMP_ALLOWED = 3.0
_WELL_DETERMINED = 500.0  # the average information is then right to a few percent
_FOR_DIFFERENCES = 1e-6  # the loosest tolerance of a probe from which to measure the Hessian
_REPORT_SECONDS = 3


class Probe(NamedTuple):
    """An objective at one point.

    Attributes
    ----------
    value : float
        The negative log-likelihood.
    gradient : np.ndarray
        In the working parameters.
    curvature : np.ndarray, optional
        A guess at its Hessian.
    state : Any, optional
        Whatever the objective wants back at its next call.
    jumped : bool, default False
        Whether the objective has moved to another branch, so that earlier values no longer hold.

    Examples
    --------
    >>> import numpy as np
    >>> def objective(theta, near, tolerance):
    ...     return Probe(float(theta @ theta / 2), theta, np.eye(len(theta)))
    >>> objective(np.array([3.0]), None, 0).value
    4.5
    """

    value: float
    gradient: np.ndarray
    curvature: np.ndarray | None = None
    state: Any = None
    jumped: bool = False


Objective = Callable[[np.ndarray, Probe | None, float], Probe]
"""Takes θ, the nearest accepted probe, and how exact the value need be. Raises FitError where it has none.

One that several threads may call has the attribute `at_once`, which says how many.
"""


class Search:
    """A search in progress, over x: the free working parameters in units of their typical change."""

    def __init__(
        self, objective: Objective, parameters: Sequence[Parameter], budget: int, means: Collection[str] = ()
    ) -> None:
        self._objective, self._budget = objective, budget
        self.free = np.array([not p.fixed for p in parameters], bool)
        self.typical = np.array([p.typical for p in parameters])[self.free]
        self._is_mean = np.array([p.name in means for p in parameters], bool)[self.free]
        self._is_scale = np.array([p.transform == "log" for p in parameters], bool)[self.free]
        bounds = np.reshape([p.working_bounds for p in parameters], (-1, 2)).T
        self._start = np.clip([p.to_working(float(p.start)) for p in parameters], *bounds)
        self.lower, self.upper = bounds[:, self.free] / self.typical
        priors = [p.prior if p.prior and not p.fixed else (0.0, np.inf) for p in parameters]
        self._prior_mean, self._prior_sd = np.reshape(priors, (-1, 2)).T
        self._longest_step = np.array([100 if p.transform == "identity" else 1.5 for p in parameters])[
            self.free
        ]
        self.evaluations, self._next_report = 0, time.monotonic() + _REPORT_SECONDS
        self.x = self._start[self.free] / self.typical
        self.probe = self._evaluate(self.x, None, 1e-4 if self.free.any() else TIGHT)

    def theta(self, x: np.ndarray) -> np.ndarray:
        theta = self._start.copy()
        theta[self.free] = x * self.typical
        return theta

    def penalty(self, x: np.ndarray) -> float:
        return 0.5 * float(np.sum(((self.theta(x) - self._prior_mean) / self._prior_sd) ** 2))

    def _evaluate(self, x: np.ndarray, near: Probe | None, tolerance: float) -> Probe:
        self.evaluations += 1
        progress.tick()
        probe = self._penalised(x, near, tolerance)
        self._tolerance = tolerance
        return probe

    def _penalised(self, x: np.ndarray, near: Probe | None, tolerance: float) -> Probe:
        theta, precision = self.theta(x), self._prior_sd**-2
        value, gradient, curvature, state, jumped = self._objective(theta, near, tolerance)
        if not (np.isfinite(value) and np.isfinite(gradient[self.free]).all()):
            raise FitError("the likelihood or its gradient is not finite")
        gradient = (gradient + precision * (theta - self._prior_mean))[self.free] * self.typical
        if curvature is not None:
            curvature = (curvature + np.diag(precision))[np.ix_(self.free, self.free)]
            curvature *= np.outer(self.typical, self.typical)
        return Probe(value + self.penalty(x), gradient, curvature, state, jumped)

    def descend(self, tolerance: float, hessian: np.ndarray | None = None) -> np.ndarray:
        """Step until the expected gain is below `tolerance`, or none can be made. Returns the Hessian as guessed.

        That guess is `hessian`, or else the objective's latest, corrected by the latest changes of gradient.
        """
        if hessian is None and self.probe.curvature is None:
            hessian = self.hessian(np.eye(len(self.x)))
        secants: list[tuple[np.ndarray, np.ndarray]] = []
        radius = 1.0
        while True:
            guess = _updated(
                *((self.probe.curvature, secants[-8:]) if hessian is None else (hessian, secants))
            )
            if self.gain(guess) < tolerance or radius < 1e-6 or self.evaluations >= self._budget:
                return guess
            step, gain = self._step(guess, radius)
            loosest = _FOR_DIFFERENCES if gain < 100 * tolerance else 1e-3  # this step may be the last
            try:
                trial = self._evaluate(self.x + step, self.probe, np.clip(1e-3 * gain**2, TIGHT, loosest))
            except FitError:
                radius = 0.25 * np.abs(step).max()
                continue
            achieved = self.probe.value - trial.value
            if trial.jumped and achieved > -_JUMP_ALLOWED:
                self.x, self.probe, radius, secants = self.x + step, trial, max(radius, 0.2), []
                continue
            if (
                gain < 1e-3 and abs(achieved) < 1e-2
            ):  # the gradients measure so small a gain better than the values
                achieved = -0.5 * (self.probe.gradient + trial.gradient) @ step
            if achieved > -3 * gain:
                secants.append((step, trial.gradient - self.probe.gradient))
            elif hessian is None:  # old secants that led so far astray would do so again
                secants = []
            if achieved < 0.2 * gain:
                radius = 0.4 * np.abs(step).max()
            elif achieved > 0.6 * gain:
                radius = max(radius, 2 * np.abs(step).max())
            if achieved > 0:
                self.x, self.probe = self.x + step, trial
            logger.debug("%d: %.5f, gained %.3g of %.3g", self.evaluations, trial.value, achieved, gain)
            if time.monotonic() > self._next_report and not progress.is_shown():
                logger.info("  step %d: objective %.2f", self.evaluations, self.probe.value)
                self._next_report = time.monotonic() + _REPORT_SECONDS

    def gain(self, hessian: np.ndarray) -> float:
        """How much lower the objective should be after one more step."""
        return self._step(_positive(hessian), 2.0)[1]

    def hessian(self, guess: np.ndarray, *, trusting: bool = False) -> np.ndarray:
        """Forward differences of the exact gradient, each step a small part of that parameter's standard error.

        For means the objective's own curvature serves. If `trusting`, so it does for a scale that is well determined.
        """
        is_known = self._is_mean.copy()
        if trusting and self.probe.curvature is not None:
            is_known |= self._is_scale & (np.diag(self.probe.curvature) > _WELL_DETERMINED)
        if self._tolerance > _FOR_DIFFERENCES:
            self.probe = self._evaluate(self.x, self.probe, TIGHT)
        lengths = np.minimum(0.01 / np.sqrt(np.abs(np.diag(guess)) + _LEAST_CURVATURE), 0.01)
        steps = np.diag(np.where(self.x + lengths > self.upper, -lengths, lengths))[~is_known]

        def slope(step: np.ndarray) -> np.ndarray:
            with plain_numerics():
                try:
                    moved = self._penalised(self.x + step, self.probe, TIGHT)
                except FitError:
                    step = -step
                    moved = self._penalised(self.x + step, self.probe, TIGHT)
            return (moved.gradient - self.probe.gradient) / step.sum()

        with plain_numerics():
            rows = np.reshape(threads.each(slope, steps, getattr(self._objective, "at_once", 1)), steps.shape)
        self.evaluations += len(steps)
        found = np.array(self.probe.curvature) if is_known.any() else np.empty(guess.shape)
        found[:, ~is_known], found[~is_known] = rows.T, rows
        return 0.5 * (found + found.T)

    def _step(self, hessian: np.ndarray, radius: float) -> tuple[np.ndarray, float]:
        """The best step of the quadratic model inside a box, and its gain."""
        gradient = self.probe.gradient
        if not len(gradient):
            return gradient, 0.0
        reach = np.minimum(radius, self._longest_step)
        low, high = np.maximum(self.lower - self.x, -reach), np.minimum(self.upper - self.x, reach)
        root = np.linalg.cholesky(hessian)
        white = -np.linalg.solve(root, gradient)
        step = np.linalg.solve(root.T, white)
        if (step < low).any() or (step > high).any():
            step = lsq_linear(root.T, white, (low, high), method="bvls", tol=1e-14).x
        return step, -float(gradient @ step + 0.5 * step @ hessian @ step)


def _positive(matrix: np.ndarray) -> np.ndarray:
    """The matrix with its eigenvalues made positive, after scaling it to a unit diagonal."""
    size = np.sqrt(np.abs(np.diag(matrix)) + _LEAST_CURVATURE)
    scale = np.outer(size, size)
    values, vectors = np.linalg.eigh(0.5 * (matrix + matrix.T) / scale)
    return (vectors * np.maximum(np.abs(values), 1e-7)) @ vectors.T * scale


def _updated(hessian: Any, secants: Sequence[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """BFGS updates, with Powell's damping to keep the matrix positive definite."""
    hessian = _positive(hessian)
    for step, change in secants:
        pushed = hessian @ step
        expected, found = step @ pushed, step @ change
        if expected < 1e-100:
            continue
        if found < 0.2 * expected:
            share = 0.8 * expected / (expected - found)
            change, found = share * change + (1 - share) * pushed, 0.2 * expected
        hessian = hessian + np.outer(change, change) / found - np.outer(pushed, pushed) / expected
    return _positive(hessian)
