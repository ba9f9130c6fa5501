from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.inference import fit_laplace


def test_the_default_model_maps_a_simulated_sea(seals, seal_fit):
    found = seal_fit.predict(seals.truth.sel(lon=slice(66, 76), lat=slice(-53, -47)))
    error = (found["estimate"] - seals.truth).where(~found["poorly_informed"])
    assert seal_fit.converged and error.std() < 0.3 * seals.truth.sel(lat=found.lat).std()
    assert (abs(error) < 1.96 * found["sd"]).sum() / error.count() > 0.88
    assert found["estimate"].sel(lon=69.2, lat=-49.3, method="nearest").isnull()  # Kerguelen
    assert found["sd"].where(found["poorly_informed"]).min() > found["sd"].min() * 2


def test_a_robust_fit_takes_its_variances_from_the_values_alone(seals, seal_fit):
    names = [name for name in seal_fit.parameters.index if name.startswith(("field", "noise", "track"))]
    standard = pg.fit(seals.tracks, max_edge=25, sampler=None)
    pd.testing.assert_frame_equal(seal_fit.parameters.loc[names], standard.parameters.loc[names])
    assert seal_fit.test_preference().df == 1


def test_a_seasonal_map_states_its_date_and_takes_another(seals, paper):
    def season(times):
        return 2 * np.sin(2 * np.pi * (times.day_of_year - 1) / 365.2425)

    frame = seals.tracks.to_frame()
    frame["time"] += pd.to_timedelta(70 * seals.tracks.animal, unit="D")
    frame["value"] += season(frame.time.dt)
    fit = paper(frame, trend=["latitude", "seasonal"], sampler=None, noise_sd=None, max_edge=30)
    place, dates = frame.loc[[0], ["lon", "lat"]], pd.to_datetime(["2024-04-01", "2024-09-01"])
    april, september = (fit.predict(place, time=date) for date in dates)
    assert (april["estimate"] - september["estimate"]).item() == pytest.approx(
        -np.diff(season(dates))[0], abs=0.15
    )
    assert (
        april["time"] == dates[0]
        and fit.predict(place.assign(time=dates[0]))["estimate"].item() == april["estimate"].item()
    )
    assert f"Maps are for {fit.predict(place)['time'].dt.date.item()}" in fit.summary()


def test_the_walk_responds_to_a_covariate(paper, recovered):
    x = np.linspace(-300, 300, 121)
    bowl = xr.DataArray(3 + (x**2 + x[:, None] ** 2) / 1e4, {"y": x, "x": x}, name="bowl")
    tracks, _ = pg.simulate(seed=0, surface=bowl, thin=1, burn_in=0, animals=6, fixes=150, alpha=100)
    fit = paper(
        tracks, trend=(2 * bowl).rename("bowl"), fixed={"field_sd": 0.01, "field_scale": 80}, max_edge=40
    )
    assert fit.converged and recovered(fit.parameters, {"alpha": 100, "trend[bowl]": 0.5})
    with pytest.warns(pg.DataWarning, match="1 of 1 places lack a covariate"):
        assert fit.predict(pd.DataFrame({"x": [320.0], "y": 0.0}))["estimate"].isnull().all()


def test_track_error_and_tag_offsets_are_recovered(paper, recovered):
    tracks, _ = pg.simulate(seed=0, animals=12, noise_sd=0.1)
    rng, error = np.random.default_rng(0), np.zeros(len(tracks))
    for animal in range(12):
        days, xy = tracks.days[tracks.animal == animal], tracks.xy[tracks.animal == animal]
        faded = days / 4 + np.r_[0, np.linalg.norm(np.diff(xy, axis=0), axis=1).cumsum()] / 100
        covariance = 0.4**2 * np.exp(-np.abs(faded[:, None] - faded)) + 0.5**2
        error[tracks.animal == animal] = np.linalg.cholesky(covariance) @ rng.normal(size=len(days))
    fit = paper(
        tracks.with_values(tracks.values + error),
        track_error=True,
        tag_offset=True,
        noise_sd=None,
        sampler=None,
    )
    assert recovered(
        fit.parameters,
        {
            "track_error_sd": 0.4,
            "track_error_time": 4,
            "track_error_length": 100,
            "tag_offset_sd": 0.5,
            "noise_sd": 0.1,
        },
    )


def test_anisotropy_is_recovered(paper, recovered):
    frame = pg.simulate(
        seed=0,
        sampler=pg.PreferentialSites(shapely.box(-150, -150, 150, 150)),
        preference=0,
        fixes=600,
        field_scale=15,
    ).tracks.to_frame()
    fit = paper(frame.assign(x=frame.x * 2), field=pg.Matern(anisotropic=True), sampler=None, max_edge=14)
    assert (
        recovered(fit.parameters, {"field_stretch_x": 2, "field_stretch_diagonal": 1})
        and "times further along" in fit.summary()
    )


def test_position_error_is_not_taken_for_noise(paper):
    tracks, _ = pg.simulate(seed=0, animals=8, noise_sd=0.1)
    blurred = (
        tracks.xy
        + np.random.default_rng(0).normal(0, 5, tracks.xy.shape) * (np.arange(len(tracks)) % 2)[:, None]
    )
    covariance = 25 * np.eye(2) * (np.arange(len(tracks)) % 2)[:, None, None]
    naive, told = (
        paper(tracks.with_positions(blurred, known), noise_sd=None, max_edge=8)
        for known in (None, covariance)
    )
    exact = paper(tracks, noise_sd=None, max_edge=8)
    for name in ("noise_sd", "step_sd"):
        truth = exact.estimates.values[name]
        assert abs(told.estimates.values[name] - truth) < abs(naive.estimates.values[name] - truth) / 2, name


def test_alpha_survives_argos_errors_once_the_track_is_estimated(paper, recovered):
    exact, _ = pg.simulate(seed=0, thin=1, burn_in=0, fixes=250, animals=4)
    paths = pg.movement.fit(pg.movement.add_argos_errors(exact, seed=0))
    placed, draws = (
        paths.place(),
        paths.draws(1500, seed=0)[["x", "y"]].to_numpy().reshape(1500, -1, 2)[:, :100],
    )
    errors = np.diff(draws - placed.xy[:100], axis=1) / np.diff(placed.days[:100])[:, None]
    np.testing.assert_allclose(
        placed.velocity_errors[:99, 0], (errors**2).mean(axis=0).sum(axis=1), rtol=0.15
    )
    lagged = (errors[:, 1:] * errors[:, :-1]).mean(axis=0).sum(axis=1)
    assert placed.velocity_errors[1:99, 1].sum() == pytest.approx(lagged.sum(), rel=0.05)
    assert recovered(paper(placed).parameters, {"alpha": 100})


def test_residuals_of_the_true_model_are_white(paper):
    fit = paper(pg.simulate(seed=0, thin=1, fixes=250, animals=4).tracks, max_edge=6)
    for _, residuals in fit.residuals()[["value", "step_x", "step_y"]].items():
        assert (
            abs(residuals.mean()) < 0.12
            and abs(residuals.std() - 1) < 0.08
            and abs(residuals.autocorr()) < 0.12
        )
    assert len(fit.plot_residuals().axes) == 9


def test_each_failed_check_gives_a_remedy(square, paper):
    assert paper(square.tracks).check()
    spiked = square.tracks.with_values(np.r_[square.tracks.values[:150], 25, square.tracks.values[151:]])
    assert "FAIL  outliers: the furthest value, 25," in str(
        paper(spiked, sampler=None, noise_sd=None).check()
    )
    ramp = square.tracks.with_values(
        square.tracks.xy[:, 0] / 10 + np.random.default_rng(0).normal(0, 0.3, len(square.tracks))
    )
    checks = paper(ramp, sampler=None).check()
    assert (
        not checks
        and "FAIL  range of field" in str(checks)
        and "Remedy: The data are too narrow" in str(checks)
    )


def test_a_fit_that_did_not_converge_says_so_everywhere(square, paper, monkeypatch):
    monkeypatch.setattr("prefgeo.mapping.estimate.laplace_stage._BUDGET", 1)
    with pytest.warns(pg.FitWarning, match="did not converge"):
        fit = paper(square.tracks)
    assert (
        not fit.converged and "DID NOT CONVERGE" in fit.summary() and "FAIL  convergence" in str(fit.check())
    )
    assert fit.predict().attrs["converged"].startswith("NO")


def test_a_failed_search_is_tried_again_with_steadier_behaviour(square, paper, monkeypatch):
    def failing_while_free(joint, *, fixed, **options):
        posterior = fit_laplace(joint, fixed=fixed, **options)
        problem = posterior.estimates.problem if "behaviour_sd" in fixed else "it broke down"
        return replace(posterior, estimates=replace(posterior.estimates, problem=problem))

    free = paper(square.tracks).estimates.values["behaviour_sd"]
    monkeypatch.setattr("prefgeo.mapping.estimate.laplace_stage.fit_laplace", failing_while_free)
    with pytest.warns(pg.FitWarning, match="only with behaviour_sd held .* it broke down"):
        fit = paper(square.tracks)
    assert fit.converged and tuple(fit.parameters.loc["behaviour_sd", ["estimate", "se"]]) == (free / 4, 0)


def test_water_does_not_inform_water_across_a_thin_peninsula(paper):
    rng, peninsula = np.random.default_rng(0), shapely.box(-1, -1000, 1, 150)
    west = pd.DataFrame({"x": rng.uniform(-60, -2, 150), "y": rng.uniform(-60, 60, 150)})
    east = west.assign(x=rng.uniform(25, 60, 150))
    sites = pd.concat([west.assign(value=10.0), east.assign(value=0.0)]).assign(
        value=lambda f: f.value + rng.normal(0, 0.1, 300)
    )
    shore, options = (
        pd.DataFrame({"x": [-2.0, 2.0], "y": 0.0}),
        {"sampler": None, "max_edge": 8, "fixed": {"field_sd": 5, "field_scale": 25}},
    )
    np.testing.assert_allclose(
        paper(sites, land=peninsula, **options).predict(shore)["estimate"], [10, 0], atol=1
    )
    assert paper(sites, **options).predict(shore)["estimate"][1] > 8
    warmer = sites.assign(value=sites.value + 10 * (sites.x < 0))
    options["fixed"]["mean"] = 5
    before, after = (
        paper(data, land=peninsula, **options).predict(shore)["estimate"][1] for data in (sites, warmer)
    )
    assert abs(after - before) < 1e-3


def test_fixes_on_land_are_counted(square, paper):
    island = shapely.Point(np.median(square.tracks.xy, axis=0)).buffer(45)
    ashore = shapely.contains_xy(island, *square.tracks.xy.T).sum()
    with pytest.warns(pg.DataWarning, match=f"{ashore} of 300 fixes are on land"):
        fit = paper(square.tracks, land=island, max_edge=8, sampler=None)
    assert 0 < fit.tracks.report.dropped["on land"] == 300 - len(fit.tracks) < ashore
    assert fit.predict()["estimate"].sel(x=island.centroid.x, y=island.centroid.y, method="nearest").isnull()


def test_other_data_keep_their_own_dates_and_units(seals, paper):
    floats = seals.tracks.to_frame().iloc[::20].assign(time=lambda f: f.time - pd.Timedelta(days=400))
    fit = paper(seals.tracks, others=floats, sampler=None, max_edge=30)
    assert fit.model.others["others"].tracks.days.min() == pytest.approx(-400)
    with pytest.raises(pg.InputError, match="is in K but"):
        paper(seals.tracks, others=floats.assign(temperature=floats.pop("value") + 273.15))


def test_the_real_seals_are_fitted_with_regions(shared):
    tracks = pg.read(shared / "data/profiles/ctd_ct180_nrt.csv", depth=10, bbox=(60, -65, 120, -45))
    plateau = shapely.Polygon([(66, -46), (72, -46), (79, -53), (74, -55), (66, -51)])
    fit = pg.fit(tracks, sampler=pg.PreferentialCRW(regions={"plateau": plateau}, by_region="step_sd"))
    assert fit.converged and fit.estimates.values["course_time"] > 10 and fit.test_regions().df == 1
    assert [text.get_text() for text in fit.plot().axes[0].texts] == ["plateau"]
