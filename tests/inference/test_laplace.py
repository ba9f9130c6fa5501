import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax.numpy as jnp
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import multivariate_normal

from prefgeo import InputError
from prefgeo.inference import (
    Joint,
    Laplace,
    Latent,
    Linear,
    LocalTerm,
    Parameter,
    PowerPrior,
    fit_laplace,
    likelihood_ratio,
    maximum_likelihood,
    normal,
    one_step_residuals,
)

N = 40
CHAIN = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N))
MASS = np.linspace(0.5, 1.5, N)
STATE = Latent("state", N)
LEVEL, NOISE = Parameter("level", 0.0), Parameter("noise", 1.0, "log")
Y = 2 + np.sin(np.arange(N) / 3) + np.random.default_rng(1).normal(0, 0.3, N)


def weights(a, b):
    return jnp.exp(a), jnp.exp(b)


def prior(power):
    scales = [Parameter("a", 1.0, "log"), Parameter("b", 1.0, "log")]
    return PowerPrior(STATE, [sp.diags_array(MASS), CHAIN], weights, scales, MASS, power)


def prior_covariance(a, b, power):
    operator = np.exp(a) * np.diag(MASS) + np.exp(b) * CHAIN.toarray()
    return np.linalg.inv(operator @ np.linalg.matrix_power(operator / MASS[:, None], power - 1))


def standardised(residual, log_sd):
    return residual * jnp.exp(-log_sd)


def observed(density=normal):
    inputs = {"residual": Linear.known(Y) - STATE[:] - Linear.repeat(LEVEL, N), "log_sd": NOISE}
    return LocalTerm(density, inputs, residuals=standardised, times=np.arange(N))


def heavy_tailed(residual, log_sd):
    return 2 * jnp.log1p(standardised(residual, log_sd) ** 2 / 3) + log_sd


@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_gaussian_model_is_exact(solver, power):
    probe = Laplace(Joint([prior(power), observed()], solver=solver))(np.array([-1.0, 0.5, 1.5, -1.0]))
    covariance = prior_covariance(-1.0, 0.5, power) + np.exp(-2.0) * np.eye(N)
    assert probe.value == pytest.approx(-multivariate_normal(np.full(N, 1.5), covariance).logpdf(Y), abs=1e-8)


def test_threads_at_different_parameters_do_not_mix_their_priors():
    term = Joint([prior(2), observed()]).prepared[0]
    thetas = np.linspace([-1.0, 0.5, 0, 0], [1.0, 1.5, 0, 0], 600)

    def density(theta):
        return term.expand(Y, theta).value

    alone, interval = list(map(density, thetas)), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert list(pool.map(density, thetas)) == alone
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("power", [1, 3])
def test_the_gradient_equals_finite_differences_from_an_indefinite_start(power):
    objective = Laplace(Joint([prior(power), observed(heavy_tailed)]))
    theta = np.array([-1.0, 0.5, 0.5, -1.2])
    differences = [(objective(theta + h).value - objective(theta - h).value) / 2e-5 for h in 1e-5 * np.eye(4)]
    np.testing.assert_allclose(objective(theta).gradient, differences, atol=1e-4)


def test_posterior_and_residuals_equal_dense_ones():
    joint = Joint([prior(2), term := observed()])
    posterior = fit_laplace(joint)
    a, b, level, log_noise = posterior.estimates.theta
    signal = prior_covariance(a, b, 2)
    total = signal + np.exp(2 * log_noise) * np.eye(N)
    contrast = np.eye(N) - np.eye(N)[::-1]  # pairs far outside the Hessian's pattern
    dense = contrast @ (signal - signal @ np.linalg.solve(total, signal)) @ contrast.T
    rows = STATE.through(sp.csr_array(contrast))
    np.testing.assert_allclose(
        posterior.variance(rows, parameter_uncertainty=False), np.diag(dense), atol=1e-9
    )
    np.testing.assert_allclose(np.diag(posterior.joint_covariance(rows)), posterior.variance(rows), atol=1e-9)
    draws = posterior.draw(rows, 4000, np.random.default_rng(0))
    np.testing.assert_allclose(draws.var(axis=0), posterior.variance(rows), rtol=0.1)
    innovations = np.linalg.solve(np.linalg.cholesky(total), Y - level)
    np.testing.assert_allclose(one_step_residuals(joint, posterior)[term][:, 0], innovations, atol=1e-6)


def test_fixing_a_parameter_gives_a_likelihood_ratio():
    joint = Joint([prior(2), observed()])
    full, reduced = fit_laplace(joint).estimates, fit_laplace(joint, fixed={"noise": 0.6}).estimates
    assert tuple(reduced.table().loc["noise", ["estimate", "se"]]) == (0.6, 0)
    test = likelihood_ratio(full, reduced)
    assert test.df == 1 and test.p_value < 0.001 and test.converged
    with pytest.raises(InputError, match="no parameter 'nois'"):
        fit_laplace(joint, fixed={"nois": 1})
    with pytest.raises(InputError, match="noise must be a number between 0"):
        fit_laplace(joint, fixed={"noise": -1})


def test_a_variance_at_zero_leaves_the_other_standard_errors_whole():
    y = np.tile([0.9, 1.1], N // 2)  # less spread than the noise alone
    effects = LocalTerm(normal, {"residual": STATE[:], "log_sd": Parameter("spread", 1.0, "log")})
    data = LocalTerm(normal, {"residual": STATE[:] + Linear.repeat(LEVEL, N) - y}, {"log_sd": np.zeros(N)})
    estimates = fit_laplace(Joint([effects, data])).estimates
    assert estimates.converged and list(estimates.boundary) == [True, False]
    assert estimates.table().loc["level", "se"] == pytest.approx(N**-0.5, rel=1e-3)


def test_a_likelihood_with_no_maximum_does_not_converge():
    estimates = maximum_likelihood(lambda theta: -theta[0], [LEVEL])
    assert not estimates.converged and "stalled" in estimates.problem


def test_new_data_of_another_size_are_not_traced_again():
    traces = []

    def density(residual, log_sd):
        traces.append(1)
        return normal(residual, log_sd)

    counts = []
    for rows in (10, 700):
        residual = STATE[np.arange(rows) % N] - np.resize(Y, rows)
        fit_laplace(
            Joint([prior(1), LocalTerm(density, {"residual": residual, "log_sd": NOISE})]), rough=True
        )
        counts.append(len(traces))
    assert counts[0] == counts[1] <= 2


def test_jax_settings_are_left_alone():
    program = (
        "import jax; from prefgeo.inference import *; before = dict(jax.config.values);"
        "maximum_likelihood(lambda t: t[0] ** 2, [Parameter('t', 1.0)]);"
        "print(jax.numpy.ones(1).dtype, before == jax.config.values)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).split() == ["float32", "True"]


def tilted_wells(x, tilt):
    return x**4 / 4 - x**2 / 2 + tilt * x


@pytest.mark.parametrize(("tilt", "jumped"), [(0.1, False), (0.384, True)])
def test_a_mode_that_is_about_to_vanish_gives_way_to_the_one_beyond(tilt, jumped):
    """The right-hand well vanishes at a tilt of 2 / √27 = 0.385, where its Hessian does."""
    term = LocalTerm(tilted_wells, {"x": Latent("x", 1, start=1.0)[:], "tilt": LEVEL})
    probe, wells = Laplace(Joint([term]))(np.array([tilt])), np.roots([1, 0, -1, tilt])
    assert probe.jumped == jumped
    assert probe.state.mode[0] == pytest.approx(wells.min() if jumped else wells.max(), abs=1e-5)
