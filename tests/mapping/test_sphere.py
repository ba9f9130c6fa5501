"""Maps on the sphere, against formulas and against the plane. All the data are simulated."""

import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
import xarray as xr
from numpy.polynomial.legendre import legval
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

import prefgeo as pg
from prefgeo.geo import EARTH_RADIUS, on_land, on_unit_sphere
from prefgeo.mesh import fem
from prefgeo.plot import Basemap
from prefgeo.sampling.steps import Steps

GEOD = pyproj.Geod(ellps="WGS84")


def sea(lon, lat):
    x, y, z = np.moveaxis(on_unit_sphere(lon, lat), -1, 0)
    return 3 * np.sin(4 * x + 1) + 2 * np.cos(5 * y) * z + 4 * z


def scattered(count, south=-90, north=90):
    rng = np.random.default_rng(0)
    lon = rng.uniform(-180, 180, count)
    lat = np.degrees(np.arcsin(rng.uniform(*np.sin(np.radians([south, north])), count)))
    time = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.integers(0, 30 * 86400, count), "s")
    value = sea(lon, lat) + rng.normal(0, 0.1, count)
    return pd.DataFrame({"time": time, "lon": lon, "lat": lat, "value": value})


@pytest.fixture(scope="module")
def world():
    return pg.fit(scattered(1200))


@pytest.mark.parametrize(
    ("south", "crs", "where"),
    [
        (-55, None, "south polar"),
        (-55, "sphere", "the sphere"),
        (-25, None, "the sphere"),
        (60, None, "the sphere"),
    ],
)
def test_the_sphere_is_chosen_when_a_plane_would_distort(south, crs, where):
    tracks = pg.read(scattered(300, -80, south), crs=crs)
    assert tracks.projection.description.startswith(where)
    np.testing.assert_allclose(
        np.transpose(tracks.projection.to_lonlat(tracks.xy)), tracks.places()[["lon", "lat"]]
    )


def test_distances_and_frames_agree_with_geodesics():
    tracks = pg.read(scattered(200))
    (lon, lat), xy, domain = tracks.projection.to_lonlat(tracks.xy), tracks.xy, tracks.domain
    bearing, _, metres = pyproj.Geod(a=1000 * EARTH_RADIUS, f=0).inv(lon[1:], lat[1:], lon[:-1], lat[:-1])
    angle = np.radians(bearing + tracks.projection.north_angle(lon[1:], lat[1:]))
    expected = metres[:, None] / 1000 * np.column_stack([np.sin(angle), np.cos(angle)])
    np.testing.assert_allclose(domain.displacement(xy[1:], xy[:-1]), expected, atol=0.01)
    np.testing.assert_allclose(domain.chart(domain.embed(xy)), xy)
    np.testing.assert_allclose(domain.scale(xy), tracks.projection.scale(lon, lat), rtol=0.006)


def test_the_covariance_converges_to_its_spherical_harmonic_series():
    tracks, scale = pg.read(scattered(200)), 1500.0
    degree = np.arange(2000)
    spectrum = (scale**-2 + degree * (degree + 1) / EARTH_RADIUS**2) ** -3.0
    series = (2 * degree + 1) / (4 * np.pi * EARTH_RADIUS**2) * spectrum
    errors = []
    for edge in (1200, 600, 300):
        mesh = pg.Mesh.around(tracks, max_edge=edge)
        assert mesh.edge_lengths.max() <= edge and not len(mesh.boundary)
        mass = fem.mass(mesh)
        solve = splu((diags_array(mass / scale**2) + fem.stiffness(mesh)).tocsc()).solve
        sources = np.linspace(0, len(mesh) - 1, 7).astype(int)
        unit = 1.0 * (np.arange(len(mesh))[:, None] == sources)
        found = solve(mass[:, None] * solve(mass[:, None] * solve(unit)))
        cosines = mesh.embedded @ mesh.embedded[sources].T / EARTH_RADIUS**2
        errors.append(np.abs(found - legval(cosines, series)).max() / series.sum())
    assert errors[0] > 2.8 * errors[1] > 2.8**2 * errors[2] and errors[2] < 0.01


def test_every_place_is_on_the_mesh_and_poles_and_the_dateline_are_ordinary(world):
    assert world.converged and "the sphere" in world.summary()
    found = world.predict(mask_land=False, resolution=3)
    truth = sea(*np.meshgrid(found["lon"], found["lat"]))
    assert found.sizes["lon"] == 120 and found["lat"][[0, -1]].values.tolist() == [-90, 90]
    assert np.abs(found["estimate"] - truth).max() < 0.6 and np.std(found["estimate"] - truth) < 0.08
    assert found.isel(lat=[0, -1])[["estimate", "sd"]].std("lon").to_dataarray().max() < 1e-6
    sides = world.predict(pd.DataFrame({"lon": [179.9999, -179.9999], "lat": -30}))
    assert abs(sides[["estimate", "sd"]].diff("point")).to_dataarray().max() < 1e-4


def test_the_gradient_is_in_ground_units_everywhere(world):
    lon, lat, _ = world.tracks.projection.cap
    places = scattered(60)[["lon", "lat"]]
    places.loc[0], places.loc[1] = (lon - 179.5 if lon > 0 else lon + 179.5, -lat), (10, 89.9)
    found = world.gradient(places)
    for name, bearing in (("eastward", 90), ("northward", 0)):
        ahead, behind = (
            GEOD.fwd(*places.to_numpy().T, np.full(60, bearing), np.full(60, m))[:2] for m in (500, -500)
        )
        expected = sea(*ahead) - sea(*behind)
        assert np.abs(found[name] - expected).max() < 0.25 * np.abs(expected).max()


def test_area_means_reach_round_the_world(world):
    found = world.area_mean(
        {"north": shapely.box(-180, 0, 180, 90), "dateline": shapely.box(170, -10, 190, 10)}
    )
    cells = scattered(200_000).drop(columns="time")
    cells = cells[~on_land(cells["lon"], cells["lat"])]
    for name, inside in (
        ("north", cells["lat"] > 0),
        ("dateline", (abs(cells["lon"]) > 170) & (abs(cells["lat"]) < 10)),
    ):
        assert found.loc[name, "area"] == pytest.approx(510.07e6 * inside.sum() / 200_000, rel=0.05)
        assert found.loc[name, "estimate"] == pytest.approx(cells["value"][inside].mean(), abs=0.1)


def test_a_fit_and_its_mesh_are_saved_with_their_sphere(world, tmp_path):
    world.save(tmp_path / "fit.nc")
    world.mesh.save(tmp_path / "mesh.nc")
    places = scattered(20)
    xr.testing.assert_allclose(pg.load(tmp_path / "fit.nc").predict(places), world.predict(places))
    np.testing.assert_array_equal(pg.load(tmp_path / "mesh.nc").areas, world.mesh.areas)


@pytest.mark.filterwarnings("ignore:.*fixes are on land")
def test_an_isthmus_narrower_than_a_triangle_keeps_two_oceans_apart():
    rows = scattered(700)
    rows = rows[~on_land(rows["lon"], rows["lat"]) & (np.hypot(rows["lon"] + 83, rows["lat"] - 10) > 25)]
    caribbean = pd.DataFrame(
        {"lon": [-80, -78, -81, -76], "lat": [11, 12, 13, 13], "time": rows["time"].iloc[0]}
    )
    rows = pd.concat([rows, caribbean.assign(value=sea(caribbean["lon"], caribbean["lat"]) + 4)])
    pacific = pd.DataFrame({"lon": [-82.0], "lat": [5.5]})
    options = {
        "field": pg.Matern(),
        "trend": "constant",
        "sampler": None,
        "track_error": False,
        "max_edge": 300,
    }
    fixed = {"field_sd": 3, "field_scale": 600, "noise_sd": 0.1}
    through, round_it = (
        pg.fit(rows, land=land, fixed=fixed, **options).predict(pacific) for land in (False, True)
    )
    assert through["sd"] < 2 and round_it["sd"] > 2.9


def test_a_great_circle_over_a_pole_has_no_turns():
    lon, lat = np.transpose(GEOD.npts(20, -40, -160.1, 60, 150))
    tracks = pg.read(pd.DataFrame({"time": pd.date_range("2024-01-01", periods=150), "lon": lon, "lat": lat}))
    steps = Steps.of(tracks)
    assert tracks.projection.is_global
    np.testing.assert_allclose(steps.moves(tracks.xy), steps.moves(tracks.xy, -1), atol=0.05)
    np.testing.assert_allclose(
        np.hypot(*steps.moves(tracks.xy).T), GEOD.inv(20, -40, lon[0], lat[0])[2] / 1000, rtol=0.01
    )


def test_seals_on_the_sphere_give_the_map_that_they_give_in_a_plane():
    rows = pg.simulate_seals(seed=0, animals=4, fixes=100).tracks.to_frame()
    walk = pg.PreferentialCRW(regions={"west": shapely.box(50, -65, rows["lon"].median(), -40)})
    flat, curved = (pg.fit(pg.read(rows, crs=crs), sampler=walk) for crs in (None, "sphere"))
    assert curved.mesh.domain.is_curved and curved.converged
    usual = flat.predict(resolution=0.5)
    moved = (curved.predict(usual) - usual.drop_vars("poorly_informed"))[["estimate", "sd"]] / usual["sd"]
    assert np.sqrt((moved**2).mean()).to_dataarray().max() < 0.1
    difference = (curved.parameters["estimate"] - flat.parameters["estimate"]) / flat.parameters["se"]
    assert difference.filter(regex="alpha|step_sd|field2").abs().max() < 0.25


def test_movement_models_go_back_to_a_plane_and_say_what_it_costs():
    rows = scattered(40, -80, -25).assign(track=np.arange(40), lc="A").drop(columns="value")
    schedule = pd.concat([rows, rows.assign(time=rows["time"] + pd.Timedelta(hours=1))])
    with pytest.warns(pg.DataWarning, match="wrong by up to"):
        moved = pg.movement.simulate(schedule, parameters={"beta": 4, "sigma": 100}, seed=0)
    assert not moved.domain.is_curved


@pytest.mark.parametrize("north", [-50, 80])
@pytest.mark.parametrize("west", [-180, 0.5])
def test_a_figure_of_a_grid_that_goes_right_round_has_no_gap(west, north):
    grid = xr.DataArray(np.ones((3, 90)), {"lat": [-80, -60, north], "lon": np.arange(west, west + 360, 4)})
    basemap = Basemap.around(grid["lon"], grid["lat"])
    x, y = basemap.place(basemap.closed(grid)["lon"], np.full(91, -60))
    assert np.ptp(np.hypot(np.diff(x), np.diff(y))) < 1e-6
    assert (x[0], y[0]) == pytest.approx((x[-1] - 360 * (not basemap.pole), y[-1]))
