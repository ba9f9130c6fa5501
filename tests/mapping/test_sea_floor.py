"""Maps over a slope that deepens eastward, and over Delaware Bay."""

import warnings

import gsw
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

QUICK = {"field": pg.Matern(nodes=True), "trend": "constant", "sampler": None, "track_error": False}
DEPTHS = [20, 100, 200]
GRID = {"lon": np.arange(1.05, 4, 0.1), "lat": np.arange(55.05, 56, 0.1)}
STRAY = {"lon": 1.27, "lat": 55.53}  # a deep cast where the floor is said to be at 27 m


def metres(lon):
    return 100 * np.maximum(lon - 1, 0)


def floor_grid():
    lon = np.arange(-3, 8, 0.25)
    return xr.DataArray(np.tile(-metres(lon), (12, 1)), {"lat": np.arange(50.0, 62), "lon": lon})


@pytest.fixture(scope="module")
def casts():
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"lon": rng.uniform(1.3, 4, 150), "lat": rng.uniform(55, 56, 150)})
    rows = pd.concat([places[metres(places["lon"]) > depth + 10].assign(depth=depth) for depth in DEPTHS])
    rows = pd.concat([rows, pd.DataFrame(STRAY | {"depth": [20, 100]})], ignore_index=True)
    warmth = 12 - np.sqrt(rows["depth"]) / 2 + np.sin(3 * rows["lon"]) + rng.normal(0, 0.05, len(rows))
    return rows.assign(temperature=warmth)


@pytest.fixture(scope="module")
def fit(casts):
    return pg.fit(pg.read(casts, depth=DEPTHS), floor=floor_grid(), **QUICK)


@pytest.fixture(scope="module")
def floor():
    """In dbar, with the water near the stray cast."""
    lon, lat = np.meshgrid(*GRID.values())
    pressure = gsw.p_from_z(-metres(lon), lat)
    near = np.hypot((lon - STRAY["lon"]) * np.cos(np.radians(lat)), lat - STRAY["lat"]) < 5 / 111.3
    return np.where(near, 100, pressure)


def test_every_kind_of_grid_is_masked_below_the_floor(fit, floor):
    depths = np.array([45.2, 100, 150, 200])  # 45 m is 45.4 dbar
    is_dry = depths[:, None, None] > floor
    maps = fit.predict(GRID, depth=depths)
    assert is_dry.any(axis=(1, 2)).all() and not is_dry[0, 0, 4]
    grids = [maps["estimate"], maps["sd"], fit.gradient(GRID, depth=depths)["eastward"]]
    grids += [fit.draws(2, at=GRID, depth=depths, seed=0)[1], fit.exceedance(5, at=GRID, depth=depths)]
    for grid in grids:
        np.testing.assert_array_equal(grid.isnull(), is_dry)
    whole = fit.predict(GRID, depth=depths, mask_land=False)["estimate"]
    assert whole.notnull().all() and not (maps["poorly_informed"] & is_dry).any()
    np.testing.assert_array_equal(maps["estimate"], whole.where(~is_dry))


def test_a_table_is_masked_only_if_asked_and_a_cast_proves_water(fit):
    places = pd.DataFrame(
        [STRAY | {"depth": 100}, STRAY | {"depth": 150}, {"lon": 1.27, "lat": 55.1, "depth": 100}]
    )
    assert fit.predict(places)["estimate"].notnull().all()
    assert fit.predict(places, mask_land=True)["estimate"].notnull().values.tolist() == [True, False, False]
    coarse = fit.predict({"lon": [1.1, 1.7], "lat": [55.1, 55.7]}, depth=100)["estimate"]
    assert coarse.notnull().values.tolist() == [[False, False], [True, False]]


def test_layers_and_heat_stop_at_the_floor(fit, floor):
    means, heat = fit.layer_mean(at=GRID), fit.heat_content(at=GRID)
    np.testing.assert_allclose(means["floor"], floor, rtol=1e-6)
    np.testing.assert_array_equal(means["estimate"].isnull(), floor <= 20)
    for column in (5, 14, 25):
        place = pd.DataFrame({"lon": [GRID["lon"][column]], "lat": [GRID["lat"][0]]})
        bottom = min(floor[0, column], 200)
        pressures = np.linspace(20, bottom, 801)
        profile = fit.predict(place, depth=pressures)["estimate"][:, 0]
        assert means["estimate"][0, column] == pytest.approx(
            np.trapezoid(profile, pressures) / (bottom - 20), rel=1e-5
        )
        for found, alone in ((means, fit.layer_mean), (heat, fit.heat_content)):
            expected = alone(20, bottom, at=place, mask_land=False)
            for name in ("estimate", "sd"):
                assert found[name][0, column] == pytest.approx(expected[name].item(), rel=1e-5)
    draws = fit.draws(400, at=GRID, depth=slice(None), seed=0)
    assert (abs(draws.mean("draw") - means["estimate"]) / means["sd"]).max() < 5 / 400**0.5
    with pytest.warns(pg.DataWarning, match="At 1 of 1 places the layer goes on below the sea floor"):
        fit.layer_mean(at=place.assign(lon=2.0))


@pytest.mark.parametrize("transform", ["none", "log"])
def test_area_means_are_of_the_water(casts, fit, transform, monkeypatch):
    monkeypatch.setattr("prefgeo.mapping.predict.area_means._MOST_POINTS", 2500)  # for speed
    if transform == "log":
        fit = pg.fit(pg.read(casts, depth=DEPTHS), floor=floor_grid(), transform="log", **QUICK)
    box, cells = (
        shapely.box(1.5, 55.2, 3.5, 55.4),
        {"lon": np.arange(1.505, 3.5, 0.01), "lat": 55.22 + 0.04 * np.arange(5)},
    )
    maps = fit.predict(cells, depth=np.arange(21, 200, 2))["estimate" if transform == "none" else "mean"]
    table = fit.area_mean(box, depth=[21, 151]).droplevel("region")
    # The polygon's own lattice has about 50 columns.
    np.testing.assert_allclose(table["estimate"], maps.sel(depth=[21, 151]).mean(["lat", "lon"]), rtol=0.01)
    assert table["area"][151] / table["area"][21] == pytest.approx(0.5, abs=0.02)
    assert fit.area_mean(box, depth=slice(None))["estimate"].item() == pytest.approx(
        maps.mean().item(), rel=0.01
    )
    with pytest.warns(pg.DataWarning, match="1 of 1 means would be of water below the sea floor"):
        assert fit.area_mean(shapely.box(1.5, 55.2, 2, 55.4), depth=200)["estimate"].isna().all()


def test_figures_and_sections_show_the_floor(fit, tmp_path):
    line = [(1.1, 55.1), (3.9, 55.1)]
    section = fit.section(line, count=30)
    np.testing.assert_allclose(
        section["floor"], gsw.p_from_z(-metres(section["lon"]), section["lat"]), rtol=1e-5
    )
    np.testing.assert_array_equal(section["estimate"].isnull(), section["depth"] > section["floor"])
    np.testing.assert_allclose(pg.plot.plot_section(section).axes[0].lines[0].get_ydata(), section["floor"])
    for mask_land in (True, False):
        maps = fit.predict(GRID, depth=100, mask_land=mask_land)
        assert ("below the sea floor" in fit.plot(maps).get_supxlabel()) == mask_land
    fit.report(tmp_path / "map.html", fit.predict(GRID))
    page = (tmp_path / "map.html").read_text("utf-8")
    assert "Grey is below the sea floor" in page and "ETOPO5" in page


def test_a_grid_is_saved_once_with_the_fit(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = pg.load(tmp_path / "fit.nc")
    assert len({id(level.model.floor) for level in [loaded, *filter(None, loaded.levels)]}) == 1
    xr.testing.assert_allclose(loaded.predict(GRID), fit.predict(GRID))


def test_planned_casts_stop_at_the_floor(fit):
    plan = pd.DataFrame({"lon": [1.9], "lat": [56.2]})
    with pytest.warns(pg.DataWarning, match="1 of 1 casts of 'planned' meet the sea floor"):
        fall = fit.contributions(planned=plan, at=plan).maps["fall"].values.ravel()
    link = fit.parameters["estimate"].filter(like="trend[anomaly of temperature at 20 dbar]").item()
    assert fall[0] > 0 and fall[1] == pytest.approx(link**2 * fall[0], rel=1e-3)


@pytest.fixture(scope="module")
def shelf():
    rng = np.random.default_rng(1)
    places = pd.DataFrame({"lon": rng.uniform(-74, -73.2, 40), "lat": rng.uniform(38, 39, 40)})
    rows = pd.concat([places.assign(depth=depth) for depth in (10, 40)])
    return rows.assign(temperature=rng.normal(12, 1, 80))


def test_delaware_bay_has_water_at_10_dbar_and_none_at_40(shelf):
    bay = {"lon": [-75.2, -73.0], "lat": [39.1]}
    mesh = pg.Mesh.around(pg.read(pd.DataFrame({"lon": [-76, -72.5, -74], "lat": [37.5, 38, 40]})))
    for depth, floor, has_water in ((10, None, True), (40, None, False), (40, False, True)):
        maps = pg.fit(pg.read(shelf, depth=depth), mesh=mesh, floor=floor, **QUICK).predict(bay)
        assert maps["estimate"].notnull().values.tolist() == [[has_water, True]]
        assert ("ETOPO5" in maps.attrs["citation"]) == (floor is None)


def test_the_command_takes_a_floor(casts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    casts.to_csv("casts.csv", index=False)
    floor_grid().to_dataset(name="elevation").to_netcdf("floor.nc")
    command = "map casts.csv --depth 100 --field nodes --trend constant --standard --resolution 0.2 -o"
    cells = []
    for option in ("--floor floor.nc", "--no-floor"):
        assert CliRunner().invoke(main, f"{command} map.nc {option}").exit_code == 0
        cells.append(
            xr.load_dataset("map.nc")["estimate"].sel(lat=55.2, lon=[1.6, 2.4]).notnull().values.tolist()
        )
    assert cells == [[False, True], [True, True]]
    assert (
        "exclude each other" in CliRunner().invoke(main, f"{command} m.nc --floor floor.nc --no-floor").output
    )
    assert CliRunner().invoke(main, f"{command} floor.nc --floor floor.nc").exit_code != 0


def warnings_of(*arguments, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pg.fit(*arguments, **QUICK | options)
    return " ".join(str(each.message) for each in caught)


def test_a_warning_says_when_the_atlas_is_at_an_assumed_depth(shelf):
    bare = shelf[:40].drop(columns="depth")
    assert "the atlas is read at the surface" in warnings_of(bare, trend="atlas")
    assert "the atlas is read at 40 dbar" in warnings_of(pg.read(bare, depth=40), trend="atlas")
    assert "atlas" not in warnings_of(bare)
    one_level = xr.DataArray(12.0, {"lon": np.arange(-80.0, -68), "lat": np.arange(33.0, 45)}, ["lon", "lat"])
    one_level += one_level["lat"] / 10
    assert "atlas is read" not in warnings_of(bare, atlas=one_level)
    assert "atlas is read" in warnings_of(bare, atlas=one_level.expand_dims(depth=[0, 50]))
    for stated in (shelf, pg.read(shelf, depth=40), bare.rename(columns={"temperature": "sst"})):
        assert "atlas" not in warnings_of(stated, trend="atlas")


def test_a_warning_says_when_others_are_years_away(shelf):
    def in_year(year):
        return shelf[:40].assign(time=pd.date_range(f"{year}-01-01", periods=40, freq="5D"))

    assert "'floats' is typically 10 year(s) away" in warnings_of(
        in_year(2024), others={"floats": in_year(2014)}
    )
    assert "away" not in warnings_of(in_year(2024), others=in_year(2023))
