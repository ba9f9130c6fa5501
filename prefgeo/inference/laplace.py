"""The Laplace approximation to the marginal likelihood, and its exact gradient."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from prefgeo.errors import FitError
from prefgeo.inference.autodiff import plain_numerics
from prefgeo.inference.estimates import BUDGET, Estimates, estimate
from prefgeo.inference.joint import Joint
from prefgeo.inference.newton import Mode, beyond_fold, find_mode
from prefgeo.inference.optimise import TIGHT, Probe
from prefgeo.inference.posterior import Posterior
from prefgeo.inference.unknowns import adjust
from prefgeo.sparse import Factor, NotPositiveDefinite

_MOST_JUMPS = 10


class Conditional(NamedTuple):
    """The Gaussian approximation to u given θ. `slope` is ∂mode/∂θ."""

    theta: np.ndarray
    mode: np.ndarray
    slope: np.ndarray
    hessian: np.ndarray
    factor: Factor


class Laplace:
    """The Laplace approximation, θ ↦ f(û, θ) + ½ log|H| − (n/2) log 2π. Call it for a `Probe`.

    Parameters
    ----------
    joint : Joint
        The model f.
    latent : Mapping[str, np.ndarray], optional
        Starting vectors, by name.
    quadratic : bool, default False
        Whether f is quadratic in u and the free parameters, so that H is constant.
    held : bool, default False
        Whether every parameter is held. Then, as with `quadratic`, the determinant is not differentiated.

    References
    ----------
    Kristensen and others (2016). TMB: automatic differentiation and Laplace approximation. Journal of Statistical
    Software 70(5), 1–21.

    Examples
    --------
    >>> import numpy as np
    >>> from prefgeo.inference import Latent, LocalTerm, Parameter, normal
    >>> prior = LocalTerm(normal, {"residual": Latent("effect", 3)[:], "log_sd": Parameter("sd", 1.0, "log")})
    >>> abs(Laplace(Joint([prior]))(np.array([0.7])).value) < 1e-9  # a density integrates to 1
    True
    """

    def __init__(
        self,
        joint: Joint,
        latent: Mapping[str, np.ndarray] | None = None,
        *,
        quadratic: bool = False,
        held: bool = False,
    ) -> None:
        self._quadratic, self._inverts = quadratic, not (quadratic or held)
        self.at_once = joint.evaluations_at_once
        self.joint, self._start = joint, np.zeros(joint.layout.size)
        for unknown in joint.layout.latents:
            self._start[joint.layout.slices[unknown.name]] = (latent or {}).get(unknown.name, unknown.start)
        self._is_scale = np.array([p.transform != "identity" for p in joint.layout.parameters], bool)

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = TIGHT) -> Probe:
        with plain_numerics(), np.errstate(over="ignore", invalid="ignore"):
            try:
                return self._evaluate(theta, near.state if near else None, tolerance)
            except NotPositiveDefinite:
                raise FitError("a prior's precision is not positive definite") from None

    def _evaluate(self, theta: np.ndarray, near: Conditional | None, tolerance: float) -> Probe:
        start = self.joint.at(near.mode + near.slope @ (theta - near.theta) if near else self._start, theta)
        if near and not start.gradient @ near.factor.solve(start.gradient) < 1.0:
            # The predicted mode is far off, so the last one may be the better start.
            start = min(self.joint.at(near.mode, theta), start, key=lambda point: point.value)
        earlier = near and (near.factor, near.hessian)
        mode, jumps = find_mode(self.joint, theta, start, earlier, tolerance, quadratic=self._quadratic), 0
        while True:
            inverse = mode.factor.selected_inverse() if self._inverts else np.zeros(len(mode.hessian))
            probe, skew = self.at_mode(theta, mode, inverse)
            sd = np.sqrt(inverse[self.joint.pattern.diagonal])
            may_jump = jumps < _MOST_JUMPS and self._inverts and len(sd)
            lower = beyond_fold(self.joint, theta, mode, skew, sd) if may_jump else None
            if lower is None:
                return probe._replace(jumped=jumps > 0)
            mode, jumps = find_mode(self.joint, theta, lower, None, tolerance), jumps + 1

    def at_mode(self, theta: np.ndarray, mode: Mode, inverse: np.ndarray) -> tuple[Probe, np.ndarray]:
        """The approximation, from a mode that is already known.

        Parameters
        ----------
        theta : np.ndarray
            The working parameters.
        mode : Mode
            The mode there.
        inverse : np.ndarray
            The selected inverse of its Hessian.

        Returns
        -------
        tuple[Probe, np.ndarray]
            The probe, and the posterior's mean less its mode.
        """
        point, hessian, factor, remainder = mode
        total = point.sensitivity(inverse)
        responses = -np.column_stack([total.mixed, total.trace])
        is_used = responses.any(axis=0)
        responses[:, is_used] = factor.solve(responses[:, is_used])
        slope = responses[:, :-1]
        value = point.value + 0.5 * factor.log_determinant() - 0.5 * len(remainder) * np.log(2 * np.pi)
        # The Newton step that was not taken corrects both, so that a loose tolerance costs little accuracy.
        value += (0.5 * point.gradient + total.trace) @ remainder
        gradient = total.direct + total.trace @ slope + remainder @ total.mixed
        state = Conditional(theta, point.latent + remainder, slope, hessian, factor)
        information = self._information(total.curvature, -total.mixed.T @ slope)
        return Probe(float(value), gradient, information, state), responses[:, -1]

    def _information(self, direct: np.ndarray, absorbed: np.ndarray) -> np.ndarray:
        """A guess at the objective's Hessian, from what the gradient has computed already.

        It is the profile curvature for parameters of location, and the average information of
        variance-component estimation for those of scale. In a Gaussian model the two kinds are orthogonal.
        """
        scale = self._is_scale
        same_kind = scale[:, None] == scale
        return same_kind * (direct - np.where(scale, 0.5, 1.0) * absorbed)


def fit_laplace(
    joint: Joint,
    *,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    latent: Mapping[str, np.ndarray] | None = None,
    rough: bool = False,
    budget: int = BUDGET,
    means: Collection[str] = (),
    quadratic: bool = False,
    gain_left: float | None = None,
    slack: float = 1.0,
    earlier: Estimates | None = None,
) -> Posterior:
    """Integrate out the latent values by Laplace's approximation, and maximise the result.

    Parameters
    ----------
    joint : Joint
        The model.
    fixed : Mapping[str, float], optional
        Parameters to hold at given values, by name.
    start : Mapping[str, float], optional
        New starts for parameters, by name.
    latent : Mapping[str, np.ndarray], optional
        Starting vectors, by name.
    rough : bool, default False
        Stop early, with no standard errors, as a start for another fit.
    budget : int, optional
        The most evaluations.
    means : Collection[str], optional
        Parameters whose curvature is known, so that it is not measured.
    quadratic : bool, default False
        Whether the model is Gaussian with only means free, which saves more.
    gain_left : float, optional
        As for `estimate`.
    slack : float, default 1.0
        As for `estimate`.
    earlier : Estimates, optional
        The estimates of another stage. They are held, and keep their uncertainty.

    Returns
    -------
    Posterior
        See its ``estimates.converged``.

    Raises
    ------
    FitError
        If the model cannot be evaluated at the starting values.

    References
    ----------
    Kristensen and others (2016). TMB: automatic differentiation and Laplace approximation. Journal of Statistical
    Software 70(5), 1–21.

    Examples
    --------
    >>> import numpy as np
    >>> from prefgeo.inference import Latent, LocalTerm, Parameter, normal
    >>> effect, spread = Latent("effect", 4), Parameter("spread", 1.0, "log")
    >>> prior = LocalTerm(normal, {"residual": effect[:], "log_sd": spread})
    >>> data = LocalTerm(normal, {"residual": effect[:] - np.array([-5, 5, -5, 5])}, {"log_sd": np.log([3] * 4)})
    >>> round(fit_laplace(Joint([prior, data])).estimates.values["spread"], 2)  # √(5² − 3²)
    4.0
    """
    settled = earlier.values if earlier else {}
    parameters = adjust(joint.layout.parameters, fixed={**settled, **(fixed or {})}, start=start)
    estimates, probe = estimate(
        Laplace(joint, latent, quadratic=quadratic, held=bool(earlier) and all(p.fixed for p in parameters)),
        parameters,
        rough=rough,
        budget=budget,
        means=means,
        gain_left=gain_left,
        slack=slack,
    )
    at: Conditional = probe.state
    estimates = estimates.borrowing(earlier, settled) if earlier else estimates
    return Posterior(
        joint.layout.latents, estimates, at.mode, at.slope, joint.pattern, at.hessian, joint.cholesky.solver
    ).with_factor(at.factor)
