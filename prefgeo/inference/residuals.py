"""One-step-ahead residuals: each observation against its prediction from those before it."""

from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from scipy.linalg import solve_triangular

from prefgeo.inference.autodiff import differentiated, plain_numerics
from prefgeo.inference.joint import Joint, Point
from prefgeo.inference.local import LocalTerm, PreparedLocal
from prefgeo.inference.posterior import Posterior

_BLOCK = 400


def one_step_residuals(joint: Joint, posterior: Posterior) -> dict[LocalTerm, np.ndarray]:
    """Each observation against its prediction from those before it.

    The observations are linearised at the mode, and the other terms are their prior. That is exact for a Gaussian
    model. They are taken in order of `times`, and at equal times in order of the terms. An observation informs
    later ones by its term's `weight`, but is itself judged at full weight.

    Parameters
    ----------
    joint : Joint
        A model.
    posterior : Posterior
        What `fit_laplace` made of it.

    Returns
    -------
    dict[LocalTerm, np.ndarray]
        For each term that gives `residuals`, an array (rows, components) that should be independent and standard
        normal.

    References
    ----------
    Thygesen and others (2017). Validation of ecological state space models using the Laplace approximation.
    Environmental and Ecological Statistics 24, 317–339.

    Examples
    --------
    >>> import numpy as np
    >>> from prefgeo.inference import Latent, fit_laplace, normal
    >>> effect, ones = Latent("effect", 1), {"log_sd": np.zeros(1)}
    >>> prior = LocalTerm(normal, {"residual": effect[:]}, ones)
    >>> seen = LocalTerm(normal, {"residual": effect[:] + 2}, ones, lambda residual, log_sd: residual, np.zeros(1))
    >>> joint = Joint([prior, seen])
    >>> one_step_residuals(joint, fit_laplace(joint))[seen].round(3)  # 2 / √2
    array([[1.414]])
    """
    mode = posterior.mode
    theta = posterior.estimates.only(list(joint.layout.index)).theta
    observed = [term for term in joint.prepared if isinstance(term, PreparedLocal) and term.term.residuals]
    with plain_numerics():
        prior = Point(
            joint, mode, [term.expand(mode, theta) for term in joint.prepared if term not in observed]
        )
        errors, jacobians = zip(*(_linearise(term, mode, theta) for term in observed), strict=True)
        times = [
            np.repeat(np.asarray(t.term.times), e.shape[1]) for t, e in zip(observed, errors, strict=True)
        ]
        order = np.argsort(np.concatenate(times), kind="stable")
        flat = np.concatenate([error.ravel() for error in errors])
        weights = np.repeat([t.term.weight for t in observed], [error.size for error in errors])
        jacobian = sp.vstack(jacobians, format="csr")
        flat[order] = _innovations(joint, prior, flat[order], jacobian[order], weights[order])
    parts = np.split(flat, np.cumsum([error.size for error in errors])[:-1])
    return {t.term: part.reshape(e.shape) for t, part, e in zip(observed, parts, errors, strict=True)}


def _linearise(term: PreparedLocal, mode: np.ndarray, theta: np.ndarray) -> tuple[np.ndarray, sp.csr_array]:
    """Residuals (rows, components), and their Jacobian in u with one row for each, row-major."""
    assert term.term.residuals is not None
    residuals = differentiated(term.term.residuals, term.names, term.term.data, len(term.term))
    errors, slopes = residuals.linearised(term.inputs(mode, theta))
    components, inputs, rows = slopes.shape
    component, source, row = np.indices(slopes.shape).reshape(3, -1)
    places: Sequence[np.ndarray] = row * components + component, source * rows + row
    by_input = sp.csr_array((slopes.ravel(), places), shape=(rows * components, inputs * rows))
    return errors.T, by_input @ term.by_latent


def _innovations(
    joint: Joint, prior: Point, errors: np.ndarray, jacobian: sp.csr_array, weights: np.ndarray
) -> np.ndarray:
    """A Kalman filter in information form, a block of observations at a time."""
    hessian, gradient = prior.hessian(convex=True), prior.gradient.copy()
    innovations = np.empty(len(errors))
    for first in range(0, len(errors), _BLOCK):
        block = slice(first, first + _BLOCK)
        factor, rows = joint.cholesky.factor(hessian), jacobian[block]
        white = factor.whiten(rows.T.toarray())
        root = np.linalg.cholesky(np.diag(1 / weights[block]) + white.T @ white)
        whitened = solve_triangular(root, errors[block] - rows @ factor.solve(gradient), lower=True)
        spread = np.diag(root)
        innovations[block] = whitened * spread / np.sqrt(spread**2 - 1 / weights[block] + 1)
        weighted = rows.T @ sp.diags_array(weights[block])
        hessian += joint.pattern.entries(weighted @ rows)
        gradient += weighted @ errors[block]
    return innovations
