"""The examples of Albertsen's paper V, beside its figures and its tables V.1 to V.9.

python benchmarks/regimes.py [--sets N] [--length T]
"""

import argparse
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from common import quietly, show
from jax.scipy import stats

import prefgeo as pg
from prefgeo.inference import Parameter

LOG = np.log
# The parameters that all regimes share; then, for one, two and three regimes, the chance of staying and the others.
DESIGNS = {
    "linear": (
        {"log_tau": LOG(0.1), "log_sigma": LOG(0.1), "logit_alpha": LOG(4)},
        [(1, {"mu": [-0.25]}), (0.95, {"mu": [-0.5, 0.5]}), (0.95, {"mu": [-0.75, 0, 0.75]})],
    ),
    "volatility": (
        {"log_sigma": LOG(0.2), "logit_alpha": LOG(9)},
        [
            (1, {"mu": [0], "log_nu": LOG([16])}),
            (0.98, {"mu": [0, 1], "log_nu": LOG([16, 4])}),
            (0.98, {"mu": [0, 0.75, 1.5], "log_nu": LOG([16, 10, 4])}),
        ],
    ),
    "population": (
        {"log_sigma": LOG(0.1)},
        [
            (1, {"log_K": [-0.5], "log_R": [-4.4]}),
            (0.98, {"log_K": [-0.5, 1], "log_R": [-4.4, -2.856]}),
            (0.98, {"log_K": [-0.5, 0.25, 1], "log_R": [-4.4, -3.636, -2.856]}),
        ],
    ),
}
# The tables' medians, for the parameters that they give on these scales.
PRINTED = {
    "linear": {
        "log_tau": [-2.300, -2.317, -2.326],
        "log_sigma": [-2.319, -2.284, -2.296],
        "logit_alpha": [1.389, 1.289, 1.323],
        "mu1": [-0.251, -0.500, -0.756],
    },
    "volatility": {
        "log_sigma": [-0.850, -0.554, -0.609],
        "logit_alpha": [1.105, 0.486, -0.067],
        "mu1": [0.093, 0.090, 0.079],
        "log_nu1": [16.049, 16.307, 16.305],
    },
    "population": {
        "log_sigma": [-2.297, -2.271, -2.268],
        "log_K1": [-0.560, 0.405, 0.499],
        "log_R1": [-3.739, -4.199, -3.283],
    },
}
DECODED = {"linear": (0.91, 0.96), "volatility": (0.72, 0.80), "population": (0.84, 0.97)}


def truth_of(example, count):
    shared, by_count = DESIGNS[example]
    stay, own = by_count[count - 1]
    values = shared | {f"{name}{j + 1}": float(x) for name, each in own.items() for j, x in enumerate(each)}
    return values | {
        f"log_odds{j}{k}": LOG((1 - stay) / (count - 1) / stay)
        for j in range(count)
        for k in range(count)
        if j != k
    }


def of(values, name, regime, xp=jnp):
    return xp.array([values[key] for key in sorted(values) if key[:-1] == name])[regime]


def switching(count, values):
    odds = [[values.get(f"log_odds{j}{k}", 0.0) for k in range(count)] for j in range(count)]
    return jax.nn.softmax(jnp.array(odds), axis=1)


def next_mean(previous, regime, values, xp=jnp):
    if "log_K1" in values:
        log_capacity = of(values, "log_K", regime, xp)
        growth = xp.exp(of(values, "log_R", regime, xp) - log_capacity)
        return previous - growth * xp.expm1(previous - log_capacity) - xp.exp(2 * values["log_sigma"]) / 2
    level = of(values, "mu", regime, xp)
    return level + (previous - level) / (1 + xp.exp(-values["logit_alpha"]))


MEASUREMENTS = {
    "linear": lambda y, x, regime, values: stats.norm.logpdf(y, x, jnp.exp(values["log_tau"])),
    "volatility": lambda y, x, regime, values: stats.t.logpdf(
        y, jnp.exp(of(values, "log_nu", regime)), 0, jnp.exp(x / 2 - 5)
    ),
    "population": lambda y, x, regime, values: stats.poisson.logpmf(y, 100 * jnp.exp(x)),
}


def model_of(example, count):
    return pg.behaviour.SwitchingModel(
        switching=partial(switching, count),
        initial=lambda x, regime, values: stats.norm.logpdf(x, 0, 10 if example == "linear" else 1),
        transition=lambda x, previous, regime, values: stats.norm.logpdf(
            x, next_mean(previous, regime, values), jnp.exp(values["log_sigma"])
        ),
        measurement=MEASUREMENTS[example],
    )


def simulated(example, count, values, length, rng):
    regimes, states, thresholds = (
        np.zeros(length, int),
        np.zeros(length),
        np.cumsum(switching(count, values), axis=1),
    )
    for t in range(1, length):
        regimes[t] = np.sum(rng.random() > np.asarray(thresholds)[regimes[t - 1], :-1])
        states[t] = rng.normal(next_mean(states[t - 1], regimes[t], values, np), np.exp(values["log_sigma"]))
    if example == "linear":
        return regimes, states, rng.normal(states, np.exp(values["log_tau"]))
    if example == "volatility":
        return (
            regimes,
            states,
            np.exp(states / 2 - 5) * rng.standard_t(np.exp(of(values, "log_nu", regimes, np))),
        )
    return regimes, states, rng.poisson(100 * np.exp(states))


def decoding():
    """Section V.6: two regimes and 1,000 times. The paper has one series of each, and these are 20."""
    rows = {}
    for example, printed in DECODED.items():
        values, model, found = truth_of(example, 2), model_of(example, 2), []
        if example == "population":
            values |= {"log_K1": -1, "log_K2": 1, "log_R1": LOG(0.04) - 1, "log_R2": LOG(0.04) + 1}
        for rng in np.random.default_rng(0).spawn(20):
            regimes, states, seen = simulated(example, 2, values, 1000, rng)
            runs = model.filter(seen, values), model.smooth(seen, values)
            is_covered = (runs[1].mean[:, 0] - states) ** 2 < 1.96**2 * runs[1].covariance[:, 0, 0]
            found.append(
                [*(np.mean(run.probabilities.argmax(axis=1) == regimes) for run in runs), is_covered.mean()]
            )
        cells = [f"{np.mean(each):.2f} ± {np.std(each):.2f}" for each in np.transpose(found)]
        names = ["Filter", "Smoother", "Smoothed states' coverage", "Paper's filter", "Paper's smoother"]
        rows[example] = dict(zip(names, [*cells, *printed], strict=True))
    show("The share of regimes that are decoded rightly", rows, 2)


def estimation(example, sets, length):
    """Appendix V.A. Each search starts from the truth."""
    rows = {name: {} for name in [*PRINTED[example], "Converged"]}
    for count in (1, 2, 3):
        values, model, fits = truth_of(example, count), model_of(example, count), []
        parameters = [
            Parameter(name, float(x), typical=0.3, bounds=(x - 6, x + 6)) for name, x in values.items()
        ]
        for rng in np.random.default_rng(count).spawn(sets):
            fits.append(model.fit(simulated(example, count, values, length, rng)[2], parameters))
        medians = pd.DataFrame([fit.estimates.values for fit in fits]).median()
        for name, printed in PRINTED[example].items():
            rows[name][count] = f"{values[name]:.2f} / {medians[name]:.2f} / {printed[count - 1]:.2f}"
        rows["Converged"][count] = f"{sum(fit.converged for fit in fits)} of {sets}"
    show(f"{example}: the truth / our median / the paper's, by the number of regimes", rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sets", type=int, default=5)
    parser.add_argument("--length", type=int, default=5000)
    arguments = parser.parse_args()
    quietly()
    decoding()
    for example in DESIGNS:
        estimation(example, arguments.sets, arguments.length)
