import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.movement import ArgosError, HomeRange, fit, simulate

NORMAL = ArgosError(distribution="gaussian")
TRUTH = {"beta": 0.8, "sigma": 6.0}
ERRORS = {"tau_east[unclassed]": 0.3, "tau_north[unclassed]": 0.3}
WEST = shapely.box(-1000, -1000, 0, 1000)


def by_small_steps(count, drift, seed):
    """Euler's scheme, at ten steps for each half-hourly fix, with a centre at (1, 0)."""
    rng, here, step, path = np.random.default_rng(seed), np.array([3.0, 0.0]), 1 / 480, []
    for noise in TRUTH["sigma"] * np.sqrt(step) * rng.standard_normal((10 * count, 2)):
        here = here + step * (TRUTH["beta"] * ([1, 0] - here) + drift(here)) + noise
        path.append(here)
    seen = np.array(path[::10]) + rng.normal(0, 0.3, (count, 2))
    return pd.DataFrame({"time": np.arange(count) / 48, "x": seen[:, 0], "y": seen[:, 1]})


def test_the_likelihood_and_the_bridge_match_a_dense_calculation():
    fixes = by_small_steps(60, lambda _: 0, 0).iloc[np.r_[0:20, 45:60]]
    found = fit(fixes, model=HomeRange(), error=NORMAL, fixed=TRUTH | ERRORS)
    time, wide = (
        np.append(fixes["time"], 0.6),
        (10 * max(np.ptp(fixes[["x", "y"]].to_numpy()), found._process.priors.speed)) ** 2,
    )
    kept = np.exp(-0.8 * time)
    covariance = 36 / 1.6 * (np.exp(-0.8 * np.abs(time[:, None] - time)) - np.outer(kept, kept))
    covariance += wide * (np.outer(kept, kept) + np.outer(1 - kept, 1 - kept))
    seen, centred = (
        covariance[:-1, :-1] + 0.09 * np.eye(len(fixes)),
        (fixes - fixes.iloc[0])[["x", "y"]].to_numpy(),
    )
    assert found.nll == pytest.approx(-multivariate_normal(cov=seen).logpdf(centred.T).sum(), abs=1e-5)
    gain, between = np.linalg.solve(seen, covariance[-1, :-1]), found.positions(at=[0.6]).iloc[0]
    assert between["x"] == pytest.approx(fixes["x"].iloc[0] + gain @ centred[:, 0], abs=1e-5)
    assert between["var_east"] == pytest.approx(covariance[-1, -1] - gain @ covariance[-1, :-1], rel=1e-5)


def test_each_animal_has_its_own_centre(schedule, recovered):
    plan = pd.concat([schedule(500), schedule(500, tracks=("b",), lon=71.0, seed=1)])
    found = fit(
        simulate(plan, model=HomeRange(), parameters={"beta": 2, "sigma": 30}, seed=0), model=HomeRange()
    )
    ranges = found.home_ranges()
    assert found.converged and recovered(found.parameters, {"beta": 2, "sigma": 30})
    assert ranges["lon"].to_numpy() == pytest.approx([70, 71], abs=3 * ranges["sd"].max() / 71)
    assert ranges.loc["a", "lower"] < np.pi * 5.991 * 30**2 / 4 < ranges.loc["a", "upper"]


def test_the_coast_and_a_covariate_are_recovered(recovered, tmp_path):
    axis = np.linspace(-60, 60, 241)
    ridges = xr.DataArray(np.add.outer(np.sin(axis / 2), 0 * axis), {"y": axis, "x": axis})
    fixes = by_small_steps(
        3000, lambda here: np.array([15.0 * (here[0] < 4), 20 * np.cos(here[1] / 2) / 2]), 0
    )
    model = HomeRange(coast=4, land=WEST, covariates={"ridges": ridges})
    found = fit(fixes, model=model, error=NORMAL)
    assert found.converged and recovered(
        found.parameters, {"repulsion": 15, "attraction[ridges]": 20, "beta": 0.8}
    )
    found.save(tmp_path / "fit.nc")
    again = pg.load(tmp_path / "fit.nc").simulate(seed=0).to_frame()
    assert np.mean(again["true_x"] < 0) < 0.05 and np.mean(np.sin(again["true_y"] / 2)) > 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coast": True}, "distance from the shore"),
        ({"land": WEST}, "no effect without coast"),
        ({"coast": 2}, "your own polygons"),
        ({"covariates": [1]}, "grids by name"),
        (
            {"covariates": {"flat": xr.DataArray(np.ones((2, 2)), {"y": [-99, 99], "x": [-99, 99]})}},
            "is flat",
        ),
        (
            {"covariates": {"far": xr.DataArray(np.eye(2), {"y": [98, 99], "x": [98, 99]})}},
            "no value at 100%",
        ),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(pg.InputError, match=message):
        fit(by_small_steps(30, lambda _: 0, 0), model=HomeRange(**options), error=NORMAL)
