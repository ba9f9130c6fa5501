"""The packaged sea floor, and users' own grids in the layouts of real products."""

import numpy as np
import pyproj
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import SeaFloor, bathymetry

FIXES = np.array([79.0, 80.0, 81.0]), np.array([-45.0, -44.0, -46.0])
REACH = np.array([77.0, 83.0, 77.0, 83.0]), np.array([-48.0, -48.0, -42.0, -42.0])


def slope(lon, lat):
    return 3000 + 100 * (lon - 80) + 50 * (lat + 45)


def depths(step=0.25, west=70, east=90):
    lon, lat = np.arange(west, east, step), np.arange(-52, -38, step)
    return xr.DataArray(slope(*np.meshgrid(lon, lat)), {"lat": lat, "lon": lon}, name="depth")


def projected():
    crs = "EPSG:32744"
    x, y = np.arange(-2e5, 1e6, 1e4), np.arange(4.4e6, 5.6e6, 1e4)
    places = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform(*np.meshgrid(x, y))
    return xr.Dataset({"bed": (("y", "x"), -slope(*places), {"crs": crs})}, {"x": x, "y": y})


def curved():
    lon, lat = np.meshgrid(np.arange(70, 90, 0.2), np.arange(-52, -38, 0.2))
    lon = lon + 0.1 * (lat + 45)
    axes = ("eta_rho", "xi_rho")
    return xr.Dataset({"h": (axes, slope(lon, lat)), "lon_rho": (axes, lon), "lat_rho": (axes, lat)})


LAYOUTS = {
    "depths": depths,
    "GEBCO": lambda: (-depths()).assign_attrs(units="m").to_dataset(name="elevation"),
    "EMODnet": lambda: xr.Dataset({"value_count": depths() * 0, "elevation": -depths()}),
    "heights named depth": lambda: (-depths()).assign_attrs(positive="down"),
    "GMT": lambda: (-depths()).rename(lon="x", lat="y").to_dataset(name="z"),
    "north up": lambda: depths()[::-1].T,
    "km": lambda: (depths() / 1000).assign_attrs(units="km"),
    "one time": lambda: depths().expand_dims(time=[np.datetime64("2020-01-01", "ns")]),
    "tiles": lambda: [depths(east=80), depths(west=80), depths(west=120, east=130)],
    "projected": projected,
    "curved": curved,
}


def test_the_packaged_table_has_known_depths():
    """The Challenger Deep, the Dogger Bank, Delaware Bay and Tibet."""
    found = SeaFloor().at([142.6, 2.2, -75.2, 90], [11.35, 54.7, 39.1, 32])
    assert found[0] > 9000 and 10 < found[1] < 40 and found[2] < 25 and found[3] == 0
    assert np.isfinite(SeaFloor().at([np.nan, 359.99, 0, 0], [0, 0, 90, -90])).all()


@pytest.mark.parametrize("layout", LAYOUTS)
def test_own_grids_give_their_depths_and_the_table_serves_beyond(layout):
    floor = SeaFloor.of(LAYOUTS[layout](), *FIXES, REACH)
    lon, lat = np.random.default_rng(0).uniform([78, -47], [82, -43], (200, 2)).T
    # Between two tiles the edge's depth holds for a cell, in which the slope falls 25 m.
    np.testing.assert_allclose(
        floor.at(lon - 360, lat), slope(lon, lat), atol=25 if layout == "tiles" else 0.5
    )
    assert floor.at(88, -45) == SeaFloor().at(88, -45)


def test_a_fine_file_across_the_dateline_is_cut_and_thinned(tmp_path, monkeypatch):
    monkeypatch.setattr(bathymetry, "MOST_CELLS", 2000)
    lon, lat = np.arange(-180, 180, 0.1), np.arange(-30, -10, 0.1)
    heights = -3000 - 50 * (lon % 360 - 180) + 0 * lat[:, None]
    xr.Dataset({"z": (("lat", "lon"), heights)}, {"lon": lon, "lat": lat}, {"title": "Survey"}).to_netcdf(
        tmp_path / "floor.nc"
    )
    reach = np.array([175.0, -175.0]), np.array([-25.0, -15.0])
    floor = SeaFloor.of(tmp_path / "floor.nc", *reach, reach)
    assert 1000 < floor.grids[0].depths.size <= 2000
    np.testing.assert_allclose(floor.at([177, 179.97, -177], -20), [2850, 2998.5, 3150], atol=0.01)
    assert floor.citation.startswith("Sea floor: Survey; elsewhere ETOPO5")


def test_a_coast_of_high_land_is_read_as_heights_and_gaps_take_the_table():
    """The table has no deep water here, and most cells are above the sea."""
    lon, lat = np.arange(-75.6, -74.8, 0.02), np.arange(38.8, 39.4, 0.02)
    heights = xr.DataArray(300.0, {"lat": lat, "lon": lon}, ["lat", "lon"])
    heights.loc[39.0:39.2, -75.3:-75.1] = -12.0
    heights.loc[:38.9] = -32767
    fixes = np.array([-75.2, -75.22]), np.array([39.1, 39.12])
    floor = SeaFloor.of(heights, *fixes, (lon[[0, -1]], lat[[0, -1]]))
    np.testing.assert_allclose(
        floor.at([-75.2, -75.5, -74.9], [39.1, 39.3, 38.83]), [12, 0, SeaFloor().at(-74.9, 38.83)]
    )


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("no_such_file.nc", "no sea floor file"),
        (True, "sea floor must be a path"),
        (depths(west=120, east=130), "has no values in"),
        (depths() / 1000, "numbers near 3"),
        (depths().assign_attrs(units="degC"), "is in 'degc'"),
        (xr.Dataset({"a": depths(), "b": depths()}), "The grids are: a, b"),
        (depths().expand_dims(month=[1, 2]), "one map"),
        (projected()["bed"].drop_attrs(), "states no projection"),
    ],
)
def test_bad_grids(source, words):
    with pytest.raises(pg.InputError, match=words):
        SeaFloor.of(source, *FIXES, REACH)
