"""The default walk's test, its alpha and its correction. The seas and the animals are simulated."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from scipy.special import kv

import prefgeo as pg

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

UNTHINNED = {"thin": 1, "burn_in": 0, "animals": 8, "fixes": 150, "noise_sd": 0.1}
QUICK = {"max_edge": 25}
WEST = {"west": shapely.box(-500, -500, 0, 500)}


@pytest.fixture(scope="module")
def steering():
    return pg.simulate(seed=0, **UNTHINNED)


@pytest.fixture(scope="module")
def fit(steering):
    return pg.fit(steering.tracks, sampler=pg.PreferentialCRW(shift=0), **QUICK)


@pytest.fixture(scope="module")
def indifferent():
    return pg.simulate(seed=0, alpha=0).tracks


@pytest.mark.slow
def test_the_test_holds_its_size_on_paths_that_are_no_walk():
    """Spirals with bursts of speed, in seas that they cannot have felt."""
    rng = np.random.default_rng(0)
    turn = np.cumsum(rng.choice([0.01, 0.2], (3, 80), p=[0.7, 0.3]), axis=1)
    xy = np.stack([(20 + 12 * turn) * np.cos(turn * 1.3), (20 + 12 * turn) * np.sin(turn * 1.3)], axis=-1)
    xy = (xy + rng.uniform(-40, 40, (3, 1, 2))).reshape(-1, 2)
    rows = pd.DataFrame(xy, columns=["x", "y"]).assign(
        track=np.repeat(range(3), 80), time=np.tile(range(80), 3)
    )
    r = np.maximum(np.linalg.norm(xy[:, None] - xy, axis=2) / 15, 1e-6)
    root = np.linalg.cholesky(r**2 * kv(2, r) / 2 + 0.01 * np.eye(len(r)))
    options = {"field": pg.Matern(nodes=True), "trend": "constant", "track_error": False, "robust": True}
    z = []
    for values in rng.normal(size=(60, len(r))) @ root.T:
        found = pg.fit(rows.assign(value=values), **options, max_edge=60)
        z.append(np.sign(found.estimates.values["alpha"]) * np.sqrt(found.test_preference().statistic))
    assert abs(np.mean(z)) < 0.4 and 0.75 < np.std(z) < 1.25


def test_alpha_and_the_walk_are_recovered(fit, recovered):
    assert fit.converged and fit.check() and fit.test_preference().p_value < 1e-4
    assert recovered(fit.parameters, {"alpha": 100}) and fit.estimates.values["step_sd"] == pytest.approx(
        3, rel=0.1
    )
    assert "chi-squared" in str(fit.test_preference())


def test_the_summary_gives_the_preference_in_words(fit, steering):
    summary = fit.summary()
    assert "drawn toward lower values at" in summary and "of their speed" in summary and "rule out" in summary
    said = float(summary.partition("The sampled places were ")[2].partition(" lower than")[0])
    mapped = float(fit.predict()["estimate"].mean())
    assert said == pytest.approx(mapped - steering.tracks.values.mean(), abs=0.15)


def test_the_effect_is_the_change_in_the_map(fit, steering):
    effect, standard = fit.preference_effect(resolution=10), pg.fit(steering.tracks, sampler=None, **QUICK)
    change = fit.predict(resolution=10)["estimate"] - standard.predict(resolution=10)["estimate"]
    assert effect["correction"].mean() > 0 and (effect["correction"] - change).std() < 0.2 * change.std()
    assert 0 < effect["sd"].mean() < 0.5 * abs(effect["correction"]).mean()
    assert len([axes for axes in fit.plot_preference_effect(effect).axes if axes.get_title("left")]) == 2
    with pytest.raises(pg.InputError, match="has no preference"):
        standard.preference_effect()


def test_the_papers_model_has_an_effect_too(square, paper):
    fit, without = paper(square.tracks), paper(square.tracks, fixed={"alpha": 0})
    change = fit.predict(resolution=20)["estimate"] - without.predict(resolution=20)["estimate"]
    np.testing.assert_allclose(fit.preference_effect(resolution=20)["correction"], change, atol=0.01)


def test_with_no_clear_preference_the_map_is_the_standard_one(indifferent):
    fit, standard = pg.fit(indifferent, **QUICK), pg.fit(indifferent, sampler=None, **QUICK)
    assert fit.test_preference().p_value > 0.05 and "no clear preference" in fit.summary()
    xr.testing.assert_allclose(fit.predict(resolution=20), standard.predict(resolution=20), rtol=1e-9)
    estimate, se = fit.parameters.loc["alpha", ["estimate", "se"]]
    assert (estimate / se) ** 2 == pytest.approx(fit.test_preference().statistic, abs=0.02)
    effect = fit.preference_effect(resolution=20)
    assert abs(effect["correction"]).max() == 0 < effect["sd"].max()


def test_alpha_fixed_at_zero_gives_the_standard_map(steering):
    fixed, standard = (
        pg.fit(steering.tracks, **QUICK, **each) for each in ({"fixed": {"alpha": 0}}, {"sampler": None})
    )
    xr.testing.assert_allclose(fixed.predict(resolution=20), standard.predict(resolution=20), rtol=1e-9)
    with pytest.raises(pg.InputError, match="no parameter 'alfa'"):
        pg.fit(steering.tracks, fixed={"alfa": 0}, **QUICK)


def test_regions_are_told_apart_by_their_preference(recovered):
    sampler = pg.PreferentialCRW(shift=0, regions=WEST)
    tracks = pg.simulate(
        seed=0, sampler=sampler, alpha={"west": 150, "elsewhere": 0}, **UNTHINNED | {"animals": 14}
    ).tracks
    fit = pg.fit(tracks, sampler=sampler, **QUICK)
    assert fit.test_regions().p_value < 0.01 and (fit.test_regions().df, fit.test_preference().df) == (1, 2)
    assert recovered(
        fit.parameters, {"alpha[west]": 150, "alpha[elsewhere]": 0}, largest_se={"alpha[elsewhere]": 50}
    )
    assert fit.by_region().loc[("west", "alpha"), "se"] == pytest.approx(
        fit.parameters.loc["alpha[west]", "se"]
    )
    assert "In west, the animals are drawn" in fit.summary() and "In elsewhere" not in fit.summary()


def test_each_animal_may_have_its_own_alpha(tmp_path):
    pair = [pg.simulate(seed=0, alpha=alpha, **UNTHINNED).tracks.to_frame() for alpha in (200, 0)]
    rows = pd.concat([pair[0], pair[1].assign(track="still " + pair[1]["track"])])
    fit = pg.fit(rows, sampler=pg.PreferentialCRW(shift=0, by_animal=True), **QUICK)
    alphas = fit.by_animal()["estimate"]
    is_still = alphas.index.str.startswith("still")
    assert fit.converged and alphas[~is_still].mean() > alphas[is_still].mean() + 50
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(pg.load(tmp_path / "fit.nc").by_animal(), fit.by_animal())


def test_a_users_function_serves_and_can_be_given_back(fit, steering, tmp_path):
    sampler = pg.PreferentialCRW(preference=lambda value, gradient: -value * gradient)
    own = pg.fit(steering.tracks, sampler=sampler, **QUICK)
    assert own.estimates.values["alpha"] == pytest.approx(fit.estimates.values["alpha"], rel=1e-3)
    own.save(tmp_path / "fit.nc")
    loaded = pg.load(tmp_path / "fit.nc")
    assert loaded.summary() == own.summary()
    xr.testing.assert_allclose(loaded.predict(resolution=40), own.predict(resolution=40))
    with pytest.raises(pg.InputError, match="sampler="):
        loaded.foraging()
    pd.testing.assert_frame_equal(pg.load(tmp_path / "fit.nc", sampler=sampler).foraging(), own.foraging())


def test_the_steps_residuals_are_standard(fit):
    assert fit.residuals()[["step_x", "step_y"]].stack().std() == pytest.approx(1, abs=0.15)


def test_the_fitted_walk_has_the_options_that_it_was_given(fit):
    sampler = fit.model.sampler
    assert (sampler.shift, sampler.preference, sampler.by_animal, sampler.dispersion) == (
        0,
        "paper",
        False,
        None,
    )


@pytest.mark.parametrize(
    ("walk", "truth"),
    [
        ({"drift": True}, {"alpha": 100, "u": -8, "v": 4}),
        ({"isotropic": False}, {"alpha": 100, "step_ratio": 1.8, "step_rho": -0.5}),
        ({"preference": "preferred_value"}, {"alpha": 400, "preferred_value": 5.5}),
    ],
)
def test_the_walks_options_need_no_dispersion(walk, truth, recovered, tmp_path):
    sampler = pg.PreferentialCRW(**{"shift": 0} | walk)
    tracks = pg.simulate(seed=0, sampler=sampler, **truth, **UNTHINNED).tracks
    fit = pg.fit(tracks, sampler=sampler, **QUICK)
    assert fit.converged and fit.model.sampler.dispersion is None and "course_sd" in fit.parameters.index
    assert recovered(fit.parameters, truth) and fit.test_preference().p_value < 0.01
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(pg.load(tmp_path / "fit.nc").residuals(), fit.residuals())
