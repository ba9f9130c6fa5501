"""Tests, residuals and intervals that must not depend on units, names or luck."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.inference import LocalTerm, Parameter, likelihood_ratio, normal

FLEXIBLE = {"track_error": True, "noise_sd": None, "max_edge": 25}


@pytest.mark.parametrize("walk", [{"discount_outliers": True}, {"by_region": "step_sd"}])
def test_the_test_of_regions_is_the_same_in_any_unit_of_length(paper, walk):
    frame, statistics = pg.simulate(seed=1).tracks.to_frame(), []
    frame.loc[frame.index[20::40], "x"] += 40  # outlying steps, whose weights depend on their region
    for unit in (1, 1000):
        west = shapely.box(*unit * np.array([-500, -500, frame.x.median(), 500]))
        fit = paper(
            frame.assign(x=unit * frame.x, y=unit * frame.y),
            sampler=pg.PreferentialCRW(regions={"west": west}, **walk),
            **FLEXIBLE | {"max_edge": 25 * unit},
        )
        statistics.append(fit.test_regions().statistic)
    assert statistics[0] > 0.5 and statistics[1] == pytest.approx(statistics[0], abs=0.02)


def test_with_no_preference_no_animal_has_one_of_its_own(square, paper):
    fit = paper(square.tracks, sampler=pg.PreferentialCRW(shift=0, by_animal=True))
    test, null = fit.test_preference(), paper(square.tracks, fixed={"alpha": 0})
    assert test.df == 2 and test.statistic == pytest.approx(2 * (null.nll - fit.nll), abs=0.01)


def test_two_unknowns_cannot_share_a_name(square, paper):
    class Careless(pg.Sampler):
        def terms(self, tracks, surface):
            return [LocalTerm(normal, {"residual": Parameter("mean", 0.0)}, {"log_sd": np.zeros(3)})]

        def indifferent(self, names):
            return {}

    with pytest.raises(pg.InputError, match="Two different unknowns are named 'mean'"):
        paper(square.tracks, sampler=Careless())


def test_a_negative_likelihood_ratio_is_a_failure(square, paper):
    full, reduced = (paper(square.tracks, sampler=None, noise_sd=sd).estimates for sd in (None, 0.3))
    with pytest.warns(pg.FitWarning, match="likelihood ratio is negative"):
        test = likelihood_ratio(replace(full, nll=reduced.nll + 1), reduced)
    assert test.statistic == pytest.approx(-2) and np.isnan(test.p_value) and not test.converged
    assert likelihood_ratio(replace(full, nll=reduced.nll + 1e-4), reduced).p_value == 1


def test_a_true_walk_is_seldom_given_a_large_dispersion():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"track": np.repeat(range(3), 100), "time": np.tile(range(100), 3)})
    found = [
        pg.PreferentialCRW().guarded(pg.read(frame.assign(x=x, y=y))).dispersion
        for x, y in rng.normal(size=(100, 2, 300)).cumsum(axis=2)
    ]
    assert np.mean(np.array(found) > 1.5) < 0.03 and np.mean(found) < 1.1


def test_steps_with_no_weight_leave_the_values_residuals_alone(square, paper):
    standard = paper(square.tracks, sampler=None, **FLEXIBLE).residuals()
    fit = paper(square.tracks, sampler=pg.PreferentialCRW(dispersion=1e6), fixed={"alpha": 100}, **FLEXIBLE)
    residuals = fit.residuals()
    np.testing.assert_allclose(residuals["value"], standard["value"], atol=0.02)
    assert 0.5 < residuals["step_x"].std() < 2  # each step is still judged at full weight


def test_a_discounted_step_has_a_discounted_residual(square, paper):
    xy = square.tracks.xy + 100 * (np.arange(len(square.tracks)) == 50)[:, None]
    assert paper(square.tracks.with_positions(xy), **FLEXIBLE).residuals()["step_x"].abs().max() < 4.5


def test_a_new_measurement_has_position_error_too(paper):
    x = np.linspace(-200, 200, 41)
    ramp = xr.DataArray(0.1 * x + 0 * x[:, None], {"y": x, "x": x})
    tracks = pg.simulate(seed=0, surface=ramp, alpha=0, noise_sd=0.1).tracks
    tracks = tracks.with_positions(tracks.xy, np.tile(4 * np.eye(2), (len(tracks), 1, 1)))
    flat = {"field_sd": 1e-3, "field_scale": 80}
    fit = paper(tracks, trend="linear", sampler=None, noise_sd=0.1, fixed=flat, max_edge=40)
    place = pd.DataFrame({"x": [0.0], "y": 0.0})
    for places, variance in ((place, 4), (place.assign(var_east=25.0, var_north=1.0), 25)):
        added = fit.predict(places, observation=True)["sd"] ** 2 - fit.predict(places)["sd"] ** 2
        assert added.item() == pytest.approx(0.1**2 + 0.1**2 * variance, rel=0.02)


def test_no_site_is_expected_where_a_covariate_is_missing(paper):
    x = np.linspace(-150, 150, 151)
    ramp = xr.DataArray(x / 100 + 0 * x[:, None], {"y": x, "x": x}, name="ramp")
    south = pg.PreferentialSites(shapely.box(-150, -150, 150, 0))
    sites = pg.simulate(seed=0, surface=ramp, sampler=south, preference=1, fixes=300).tracks
    options = {
        "trend": ramp.where(ramp.y < -5),
        "fixed": {"field_sd": 1e-3, "field_scale": 80},
        "max_edge": 8,
    }
    with pytest.warns(pg.DataWarning, match="of the boundary's area lacks a covariate"):
        whole = paper(sites, sampler=pg.PreferentialSites(shapely.box(-150, -150, 150, 150)), **options)
    names = ["preference", "intensity"]
    expected = paper(sites, sampler=south, **options).parameters.loc[names, "estimate"]
    np.testing.assert_allclose(whole.parameters.loc[names, "estimate"], expected, rtol=0.05)


def test_the_summary_says_when_an_estimate_is_mostly_its_prior(square, paper):
    fit = paper(square.tracks, field=pg.Matern(scale_prior=(25, 1.02)), sampler=None)
    marked = [line.split()[0] for line in fit.summary().splitlines() if line.endswith("mostly prior")]
    assert marked == ["field_scale"]


def test_the_default_trend_can_stay_beside_a_covariate(seals, paper):
    fit = paper(seals.tracks, trend=["default", seals.truth], sampler=None, max_edge=40)
    assert {"trend[latitude]", "trend[temperature]"} < set(fit.parameters.index)


def test_other_files_are_read_at_the_tracks_depth(paper):
    data = Path(__file__).parents[2] / "data"
    tracks, floats = pg.read(data / "simulated_seals.csv", depth=100), data / "simulated_floats_prof.nc"
    by_name, already_read = (
        paper(tracks, others=others, sampler=None, max_edge=60)
        for others in (floats, pg.read(floats, depth=100))
    )
    assert by_name.nll == pytest.approx(already_read.nll)
