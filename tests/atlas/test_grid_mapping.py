"""Grids in their own projection. Each holds 10 + (latitude - 40)."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.field import Gridded

NORTH = "+proj=stere +lat_0=90 +lat_ts=70 +lon_0=-45 +ellps=WGS84"
CONE = "+proj=lcc +lat_1=25 +lat_2=60 +lat_0=42.5 +lon_0=-40 +x_0=300000 +R=6371000"
CONE_IN_CF = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [25, 60],
    "latitude_of_projection_origin": 42.5,
    "longitude_of_central_meridian": -40,
    "false_easting": 300,
    "earth_radius": 6371000,
}


def projected(definition=NORTH, units="m", metres=1, names=("x", "y")):
    projection = pyproj.Proj(definition)
    x, y = np.add.outer(projection(-30, 40), 25_000 * np.arange(-16, 17))
    lat = projection(*np.meshgrid(x, y[::-1]), inverse=True)[1]
    axes = {names[1]: (names[1], y[::-1] / metres), names[0]: (names[0], x / metres)}
    dataset = xr.Dataset({"sst": (list(axes), lat - 30)}, axes)
    for name in names:
        dataset[name].attrs["units"] = units
    return dataset


def mapped(dataset, **attributes):
    dataset["sst"].attrs["grid_mapping"] = "projection"
    return dataset.assign(projection=((), 0, attributes))


def rotated():
    """The pole is at 50 N, 150 E, so the grid's origin is at 40 N, 30 W."""
    axis = np.arange(-4, 4.1, 0.25)
    east, north = np.radians(np.meshgrid(axis, axis))
    tilt = np.radians(40)
    lat = np.degrees(np.arcsin(np.sin(tilt) * np.cos(north) * np.cos(east) + np.cos(tilt) * np.sin(north)))
    dataset = xr.Dataset({"sst": (("rlat", "rlon"), lat - 30)}, {"rlat": axis, "rlon": 360 + axis})
    pole = {"grid_north_pole_latitude": 50, "grid_north_pole_longitude": 150}
    return mapped(dataset, grid_mapping_name="rotated_latitude_longitude", **pole)


GRIDS = {
    "WKT": lambda: mapped(projected(), **pyproj.CRS(3413).to_cf()),
    "PROJ, in km": lambda: mapped(projected(units="km", metres=1000), proj4_string=NORTH),
    "PROJ in km, axes in m": lambda: mapped(projected(), proj4=f"{NORTH} +units=km"),
    "CF, in km": lambda: mapped(projected(CONE, "km", 1000), **CONE_IN_CF),
    "in hundreds of km": lambda: mapped(projected(units="100  km", metres=1e5), proj4text=NORTH),
    "of the whole file": lambda: projected(names=("xgrid", "ygrid")).assign_attrs(crs="EPSG:3413"),
    "a rotated pole": rotated,
}


@pytest.mark.parametrize("kind", GRIDS)
def test_a_grid_is_read_in_its_own_projection(tmp_path, value_at, kind):
    GRIDS[kind]().to_netcdf(tmp_path / "a.nc")
    assert value_at(tmp_path / "a.nc", lon=-30.7, lat=40.3) == pytest.approx(10.3, abs=1e-3)


def test_a_projection_that_is_missing_or_unclear_is_refused(tmp_path, value_at):
    bad = {
        "states no projection": projected(),
        "cannot be read": mapped(projected(), grid_mapping_name="polar_stereographic"),
        "Convert it to m or km": mapped(projected(units="rad"), proj4=NORTH),
    }
    for number, (message, dataset) in enumerate(bad.items()):
        dataset.to_netcdf(tmp_path / f"{number}.nc")
        with pytest.raises(pg.InputError, match=message):
            value_at(tmp_path / f"{number}.nc")


@pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")
def test_a_saved_fit_keeps_the_projection_and_the_days(tmp_path):
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(-1, 1, (2, 40)) + np.array([[-30], [40]])
    dates = pd.date_range("2021-03-12", periods=40, freq="3h")
    tracks = pg.read(pd.DataFrame({"time": dates, "lon": lon, "lat": lat, "value": rng.normal(lat, 0.1)}))
    grid = projected(units="km", metres=1000)["sst"].expand_dims(dayofyear=np.arange(1, 366))
    grid = grid.assign_attrs(crs=3413)
    assert Gridded.of(grid).cell_size(tracks) == pytest.approx(25)
    fit = pg.fit(tracks, trend=grid, sampler=None, field=pg.Matern(), track_error=False)
    fit.save(tmp_path / "fit.nc")
    place = pd.DataFrame({"lon": [-30.0], "lat": [40.0]})
    before = fit.predict(place)["estimate"].item()
    assert before == pytest.approx(40, abs=0.1)
    assert pg.load(tmp_path / "fit.nc").predict(place)["estimate"].item() == pytest.approx(before)
