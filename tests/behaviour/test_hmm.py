from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm, null_space

import prefgeo as pg
from prefgeo.behaviour.markov_chain import exponential
from prefgeo.inference import numerics

GENERATORS = {"day": np.array([[-6.0, 6], [2, -2]]), "night": np.array([[-1.5, 1.5], [6, -6]])}


def walk(lengths, turns, **columns):
    place = np.append(0, np.cumsum(lengths * np.exp(1j * np.cumsum(turns))))
    return pd.DataFrame({"x": place.real, "y": place.imag, **columns})


def irregular(count, seed):
    rng = np.random.default_rng(seed)
    time = np.cumsum(rng.exponential(0.03, count))
    daylight, states = np.where(time % 1 < 0.5, "day", "night"), [0]
    for gap, level in zip(np.diff(time), daylight[1:], strict=True):
        states.append(rng.choice(2, p=expm(GENERATORS[level] * gap)[states[-1]]))
    fast = np.array(states[:-1])
    speeds, turns = rng.gamma(3, np.where(fast, 20, 2)), rng.vonmises(np.pi * (1 - fast), 1 + 3 * fast)
    return walk(speeds * np.diff(time), turns, time=time, daylight=daylight, truth=states)


@pytest.fixture(scope="module")
def elk(shared):
    table = pd.read_csv(shared / "data/tracks/elk_data.csv")
    return table.assign(Easting=table.Easting / 1000, Northing=table.Northing / 1000)


@pytest.fixture(scope="module")
def elk_fit(elk):
    return pg.behaviour.fit(pg.read(elk), states=2, covariates=["dist_water"])


@pytest.fixture(scope="module")
def diel():
    return pg.behaviour.fit(
        pg.read(irregular(1500, 0)), states=["rest", "$go_$"], covariates="daylight", starts=2
    )


@pytest.mark.parametrize("continuous", [False, True])
def test_equals_a_sum_over_all_state_paths(continuous):
    rng = np.random.default_rng(1)
    lengths, turns, z = rng.gamma(2, size=11), rng.uniform(-3, 3, 11), rng.normal(size=12)
    lengths[3] = 0
    gaps = rng.uniform(0.2, 2, 11) if continuous else np.where(np.arange(11) == 7, 3.0, 1.0)
    by_state = {"zero_mass": [0.2, 0.1], "angle_mean": [3.0, -0.4], "angle_concentration": [0.3, 0.7]}
    if continuous:
        by_state |= {"speed_scale": [1.0, 3.0], "speed_shape": [0.9, 2.0]}
        sizes, laws = lengths / gaps, stats.weibull_min([0.9, 2.0], scale=[1.0, 3.0])
    else:
        by_state |= {"step_mean": [1.0, 3.0], "step_sd": [1.0, 1.5]}
        sizes, laws = lengths, stats.gamma([1.0, 4.0], scale=[1.0, 0.75])
    switch = "switch_rate" if continuous else "switch_odds"
    fixed = {f"{name}[{i + 1}]": pair[i] for name, pair in by_state.items() for i in range(2)}
    fixed |= {f"{switch}[1>2]": 0.3, f"{switch}[2>1]": 0.6, "z[1>2]": 0.5, "z[2>1]": -1.0, "initial[1]": 0.8}
    tracks = pg.read(walk(lengths, turns, time=np.append(0, np.cumsum(gaps)), z=z))
    if continuous:
        fit = pg.behaviour.fit(tracks, covariates="z", steps="weibull", angles="wrapped_cauchy", fixed=fixed)
    else:
        with pytest.warns(pg.DataWarning, match="1 steps do not last the usual 1,"):
            fit = pg.behaviour.fit(tracks, covariates="z", fixed=fixed)

    zero, gap = np.array(by_state["zero_mass"]), turns[:, None] - by_state["angle_mean"]
    of_step = np.where(sizes[:, None] == 0, zero, (1 - zero) * laws.pdf(sizes[:, None] + 1e-300))
    of_turn = (
        stats.wrapcauchy.pdf(gap % (2 * np.pi), [0.3, 0.7])
        if continuous
        else stats.vonmises.pdf(gap, [0.3, 0.7])
    )
    of_turn[[0, 3, 4]] = 1
    if not continuous:
        of_step[7] = of_turn[7] = of_turn[8] = 1
    paths = np.array(list(product(range(2), repeat=12)))
    weights = np.array([0.8, 0.2])[paths[:, 0]]
    for t in range(11):
        a, b = np.array([0.3, 0.6]) * np.exp(np.array([0.5, -1]) * (z[t + 1] - z.mean()))
        one_step = np.array([[1, a], [b, 1]]) / [[1 + a], [1 + b]]
        matrix = (
            expm(np.array([[-a, a], [b, -b]]) * gaps[t])
            if continuous
            else np.linalg.matrix_power(one_step, int(gaps[t]))
        )
        weights = weights * (of_step * of_turn)[t, paths[:, t]] * matrix[paths[:, t], paths[:, t + 1]]

    assert fit.nll == pytest.approx(-np.log(weights.sum()), abs=1e-9)
    assert fit.probabilities()["2"].to_numpy() == pytest.approx(weights @ paths / weights.sum(), abs=1e-9)
    assert fit.viterbi().cat.codes.tolist() == paths[weights.argmax()].tolist()


def test_the_exponential_holds_from_seconds_to_years():
    rates = np.array([[0, 1, 1e-6], [30, 0, 2], [0.01, 5, 0]])
    generators = (rates - np.diag(rates.sum(axis=1))) * np.geomspace(1e-6, 1e6, 13)[:, None, None]
    with numerics():
        assert np.asarray(exponential(generators)) == pytest.approx(expm(generators), rel=1e-6)


def test_elk_with_two_states(elk_fit):
    found = elk_fit.parameters.estimate
    assert elk_fit.converged
    assert found.filter(like="step_").tolist() == pytest.approx([0.355, 3.364, 0.378, 4.329], rel=0.01)
    assert found.filter(like="angle_").tolist() == pytest.approx([-2.996, 0.125, 0.600, 0.228], abs=0.015)


def test_elk_match_movehmms_stored_fit_once_its_two_quirks_are_copied(elk_fit, with_quirks):
    stored = with_quirks(elk_fit)
    assert stored.nll == pytest.approx(1892.9496, abs=0.001)
    published = [0.355, 3.364, 0.378, 4.329, -2.996, 0.125, 0.600, 0.228]
    assert pd.Series(stored.values).filter(regex="step_|angle_").tolist() == pytest.approx(
        published, abs=0.002
    )


def test_elk_with_three_states(elk):
    fit = pg.behaviour.fit(pg.read(elk), states=3, covariates=["dist_water"])
    assert fit.converged
    assert -fit.nll >= -1807.27
    assert fit.parameters.estimate.filter(like="step_mean").is_monotonic_increasing


def test_metres_and_the_order_of_animals_change_nothing(elk, elk_fit):
    metres = elk.assign(
        Easting=elk.Easting * 1000, Northing=elk.Northing * 1000, dist_water=elk.dist_water / 1e6
    )
    fit = pg.behaviour.fit(
        pg.read(metres.replace({"ID": {"elk-115": "z"}})), covariates=["dist_water"], seed=1
    )
    assert fit.nll == pytest.approx(elk_fit.nll + 730 * np.log(1000), abs=0.01)
    assert fit.stationary().estimate.tolist() == pytest.approx(
        elk_fit.stationary().estimate.tolist(), abs=0.002
    )


def test_a_covariates_test_compares_with_the_fit_that_lacks_it(elk, elk_fit):
    test, plain = elk_fit.test("dist_water"), pg.behaviour.fit(pg.read(elk))
    assert (test.df, test.converged) == (2, True)
    assert test.statistic == pytest.approx(2 * (plain.nll - elk_fit.nll), abs=0.01)
    matrix, shares = plain.transitions().to_numpy(), plain.stationary().estimate.to_numpy()
    assert shares @ matrix == pytest.approx(shares)


def test_recovers_day_and_night_generators_from_irregular_fixes(diel):
    shares, frame = diel.stationary(), diel.to_frame()
    assert diel.converged
    assert (frame.state.cat.codes == frame.truth).mean() > 0.97
    for level, generator in GENERATORS.items():
        truth = null_space(generator.T)[:, 0]
        assert (np.abs(shares.estimate[level] - truth / truth.sum()) < 3 * shares.se[level]).all()
        assert (shares.se[level] < 0.1).all()
        assert shares.estimate[level] @ diel.transitions().loc[level].to_numpy() == pytest.approx(
            [0, 0], abs=1e-9
        )


def test_the_stationary_shares_errors_match_draws_of_the_parameters(diel):
    estimates = diel.estimates
    draws = np.random.default_rng(0).multivariate_normal(estimates.theta, estimates.propagated, 20000)
    leave, slope, back, slope_back = draws[:, 8:12].T
    night = 1 / (1 + np.exp(leave + slope - back - slope_back))
    assert diel.stationary().se["night", "rest"] == pytest.approx(night.std(), rel=0.05)


def test_pseudo_residuals_are_independent_standard_normals(diel):
    residuals = diel.residuals()[["step", "angle"]].dropna()
    assert len(residuals) == 1498
    for column in residuals:
        assert stats.kstest(residuals[column], "norm").pvalue > 0.01
        assert abs(residuals[column].autocorr()) < 0.08
    assert abs(np.corrcoef(residuals.step, residuals.angle.abs())[0, 1]) < 0.08


def test_time_budgets_pool_across_animals(recovered):
    fits = [
        pg.behaviour.fit(pg.read(irregular(1500, i)), covariates="daylight", starts=1) for i in range(1, 5)
    ]
    pooled = pg.population.fit([fit.stationary_estimates() for fit in fits]).parameters
    names = ["share[1|daylight=day]", "share[1|daylight=night]"]
    assert recovered(pooled, dict(zip(names, [0.25, 0.8], strict=True)))
    turning = pg.population.fit(fits, parameters=["angle_mean[1]"]).parameters.estimate
    assert np.cos(turning["angle_mean[1]"]) < -0.99


def test_daylight_follows_the_sun_across_the_date_line():
    table = irregular(1500, 0)
    time = pd.Timestamp("2024-03-20 18:07") + pd.to_timedelta(table.time, unit="D")
    places = {"lon": (table.x / 1e3 + 360) % 360 - 180, "lat": table.y / 1e3, "time": time}
    fit = pg.behaviour.fit(pg.read(pd.DataFrame(places)), covariates="daylight", starts=1)
    assert (fit._model.covariates.table.daylight == table.daylight).mean() > 0.97
    assert fit.parameters.unit[["speed_mean[1]", "switch_rate[1>2]"]].tolist() == ["km/day", "1/day"]
    fit.plot().draw_without_rendering()


def test_awkward_rows_are_used_or_reported():
    table = irregular(200, 0).assign(track="a", depth=np.arange(200.0), state="mine")
    table.loc[50, "time"], table.loc[[0, 9], "depth"], table.loc[199, "track"] = (
        table.time[49],
        np.nan,
        "lone",
    )
    with pytest.warns(pg.DataWarning, match="depth is missing at 2 fixes"):
        fit = pg.behaviour.fit(
            pg.read(table), covariates="depth", initial="stationary", angles=None, starts=2
        )
    frame = fit.to_frame()
    assert fit.converged
    assert frame.filter(like="probability").sum(axis=1).to_numpy() == pytest.approx(np.ones(200))
    assert (frame.state_input == "mine").all()
    assert fit.residuals().step.notna().sum() == 197


def test_a_state_that_collapses_is_not_called_converged():
    with pytest.warns(pg.FitWarning, match="all alike"):
        fit = pg.behaviour.fit(pg.read(walk(np.ones(40), np.zeros(40))), states=1)
    assert not fit.converged


def test_figures_show_the_states(diel):
    figure = diel.plot()
    figure.draw_without_rendering()
    assert len(figure.axes[0].collections[0].get_offsets()) == 1500
    assert len(diel.plot_residuals().axes) == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"states": 0}, "count from 1"),
        ({"states": ["a", "a"]}, "distinct"),
        ({"states": 6}, "cannot settle"),
        ({"states": 1, "covariates": "truth"}, "two states"),
        ({"covariates": "sst"}, "no column 'sst'"),
        ({"covariates": "flat"}, "at every fix"),
        ({"covariates": ["truth", "twin"]}, "repeat one another"),
        ({"covariates": "daylight"}, "dates and longitudes"),
        ({"steps": "normal"}, "gamma"),
        ({"angles": "flat"}, "von_mises"),
        ({"time": "daily"}, "continuous"),
        ({"starts": 0}, "starts"),
        ({"start": {"mean": 1}}, "no parameter 'mean'"),
        ({"fixed": {"speed_mean[1]": -1}}, "between 0"),
        ({"error": 3.0}, "ArgosError"),
    ],
)
def test_refuses_bad_options(options, message):
    table = irregular(40, 0).drop(columns="daylight").assign(flat=1.0, twin=lambda t: 2 * t.truth)
    with pytest.raises(pg.InputError, match=message):
        pg.behaviour.fit(pg.read(table), **options)


def test_refuses_what_holds_too_few_steps():
    with pytest.raises(pg.InputError, match="5 fixes give 4"):
        pg.behaviour.fit(irregular(5, 0))
