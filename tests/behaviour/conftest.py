"""Simulators written from the models' definitions, sharing no code with the package.

benchmarks/behaviour.py uses them too.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from prefgeo.inference import adjust, maximum_likelihood


def simulate_switching_walk(count, seed, beta=(24.0, 2.0), speed=(5.0, 50.0), error=0.5, df=4):
    """Van Loan's exact steps of an integrated Ornstein-Uhlenbeck velocity, seen with t errors."""
    rng = np.random.default_rng(seed)
    gaps, state, regime, rows = rng.gamma(2, 0.03, count), np.zeros((2, 2)), 0, []
    for gap in gaps:
        regime = rng.choice(2, p=expm(np.array([[-0.7, 0.7], [0.7, -0.7]]) * gap)[regime])
        drift, forcing = np.array([[0, 1], [0, -beta[regime]]]), 2 * beta[regime] * speed[regime] ** 2
        blocks = expm(gap * np.block([[-drift, np.diag([0, forcing])], [np.zeros((2, 2)), drift.T]]))
        carry = blocks[2:, 2:].T
        state = carry @ state + np.linalg.cholesky(carry @ blocks[:2, 2:]) @ rng.normal(size=(2, 2))
        rows.append((*state[0], regime))
    frame = pd.DataFrame(rows, columns=["true_x", "true_y", "truth"]).assign(time=np.cumsum(gaps))
    noise = error * rng.normal(size=(2, count)) / (np.sqrt(rng.chisquare(df, count) / df) if df else 1)
    return frame.assign(x=frame.true_x + noise[0], y=frame.true_y + noise[1])


def simulate_centred_walk(count, seed):
    """Centres at (0, 0), with eta, and at (60, 20), with a quadratic term; and a persistent explorer."""
    rng, centres = np.random.default_rng(seed), [0, 60 + 20j]
    place, bearing, state, rows = 5 + 5j, 0.0, 0, []
    for _ in range(count):
        state = rng.choice(3, p=np.roll([0.96, 0.02, 0.02], state))
        rows.append((place.real, place.imag, state))
        if state == 2:
            mean, rho, length = bearing, 0.7, 1.5 * rng.weibull(1.5)
        else:
            distance, aim = abs(centres[state] - place), np.angle(centres[state] - place)
            mean = aim + [0.4, 0][state] * np.angle(np.exp(1j * (bearing - aim)))
            logit = [0.5 + 0.02 * distance, -0.5 + 0.16 * distance - 0.002 * distance**2][state]
            rho = 1 / (1 + np.exp(-logit))
            length = 2 * rng.weibull(1.5) if distance < 8 else 5 * rng.weibull(3)
        bearing = mean - np.log(rho) * rng.standard_cauchy()
        place += length * np.exp(1j * bearing)
    return pd.DataFrame(rows, columns=["x", "y", "truth"])


def simulate_linear_example(seed, count=1000):
    """Regimes, states and observations of the first example in Albertsen's paper V."""
    rng = np.random.default_rng(seed)
    regimes, x = np.cumsum(np.append(0, rng.random(count - 1) < 0.05)) % 2, np.zeros(count)
    for t in range(1, count):
        x[t] = 0.2 * (regimes[t] - 0.5) + 0.8 * x[t - 1] + 0.1 * rng.normal()
    return regimes, x, x + 0.1 * rng.normal(size=count)


def refit_with_quirks(fit):
    """As moveHMM's stored fits: every later animal's first step counts twice, and a zero step heads east."""
    model = fit._model
    heading = np.angle(model.steps.move)
    rows = np.sort(np.append(np.arange(len(heading)), model.chain_design.first[1:]))
    again = np.flatnonzero(np.diff(rows, prepend=-1) == 0)
    chain_design = model.chain_design._replace(
        design=model.chain_design.design[rows], elapsed=np.ones(len(rows), int), first=np.append(0, again - 1)
    )
    data = chain_design, model.length[rows], (heading - np.roll(heading, 1))[rows]
    start = adjust(fit.estimates.parameters, start=fit.estimates.values)
    return maximum_likelihood(model.nll, start, *data)


@pytest.fixture
def switching_walk():
    return simulate_switching_walk


@pytest.fixture
def centred_walk():
    return simulate_centred_walk


@pytest.fixture
def linear_example():
    return simulate_linear_example


@pytest.fixture
def with_quirks():
    return refit_with_quirks
