"""The likelihood under t errors.

A t error is a normal one whose precision is multiplied by a gamma-distributed weight. Given the weights the
track is integrated out exactly, and Laplace's approximation is taken over their logarithms, with the curvature
that they would have if the track were known. The result is the minimum over the weights of one smooth function,
and a lower bound on the likelihood. The approximation over positions has neither property: it is infinite
wherever an outlier is on the point of being believed, and a long track has many such places.
"""

from copy import copy
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.special import exprel

from prefgeo.errors import FitError
from prefgeo.inference import Joint, Laplace, Point, PreparedLocal, Probe
from prefgeo.sparse import Factor, NotPositiveDefinite

_MAX_STEPS = 200
_ROUNDING = 1e-6
_GIBBS_SWEEPS = 30


class ReweightedState(NamedTuple):
    """The state of `ReweightedLaplace` at one θ."""

    conditional: Any  # the state of `Laplace`, given the weights
    log_weight: np.ndarray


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
        self._start = (np.zeros(joint.layout.size), log_weight)

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = 1e-10) -> Probe:
        latent, log_weight = (near.state.conditional.mode, near.state.log_weight) if near else self._start
        best = WeightSearch(self.joint, theta, latent).minimise(log_weight, tolerance)
        start = {name: best.latent[where] for name, where in self.joint.layout.slices.items()}
        probe = Laplace(with_weights(self.joint, best.log_weight), start)(theta, None, max(tolerance, 1e-8))
        return probe._replace(state=ReweightedState(probe.state, best.log_weight))


class WeightedTrack(NamedTuple):
    """The track given some weights. Residuals (n, 2) and their covariances are in units of each fix's scales."""

    log_weight: np.ndarray
    value: float
    latent: np.ndarray
    residual: np.ndarray
    covariance: np.ndarray
    hessian: np.ndarray
    factor: Factor


class WeightSearch:
    """The search for the weights at one θ, with the movement's terms expanded once about `latent`."""

    def __init__(self, joint: Joint, theta: np.ndarray, latent: np.ndarray) -> None:
        self._joint = joint
        self._fixes = fixes_of(joint)
        self._latent = latent
        prior = Point(joint, latent, [term.expand(latent, theta) for term in joint.prepared[:-1]])
        self._hessian = prior.hessian()
        self._gradient = prior.gradient
        inputs = dict(zip(self._fixes.names, self._fixes.inputs(latent, theta), strict=True))
        self._scale = np.exp(np.column_stack([inputs["log_first"], inputs["log_second"]]))
        self._residual = np.column_stack([inputs["first"], inputs["second"]]) / self._scale
        self.df = np.exp(inputs["log_df"])
        self._by_latent = self._fixes.by_latent[: 2 * len(self.df)]

    def minimise(self, log_weight: np.ndarray, tolerance: float) -> WeightedTrack:
        trial = self.at(log_weight)
        last = np.inf
        for _ in range(_MAX_STEPS):
            step, decrement = self._newton_step(trial)
            if decrement < tolerance or last / 2 < decrement < _ROUNDING / 100:
                return trial
            for length in 0.3 ** np.arange(12):
                moved = self.at(trial.log_weight + np.clip(length * step, -2, 2))
                if moved.value < trial.value + _ROUNDING:
                    break
            else:
                break
            trial = moved
            last = decrement
        raise FitError("the weights of the fixes did not settle")

    def marginal_hessian(self, log_weight: np.ndarray) -> np.ndarray:
        """The track's precision, allowing for the weights' uncertainty: each enters as 1 / E[1 / weight].

        A weight is gamma distributed, with a shape from df / 2 for a fix that alone places the animal, to one
        more for a fix whose error is plain. The former then has the t's full variance.
        """
        weight = np.exp(log_weight)
        leverage = weight * np.einsum("rii->r", self.at(log_weight).covariance) / 2
        shape = np.maximum(self.df / 2 + 1 - leverage, 1.5)
        return self._with(self._hessian, (weight * (1 - 1 / shape))[:, None, None] * np.eye(2))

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
        hessian = self._with(self._hessian, weight[:, None, None] * np.eye(2))
        try:
            factor = self._joint.cholesky.factor(hessian)
        except NotPositiveDefinite:
            raise FitError("the track's precision is not positive definite") from None
        gradient = self._gradient + self._to_latent(weight[:, None] * self._residual)
        shift = -factor.solve(gradient)
        value = gradient @ shift + weight @ np.sum(self._residual**2, axis=1) + factor.log_determinant()
        value += np.sum(self.df * weight - (self.df + 2) * log_weight)
        covariance = self._fixes.blocks.gather(factor.selected_inverse()) / _outer(self._scale)
        residual = self._residual + self._to_residuals(shift)
        return WeightedTrack(
            log_weight, value / 2, self._latent + shift, residual, covariance, hessian, factor
        )

    def _newton_step(self, trial: WeightedTrack) -> tuple[np.ndarray, float]:
        """The weights' Hessian is nearly D − Rᵀ H⁻¹ R with D diagonal, so one more factor inverts it."""
        weight = np.exp(trial.log_weight)
        shape = self.df / 2 + 1
        misfit = np.sum(trial.residual**2, axis=1) + np.einsum("rii->r", trial.covariance)
        ratio = weight * (self.df + misfit) / (2 * shape)
        gradient = shape * (ratio - 1)
        # The logarithmic mean of the curvatures here and at the best weight makes a lone fix's step exact.
        diagonal = shape * exprel(np.log(ratio))
        diagonal = np.maximum(diagonal - weight**2 * np.sum(trial.covariance**2, axis=(1, 2)) / 2, shape / 4)
        step = -gradient / diagonal
        pull = weight[:, None] * trial.residual
        for trust in (1.0, 0.9, 0.7, 0.4):
            try:
                softened = self._with(trial.hessian, -trust * _outer(pull) / diagonal[:, None, None])
                shift = self._joint.cholesky.factor(softened).solve(self._to_latent(pull * step[:, None]))
            except NotPositiveDefinite:
                continue
            step = step + trust * np.sum(pull * self._to_residuals(shift), axis=1) / diagonal
            break
        return step, -float(gradient @ step)

    def _with(self, hessian: np.ndarray, blocks: np.ndarray) -> np.ndarray:
        self._fixes.blocks.scatter(blocks / _outer(self._scale), total := hessian.copy())
        return total

    def _to_latent(self, forces: np.ndarray) -> np.ndarray:
        return (forces / self._scale).T.ravel() @ self._by_latent

    def _to_residuals(self, shift: np.ndarray) -> np.ndarray:
        return (self._by_latent @ shift).reshape(2, -1).T / self._scale


def _outer(rows: np.ndarray) -> np.ndarray:
    return rows[:, :, None] * rows[:, None, :]
