import numpy as np
import pytest
from scipy import stats
from scipy.special import logsumexp

import prefgeo as pg
from prefgeo.inference import numerics
from prefgeo.movement.argos import t_mixture


def test_one_state_with_gaussian_ellipses_equals_the_dense_normal(switching_walk):
    rng, beta, sigma = np.random.default_rng(0), 3.0, 40.0
    table = switching_walk(30, 0).assign(smaj=rng.uniform(1, 3, 30), smin=0.5, eor=rng.uniform(0, 180, 30))
    table.loc[11, "time"] = table.time[10]
    tracks = pg.read(table)
    fixed = {"beta[1]": beta, "sigma[1]": sigma, "scale_major": 1.0, "scale_minor": 1.0}
    error = pg.movement.ArgosError(distribution="gaussian")
    fit = pg.behaviour.fit(tracks, states=1, error=error, fixed=fixed, starts=1)

    table = tracks.to_frame()
    t = tracks.days - tracks.days[0]
    squared = sigma**2 / beta**3 * (beta * np.abs(t[:, None] - t) + np.expm1(-beta * np.abs(t[:, None] - t)))
    prior = np.kron(
        (squared[0] + squared[:, :1] - squared) / 2 + np.ptp(tracks.xy, axis=0).max() ** 2, np.eye(2)
    )
    total = prior.copy()
    for i, fix in enumerate(table.itertuples()):
        along = np.array([np.sin(np.radians(fix.eor)), np.cos(np.radians(fix.eor))])
        total[2 * i : 2 * i + 2, 2 * i : 2 * i + 2] += (
            (fix.smaj**2 - 0.25) * np.outer(along, along) + 0.25 * np.eye(2)
        ) / 2
    gap, gain, smoothed = (tracks.xy - tracks.xy[0]).ravel(), np.linalg.solve(total, prior).T, fit.smoothed()
    assert fit.nll == pytest.approx(-stats.multivariate_normal(cov=total).logpdf(gap), abs=1e-6)
    assert (smoothed.xy - tracks.xy[0]).ravel() == pytest.approx(gain @ gap, abs=1e-6)
    variances = np.einsum("ijj->ij", smoothed.position_covariance).ravel()
    assert variances == pytest.approx(np.diag(prior - gain @ prior), abs=1e-6)
    white = np.linalg.solve(np.linalg.cholesky(total), gap)
    assert fit.residuals()[["x", "y"]].to_numpy().ravel()[2:] == pytest.approx(white[2:], abs=1e-5)


@pytest.mark.parametrize(("df", "furthest"), [(3, 100), (5, 100), (20, 10), (100, 10)])
def test_the_mixture_of_normals_is_the_t(df, furthest):
    with numerics():
        log_share, variance = map(np.asarray, t_mixture(np.array([float(df)])))
    radius = np.linspace(0, furthest, 200)[:, None]
    found = logsumexp(log_share - np.log(2 * np.pi * variance) - radius**2 / variance / 2, axis=1)
    assert found == pytest.approx(stats.multivariate_t([0, 0], df=df).logpdf(radius * [1, 0]), abs=0.05)


@pytest.mark.slow
def test_recovers_states_and_positions_through_heavy_tailed_errors(switching_walk):
    table = switching_walk(600, 1, error=1.0)
    table.loc[300:, ["time", "x", "true_x"]] += 1000
    table.loc[100, "x"] += 80
    fit = pg.behaviour.fit(pg.read(table), error=pg.movement.ArgosError(), starts=1)
    truth = {"beta[1]": 24, "beta[2]": 2, "sigma[1]": 5 * 48**0.5, "sigma[2]": 100, "tau_east[unclassed]": 1}
    found = fit.parameters.loc[list(truth)]
    assert fit.converged
    assert (np.abs(np.log(found.estimate / list(truth.values()))) < 3 * found.se / found.estimate).all()
    assert (found.se < found.estimate / 2).all()
    assert (fit.to_frame().state.cat.codes == table.truth).mean() > 0.9
    miss = fit.smoothed().xy - table[["true_x", "true_y"]].to_numpy()
    assert np.sqrt(np.mean(miss**2)) < 0.8
    assert np.abs(miss[100]).max() < 4
    assert stats.kstest(fit.residuals().x.dropna(), "norm").pvalue > 0.01


def test_needs_times_and_takes_no_step_laws(switching_walk):
    table, error = switching_walk(30, 0), pg.movement.ArgosError()
    with pytest.raises(pg.InputError, match="needs times"):
        pg.behaviour.fit(pg.read(table.drop(columns="time")), error=error)
    with pytest.raises(pg.InputError, match="Leave out steps"):
        pg.behaviour.fit(pg.read(table), error=error, steps="weibull")
