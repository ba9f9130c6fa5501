import numpy as np
import pandas as pd
import pytest
from scipy.linalg import block_diag, expm, solve_continuous_lyapunov
from scipy.stats import multivariate_normal

import prefgeo as pg
from prefgeo.movement import CTCRW, GDCRW, ArgosError, fit, simulate
from prefgeo.movement.bivariate import covariance_matrix
from prefgeo.movement.gdcrw.drift_field import DriftField
from prefgeo.movement.gdcrw.ornstein_uhlenbeck import stationary_covariance, transition_matrix

GAUSSIAN = ArgosError(distribution="gaussian")
NOISE = {"tau_east[unclassed]": 0.3, "tau_north[unclassed]": 0.2}
FULL = {"beta_x": 0.3, "beta_y": 0.9, "sigma_x": 1.0, "sigma_y": 1.5, "rho": 0.4, "theta": 0.7}


def planar(times):
    return pg.read(pd.DataFrame({"time": times, "x": 0.0, "y": 0.0}))


def dense_nll(tracks, moves, move_covariance, seen_through):
    """Fixes that are `seen_through` @ (a wide start plus the running sum of jointly normal moves), plus noise."""
    sums = np.kron(seen_through @ np.tri(len(moves) + 1, len(moves), -1), np.eye(2))
    start = np.kron(np.ones((len(tracks),) * 2), np.eye(2)) * (10 * np.ptp(tracks.xy)) ** 2
    noise = np.kron(np.eye(len(tracks)), np.diag([0.3**2, 0.2**2]))
    fixes = multivariate_normal(sums @ moves.ravel(), start + sums @ move_covariance @ sums.T + noise)
    return -fixes.logpdf((tracks.xy - tracks.xy[0]).ravel())


@pytest.mark.parametrize("theta", [0.0, 0.1, 0.3, 0.3001, -2.0])
def test_the_closed_forms_equal_scipys(theta):
    rates, elapsed = np.array([[0.3, theta], [-theta, 0.9]]), np.array([1e-6, 0.1, 0.34, 3, 5000])
    np.testing.assert_allclose(
        transition_matrix(0.3, 0.9, theta, elapsed), [expm(-rates * t) for t in elapsed], atol=1e-11
    )
    forcing = covariance_matrix(1.0, 1.5, 0.4)
    np.testing.assert_allclose(
        stationary_covariance(0.3, 0.9, theta, forcing), solve_continuous_lyapunov(rates, forcing)
    )


@pytest.mark.parametrize("regular", [False, True])
def test_the_likelihood_equals_a_dense_normal(regular):
    times = np.array([0, 0.4, 0.41, 1.7, 2.2, 5.5, 6.1, 7.3])
    model, values = (
        GDCRW(step=1, regular=regular, isotropic=False),
        FULL | NOISE | {"mu_x": 2.0, "mu_y": -1.0},
    )
    tracks = simulate(planar(times), model=model, error=GAUSSIAN, parameters=values, seed=0)
    knots = np.arange(9.0) if regular else np.union1d(times, np.arange(8))
    rates = np.array([[0.3, 0.7], [-0.7, 0.9]])
    long_run = solve_continuous_lyapunov(rates, [[1, 0.6], [0.6, 2.25]])

    def lagged(lag):
        return expm(-rates * lag) @ long_run if lag >= 0 else lagged(-lag).T

    steps = np.diff(knots)
    velocities = np.block([[lagged(s - t) for t in knots[:-1]] for s in knots[:-1]])
    covariance = velocities * np.outer(steps.repeat(2), steps.repeat(2))
    through = np.column_stack([np.interp(times, knots, unit) for unit in np.eye(len(knots))])
    expected = dense_nll(tracks, np.outer(steps, [2, -1]), covariance, through)
    assert fit(tracks, model=model, error=GAUSSIAN, fixed=values).nll == pytest.approx(expected, abs=1e-6)


def test_the_random_walk_is_brownian():
    times, model = np.array([0, 0.4, 0.41, 1.7, 2.2, 5.5, 6.1]), GDCRW.random_walk(drift=True)
    values = NOISE | {"step_sd": 2.0, "mu_x": 2.0, "mu_y": -1.0}
    tracks, steps = (
        simulate(planar(times), model=model, error=GAUSSIAN, parameters=values, seed=0),
        np.diff(times),
    )
    covariance = block_diag(*(4 * step * np.eye(2) for step in steps))
    found = fit(tracks, model=model, error=GAUSSIAN, fixed=values)
    assert found.nll == pytest.approx(
        dense_nll(tracks, np.outer(steps, [2, -1]), covariance, np.eye(7)), abs=1e-6
    )
    assert found.positions([3.85])["var_east"][0] == pytest.approx(4 * 3.3 / 4, abs=0.1)


def test_shorter_steps_approach_the_ctcrw():
    values = NOISE | {"beta": 0.5, "sigma": 1.0}
    tracks = simulate(planar(np.arange(40.0)), error=GAUSSIAN, parameters=values, seed=0)
    models = [CTCRW(), *(GDCRW(step=step, drift=False, rotation=False) for step in (1, 0.5, 0.05))]
    exact, *fits = (fit(tracks, model=model, error=GAUSSIAN, fixed=values) for model in models)
    gaps = [abs(found.nll - exact.nll) for found in fits]
    assert gaps[2] < 0.02 and gaps[2] < gaps[1] < gaps[0]
    halfway = [found.positions([20.5])["var_east"][0] for found in (exact, fits[0])]
    assert halfway[1] == pytest.approx(halfway[0], rel=0.25)


def test_the_dcrw_recovers_an_anticlockwise_turn(recovered):
    model = GDCRW.dcrw(1)
    values = NOISE | {"beta": 0.3, "sigma": 1.0, "theta": 0.8}
    tracks = simulate(planar(np.arange(400.0)), model=model, error=GAUSSIAN, parameters=values, seed=0)
    moves = np.diff(tracks.xy @ [1, 1j])
    assert np.angle(np.vdot(moves[:-1], moves[1:])) == pytest.approx(0.8, abs=0.15)
    table = fit(tracks, model=model, error=GAUSSIAN).parameters
    assert recovered(table, {"beta": 0.3, "sigma": 1.0, "theta": 0.8})


@pytest.mark.parametrize("degree", [None, 1])
def test_a_drift_field_finds_a_gyre(degree):
    rng, xy = np.random.default_rng(0), [30 + 0j]
    for _ in range(300):
        xy.append(xy[-1] * (0.995 + 0.1j) + rng.normal(0, 1, 2) @ [1, 1j])
    tracks = pd.DataFrame({"time": np.arange(301), "x": np.real(xy), "y": np.imag(xy)})
    model = GDCRW(persistence="none", drift="field", grid=3, degree=degree)
    found = fit(tracks, model=model, error=GAUSSIAN)
    field = found.drift_field()
    assert np.corrcoef(field["east"], -field["y"])[0, 1] > 0.9 < np.corrcoef(field["north"], field["x"])[0, 1]
    assert found.aic < fit(tracks, model=GDCRW.random_walk(drift=True), error=GAUSSIAN).aic - 100
    again = found.simulate(seed=0).xy @ [1, 1j]
    assert np.median(np.angle(again[1:] / again[:-1])) == pytest.approx(0.1, abs=0.03)


def test_varying_persistence_finds_a_change_from_travel_to_search():
    rng, velocity, moves = np.random.default_rng(0), np.zeros(2), []
    for beta in np.repeat([0.05, 1.5], 150):
        velocity = np.exp(-beta) * velocity + rng.normal(0, np.sqrt(-np.expm1(-2 * beta) / (2 * beta)), 2)
        moves.append(velocity)
    x, y = (np.cumsum(moves, axis=0) + 0.1 * rng.standard_t(4, (300, 2))).T
    model = GDCRW(persistence="varying", drift=False, rotation=False)
    found = fit(pd.DataFrame({"time": np.arange(300), "x": x, "y": y}), model=model)
    beta = found.persistence()
    assert found.converged and beta["upper"][75] < beta["lower"][225]
    assert beta["lower"][75] < 0.05 < beta["upper"][75] and beta["lower"][225] < 1.5 < beta["upper"][225]
    speeds = np.hypot(*np.diff(found.simulate(seed=0).xy, axis=0).T)
    assert speeds[:120].mean() > 2 * speeds[180:].mean()


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_a_local_polynomial_field_is_a_weighted_regression(degree):
    rng, nodes = np.random.default_rng(0), np.indices((7, 7)).reshape(2, -1).T
    field, velocities = DriftField(np.array([[0.0, 0], [6, 6]]), 7, degree, None), rng.normal(size=(49, 2))
    for point in [np.zeros(2), np.array([6.0, 0]), *rng.uniform(0, 6, (10, 2))]:
        offset = nodes - point
        root = np.sqrt(np.maximum(1 - np.sum(offset**2, axis=1) / (degree + 1) ** 2, 0))[:, None]
        design = np.polynomial.polynomial.polyvander2d(*offset.T, [degree] * 2)
        design = design[:, np.add.outer(range(degree + 1), range(degree + 1)).ravel() <= degree]
        expected = np.linalg.lstsq(root * design, root * velocities)[0][0]
        assert field.at(point, velocities) == pytest.approx(expected, abs=1e-8)
