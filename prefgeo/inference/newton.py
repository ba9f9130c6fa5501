"""The inner problem: Newton's method for the mode of the latent vector."""

from typing import NamedTuple

import numpy as np

from prefgeo.errors import FitError
from prefgeo.inference.joint import Joint, Point
from prefgeo.sparse import Factor, NotPositiveDefinite

_MAX_STEPS = 300
_ROUNDING_FLOOR = 1e-5  # a decrement this small that has stopped falling is rounding error
_SADDLE = 1e-12
_LOPSIDED = 3.0
_SOLVES_PER_FACTOR = 4


class Mode(NamedTuple):
    """The mode of the latent values at one θ. It is ``point.latent + remainder``.

    Attributes
    ----------
    point : Point
        The last point at which the terms were expanded.
    hessian : np.ndarray
        The exact Hessian there, on the model's pattern.
    factor : Factor
        Its Cholesky factor.
    remainder : np.ndarray
        The Newton step that was not taken.

    Examples
    --------
    >>> Mode._fields
    ('point', 'hessian', 'factor', 'remainder')
    """

    point: Point
    hessian: np.ndarray
    factor: Factor
    remainder: np.ndarray


def find_mode(
    joint: Joint,
    theta: np.ndarray,
    point: Point,
    earlier: tuple[Factor, np.ndarray] | None,
    tolerance: float,
    *,
    quadratic: bool = False,
) -> Mode:
    """Minimise f over u until the Newton decrement is below `tolerance`.

    A solve costs a tenth of a factorisation, so an `earlier` factor, with its matrix, serves
    for as long as it converges quickly; or for ever, if f is `quadratic`.
    """
    factor, factored = earlier or (None, None)
    is_cautious, last_decrement, last_fresh = False, 0.1, np.inf
    if not np.isfinite(point.value):
        raise FitError("the density is not finite at the starting values")
    for _ in range(_MAX_STEPS):
        if factor is not None and not is_cautious:
            step, decrement = _newton_step(point, factor)
            expected = decrement * min(decrement / last_decrement, 1.0) ** _SOLVES_PER_FACTOR
        if factor is None or is_cautious or not expected < tolerance < decrement:
            hessian = factored if quadratic and factored is not None else point.hessian()
            if factor is None or factored is None or not np.array_equal(hessian, factored):
                factor, factored = _factorise(joint, point, hessian)
                step, decrement = _newton_step(point, factor)
            if factored is None and decrement < _SADDLE:
                raise FitError("the latent vector stopped at a saddle, where the Hessian is indefinite")
            if factored is not None and (
                decrement < tolerance or last_fresh / 4 < decrement < _ROUNDING_FLOOR
            ):
                return Mode(point, hessian, factor, step)
            last_fresh, is_cautious = decrement, factored is None
        point, last_decrement = _line_search(joint, theta, point, step, decrement), decrement
        if is_cautious:
            point = _carry_on(joint, theta, point, step)
    raise FitError(f"the latent vector's mode was not found in {_MAX_STEPS} Newton steps")


def beyond_fold(
    joint: Joint, theta: np.ndarray, mode: Mode, skew: np.ndarray, sd: np.ndarray
) -> Point | None:
    """A lower point next to a mode that is about to vanish, if this is one.

    Such a mode has a nearly singular Hessian, which the approximation mistakes for high likelihood, so that
    the outer search is drawn to it. It shows as a large `skew`: the posterior's mean less its mode.
    """
    worst = int(np.argmax(np.abs(skew) / sd))
    lopsided = abs(skew[worst]) / sd[worst]
    if lopsided < _LOPSIDED:
        return None
    along = mode.factor.solve(np.eye(1, len(sd), worst)[0]) * np.sign(skew[worst]) / sd[worst]
    # Were f cubic along this line, the ridge beyond the mode would lie 1 / lopsided standard deviations away.
    lengths = np.geomspace(3, 2 / lopsided, 2 + int(np.log(lopsided)))
    trials = (joint.at(mode.point.latent + length * along, theta) for length in lengths)
    return next((trial for trial in trials if trial.value < mode.point.value - _ROUNDING_FLOOR), None)


def _carry_on(joint: Joint, theta: np.ndarray, point: Point, step: np.ndarray) -> Point:
    """A convex stand-in takes short steps down a concave slope, so go on while the way is down."""
    for length in 2.0 ** np.arange(10):
        if (
            not point.gradient @ step < 0
            or not (further := joint.at(point.latent + length * step, theta)).value < point.value
        ):
            break
        point = further
    return point


def _newton_step(point: Point, factor: Factor) -> tuple[np.ndarray, float]:
    step = -factor.solve(point.gradient)
    return step, -float(point.gradient @ step)


def _factorise(joint: Joint, point: Point, hessian: np.ndarray) -> tuple[Factor, np.ndarray | None]:
    """The Hessian's factor, with the Hessian; or, if that is indefinite, a convex stand-in's, with None."""
    try:
        return joint.cholesky.factor(hessian), hessian
    except NotPositiveDefinite:
        if not np.isfinite(hessian).all():
            raise FitError("the density's second derivatives are not finite") from None
    convex = point.hessian(convex=True)
    for ridge in (0.0, 1e-8, 1e-4):
        convex[joint.pattern.diagonal] *= 1 + ridge
        try:
            return joint.cholesky.factor(convex), None
        except NotPositiveDefinite:
            continue
    raise FitError("the Hessian is singular, so the model leaves some latent value undetermined")


def _line_search(joint: Joint, theta: np.ndarray, point: Point, step: np.ndarray, decrement: float) -> Point:
    rounding = _ROUNDING_FLOOR if decrement < 10 * _ROUNDING_FLOOR else 0.0
    for length in 0.4 ** np.arange(30):
        trial = joint.at(point.latent + length * step, theta)
        if trial.value <= point.value - 0.01 * length * decrement + rounding:
            return trial
    raise FitError("no Newton step lowers the density")
