"""The likelihood under t errors.

A t error is a normal one whose precision is multiplied by a gamma-distributed weight. Given the weights the
track is integrated out exactly, and Laplace's approximation is taken over their logarithms, with the curvature
that they would have if the track were known. The result is the minimum over the weights of one smooth function,
and a lower bound on the likelihood. The approximation over positions has neither property: it is infinite
wherever an outlier is on the point of being believed, and a long track has many such places.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np
import scipy.sparse as sp
from scipy.ndimage import maximum_filter1d
from scipy.special import exprel

from prefgeo.errors import FitError
from prefgeo.inference import Joint, Laplace, Mode, Point, PreparedLocal, Probe
from prefgeo.sparse import Cholesky, Factor, NotPositiveDefinite, Pattern, RowBlocks

_MAX_STEPS = 200
_SECANTS = 8
_LONGEST = 2.0  # of a log-weight's steps
_SLOW = 0.01  # a decrement that falls to less than this in one step is falling fast enough
_UNSETTLED = 0.05  # of the longest step
_MARGIN = 10  # fixes on each side of an unsettled one, which feel most of its change
_FEW_FIXES = 500  # for so few, a step costs less than setting up a search for some of them
# Gains in log-likelihood. Rounding error grows with a track's length, and may hide a smaller gain than the first.
_UNSEEN, _ROUNDING = 1e-3, 1e-6
_ONE_STEP = 1e-4  # a start this close, as for a difference of the gradient, needs no second step
_GIBBS_SWEEPS = 30


class ReweightedState(NamedTuple):
    """The state of `ReweightedLaplace` at one θ."""

    conditional: Any  # the state of `Laplace`, given the weights
    log_weight: np.ndarray
    movement: "Movement"


class Movement(NamedTuple):
    """The movement's terms, expanded about `latent`. In a linear model that is exact everywhere."""

    latent: np.ndarray
    gradient: np.ndarray
    hessian: np.ndarray

    @classmethod
    def of(cls, joint: Joint, theta: np.ndarray, latent: np.ndarray) -> "Movement":
        prior = Point(joint, latent, [term.expand(latent, theta) for term in joint.prepared[:-1]])
        return cls(latent, prior.gradient, prior.hessian())


def fixes_of(joint: Joint) -> PreparedLocal:
    """The term of the fixes, which comes last."""
    return cast(PreparedLocal, joint.prepared[-1])


def with_weights(joint: Joint, log_weight: np.ndarray) -> Joint:
    """Another joint, whose fixes have these weights. It shares the index work, which costs more than a step."""
    fixes = copy(fixes_of(joint))
    fixes.constant = fixes.constant.copy()
    fixes.constant[fixes.names.index("log_weight")] = log_weight
    weighted = copy(joint)
    weighted.prepared = [*joint.prepared[:-1], fixes]
    return weighted


class ReweightedLaplace:
    """An objective for the optimiser. At the best weights, the gradient is that with the weights held."""

    def __init__(self, joint: Joint, log_weight: np.ndarray) -> None:
        self.joint, self.at_once = joint, joint.evaluations_at_once
        self._log_weight = log_weight
        names = {unknown.name for term in joint.terms[:-1] for unknown in term.unknowns()}
        self._of_movement = [index for name, index in joint.layout.index.items() if name in names]

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = 1e-10) -> Probe:
        joint, log_weight = self.joint, near.state.log_weight if near else self._log_weight
        if near is None:  # expanded about zero, the value would be a difference of huge numbers
            rough = WeightSearch.of(joint, theta, Movement.of(joint, theta, np.zeros(joint.layout.size)))
            movement = Movement.of(joint, theta, rough.at(log_weight).latent)
        elif (theta != near.state.conditional.theta)[self._of_movement].any():
            movement = Movement.of(joint, theta, near.state.conditional.mode)
        else:
            movement = near.state.movement
        best = WeightSearch.of(joint, theta, movement).minimise(log_weight, tolerance / 100, _ONE_STEP)
        weighted = with_weights(self.joint, best.log_weight)
        point = weighted.at(best.latent, theta)
        mode = Mode(point, best.hessian, best.factor, -best.factor.solve(point.gradient))
        probe = Laplace(weighted).at_mode(theta, mode, best.inverse)[0]
        return probe._replace(state=ReweightedState(probe.state, best.log_weight, movement))


class WeightedTrack(NamedTuple):
    """The track given some weights. Residuals (n, 2) and their covariances are in units of each fix's scales."""

    log_weight: np.ndarray
    value: float
    gradient: np.ndarray
    latent: np.ndarray
    residual: np.ndarray
    covariance: np.ndarray
    hessian: np.ndarray
    factor: Factor
    inverse: np.ndarray


@dataclass(frozen=True, eq=False)
class WeightSearch:
    """The search for the weights at one θ, of all the fixes or of some stretches of them."""

    movement: Movement
    cholesky: Cholesky
    blocks: RowBlocks
    to_latent: sp.csc_array  # a column for each fix's first axis, then for each one's second
    fix_of_latent: np.ndarray
    scale: np.ndarray
    residual: np.ndarray
    df: np.ndarray
    held_variance: np.ndarray | float = 0.0  # what the rest of the track adds to each fix's misfit

    @classmethod
    def of(cls, joint: Joint, theta: np.ndarray, movement: Movement) -> "WeightSearch":
        fixes = fixes_of(joint)
        inputs = dict(zip(fixes.names, fixes.inputs(movement.latent, theta), strict=True))
        scale = np.exp(np.column_stack([inputs["log_first"], inputs["log_second"]]))
        residual = np.column_stack([inputs["first"], inputs["second"]]) / scale
        df, to_latent = np.exp(inputs["log_df"]), fixes.to_latent
        # Positions and velocities are numbered by knot. Any other latent value may go with any fix.
        knot = np.concatenate([np.arange(latent.size) for latent in joint.layout.latents])
        fix = np.searchsorted(knot[to_latent.indices[to_latent.indptr[1 : len(df)] - 1]], knot)
        return cls(movement, joint.cholesky, fixes.blocks, to_latent, fix, scale, residual, df)

    def minimise(self, log_weight: np.ndarray, tolerance: float, close: float = 0.0) -> WeightedTrack:
        """Newton's method. A start that is within `close` of the minimum gets only one step.

        The Hessian is far off for a few rival fixes, which need many more steps than the rest. So their stretches
        get a search of their own, and so on down to a short one, where secants correct the Hessian.
        """
        trial, last, may_split = self.at(log_weight), np.inf, len(log_weight) > _FEW_FIXES
        secants: list[tuple[np.ndarray, np.ndarray]] = []
        for done in range(_MAX_STEPS):
            step = -_corrected(partial(self._newton_solve, trial), secants[-_SECANTS:], trial.gradient)
            decrement = -float(trial.gradient @ step)
            if decrement < tolerance or last / 2 < decrement < _ROUNDING:
                return trial
            steps: Iterable[np.ndarray] = (np.clip(0.3**k * step, -_LONGEST, _LONGEST) for k in range(12))
            if may_split and decrement > _SLOW * last and (inside := _unsettled(step)).mean() < 0.5:
                try:
                    part = self.within(trial, inside).minimise(trial.log_weight[inside], tolerance / 10)
                    longer = step.copy()
                    longer[inside] = part.log_weight - trial.log_weight[inside]
                    steps = chain([longer], steps)
                except FitError:
                    may_split = False
            for taken in steps:
                moved = self.at(trial.log_weight + taken)
                rise, by_gradients = moved.value - trial.value, (trial.gradient + moved.gradient) @ taken / 2
                if rise < -_UNSEEN or (by_gradients if decrement < _UNSEEN else rise) < 0:
                    break
            else:
                if decrement < _ROUNDING:
                    return trial
                break
            if not done and decrement < close:
                return moved
            if may_split or decrement > 1:  # they hold only for a few rivals, and near their minimum
                secants = []
            elif (change := moved.gradient - trial.gradient) @ taken > 0:
                secants.append((taken, change))
            trial, last = moved, decrement
        raise FitError("the weights of the fixes did not settle")

    def within(self, trial: WeightedTrack, inside: np.ndarray) -> "WeightSearch":
        """The search for some fixes' weights, with the rest of the track held at its distribution in `trial`.

        Up to a constant, its objective touches the whole one there and lies above it elsewhere. So whatever it
        gains, the whole gains too.
        """
        to_latent, free = self.to_latent[:, np.tile(inside, 2)], inside[self.fix_of_latent]
        free[to_latent.indices] = True
        to_latent, count = to_latent[free], int(inside.sum())
        lower = self.cholesky.pattern.lower(trial.hessian)[:, free][free]
        pattern = Pattern(lower.indptr.astype(np.int64), lower.indices.astype(np.int32))
        part = WeightSearch(
            self.movement,
            Cholesky(pattern, self.cholesky.solver),
            RowBlocks([to_latent[:, :count].T, to_latent[:, count:].T], pattern),
            to_latent,
            np.maximum(np.cumsum(inside) - 1, 0)[self.fix_of_latent[free]],
            self.scale[inside],
            trial.residual[inside],
            self.df[inside],
        )
        weight = np.exp(trial.log_weight[inside])
        gradient = -part._to_latent(weight[:, None] * part.residual)
        hessian = part._with(lower.data, -weight[:, None, None] * np.eye(2))
        part = replace(part, movement=Movement(trial.latent[free], gradient, hessian))
        missing = trial.gradient[inside] - part.at(trial.log_weight[inside]).gradient
        return replace(part, held_variance=2 * missing / weight)

    def marginal_hessian(self, log_weight: np.ndarray) -> np.ndarray:
        """The track's precision, allowing for the weights' uncertainty: each enters as 1 / E[1 / weight].

        A weight is gamma distributed, with a shape from df / 2 for a fix that alone places the animal, to one
        more for a fix whose error is plain. The former then has the t's full variance.
        """
        weight = np.exp(log_weight)
        leverage = weight * np.einsum("rii->r", self.at(log_weight).covariance) / 2
        shape = np.maximum(self.df / 2 + 1 - leverage, 1.5)
        return self._with(self.movement.hessian, (weight * (1 - 1 / shape))[:, None, None] * np.eye(2))

    def draw(self, log_weight: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Log-weights from their exact posterior, by Gibbs sampling of the track and the weights in turn."""
        for _ in range(_GIBBS_SWEEPS):
            trial = self.at(log_weight)
            residual = trial.residual + self._to_residuals(
                trial.factor.colour(rng.standard_normal(len(trial.latent)))
            )
            log_weight = np.log(rng.chisquare(self.df + 2) / (self.df + np.sum(residual**2, axis=1)))
        return log_weight

    def at(self, log_weight: np.ndarray) -> WeightedTrack:
        weight = np.exp(log_weight)
        hessian = self._with(self.movement.hessian, weight[:, None, None] * np.eye(2))
        try:
            factor = self.cholesky.factor(hessian)
        except NotPositiveDefinite:
            raise FitError("the track's precision is not positive definite") from None
        gradient = self.movement.gradient + self._to_latent(weight[:, None] * self.residual)
        shift = -factor.solve(gradient)
        value = gradient @ shift + weight @ np.sum(self.residual**2, axis=1) + factor.log_determinant()
        value += np.sum((self.df + self.held_variance) * weight - (self.df + 2) * log_weight)
        inverse = factor.selected_inverse()
        covariance = self.blocks.gather(inverse) / self._squared_scale
        residual = self.residual + self._to_residuals(shift)
        misfit = np.sum(residual**2, axis=1) + np.einsum("rii->r", covariance) + self.held_variance
        by_weight = (weight * (self.df + misfit) - self.df - 2) / 2
        return WeightedTrack(
            log_weight,
            value / 2,
            by_weight,
            self.movement.latent + shift,
            residual,
            covariance,
            hessian,
            factor,
            inverse,
        )

    def _newton_solve(self, trial: WeightedTrack, right: np.ndarray) -> np.ndarray:
        """The weights' Hessian is nearly D − Rᵀ H⁻¹ R with D diagonal, so one more factor inverts it."""
        weight, shape = np.exp(trial.log_weight), self.df / 2 + 1
        # The logarithmic mean of the curvatures here and at the best weight makes a lone fix's step exact.
        diagonal = shape * exprel(np.log1p(trial.gradient / shape))
        diagonal = np.maximum(diagonal - weight**2 * np.sum(trial.covariance**2, axis=(1, 2)) / 2, shape / 4)
        step, pull = right / diagonal, weight[:, None] * trial.residual
        for trust in (1.0, 0.9, 0.7, 0.4):
            with suppress(NotPositiveDefinite):
                softened = self._with(trial.hessian, -trust * _outer(pull) / diagonal[:, None, None])
                shift = self.cholesky.factor(softened).solve(self._to_latent(pull * step[:, None]))
                return step + trust * np.sum(pull * self._to_residuals(shift), axis=1) / diagonal
        return step

    @cached_property
    def _squared_scale(self) -> np.ndarray:
        return _outer(self.scale)

    @cached_property
    def _by_latent(self) -> sp.csr_array:
        return self.to_latent.T

    def _with(self, hessian: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        self.blocks.scatter(blocks / self._squared_scale, total := hessian.copy())
        return total

    def _to_latent(self, forces: np.ndarray) -> np.ndarray:
        return self.to_latent @ (forces / self.scale).T.ravel()

    def _to_residuals(self, shift: np.ndarray) -> np.ndarray:
        return (self._by_latent @ shift).reshape(2, -1).T / self.scale


def _unsettled(step: np.ndarray) -> np.ndarray:
    size = np.minimum(np.abs(step), _LONGEST)
    return maximum_filter1d(size, 2 * _MARGIN + 1) > _UNSETTLED * size.max()


def _corrected(
    solve: Callable[[np.ndarray], np.ndarray],
    secants: Sequence[tuple[np.ndarray, np.ndarray]],
    right: np.ndarray,
) -> np.ndarray:
    """`solve` with the BFGS update for each step and its change of gradient."""
    if not secants:
        return solve(right)
    *earlier, (step, change) = secants
    along = step @ right / (step @ change)
    solved = _corrected(solve, earlier, right - along * change)
    return solved + (along - change @ solved / (step @ change)) * step


def _outer(rows: np.ndarray) -> np.ndarray:
    return rows[:, :, None] * rows[:, None, :]
