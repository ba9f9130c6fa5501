"""Estimates and draws of sea water can exist."""

import gsw
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import prefgeo as pg
from prefgeo.mapping.predict.possible_draws import censored

DAY = pd.Timestamp("2021-08-16", tz="UTC")
PLACES = pd.DataFrame({"lon": np.linspace(72, 88, 12), "lat": np.linspace(-64, -58.5, 12), "time": DAY})


def casts(depths, count=150):
    """A mixed layer over a weak halocline. The south is at its freezing point."""
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform((70, -64), (90, -59), (count, 2)).T
    table = pd.DataFrame(
        {"lon": lon, "lat": lat, "time": DAY + pd.to_timedelta(rng.uniform(-9, 9, count), "D")}
    )
    warmth = np.maximum(0.6 * (lat + 62) + 0.8 * np.sin(lon), 0)
    levels = [
        table.assign(
            pressure=depth,
            temperature=-1.86 + warmth + rng.normal(0, 0.02, count),
            salinity=34
            + 4e-4 * depth
            + 0.08 * np.sin(2 * lon + depth + 3 * lat)
            + rng.normal(0, 0.01, count),
        )
        for depth in depths
    ]
    return pd.concat(levels)


@pytest.mark.parametrize("mean", [0.1, 0.5, 2.0, 8.0])
def test_censoring_keeps_the_mean(mean):
    normal = mean + 0.7 * ndtri((np.arange(100_000) + 0.5) / 100_000)
    found = censored(normal, np.array(mean), np.array(0.7))
    assert found.min() >= 0 and found.mean() == pytest.approx(mean, abs=1e-3)
    assert mean < 5 or (found == normal).all()


@pytest.mark.parametrize("offset", [0, 273.15])
def test_no_temperature_is_below_freezing_and_the_draws_keep_their_mean(offset):
    table = casts([10]).drop(columns="salinity")
    fit = pg.fit(pg.read(table.assign(temperature=table["temperature"] + offset), depth=10))
    drawn, mapped = fit.draws(3000, at=PLACES, seed=0) - offset, fit.predict(PLACES)
    freezing = gsw.t_freezing(gsw.SR_from_SP(34.4), 10, 0)
    assert (mapped["estimate"] - offset - 2 * mapped["sd"] < freezing).any()
    assert drawn.min() >= freezing and mapped["estimate"].min() - offset >= freezing
    assert (np.abs(drawn.mean("draw") - mapped["estimate"] + offset) < 0.12 * mapped["sd"]).all()


def test_a_map_at_the_freezing_point_does_not_show_the_cells_of_the_atlas():
    table = casts([10]).assign(temperature=lambda rows: rows["temperature"] - 0.05)
    fit = pg.fit(pg.read(table, depth=10), atlas=False)
    lon = np.arange(72.0, 88)
    west, east = (
        fit.predict(pd.DataFrame({"lon": lon + step, "lat": -63.6, "time": DAY})) for step in (-1e-6, 1e-6)
    )
    assert (west["estimate"] < -1.85).any()
    np.testing.assert_allclose(west["estimate"], east["estimate"], atol=2e-5)


def test_temperatures_that_no_sea_has_are_not_limited():
    table = casts([10]).drop(columns="salinity")
    fit = pg.fit(pg.read(table.assign(temperature=table["temperature"] - 15), depth=10), atlas=False)
    assert fit.predict(PLACES)["estimate"].min() < -16.5


def test_no_salinity_is_negative():
    table = casts([10]).drop(columns="temperature")
    fresh = np.maximum(3 * np.sin(table["lon"]) + table["lat"] + 62, 0) + table["salinity"] - 33.85
    fit = pg.fit(pg.read(table.assign(salinity=fresh), variable="salinity", depth=10), atlas=False)
    mapped = fit.predict(PLACES)
    assert (mapped["estimate"] < 2 * mapped["sd"]).any()
    assert mapped["estimate"].min() >= 0 and fit.draws(500, at=PLACES, seed=0).min() >= 0


def test_joint_draws_are_stable_and_above_their_own_freezing_point():
    depths = [10, 150, 400]
    fit = pg.fit(pg.read(casts(depths), variable=["temperature", "salinity"], depth=depths))
    drawn, mapped = fit.draws(1000, at=PLACES, seed=0), fit.predict(PLACES)
    absolute = gsw.SA_from_SP(drawn["salinity"], drawn["depth"], drawn["lon"], drawn["lat"])
    assert (drawn["temperature"] >= gsw.t_freezing(absolute, drawn["depth"], 0)).all()
    density = gsw.sigma0(absolute, gsw.CT_from_t(absolute, drawn["temperature"], drawn["depth"]))
    assert (density.diff("depth").min("depth") < -0.03).mean() < 0.02
    shift = (drawn["salinity"].mean("draw") - mapped["salinity"]) / mapped["salinity_sd"]
    assert np.sqrt((shift**2).mean()) < 0.25
