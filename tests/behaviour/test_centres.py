from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logsumexp

import prefgeo as pg
from prefgeo.behaviour.centres.draws import record
from prefgeo.behaviour.centres.parameter_layout import ParameterLayout
from prefgeo.behaviour.centres.regular_steps import RegularSteps
from prefgeo.behaviour.centres.reversible_jump import ReversibleJumpChain
from prefgeo.behaviour.centres.walk_density import INTERCEPT, MEMORY, QUADRATIC, SLOPE
from prefgeo.behaviour.steps import Steps

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.FitWarning")

CHANCES = {"quadratic": 0.3, "eta": 0.5, "persistence": 0.8}


@pytest.mark.slow
def test_with_no_likelihood_it_returns_the_prior(centred_walk):
    tracks = pg.read(centred_walk(20, 0))
    fit = pg.behaviour.fit_centres(tracks, terms=CHANCES, prior_only=True, draws=4000, warmup=300, chains=2)
    assert fit.terms.posterior.tolist() == pytest.approx([0.3, 0.5, 0.8], abs=0.02)
    assert len(fit.models) == 8
    assert fit.models.posterior.to_numpy() == pytest.approx(fit.models.prior.to_numpy(), abs=0.02)
    means = fit.parameters.estimate[["eta[centre1]", "persistence[explore1]", "switch[centre1>explore1]"]]
    assert means.tolist() == pytest.approx([0.25, 0.4, 0.5], abs=0.02)


def test_the_prior_survives_lopsided_and_sheared_proposals(centred_walk):
    regular = RegularSteps(Steps(pg.read(centred_walk(20, 0))), None, None)
    sampler = ReversibleJumpChain(
        ParameterLayout(regular, 1, 0, CHANCES, False, {}), True, np.random.default_rng(0)
    )
    sampler.tuning.birth_mean[:], sampler.tuning.birth_sd[:], sampler.tuning.proposal_sd[:] = 0.9, 0.3, 3.0
    sampler.tuning.direction[0, QUADRATIC, [INTERCEPT, SLOPE]] = 0.7, -1.2
    sampler.tuning.direction[0, MEMORY, INTERCEPT] = 3.0
    draws = record(lambda: (sampler, sampler.sweep(0.0)), 15000)
    theta, present = draws.theta[:, 0], draws.present[:, 0]
    assert present[:, [QUADRATIC, MEMORY]].mean(axis=0) == pytest.approx([0.3, 0.5], abs=0.025)
    assert theta[present[:, QUADRATIC], INTERCEPT : QUADRATIC + 1].std(axis=0) == pytest.approx(2.5, rel=0.08)


def test_model_probabilities_match_quadrature(centred_walk):
    table = centred_walk(25, 3)
    place = table.x.to_numpy() + 1j * table.y.to_numpy()
    bearing, aim, radius = np.angle(np.diff(place)), np.angle(-place[1:-1]), place.std()
    distance = np.abs(place[1:-1]) / radius
    etas, quadratics = np.append(0, np.linspace(0.005, 0.995, 100)), np.append(0, np.linspace(-12, 12, 120))
    intercepts = np.linspace(-8, 8, 65)
    rho = expit(intercepts[:, None, None, None] + quadratics[:, None, None] * distance**2).clip(0, 1 - 1e-9)
    mean = aim + etas[:, None] * np.angle(np.exp(1j * (bearing[:-1] - aim)))
    density = np.log((1 - rho**2) / (1 + rho**2 - 2 * rho * np.cos(bearing[1:] - mean))).sum(axis=-1)
    weights = np.exp(logsumexp(density + stats.norm.logpdf(intercepts, 0, 2.5)[:, None, None], axis=0))
    spread = stats.norm.pdf(quadratics[1:], 0, 2.5)
    weights *= np.outer(np.append(1, spread / spread.sum()), np.append(0.999, np.full(100, 0.00001)))
    weights /= weights.sum()

    known = pd.DataFrame({"x": [0.0], "y": [0.0], "name": "home", "known": True})
    fit = pg.behaviour.fit_centres(
        pg.read(table),
        centres=known,
        exploratory=0,
        terms={"eta": 0.001},
        fixed={"slope[home]": 0.0},
        chains=2,
    )
    assert fit.terms.posterior.tolist() == pytest.approx([weights[1:].sum(), weights[:, 1:].sum()], abs=0.04)
    assert fit.parameters.estimate["eta[home]"] == pytest.approx(weights.sum(axis=0) @ etas, abs=0.02)
    assert fit.centres.loc["home", ["x", "y", "sd"]].tolist() == pytest.approx([0, 0, 0], abs=1e-9)


def test_finds_the_centres_and_the_true_terms_in_metres(centred_walk, recovered):
    table = centred_walk(800, 1)
    tracks = pg.read(table.assign(x=1000 * table.x + 5e5, y=1000 * table.y + 6e6))
    fit = pg.behaviour.fit_centres(tracks, centres=2, draws=600, warmup=600, chains=2)
    miss = fit.centres[["x", "y"]].to_numpy() - [[5e5, 6e6], [5.6e5, 6.02e6]]
    assert np.abs(miss).max() < 1000
    assert fit.models.iloc[0, :5].tolist() == [False, True, True, False, True]
    truth = {
        "eta[centre1]": 0.4,
        "quadratic[centre2]": -2e-9,
        "near_distance[centre1]": 8e3,
        "step_shape[centre2]": 3,
    }
    assert recovered(fit.parameters, truth, errors=3.5)
    assert (fit.to_frame().state.cat.codes == table.truth).mean() > 0.9
    assert len(fit.centres_by_chain) == 4
    assert len(fit.plot().axes[0].collections[1].get_offsets()) == 2
    assert len(fit.plot_traces().axes) == 20


@pytest.mark.parametrize("temperatures", [1, 3])
@pytest.mark.slow
def test_sampled_positions_match_the_exact_normal_posterior(temperatures):
    """Weibull steps of shape 2 in no preferred direction are a normal random walk."""
    rng = np.random.default_rng(0)
    times = np.append(0, np.sort(np.append(rng.uniform(0, 20, 38), 20)))
    mix = np.array([np.interp(times, np.arange(21), row) for row in np.eye(21)]).T
    seen = mix @ np.cumsum(rng.normal(size=(21, 2)), axis=0) + 0.3 * rng.normal(size=(40, 2))
    fixed = {"step_shape[explore1]": 2.0, "step_scale[explore1]": 2**0.5, "tau_north[unclassed]": 0.3}
    fit = pg.behaviour.fit_centres(
        pg.read(pd.DataFrame({"time": times, "x": seen[:, 0], "y": seen[:, 1]})),
        centres=0,
        terms=0,
        interval=1,
        error=pg.movement.ArgosError(distribution="gaussian"),
        fixed=fixed,
        warmup=500,
        chains=2,
        temperatures=temperatures,
    )
    roughness = np.diff(np.eye(21), axis=0).T @ np.diff(np.eye(21), axis=0)

    def exact(sd, values):
        covariance = np.linalg.inv(roughness + mix.T @ mix / sd**2)
        mean = covariance @ mix.T @ values / sd**2
        misfit = np.sum((values - mix @ mean) ** 2) / sd**2 + mean @ roughness @ mean
        return mean, np.diag(covariance), 0.5 * (np.linalg.slogdet(covariance)[1] - misfit) - 40 * np.log(sd)

    taus, prior = np.geomspace(0.1, 1, 100), fit.estimates.parameters[2].prior
    weights = np.exp([exact(tau, seen[:, 0])[2] for tau in taus]) * stats.norm.pdf(np.log(taus), *prior)
    assert fit.parameters.estimate["tau_east[unclassed]"] == pytest.approx(
        np.average(taus, weights=weights), rel=0.03
    )
    (mean, variance, _), path = exact(0.3, seen[:, 1]), fit.path()
    assert (np.abs(path.y - mean) < 0.25 * np.sqrt(variance)).all()
    east = np.average([exact(tau, seen[:, 0])[1] for tau in taus], axis=0, weights=weights)
    assert path.sd.to_numpy() == pytest.approx(np.sqrt((variance + east) / 2), rel=0.12)


def test_where_fixes_cannot_show_the_steps_their_law_keeps_its_prior():
    """Errors of 1,000 hide steps of about 1."""
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 2)), columns=["x", "y"]).assign(
        time=range(30)
    )
    fixed = {"tau_east[unclassed]": 1e3, "tau_north[unclassed]": 1e3, "step_scale[explore1]": 1.0}
    error = pg.movement.ArgosError(distribution="gaussian")
    fit = pg.behaviour.fit_centres(table, centres=0, terms=0, error=error, fixed=fixed, warmup=300, chains=2)
    drawn, prior = (
        np.log(fit.chains.to_frame()["step_shape[explore1]"]),
        stats.truncnorm(np.log(0.3), np.log(30)),
    )
    assert (drawn.mean(), drawn.std()) == pytest.approx((prior.mean(), prior.std()), abs=0.12)


def test_finds_a_centre_from_irregular_dated_fixes_with_error(centred_walk):
    rng, table = np.random.default_rng(0), centred_walk(200, 2)
    hours = np.sort(np.append(0, rng.uniform(0, 199, 300)))
    x, y = (np.interp(hours, table.index, table[axis]) + 0.1 * rng.normal(size=301) for axis in "xy")
    fixes = pd.DataFrame({"lon": (x / 111.32 + 360) % 360 - 180, "lat": y / 110.57, "track": "a"})
    fixes["time"] = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, unit="h")
    fixes.loc[300, "track"] = "lone"
    fit = pg.behaviour.fit_centres(pg.read(fixes), interval="1h", draws=200, warmup=500, chains=1)
    found = fit.centres.iloc[0]  # this track all but ignores the first centre
    assert np.hypot((found.lon + 180) * 111.32 - 60, found.lat * 110.57 - 20) < 2
    assert fit.path().time[1] == pd.Timestamp("2024-01-01 01:00", tz="UTC")
    assert fit.to_frame().filter(like="probability").sum(axis=1).to_numpy() == pytest.approx(np.ones(301))


def test_independent_switching_with_steps_of_no_length():
    rng = np.random.default_rng(0)
    fast = rng.random(300) < 0.3
    moves = np.where(fast, 20, 1) * rng.weibull(2, 300) * np.exp(2j * np.pi * rng.random(300))
    place = np.cumsum(np.where(np.arange(300) % 100 == 50, 0, moves))
    tracks = pg.read(pd.DataFrame({"x": place.real, "y": place.imag}))
    fit = pg.behaviour.fit_centres(
        tracks, centres=0, exploratory=2, switching="independent", draws=800, warmup=300
    )
    assert fit.converged
    assert fit.parameters.estimate["share[explore2]"] == pytest.approx(fast.mean(), abs=0.03)


def test_a_short_run_says_that_it_did_not_converge(centred_walk):
    with pytest.warns(pg.FitWarning, match="did not converge"):
        fit = pg.behaviour.fit_centres(pg.read(centred_walk(50, 0)), terms=1, draws=10, warmup=0)
    assert "DID NOT CONVERGE" in fit.summary()
    assert fit.models.posterior.tolist() == [1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"centres": -1}, "centres must be"),
        ({"centres": 0, "exploratory": 0}, "add up"),
        ({"centres": pd.DataFrame({"x": [0, 1], "y": [0, 1], "name": "a"})}, "distinct"),
        ({"centres": pd.DataFrame({"x": [0, np.nan], "y": [0, 1]})}, "Row 1"),
        ({"terms": {"cubic": 1}}, "no optional term"),
        ({"terms": 2}, "probabilities"),
        ({"switching": "semi"}, "markov"),
        ({"interval": "2h"}, "positive number"),
        ({"interval": 1e-6}, "mean spacing"),
        ({"fixed": {"eta[centre1]": 1.5}}, "less than 1"),
        ({"draws": 1}, "draws"),
    ],
)
def test_refuses_bad_options(centred_walk, options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.behaviour.fit_centres(pg.read(centred_walk(30, 0).assign(time=range(30))), **options)


@pytest.mark.parametrize("temperatures", [1, 4])
@pytest.mark.slow
def test_a_centre_moves_between_two_modes_in_proportion_to_their_weights(temperatures):
    """Two tracks circle in to places far apart, and one centre must serve both."""
    rng, frames = np.random.default_rng(0), []
    for name, home in (("a", 0), ("b", 100)):
        place = [home + 5j]
        for _ in range(12):
            place.append(place[-1] + 3 * np.exp(1j * (np.angle(home - place[-1]) + rng.normal(0, 0.4))))
        frames.append(pd.DataFrame({"track": name, "x": np.real(place), "y": np.imag(place)}))
    table = pd.concat(frames)
    held = dict.fromkeys(["step_scale", "near_scale", "step_shape", "near_shape", "near_distance"], 3.0)
    fixed = {f"{name}[centre1]": value for name, value in (held | {"intercept": 0.5, "slope": 0.0}).items()}
    fit = pg.behaviour.fit_centres(
        pg.read(table),
        exploratory=0,
        terms=0,
        fixed=fixed,
        draws=4000,
        warmup=300,
        chains=2,
        temperatures=temperatures,
    )
    margin, rho = 0.1 * np.ptp(table.x), expit(0.5)
    x, y = np.meshgrid(
        *(np.arange(axis.min() - margin, axis.max() + margin, 0.05) for axis in (table.x, table.y))
    )
    density = np.ones(x.shape)
    for place in (frame.x.to_numpy() + 1j * frame.y.to_numpy() for frame in frames):
        for start, end in pairwise(place[1:]):
            density /= 1 + rho**2 - 2 * rho * np.cos(np.angle((end - start) / (x + 1j * y - start)))
    expected = density[x > 50].sum() / density.sum()
    assert 0.02 < expected < 0.98
    assert np.mean(fit.chains.to_frame()["x[centre1]"] > 50) == pytest.approx(expected, abs=0.08)
    assert fit.tempering is None if temperatures == 1 else fit.tempering["descents"].min() > 50
