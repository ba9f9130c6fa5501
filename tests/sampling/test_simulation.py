import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.geo import on_land


def test_the_papers_design(square):
    frame = square.tracks.to_frame()
    assert frame.groupby("track").size().between(40, 100).all() and np.abs(square.tracks.xy).max() < 150
    assert frame.groupby("track").time.diff().mean() == pytest.approx(3 * 0.103, rel=0.1)
    at_fixes = square.truth.interp(x=xr.DataArray(frame.x), y=xr.DataArray(frame.y))
    assert (frame.value - at_fixes).var() == pytest.approx(0.1, rel=0.25)
    assert frame.equals(pg.simulate(seed=0).tracks.to_frame())


def test_a_positive_alpha_leads_to_low_values():
    def bias(alpha):
        return np.mean(
            [
                tracks.values.mean() - truth.mean()
                for tracks, truth in (pg.simulate(seed=s, alpha=alpha) for s in range(6))
            ]
        )

    assert bias(100) < -0.5 and bias(-100) > 0.5


def test_simulated_seals_stay_at_sea(seals):
    frame = seals.tracks.to_frame()
    assert not on_land(frame.lon, frame.lat).any() and len(frame) == 640
    assert (seals.tracks.units, seals.tracks.citation) == ("degree_Celsius", "Simulated data")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"animals": 0}, "must be positive"),
        ({"alpha": {"shelf": 1}}, "regions are: none"),
        ({"release": (900, 0)}, "release point"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(pg.InputError, match=message):
        pg.simulate(**options)


def turning_slope(axes):
    """A surface that rises eastward for ten days and westward for ten more, and warms by 1 a day."""
    time = pd.date_range("2020-03-01", periods=21, unit="ns")
    grid = xr.DataArray(0.0, {"time": time} | axes, ["time", *axes])
    day = xr.DataArray(np.arange(21.0), {"time": time})
    east = grid[next(iter(axes))]
    return grid + day + np.sign(10 - day) * (east - east.mean()) / east.std()


@pytest.mark.parametrize(
    "axes",
    [
        {"x": np.linspace(-300, 300, 31), "y": np.linspace(-300, 300, 31)},
        {"lon": np.linspace(176, 184, 33), "lat": np.linspace(-48, -42, 25)},
    ],
)
def test_animals_steer_by_and_measure_the_surface_of_their_own_time(axes):
    alpha = 2000
    surface = turning_slope(axes)
    tracks, truth = pg.simulate(
        seed=0,
        surface=surface,
        start="2020-03-02 06:00",
        release=[axis.mean() for axis in axes.values()],
        sampler=pg.PreferentialCRW(preference="gradient"),
        alpha=alpha,
        animals=2,
        fixes=140,
        thin=1,
        burn_in=0,
        noise_sd=0,
        step_sd=0.5,
        behaviour_start=9,
    )
    frame = tracks.to_frame()
    frame["time"] = frame["time"].dt.tz_localize(None)
    assert frame["time"].min() == pd.Timestamp("2020-03-02 06:00") and truth.sizes["time"] == 21
    expected = surface.interp({axis: xr.DataArray(frame[axis].to_numpy()) for axis in surface.dims})
    np.testing.assert_allclose(tracks.values, expected, atol=1e-4)

    # Both grids have a slope of about 1 in 180 km, down which the animals swim.
    steps = frame.assign(east=tracks.xy[:, 0], day=tracks.days).groupby("track")[["east", "day"]].diff()
    before = steps[frame["time"] < "2020-03-10"].sum()
    after = steps[frame["time"] > "2020-03-12 12:00"].sum()
    assert before["east"] / before["day"] == pytest.approx(-alpha / 180, rel=0.1)
    assert after["east"] / after["day"] == pytest.approx(alpha / 180, rel=0.1)


@pytest.mark.parametrize("start", ["2019-01-01", "2020-03-15"])
def test_a_changing_surface_must_cover_the_tracks(start):
    surface = turning_slope({"x": np.arange(50.0), "y": np.arange(50.0)})
    with pytest.raises(pg.InputError, match="runs from 2020-03-01"):
        pg.simulate(seed=0, surface=surface, start=start)


def test_sites_measure_a_changing_surface_at_the_start():
    surface = turning_slope({"x": np.arange(50.0), "y": np.arange(50.0)})
    sampler = pg.PreferentialSites(shapely.box(0, 0, 49, 49))
    tracks = pg.simulate(seed=0, surface=surface, start="2020-03-11", sampler=sampler, noise_sd=0).tracks
    np.testing.assert_allclose(tracks.values, 10)
    assert tracks.epoch == pd.Timestamp("2020-03-11", tz="UTC")
