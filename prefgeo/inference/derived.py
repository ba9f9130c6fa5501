"""Nonlinear functions of latent values, with the epsilon correction (Albertsen 2018, section 2.3.3)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference.autodiff import RowFunction, differentiated, numerics
from prefgeo.inference.joint import Joint
from prefgeo.inference.posterior import Posterior
from prefgeo.inference.unknowns import Linear, Parameter


def derived_quantities(
    joint: Joint,
    posterior: Posterior,
    function: RowFunction,
    inputs: Mapping[str, Linear | Parameter],
    data: Mapping[str, np.ndarray] | None = None,
) -> pd.DataFrame:
    """The posterior mean and standard deviation of a function, for each row of its inputs.

    The function at the mode is not its mean. The epsilon method adds ε times the function to the joint negative
    log-density, and differentiates the Laplace approximation at ε = 0. That derivative has a closed form, which
    gives all the rows at the cost of one factorisation.

    Parameters
    ----------
    joint : Joint
        A model.
    posterior : Posterior
        What `fit_laplace` made of it.
    function : RowFunction
        A JAX function of one row, which gives one number.
    inputs : Mapping[str, Linear | Parameter]
        As for a `LocalTerm`.
    data : Mapping[str, np.ndarray], optional
        As for a `LocalTerm`.

    Returns
    -------
    pandas.DataFrame
        `at_mode`; the corrected `mean`; and `sd` by the delta method, with the parameters' uncertainty.

    Raises
    ------
    InputError
        If the posterior is of another model.

    References
    ----------
    Thorson and Kristensen (2016). Implementing a generic method for bias correction in statistical models using
    random effects. Fisheries Research 175, 66–74.

    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, section
    2.3.3.

    Examples
    --------
    The posterior of a standard normal effect, seen once as 0 with a variance of 1, has a variance of ½.

    >>> import numpy as np
    >>> import jax.numpy as jnp
    >>> from prefgeo.inference import Latent, LocalTerm, fit_laplace, normal
    >>> effect = Latent("effect", 1)
    >>> joint = Joint([LocalTerm(normal, {"residual": effect[[0, 0]]}, {"log_sd": np.zeros(2)})])
    >>> derived_quantities(joint, fit_laplace(joint), lambda u: jnp.exp(u), {"u": effect[:]}).round(2)
       at_mode  mean    sd
    0      1.0  1.25  0.71
    """
    if list(joint.layout.latents) != list(posterior.latents):
        raise InputError("The posterior is of another model. Give the joint to which it was fitted.")
    data = data or {}
    rows = next((len(x) for x in (*inputs.values(), *data.values()) if not isinstance(x, Parameter)), 1)
    linears = [Linear.repeat(x, rows) if isinstance(x, Parameter) else x for x in inputs.values()]
    with numerics():
        at_mode = np.array([*map(posterior.mean, linears)])
        value, gradient, hessian = differentiated(function, tuple(inputs), data, rows).taylor(at_mode)
        point = joint.at(posterior.mode, posterior.estimates.theta)
        factor = joint.cholesky.factor(point.hessian())
        mean_less_mode = -factor.solve(point.sensitivity(factor.selected_inverse()).trace)
    shift = np.array([joint.layout.by_latent(linear) @ mean_less_mode for linear in linears])
    covariance = posterior.covariance(linears, parameter_uncertainty=False)
    mean = value + np.sum(gradient * shift, axis=0) + np.einsum("ijr,rij->r", hessian, covariance) / 2
    variance = np.einsum("ir,rij,jr->r", gradient, covariance + posterior.from_parameters(linears), gradient)
    return pd.DataFrame({"at_mode": value, "mean": mean, "sd": np.sqrt(np.maximum(variance, 0))})
