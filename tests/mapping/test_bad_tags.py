"""Faults and biases of tags, from files to maps. The seas and tags are simulated, unless they are the shared ones."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid
from prefgeo.tracks import repeated_casts

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

QUICK = {"sampler": None, "max_edge": 60}
SHARED_BIAS = 0.25
ANOMALY = 0.2


@pytest.fixture(scope="module")
def rows(seals):
    return seals.tracks.to_frame()[["track", "time", "lon", "lat", "value"]].rename(
        columns={"value": "temperature"}
    )


@pytest.fixture(scope="module")
def usual(rows):
    return pg.fit(rows, **QUICK).predict(resolution=0.5)


def change(fit, usual):
    moved = fit.predict(usual, time=usual["time"].values[()])["estimate"] - usual["estimate"]
    return float(np.sqrt(((moved / usual["sd"]) ** 2).mean()))


def stuck(rows):
    path = rows.head(50)
    return pd.concat(
        [rows, path.assign(track="stuck", time=path["time"] + pd.Timedelta("1h"), temperature=3.0)]
    )


def twice(rows):
    return pd.concat([rows.round({"lon": 2, "lat": 2}), rows])


def hauled_out(rows):
    times = rows["time"].iloc[0] - pd.to_timedelta(np.arange(60, 120), "h")
    air = {"time": times, "temperature": 12 + 4 * np.sin(np.arange(60) / 4), "lon": 70.0, "lat": -49.25}
    return pd.concat([rows, pd.DataFrame(air).assign(track=rows["track"].iloc[0])])


def filled(rows):
    return rows.assign(temperature=rows["temperature"].mask(rows.index == 70, 65535))


@pytest.mark.parametrize(
    ("spoil", "reason", "count"),
    [(stuck, "stuck sensor", 50), (hauled_out, "on land", 60), (filled, "far from the values near it", 1)],
)
def test_a_fault_is_named_and_leaves_the_map_alone(rows, usual, spoil, reason, count):
    fit = pg.fit(spoil(rows), **QUICK)
    assert fit.outliers()["reason"].value_counts().to_dict() == {reason: count}
    assert fit.tags()["rejected"].sum() == count == np.isnan(fit.corrected().values).sum()
    assert change(fit, usual) < 0.15


def test_casts_that_are_given_twice_count_once(rows, usual):
    with pytest.warns(pg.DataWarning, match="repeat another's time and value"):
        fit = pg.fit(twice(rows), **QUICK)
    assert f"{len(rows):,} repeated cast(s) were dropped" in fit.summary() and change(fit, usual) < 1e-3


def test_a_copy_may_have_another_id_but_one_shared_cast_is_no_copy(rows):
    renamed = rows.round({"lon": 3, "lat": 3}).assign(track=rows["track"] + " again")
    assert repeated_casts(pg.read(pd.concat([rows, renamed]))).sum() == len(rows)
    assert not repeated_casts(pg.read(pd.concat([rows, renamed[:1]]))).any()


def test_water_at_its_freezing_point_is_no_stuck_sensor(rows):
    frozen = (rows["temperature"] - rows["temperature"].median() - 1.86).clip(lower=-1.86)
    assert "stuck sensor" not in set(pg.fit(rows.assign(temperature=frozen), **QUICK).outliers()["reason"])


def test_a_run_that_could_be_either_widens_sd_and_is_told(rows, tmp_path):
    """Ever larger steps in one tag's values go from water, through doubt, to a fault."""
    is_run = (rows.index >= 60) & (rows.index < 70)
    there = rows[is_run][["time", "lon", "lat"]]
    fits = [
        pg.fit(rows.assign(temperature=rows["temperature"] + step * is_run), **QUICK)
        for step in (0, 2, 3, 4, 5, 20)
    ]
    doubted = [fit for fit in fits if "could be a fault or real water" in fit.summary()]
    assert doubted and not {fits[0], fits[-1]} & set(doubted) and len(fits[-1].outliers()) == 10
    sd = doubted[0].predict(there)["sd"]
    assert (sd > 2 * fits[-1].predict(there)["sd"]).all()
    np.testing.assert_allclose(doubted[0].draws(3000, at=there, seed=0).std("draw"), sd, rtol=0.1)
    doubted[0].save(tmp_path / "fit.nc")
    xr.testing.assert_allclose(pg.load(tmp_path / "fit.nc").predict(there)["sd"], sd)


def sea(places, depth):
    """The atlas, a few waves, and a real anomaly in the top 100 dbar."""
    at = {axis: xr.DataArray(places[axis].to_numpy()) for axis in ("lon", "lat")}
    waves = 0.03 * np.sin(places["lon"] + depth) * np.cos(1.5 * places["lat"])
    return atlas_grid("salinity", "1", depth).interp(at).values + waves.to_numpy() + ANOMALY * (depth <= 100)


def casts(rows, errors, depths=(10, 100, 500)):
    rng = np.random.default_rng(0)
    places = rows.drop(columns="temperature")
    levels = [
        places.assign(pressure=depth, salinity=sea(places, depth) + errors + rng.normal(0, 0.01, len(places)))
        for depth in depths
    ]
    return pd.concat(levels)


@pytest.fixture(scope="module")
def offsets(rows):
    names = rows["track"].unique()
    return pd.Series(SHARED_BIAS + np.linspace(-0.15, 0.15, len(names)), names)


@pytest.fixture(scope="module")
def raw(rows, offsets):
    return casts(rows, rows["track"].map(offsets))


@pytest.fixture(scope="module")
def calibrated(raw):
    return pg.fit(pg.read(raw, variable="salinity", depth=10), **QUICK)


def errors_of(fit, rows, **options):
    places = rows[::9][["time", "lon", "lat"]]
    found = fit.predict(places, **options)
    return found["estimate"].values - sea(places, 10), found["sd"].values


def test_deep_levels_calibrate_a_shallow_map_and_a_real_anomaly_stays(calibrated, rows, offsets):
    tags = calibrated.tags()
    assert (abs(tags["offset"] - offsets) < np.minimum(3 * tags["offset_se"], 0.04)).all()
    assert abs(errors_of(calibrated, rows)[0].mean()) < 0.03
    assert errors_of(calibrated, rows, observation=True)[0].mean() == pytest.approx(SHARED_BIAS, abs=0.02)
    assert "The tags share a bias of +0.2" in calibrated.summary()
    assert not calibrated.check().to_frame().loc["tags", "passed"]
    assert len(calibrated.plot_tags().axes) == 3


def test_a_drift_is_found(rows):
    share = rows.groupby("track")["time"].transform(lambda times: (times - times.min()) / np.ptp(times))
    is_drifting = rows["track"] == rows["track"].iloc[0]
    fit = pg.fit(pg.read(casts(rows, 0.2 * share * is_drifting), variable="salinity", depth=10), **QUICK)
    drifts = fit.tags()["drift"]
    assert drifts.iloc[0] == pytest.approx(0.2, abs=0.05) and drifts.iloc[1:].abs().max() < 0.05


def test_a_sensor_that_sticks_does_not_spoil_its_calibration(raw, rows, offsets):
    is_stuck = (raw.index >= 40) & (raw["track"] == rows["track"].iloc[0])
    fit = pg.fit(
        pg.read(raw.assign(salinity=raw["salinity"].mask(is_stuck, 35.2)), variable="salinity", depth=10),
        **QUICK,
    )
    first = fit.tags().iloc[0]
    assert first["rejected"] == is_stuck.sum() / 3 and first["offset"] == pytest.approx(
        offsets.iloc[0], abs=0.05
    )


def test_corrected_casts_can_be_exported_and_are_then_barely_touched(calibrated, raw, rows, tmp_path):
    read = {"variable": "salinity", "depth": [10, 500]}
    calibrated.corrected(pg.read(raw, **read)).to_csv(tmp_path / "corrected.csv")
    again = pg.read(tmp_path / "corrected.csv", **read)
    assert np.abs(again.level(500).values - sea(rows, 500)).mean() < 0.025
    refit = pg.fit(again.level(10), **QUICK)
    assert refit.tags()["offset"].abs().max() < 0.015 and "no clear bias" in refit.summary() and refit.check()
    with pytest.raises(pg.InputError, match="have no salinity"):
        calibrated.corrected(pg.read(rows))


def test_a_calibrated_fit_is_saved_whole(calibrated, tmp_path):
    calibrated.save(tmp_path / "fit.nc")
    loaded = pg.load(tmp_path / "fit.nc")
    assert loaded.summary() == calibrated.summary()
    pd.testing.assert_frame_equal(loaded.tags(), calibrated.tags())
    xr.testing.assert_allclose(*(fit.predict(resolution=1) for fit in (loaded, calibrated)))


def test_with_no_anchor_the_shared_bias_is_in_every_sd(raw, rows):
    fit = pg.fit(pg.read(raw[raw["pressure"] < 400], variable="salinity", depth=10), **QUICK)
    errors, sd = errors_of(fit, rows)
    assert "Nothing anchors" in fit.summary() and errors.mean() == pytest.approx(SHARED_BIAS, abs=0.05)
    assert (abs(errors) < 1.96 * sd).all()
    places = rows[::90][["time", "lon", "lat"]]
    assert fit.draws(2000, at=places, seed=0).mean("point").std() > 0.8 * sd.min()
    assert fit.area_mean({"box": shapely.box(71, -52, 74, -49)})["se"].iloc[0] > 0.8 * sd.min()


def test_values_that_a_user_has_replaced_are_not_corrected_again(calibrated, rows, offsets):
    tracks = calibrated.tracks
    fit = pg.fit(tracks.with_values(tracks.values - offsets.to_numpy()[tracks.animal]), **QUICK)
    assert abs(errors_of(fit, rows)[0].mean()) < 0.02


@pytest.mark.parametrize("bias", [0.0, 0.6])
def test_other_data_anchor_temperature(rows, bias, recovered):
    floats = rows[4::12].drop(columns="track").sample(frac=1, random_state=0)
    tags = rows.drop(floats.index)
    fit = pg.fit(tags.assign(temperature=tags["temperature"] + bias), others=floats, **QUICK)
    assert recovered(fit.parameters, {"tag_bias": bias}, largest_se={"tag_bias": 0.06})
    assert ("The tags share a bias" in fit.summary()) == bool(bias)


def test_several_levels_share_one_calibration(raw, rows, offsets, calibrated):
    fit = pg.fit(pg.read(raw, variable="salinity", depth=[10, 100, 500]), **QUICK)
    tags = fit.tags().loc["salinity"]
    assert np.abs(tags["offset"] - offsets).max() < 0.04 and tags["values"].sum() == 3 * len(rows)
    places = rows[::9][["time", "lon", "lat"]]
    for depth in (10, 100, 500):
        surface, measured = (fit.predict(places, depth=depth, observation=each) for each in (False, True))
        assert abs(np.mean(surface["estimate"].values - sea(places, depth))) < 0.03
        assert (measured["estimate"] - surface["estimate"]).values == pytest.approx(SHARED_BIAS, abs=0.03)


def test_windows_keep_the_calibration(raw, rows, offsets):
    fit = pg.fit(pg.read(raw, variable="salinity", depth=10), window=400, **QUICK)
    assert abs(errors_of(fit, rows)[0].mean()) < 0.03 and np.abs(fit.tags()["offset"] - offsets).max() < 0.04


def test_calibration_can_be_left_out_and_is_refused_for_other_quantities(calibrated, rows):
    fit = pg.fit(calibrated.tracks, calibrate=False, **QUICK)
    assert errors_of(fit, rows)[0].mean() > 0.2
    with pytest.raises(pg.InputError, match="tag_offset=True"):
        pg.fit(rows.rename(columns={"temperature": "value"}), calibrate=True)


def test_the_kerguelen_seals_salinity_agrees_with_argo(shared):
    floats = pd.read_csv(shared / "reference/skill/kerguelen_argo_500dbar.csv")
    tracks = pg.read(shared / "data/profiles/ctd_ct180_nrt.csv", variable="salinity", depth=500)
    found = pg.fit(tracks, sampler=None).predict(floats[["lon", "lat"]], time="2024-02-01")
    score = pg.validation.score(floats["salinity"], found["estimate"].values, found["sd"].values)
    assert score["rmse"] < 0.08 and score["coverage"] > 0.85


def test_the_warm_eddy_that_two_seals_measured_is_in_the_map(shared):
    tracks = pg.read(shared / "data/profiles/ctd_ct180_nrt.csv", depth=10, bbox=(60, -58, 85, -45))
    warm = tracks.to_frame().query("78 < lon < 80.1 and -52 < lat < -50.8 and value > 4.9")
    found = pg.fit(tracks, sampler=None).predict(warm[["time", "lon", "lat"]])
    assert warm["track"].nunique() == 2 and abs(found["estimate"].mean() - warm["value"].mean()) < 0.5


def test_sound_tags_are_not_moved_where_the_deep_atlas_is_wrong(shared):
    tracks = pg.read(shared / "reference/skill/irminger_casts.csv", variable="salinity", depth=50)
    assert pg.fit(tracks, sampler=None).tags()["offset"].abs().max() < 0.01
