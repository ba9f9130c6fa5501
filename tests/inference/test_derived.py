import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.special import gammaln

from prefgeo.inference import (
    Joint,
    Latent,
    Linear,
    LocalTerm,
    Parameter,
    derived_quantities,
    fit_laplace,
    normal,
)

COUNTS = np.array([0.0, 1, 0, 3, 7, 4, 12, 5, 1, 0, 2, 6])
# From sdreport(bias.correct = TRUE) in TMB 1.9.2, for the same model.
TMB = {
    "at_mode": [2.7797385, 24.0022920, 4.0650820],
    "sd": [1.8408301, 17.2596404, 3.9746879],
    "mean": [2.8714322, 22.5462844, 4.0000174],
}


def poisson(log_rate, count):
    return jnp.exp(log_rate) - count * log_rate + gammaln(count + 1)


def test_the_epsilon_correction_matches_tmb():
    walk = Latent("walk", len(COUNTS))
    log_rate = walk[:] + Linear.repeat(Parameter("level", 0.0), len(COUNTS))
    terms = [
        LocalTerm(normal, {"residual": walk[[0]]}, {"log_sd": np.zeros(1)}),
        LocalTerm(normal, {"residual": walk[1:] - walk[:-1], "log_sd": Parameter("sd", 1.0, "log")}),
        LocalTerm(poisson, {"log_rate": log_rate}, {"count": COUNTS}),
    ]
    posterior = fit_laplace(joint := Joint(terms))
    inputs = {"a": log_rate[[0, 4, 8]], "b": log_rate[[2, 6, 10]], "c": walk[[11, 10, 9]]}
    found = derived_quantities(joint, posterior, lambda a, b, c: jnp.exp(a) + jnp.exp(b) * c, inputs)
    assert posterior.estimates.nll == pytest.approx(28.9394024, abs=1e-4)
    for column, expected in TMB.items():
        assert found[column].to_numpy() == pytest.approx(expected, rel=5e-3)
