"""The worked examples in examples/stock_assessment."""

import ast
import importlib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from prefgeo import inference

FOLDER = Path(__file__).parents[1] / "examples" / "stock_assessment"


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    return importlib.import_module


def test_the_examples_use_only_the_public_engine():
    for path in FOLDER.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("prefgeo"):
                assert node.module == "prefgeo.inference"
                assert {name.name for name in node.names} <= set(inference.__all__)


def prentice(skew):
    return stats.gengamma(skew**-2, skew / 0.3, scale=50 * (skew**2) ** (0.3 / skew))


@pytest.mark.parametrize(
    ("family", "others", "law"),
    [
        ("lognormal", {}, stats.lognorm(0.3, scale=50)),
        ("gamma", {}, stats.gamma(1 / 0.09, scale=50 * 0.09)),
        ("normal", {}, stats.norm(50, 15)),
        ("truncated-normal", {}, stats.truncnorm(-1 / 0.3, np.inf, 50, 15)),
        *(("generalised-gamma", {"skew": skew}, prentice(skew)) for skew in (-0.8, 0.025, 0.5)),
    ],
)
def test_each_density_of_one_age_is_scipys(example, family, others, law):
    seen = np.array([20.0, 50, 90])
    with inference.numerics():
        found = example("likelihoods").BY_AGE[family](np.log(seen), np.log(50), np.log(0.3), **others)
    assert np.asarray(found) == pytest.approx(-law.logpdf(seen) - np.log(seen), abs=1e-6)


@pytest.mark.parametrize(
    "family", ["additive-logistic", "multiplicative-logistic-weight", "dirichlet-weight"]
)
def test_each_density_of_proportions_integrates_to_one(example, family):
    import jax

    axis, own = np.linspace(-3, 3, 61), {"log_sd": np.log([0.4, 0.3]), "rho": 0.4}
    own = {"log_concentration": np.log(40)} if family.startswith("dirichlet") else own
    expected, density = np.log([5.0, 3, 2]), example("likelihoods").BY_YEAR[family]
    seen = expected + np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    with inference.numerics():
        nll = jax.vmap(lambda row: density(row, expected, np.array([1.0, 2, 4]), np.log(0.3), **own))(seen)
    assert np.exp(-np.asarray(nll)).sum() * 0.1**3 == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_the_correlations_between_two_simulated_stocks_are_recovered(example, recovered):
    stocks = example("simulated_stocks").two_stocks(0.7, 50, np.random.default_rng(0))
    together, apart = example("several_stocks").fit_stocks(stocks, 1, "lognormal")
    table = together.estimates.table().filter(like="partial_correlation", axis=0)
    assert together.estimates.converged and len(table) == 4
    assert recovered(table, dict.fromkeys(table.index, 0.7)) and together.estimates.nll < apart - 10
