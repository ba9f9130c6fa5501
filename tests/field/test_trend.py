import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.field import Gridded, Points, Trend, regressors_of

TRACKS = pg.read(
    pd.DataFrame(
        {"time": pd.date_range("2024-01-01", periods=20, freq="18D"), "lon": np.linspace(-3, 3, 20)}
    ).assign(lat=lambda f: -50 + np.sin(f.lon), value=lambda f: f.lon**2)
)
FRAME = TRACKS.to_frame()


def grid(lon, lat):
    return xr.DataArray(
        np.sin(np.radians(lon)) + 0.1 * lat[:, None], {"latitude": lat, "longitude": lon}, name="depth"
    )


@pytest.mark.parametrize(
    "lon", [np.arange(0.5, 360), np.arange(-180.0, 181), np.r_[350:360, 0:10.0], np.arange(10.0, -10, -1)]
)
def test_a_grid_reads_the_same_in_every_longitude_convention(lon):
    found = (
        Gridded.of(grid(lon, np.arange(-40.0, -60, -1))).near(TRACKS.xy, TRACKS).at(TRACKS.xy, None, TRACKS)
    )
    np.testing.assert_allclose(found, np.sin(np.radians(FRAME.lon)) + 0.1 * FRAME.lat, atol=1e-4)


def test_a_monthly_climatology_goes_round_the_year():
    month = xr.DataArray(np.cos(2 * np.pi * (np.arange(12) + 0.5) / 12), {"month": np.arange(1, 13)})
    climatology = Gridded.of(month + 0 * grid(np.arange(-9.0, 9), np.arange(-60.0, -40)))
    np.testing.assert_allclose(
        climatology.at(TRACKS.xy, TRACKS.days, TRACKS), np.cos(2 * np.pi * TRACKS.days / 365.25), atol=0.04
    )


def test_the_gradient_of_a_trend_in_latitude_points_north():
    trend = Trend.of(regressors_of("latitude", TRACKS, TRACKS.xy, []), TRACKS)
    slopes = np.column_stack(
        [part.parts[trend.parameters[1]].toarray() for part in trend.gradient(Points(TRACKS.xy))]
    )
    north = TRACKS.projection.jacobian(FRAME.lon, FRAME.lat)[:, :, 1]
    np.testing.assert_allclose(slopes * 111.23, north, atol=0.01)


@pytest.mark.parametrize(
    ("trend", "message"),
    [
        ("quadratic", "It takes 'constant'"),
        (grid(np.arange(0.0, 9), np.arange(-60.0, -40)), "no value at 8 of 20 fixes"),
        (0 * grid(np.arange(-9.0, 9), np.arange(-60.0, -40)), "the same at every fix"),
        (xr.DataArray(np.ones((2, 2))), "needs coordinates"),
    ],
)
def test_bad_trends_are_refused(trend, message):
    with pytest.raises(pg.InputError, match=message):
        Trend.of(regressors_of(trend, TRACKS, TRACKS.xy, []), TRACKS)
