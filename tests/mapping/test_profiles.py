"""Several depths and variables, on simulated floats whose levels share one field."""

from pathlib import Path

import gsw
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import prefgeo as pg
from prefgeo.atlas import atlas_grid

pytestmark = pytest.mark.filterwarnings("ignore::prefgeo.PrefgeoWarning")

DEPTHS, BOTH = [100, 200, 300], ["temperature", "salinity"]
QUICK = {"field": pg.Matern(nodes=True), "trend": "atlas", "sampler": None, "track_error": False}
PLACES = pd.DataFrame({"lon": [81.0, 82.5, 84.9], "lat": [-54.0, -55.5, -53.1]})
SLOPES = {200: 0.8, 300: 0.7}


@pytest.fixture(scope="module")
def casts():
    return simulated(0)


def simulated(seed):
    """Each depth's anomaly is a multiple of the one above, plus a smaller field. Salinity follows temperature."""
    rng = np.random.default_rng(seed)
    places = pd.DataFrame({"lon": rng.uniform(80, 85, 400), "lat": rng.uniform(-56, -53, 400)})
    xy = pg.read(places).xy
    r = np.linalg.norm(xy[:, None] - xy, axis=2) / 15
    root = np.linalg.cholesky((1 + r + r**2 / 3) * np.exp(-r) + 1e-9 * np.eye(len(r)))

    def usual(variable, units, depth):
        grid = atlas_grid(variable, units, depth, None, bbox=(75, -60, 90, -50))
        return grid.mean(grid.dims[2:]).interp(places.to_xarray()).values

    rows, anomaly = [], root @ rng.normal(size=400)
    for depth in DEPTHS:
        if depth in SLOPES:
            anomaly = SLOPES[depth] * anomaly + 0.3 * root @ rng.normal(size=400)
        salinity = usual("salinity", "1", depth) - 0.1 * anomaly + 0.03 * root @ rng.normal(size=400)
        salinity += rng.normal(0, 0.005, 400)
        temperature = usual("temperature", "degree_Celsius", depth) + anomaly + rng.normal(0, 0.05, 400)
        rows.append(places.assign(depth=depth, temperature=temperature, salinity=salinity))
    return pd.concat(rows, ignore_index=True)


@pytest.fixture(scope="module")
def fit(casts):
    return pg.fit(pg.read(casts, depth=DEPTHS, variable=BOTH), **QUICK)


def rmse(rows, predicted):
    return np.sqrt(np.mean((rows["temperature"].to_numpy() - predicted["estimate"].values) ** 2))


def test_the_links_between_levels_are_recovered(fit, recovered):
    names = [f"temperature at {d} dbar: trend[anomaly of temperature at {d - 100} dbar]" for d in SLOPES]
    assert fit.converged and recovered(fit.parameters, dict(zip(names, SLOPES.values(), strict=True)))
    correlation = fit.correlation()["temperature at 100 dbar"]
    assert correlation["temperature at 200 dbar"] == pytest.approx(0.8 / np.hypot(0.8, 0.3), abs=0.05)
    assert correlation["salinity at 100 dbar"] == pytest.approx(-1 / np.hypot(1, 0.3), abs=0.05)
    assert "Correlation between levels" in fit.summary()


@pytest.mark.parametrize(("lost", "unshared_sd"), [(100, 0.3 / np.hypot(0.8, 0.3)), (300, 0.3)])
def test_casts_that_lack_a_level_still_inform_it(casts, lost, unshared_sd):
    is_lost = (casts["lon"] > 83) & (casts["depth"] == lost)
    together, alone = (pg.fit(pg.read(casts[~is_lost], depth=depth), **QUICK) for depth in (DEPTHS, lost))
    unseen = casts[is_lost]
    predicted = together.predict(unseen.assign(lat=unseen["lat"] + 1e-3), observation=True)
    assert rmse(unseen, predicted) < 1.3 * unshared_sd < rmse(unseen, alone.predict(unseen))
    assert (
        np.mean(np.abs(unseen["temperature"].to_numpy() - predicted["estimate"]) < 2 * predicted["sd"]) > 0.85
    )


def test_a_cut_cast_is_filled_from_its_own_noise_too(casts):
    shared_noise = np.tile(np.random.default_rng(1).normal(0, 0.5, 400), 3)
    rows = casts.assign(temperature=casts["temperature"] + shared_noise).query("depth < 300")
    is_cut = (rows.index % 8 == 0) & (rows["depth"] == 200)
    fitted, unseen = pg.fit(pg.read(rows[~is_cut], depth=[100, 200]), **QUICK), rows[is_cut]
    beside = unseen.assign(lat=unseen["lat"] + 1e-3)
    assert rmse(unseen, fitted.predict(unseen)) < 0.5 * rmse(unseen, fitted.predict(beside))


def test_the_first_level_is_the_fit_of_that_level_alone(fit, casts):
    alone = pg.fit(pg.read(casts, depth=100), **QUICK).predict(PLACES, observation=True)
    xr.testing.assert_allclose(
        fit.predict(PLACES, depth=100, variable="temperature", observation=True), alone
    )


def test_a_level_is_near_its_values_and_agrees_with_its_own_fit(fit, casts):
    """That fit reads its parents through its trend, and not through the loadings."""
    deepest = fit.levels[-1]
    predicted = fit.predict(PLACES, depth=300, variable="salinity")
    assert (
        abs(predicted["estimate"] - deepest.predict(PLACES)["estimate"].values) < 0.1 * predicted["sd"]
    ).all()
    assert rmse(casts, fit.predict(casts, variable="temperature")) < 0.1


def test_depth_is_a_dimension_or_a_column(fit):
    grid = fit.predict(resolution=0.5)
    assert grid["salinity_sd"].dims == ("depth", "lat", "lon") and list(grid["depth"]) == DEPTHS
    rows = pd.DataFrame({"lon": 82.0, "lat": -54.5, "pressure": [300, 100, 900]})
    with pytest.warns(pg.DataWarning, match="1 of 3 places lie above or below"):
        by_row = fit.predict(rows)
    expected = grid["salinity"].sel(lon=82, lat=-54.5, depth=[300, 100])
    np.testing.assert_allclose(by_row["salinity"], [*expected.values, np.nan])


def test_means_and_density_agree_with_the_draws(fit):
    depths = np.linspace(100, 300, 21)
    drawn = fit.draws(1500, at=PLACES, depth=depths, seed=0)
    absolute = gsw.SA_from_SP(drawn["salinity"], drawn["depth"], drawn["lon"], drawn["lat"])
    density = gsw.pot_rho_t_exact(absolute, drawn["temperature"], drawn["depth"], 0)
    conservative = gsw.CT_from_t(absolute, drawn["temperature"], drawn["depth"])
    metres = -gsw.z_from_p(drawn["depth"], drawn["lat"])
    heat = gsw.rho(absolute, conservative, drawn["depth"]) * 3991.868 * (conservative - 1)
    heat = (heat * metres.differentiate("depth")).integrate("depth")
    pairs = [
        (fit.layer_mean(at=PLACES, variable="temperature"), drawn["temperature"].integrate("depth") / 200),
        (fit.predict(PLACES, depth=250, variable="salinity"), drawn["salinity"].sel(depth=250)),
        (fit.potential_density(PLACES, depth=200), density.sel(depth=200)),
        (fit.heat_content(at=PLACES, above=1), heat),
    ]
    for exact, sampled in pairs:
        assert (abs(sampled.mean("draw") - exact["estimate"]) < 0.12 * exact["sd"]).all()
        np.testing.assert_allclose(sampled.std("draw"), exact["sd"], rtol=0.08)


def test_any_function_goes_through_the_draws(fit):
    options = {"at": PLACES, "variable": "temperature"}
    found = fit.derive(lambda field: field.sel(depth=200), 400, seed=0, **options)
    exact = fit.predict(depth=200, **options)
    np.testing.assert_allclose(found["sd"], exact["sd"], rtol=0.15)
    assert (abs(found["upper"] - exact["estimate"] - 1.96 * exact["sd"]) < 0.5 * exact["sd"]).all()


def test_gradients_and_area_means_are_those_of_the_map(fit):
    where = {"depth": 250, "variable": "salinity"}
    north, south = (fit.predict(PLACES.assign(lat=PLACES["lat"] + step), **where) for step in (0.005, -0.005))
    differenced = (north["estimate"].values - south["estimate"].values) / (0.01 * 111.3)
    np.testing.assert_allclose(fit.gradient(PLACES, **where)["northward"], differenced, atol=1e-4)
    cells = {"lon": np.arange(82.01, 83, 0.02), "lat": np.arange(-54.99, -54, 0.02)}
    table = fit.area_mean(shapely.box(82, -55, 83, -54), variable="salinity")
    mapped = fit.predict(cells, variable="salinity")["estimate"].mean(["lon", "lat"])
    np.testing.assert_allclose(table["estimate"], mapped, atol=1e-3)


def test_a_section_follows_its_line(fit):
    section = fit.section([(81, -55), (81, -54), (83, -54)], count=30, variable="temperature")
    assert section["estimate"].dims == ("depth", "distance")
    assert section["distance"][-1] == pytest.approx(111.3 + 131.1, abs=0.3)
    end = fit.predict(pd.DataFrame({"lon": [83.0], "lat": [-54.0]}), variable="temperature")
    np.testing.assert_allclose(section["sd"][:, -1], end["sd"][:, 0], rtol=1e-5)
    figure = fit.plot_section([(81, -55), (83, -54)], variable="potential_density", count=20)
    assert figure.get_suptitle() == "Potential density" and figure.axes[0].yaxis_inverted()


def test_the_fit_and_its_map_are_saved_whole(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded, maps = pg.load(tmp_path / "fit.nc"), fit.predict(resolution=1)
    assert type(loaded) is pg.ProfileFit and loaded.summary() == fit.summary()
    pg.write_map(loaded.predict(resolution=1), tmp_path / "map.nc")
    xr.testing.assert_allclose(xr.load_dataset(tmp_path / "map.nc"), maps)
    titles = [axes.get_title("left") for axes in fit.plot(maps).axes if axes.get_title("left")]
    assert titles[::2] == [f"{name.capitalize()} at {depth} dbar" for name in BOTH for depth in DEPTHS]
    assert titles[1::2] == ["Standard deviation"] * 6


def test_a_file_from_an_earlier_version_answers_as_it_did():
    saved = Path(__file__).parent / "formats/profiles_2.nc"
    expected = pd.read_csv(saved.with_suffix(".csv"))
    found = pg.load(saved).predict(expected, observation=True)
    for name in ("temperature", "temperature_sd", "salinity", "salinity_sd"):
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-6)


def test_other_data_join_the_levels_that_they_have(casts):
    floats = casts.query("lon > 84 and depth < 300").drop(columns="salinity")
    profiles = pg.read(casts.query("lon < 84"), depth=[200, 300], variable=BOTH)
    with pytest.warns(pg.DataWarning, match="no values at 3 of the 4 levels"):
        fitted = pg.fit(profiles, others=floats, **QUICK)
    unseen = casts.query("lon > 84.5 and depth == 300")
    with_floats, without = (
        each.predict(unseen, variable="temperature") for each in (fitted, pg.fit(profiles, **QUICK))
    )
    assert rmse(unseen, with_floats) < rmse(unseen, without) and (with_floats["sd"] < without["sd"]).all()


def test_the_walk_responds_to_the_level_named(square, paper):
    """That level is the simulated surface. The one above shares only half of its variation."""
    rows, other = square.tracks.to_frame(), pg.simulate(seed=5, alpha=0).truth
    unrelated = other.interp(x=rows["x"].to_xarray(), y=rows["y"].to_xarray()).values
    levels = [rows.assign(depth=10, value=rows["value"] + unrelated), rows.assign(depth=50)]
    fitted = paper(
        pg.read(pd.concat(levels), depth=[10, 50]), responds_to=50, noise_sd=None, fixed={"step_sd": 12}
    )
    alone = paper(square.tracks, fixed={"step_sd": 12}).parameters.loc["alpha"]
    assert fitted.tracks.depth == 50 and len(fitted.foraging())
    assert fitted.parameters.loc["value at 50 dbar: alpha", "estimate"] == pytest.approx(
        alone["estimate"], abs=2 * alone["se"]
    )
    assert "value at 10 dbar: alpha" not in fitted.parameters.index


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.predict(depth=50), "from 100 to 300 dbar"),
        (lambda fit: fit.layer_mean(200, 100), "top must be above"),
        (lambda fit: fit.predict(variable="oxygen"), "holds temperature and salinity"),
        (lambda fit: fit.exceedance(2.0), "Choose one with variable="),
        (lambda fit: fit.section([(81, -55)]), "two or more different points"),
        (lambda fit: pg.fit(fit.tracks, responds_to=100), "among several levels"),
    ],
)
def test_what_cannot_be_given_is_refused(fit, ask, message):
    with pytest.raises(pg.InputError, match=message):
        ask(fit)
