"""How the animals move when nothing pulls them, from their paths alone."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from prefgeo.inference import (
    Estimates,
    Joint,
    Latent,
    Layout,
    Linear,
    LocalTerm,
    Parameter,
    Probe,
    adjust,
    estimate,
    fit_laplace,
    normal,
)
from prefgeo.registry import savable
from prefgeo.sampling.preferential_crw import PreferentialCRW, compass
from prefgeo.sampling.robust.kalman import (
    FIX,
    LONG,
    SHORT,
    WHITE,
    Filtered,
    System,
    filtered,
    lagged,
    smoothed,
)
from prefgeo.sampling.robust.shape import rounding
from prefgeo.sampling.steps import Steps
from prefgeo.sampling.switching import Switching
from prefgeo.tracks import Tracks

_TAILS = (
    4.0  # degrees of freedom of each disturbance, which let a course break at a coast, and a fix be far out
)
_AS_IF_NORMAL = 0.725  # the squared scale that such a t finds in normal data of variance 1
_RESTING = 0.02  # of the usual speed. A slower step says nothing, and many would take every variance to zero
_ROUNDS, _PASSES = 3, 4  # of estimation; and of reweighting in each
_WEAK = float(np.log(10))  # a prior's standard deviation
_COURSE_DAYS, _COURSE_STEPS = 10.0, 40.0  # the prior's median for a course's life is the longer of these
_FIRST_BEHAVIOUR_SD, _FURTHEST_BEHAVIOUR = 1.0, 3.0  # from the usual logit
_GAIN_LEFT, _GAIN_LEFT_MIDWAY = 0.05, 3.0  # in log-likelihood. New weights move the optimum further than that
_STEP = 1e-5


@savable("sampling.OwnVelocity")
@dataclass(frozen=True, eq=False)
class OwnVelocity:
    """The fitted movement at each step: the fields of its `System`, and the logit of its foraging weight with an sd.

    `variances` hold the `inflation` by which a disturbance's heavy tails have multiplied them. `drift` is what a
    drift adds to each velocity.
    """

    kept: np.ndarray
    variances: np.ndarray
    inflation: np.ndarray
    behaviour: np.ndarray
    behaviour_se: np.ndarray
    drift: np.ndarray | float = 0.0


def added_velocities(own: OwnVelocity, pull: np.ndarray, immediacy: float) -> np.ndarray:
    """A share `immediacy` of a pull acts at once. The rest acts as the course gives way, as in the paper's walk."""
    return immediacy * pull + (1 - immediacy) * lagged(own.kept, pull)


@dataclass(frozen=True, eq=False)
class Paths:
    """The steps, and the model of what is left of their velocities without `pull`. See docs/model.md.

    If `shape` has a `step_ratio`, every velocity is in the axes that make the steps' errors round.
    """

    tracks: Tracks
    steps: Steps
    walk: PreferentialCRW
    shape: Mapping[str, float] = field(default_factory=dict)
    pull: np.ndarray | float = 0.0

    @cached_property
    def switching(self) -> Switching:
        return self.walk.switching(self.tracks, self.steps)

    @cached_property
    def compass(self) -> np.ndarray:
        """(steps, 2, 2), with east and north as its columns."""
        return np.moveaxis(compass(self.tracks.projection, self.tracks.xy[self.steps.rows()]), -1, 0)

    def rounded(self, vectors: np.ndarray) -> np.ndarray:
        """`vectors` are (steps, 2, ...)."""
        if "step_ratio" not in self.shape:
            return vectors
        return np.einsum("nij,nj...->ni...", rounding(self.shape, self.compass), vectors)

    @cached_property
    def velocities(self) -> np.ndarray:
        return self.rounded(self.steps.velocities(self.tracks.xy))

    def residuals(self, own: OwnVelocity) -> np.ndarray:
        """Each step's standardised error given those before it, or NaN at a rest."""
        innovations, variances, _ = filtered(self.system(own), self.velocities - own.drift)
        return np.where(self.is_moving[:, None], innovations / np.sqrt(variances)[:, None], np.nan)

    @cached_property
    def intervals(self) -> np.ndarray:
        return self.steps.intervals()

    @cached_property
    def begins(self) -> np.ndarray:
        return np.diff(self.steps.middle, prepend=-9) > 1

    @cached_property
    def is_moving(self) -> np.ndarray:
        return np.linalg.norm(self.velocities, axis=1) > _RESTING * self.speed

    @cached_property
    def speed(self) -> float:
        """The root mean square over time."""
        speed = np.sqrt(np.average(np.sum(self.velocities**2, axis=1), weights=self.intervals))
        return float(max(speed, 1e-6 * self.tracks.extent / self.steps.usual_interval))

    def system(self, own: OwnVelocity) -> System:
        return System(own.kept, own.variances, self.intervals, self.begins)

    def fitted(self, fixed: Mapping[str, float]) -> tuple[OwnVelocity, Estimates]:
        """The behaviour takes one scoring step, halfway through."""
        count = len(self.steps)
        state = _State(np.ones((count, 4)), np.zeros(count))
        state, estimates, rows = self._by_em(state, {}, fixed)
        change, spread, of_behaviour = self._behaviour(rows, fixed)
        state, estimates, _ = self._by_em(state._replace(behaviour=change), estimates.values, fixed)
        return self._own(state, estimates, spread), estimates.followed_by(of_behaviour)

    def refitted(
        self, own: OwnVelocity, earlier: Mapping[str, float], fixed: Mapping[str, float]
    ) -> tuple[OwnVelocity, Estimates]:
        """From a fit with another `pull`, whose behaviour it keeps. The estimates lack `behaviour_sd`."""
        change = own.behaviour - logit(earlier["foraging_weight"])
        state, estimates, _ = self._by_em(_State(own.inflation, change), earlier, fixed, _ROUNDS - 1)
        return self._own(state, estimates, own.behaviour_se), estimates

    def _by_em(
        self, state: "_State", start: Mapping[str, float], fixed: Mapping[str, float], rounds: int = _ROUNDS
    ) -> tuple["_State", Estimates, "_Rows"]:
        """Variational EM, for Student's t disturbances."""
        own_fixed = {each.name: fixed[each.name] for each in self.parameters if each.name in fixed}
        parameters = adjust(self.parameters, fixed=own_fixed, start=start)
        for left in range(rounds, 0, -1):
            theta = np.array([each.to_working(each.start) for each in parameters])
            state = self._reweighted(theta, state) if start else state
            gain_left = _GAIN_LEFT if left == 1 else _GAIN_LEFT_MIDWAY
            estimates, probe = estimate(_Likelihood(self, state), parameters, gain_left=gain_left)
            start = estimates.values
            parameters = adjust(parameters, start=start)
        return state, estimates, probe.state

    def _own(self, state: "_State", estimates: Estimates, spread: np.ndarray) -> OwnVelocity:
        system = self._system(estimates.theta, state)
        behaviour = logit(estimates.values["foraging_weight"]) + state.behaviour
        drift = self._drift(estimates.theta, system)
        return OwnVelocity(system.kept, system.variances, state.inflation, behaviour, spread, drift)

    @cached_property
    def parameters(self) -> list[Parameter]:
        return [*self._drifts, *self._log_step_sd.parts, *self._common]  # type: ignore[list-item]

    @cached_property
    def _drifts(self) -> dict[Any, np.ndarray]:
        """The velocities for a unit of each parameter."""
        drifts = {}
        for axis, name in enumerate("uv" * self.walk.drift):
            by_step = self.switching.by_step(
                Parameter(name, 0.0, unit=self._unit("km / day"), typical=self.speed)
            )
            for parameter, column in by_step.parts.items():
                drifts[parameter] = self.rounded(column.toarray() * self.compass[:, :, axis])
        return drifts

    def _drift(self, theta: np.ndarray, system: System) -> np.ndarray | float:
        if not self._drifts:
            return 0.0
        return lagged(system.kept, np.tensordot(theta[: len(self._drifts)], list(self._drifts.values()), 1))

    def _filtered(self, theta: np.ndarray, system: System) -> Filtered:
        return filtered(system, self.velocities - self.pull - self._drift(theta, system))

    @cached_property
    def step_sd(self) -> Parameter:
        return self._positive("step_sd", self.speed * self.steps.usual_interval**0.5 / 3, "km / √day")

    @cached_property
    def _log_step_sd(self) -> Linear:
        return self.switching.by_step(self.step_sd)

    @cached_property
    def _common(self) -> list[Parameter]:
        usual = self.steps.usual_interval
        life = max(_COURSE_STEPS * usual, _COURSE_DAYS * bool(self.tracks.time_unit))
        return [
            Parameter("foraging_weight", 0.3, "logit", bounds=(1e-4, 0.99), prior=(float(logit(0.3)), 2.0)),
            Parameter("time_exponent", 0.5, "logit", bounds=(1e-4, 1 - 1e-4), prior=(0.0, 2.0)),
            self._positive("course_sd", self.speed / 3, "km / day"),
            replace(self._positive("course_time", life, "day"), prior=(float(np.log(life)), 1.0)),
            self._positive("jitter_sd", self.speed * usual**0.5 / 10, "km / √day"),
            self._positive("fix_sd", self.speed * usual / 10, "km"),
        ]

    def _positive(self, name: str, start: float, unit: str) -> Parameter:
        prior = (float(np.log(start)), _WEAK)
        return Parameter(
            name, start, "log", self._unit(unit), bounds=(1e-3 * start, 1e3 * start), prior=prior
        )

    def _unit(self, unit: str) -> str:
        is_unknown = ("km" in unit and not self.tracks.length_unit) or (
            "day" in unit and not self.tracks.time_unit
        )
        return "" if is_unknown else unit

    @cached_property
    def _step_sd_design(self) -> np.ndarray:
        return (
            Layout([], self.parameters[len(self._drifts) : -len(self._common)])
            .matrices(self._log_step_sd)[1]
            .toarray()
        )

    @cached_property
    def _known_variances(self) -> np.ndarray:
        """What the tracks say of their own errors. An estimated track is smooth, so its errors are in its velocity."""
        known = np.zeros((len(self.steps), 4))
        shrinking = self.tracks.domain.scale(self.tracks.xy[self.steps.rows()]) ** -2
        if (errors := self.tracks.velocity_errors) is not None:
            known[:, WHITE] = errors[self.steps.rows(), 0] / 2 * shrinking
        elif (covariance := self.tracks.position_covariance) is not None:
            known[:, FIX] = np.trace(covariance[self.steps.rows(1)], axis1=1, axis2=2) / 2 * shrinking
        known[~self.is_moving, WHITE] = (1e3 * self.speed) ** 2
        return known

    def _system(self, theta: np.ndarray, state: "_State", memo: dict | None = None) -> System:
        """`memo` keeps the memories, which most of a gradient's differences leave as they were."""
        *log_step_sd, level, exponent, log_course_sd, log_course_time, log_jitter_sd, log_fix_sd = theta[
            len(self._drifts) :
        ]
        memo = {} if memo is None else memo
        if (level, exponent) not in memo:
            memo[level, exponent] = self._short_memory(level + state.behaviour, expit(exponent))
        if log_course_time not in memo:
            memo[log_course_time] = _kept_and_renewed(self._elapsed * np.exp(-log_course_time))
        (kept_short, short), (kept_long, long) = memo[level, exponent], memo[log_course_time]
        variances = np.empty((len(short), 4))
        variances[:, SHORT] = short * np.exp(self._step_sd_design.dot(2 * np.array(log_step_sd)))
        variances[:, LONG] = long * np.exp(2 * log_course_sd)
        variances[:, WHITE] = np.exp(2 * log_jitter_sd) / self.intervals
        variances[:, FIX] = np.exp(2 * log_fix_sd)
        variances = (_AS_IF_NORMAL * variances + self._known_variances) * state.inflation
        return System(np.column_stack([kept_short, kept_long]), variances, self.intervals, self.begins)

    def _short_memory(self, behaviour: np.ndarray, exponent: float) -> tuple[np.ndarray, np.ndarray]:
        """The share that is kept, and the variance that is added for a `step_sd` of 1."""
        turning = np.log1p(np.exp(behaviour))  # −log(1 − foraging weight)
        elapsed, intervals = np.exp(exponent * self._log_times)
        kept, renewed = _kept_and_renewed(turning * elapsed)
        return kept, renewed / -np.expm1(-2 * turning) * intervals / self.intervals

    @cached_property
    def _elapsed(self) -> np.ndarray:
        return np.where(self.begins, np.inf, (self.intervals + np.roll(self.intervals, 1)) / 2)

    @cached_property
    def _log_times(self) -> np.ndarray:
        return np.log(np.array([self._elapsed, self.intervals]) / self.steps.usual_interval)

    def _reweighted(self, theta: np.ndarray, state: "_State") -> "_State":
        """Each disturbance's variance follows its expected square."""
        for _ in range(_PASSES):
            system = self._system(theta, state)
            scores, information = smoothed(system, self._filtered(theta, system))
            squares = state.inflation * (2 + system.variances * (np.sum(scores**2, axis=2) - 2 * information))
            state = state._replace(inflation=(_TAILS + squares.clip(0)) / (_TAILS + 2))
        return state

    def _behaviour(
        self, rows: "_Rows", fixed: Mapping[str, float]
    ) -> tuple[np.ndarray, np.ndarray, Estimates]:
        """A random walk of the foraging weight's logit, from each step's score: its mean, its sd and its estimates."""
        column = len(self.parameters) - len(self._common)
        # The variance's score is left out: its long tail would take each burst of speed for a change of behaviour.
        slopes = rows.slopes[column, :2]
        root = np.sqrt(np.sum(slopes**2, axis=0)) + 1e-9
        usual = self.steps.usual_interval**-0.5 / 30
        sd = replace(self._positive("behaviour_sd", usual, "1 / √day"), prior=(float(np.log(usual)), 1.0))
        change = Latent("behaviour", len(root))
        first = np.diff(self.tracks.animal[self.steps.rows()], prepend=-1) != 0
        elapsed = np.where(
            first, _FIRST_BEHAVIOUR_SD**2, np.diff(self.steps.days[self.steps.middle], prepend=0)
        )
        walk = {
            "residual": change[:] - change[np.arange(len(root)) - 1] * ~first,
            "log_sd": Linear.combine([sd], ~first[:, None]) + np.log(elapsed.clip(1e-9)) / 2,
        }
        seen = {
            "residual": change[:] * root + np.sum(slopes * rows.residuals[:2], axis=0) / root,
            "log_sd": Linear.known(np.zeros(len(root))),
        }
        joint = Joint([LocalTerm(normal, walk), LocalTerm(normal, seen)])
        posterior = fit_laplace(
            joint, fixed={name: fixed[name] for name in fixed if name == sd.name}, gain_left=_GAIN_LEFT
        )
        spread = np.sqrt(posterior.variance(change[:], parameter_uncertainty=False))
        estimates = replace(posterior.estimates, nll=0.0)
        return posterior.mode.clip(-_FURTHEST_BEHAVIOUR, _FURTHEST_BEHAVIOUR), spread, estimates


def _kept_and_renewed(decay: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lost = -np.expm1(-decay)
    return 1 - lost, lost * (2 - lost)


class _State(NamedTuple):
    """What multiplies each disturbance's variance, and what is added to the foraging weight's logit."""

    inflation: np.ndarray
    behaviour: np.ndarray


class _Rows(NamedTuple):
    """Residuals (3, steps) and their slopes (parameters, 3, steps), whose products are the scores."""

    residuals: np.ndarray
    slopes: np.ndarray


@dataclass(frozen=True)
class _Likelihood:
    paths: Paths
    state: _State

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = 0.0) -> Probe:
        memo: dict = {}
        here, *moved = (
            self._innovations(theta + step, memo) for step in _STEP * np.eye(len(theta) + 1, len(theta), -1)
        )
        slopes = (np.array(moved) - here) / _STEP
        sd = np.exp(here[2] / 2)
        slopes[:, :2] /= sd
        white = here[:2] / sd
        squares = np.sum(white**2, axis=0)
        value = squares.sum() / 2 + here[2].sum() + self.paths.is_moving.sum() * np.log(2 * np.pi)
        residuals = np.vstack([white, (1 - squares / 2) * self.paths.is_moving])
        flat = slopes.reshape(len(theta), -1)
        return Probe(float(value), flat @ residuals.ravel(), flat @ flat.T, _Rows(residuals, slopes))

    def _innovations(self, theta: np.ndarray, memo: dict) -> np.ndarray:
        """Along x and y, and the logarithm of their variance."""
        innovations, variances, _ = self.paths._filtered(theta, self.paths._system(theta, self.state, memo))
        return np.vstack([innovations.T, np.log(variances)]) * self.paths.is_moving
