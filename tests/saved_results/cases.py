"""A small fit of each kind to simulated data, and what a user can ask of it.

`python tests/saved_results/cases.py` saves those that have no file in the present format, each beside its answers.
The files already there are never written again.
"""

import json
from datetime import timedelta
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import shapely
import xarray as xr
from jax.scipy.stats import norm

import prefgeo as pg
from prefgeo.archive import FORMAT_VERSION
from prefgeo.inference import Parameter
from prefgeo.movement import GDCRW, ArgosError, BiasedWalk, LightError

FOLDER = Path(__file__).parent / "files"


def seals():
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.cumsum(rng.integers(20, 100, 60)), "min")
    plan = pd.DataFrame({"track": np.repeat(["a", "b"], 30), "time": times, "lon": 70.0, "lat": -50.0})
    plan["lc"] = "A"
    return pg.movement.simulate(plan, parameters={"beta": 4, "sigma": 200}, seed=0)


def tuna():
    plan = pd.DataFrame({"time": pd.date_range("2020-02-01", periods=40), "lon": -160.0, "lat": 25.0})
    values = {"u": 10.0, "v": -3.0, "D": 400.0, "sx": 0.2, "sy": 0.3}
    return pg.movement.simulate(plan, error=LightError(bias=False, equinox=False), parameters=values, seed=0)


def two_speeds():
    """Planar and evenly spaced but for one gap, with a number and a category beside each fix."""
    rng = np.random.default_rng(0)
    speed = np.where(np.arange(80) // 8 % 2, 10, 1)
    place = np.cumsum(speed * rng.weibull(2, 80) * np.exp(1j * np.cumsum(rng.normal(size=80))))
    table = pd.DataFrame({"time": np.arange(80), "x": place.real, "y": place.imag})
    return pg.read(table.assign(wind=rng.normal(size=80), ice=rng.random(80) < 0.5).drop(index=20))


def ctcrw():
    return pg.movement.fit(seals())


def gdcrw_drift_field():
    model = GDCRW(step=timedelta(hours=3), drift="field", grid=2, rotation=False)
    return pg.movement.fit(seals(), model=model, error=ArgosError(distribution="gaussian"))


def gdcrw_varying_persistence():
    model = GDCRW(persistence="varying", drift=False, rotation=False)
    return pg.movement.fit(seals(), model=model, error=ArgosError(distribution="gaussian"))


def home_range_at_sea():
    island = shapely.box(70.0, -50.2, 70.3, -49.9)
    model = pg.movement.HomeRange(coast=3, land=island)
    return pg.movement.fit(seals(), model=model, error=ArgosError(distribution="gaussian"))


def geolocation():
    fixes = tuna().to_frame().head(12)
    lat, lon = np.arange(15.0, 35), np.arange(-170.0, -150)
    sea = xr.DataArray(np.add.outer(50 - lat, 0 * lon), {"lat": lat, "lon": lon})
    fixes = fixes[["time", "lon", "lat"]].assign(value=50 - fixes["true_lat"])
    error, fixed = (
        LightError(bias=False, equinox=False),
        {"temperature_sd": 0.3, "sx": 0.2, "sy": 0.3, "D": 400},
    )
    return pg.movement.geolocate(fixes, temperature=sea, error=error, fixed=fixed)


def light_pop_off():
    error = LightError(bias=False, equinox=False)
    return pg.movement.fit(tuna(), model=BiasedWalk(pop_off=True), error=error)


def light_regions():
    model = BiasedWalk(regions={"far": shapely.box(0, 0, 9, 9), "west": shapely.box(-170, 0, -157, 40)})
    return pg.movement.fit(tuna(), model=model, error=LightError(bias=False, equinox=False))


def light_chains():
    return light_regions().sample(draws=50, warmup=50, chains=2)


def hidden_markov():
    return pg.behaviour.fit(two_speeds(), states=["slow", "fast"], covariates=["wind", "ice"], starts=2)


def switching_walk():
    return pg.behaviour.fit(two_speeds(), error=ArgosError(distribution="gaussian"), starts=1)


def switching_model():
    model = pg.behaviour.SwitchingModel(
        switching=lambda values: jnp.array([[0.9, 0.1], [0.1, 0.9]]),
        initial=lambda x, regime, values: norm.logpdf(x, 0, 1),
        transition=lambda x, previous, regime, values: norm.logpdf(x, values["level"] * regime, 0.2),
        measurement=lambda y, x, regime, values: norm.logpdf(y, x, 0.2),
    )
    observations = np.arange(30) // 10 % 2 + 0.3 * np.random.default_rng(0).normal(size=30)
    return model.fit(observations, [Parameter("level", 1.0, "log")])


def centres():
    start = pd.DataFrame({"x": [0.0], "y": [0.0], "name": "home"})
    return pg.behaviour.fit_centres(two_speeds(), centres=start, draws=20, warmup=30, chains=2)


def centres_with_error():
    return pg.behaviour.fit_centres(seals(), interval="2h", draws=20, warmup=30, chains=2)


def population():
    table = pd.DataFrame({"speed": [1.0, 2.0, 1.5, 1.2, 30.0], "turn": [0.1, np.nan, 0.2, 0.1, 0.2]})
    table.index = pd.MultiIndex.from_product([["seal"], range(5)])
    return pg.population.fit(table, np.tile(0.1 * np.eye(2), (5, 1, 1)), between="diagonal").eliminate()


CASES = [
    ctcrw,
    gdcrw_drift_field,
    gdcrw_varying_persistence,
    home_range_at_sea,
    geolocation,
    light_pop_off,
    light_regions,
    light_chains,
    hidden_markov,
    switching_walk,
    switching_model,
    centres,
    centres_with_error,
    population,
]

_TABLES = "parameters weights scan optima centres terms models between individuals history"
_CALLS = "table positions probabilities viterbi transitions stationary path predict deviations"


def answers(name, result):
    """Those that hold no random numbers, so that every machine and solver must agree on them."""
    if name == "light_chains":
        return {"table": result.table()}
    found = {key: getattr(result, key) for key in _TABLES.split() if getattr(result, key, None) is not None}
    found |= {key: getattr(result, key)() for key in _CALLS.split() if hasattr(result, key)}
    if hasattr(result, "place"):
        found["place"] = result.place().to_frame()
    if hasattr(result, "residuals") and name != "ctcrw":
        found["residuals"] = result.residuals()
    if name.startswith("light"):
        found["test"] = np.array(result.test())
    if name == "gdcrw_drift_field":
        found["drift_field"] = result.drift_field()
    if name == "gdcrw_varying_persistence":
        found["persistence"] = result.persistence()
    if name == "switching_walk":
        found["smoothed"] = result.smoothed().to_frame()
    if name == "switching_model":
        found["smooth"] = np.column_stack([result.smooth().probabilities, result.smooth().mean])
    return {key: pd.DataFrame(value) for key, value in found.items()}


def first_numbers(table):
    numbers = table.select_dtypes(["number", "bool"]).head(6)
    return {str(column): numbers[column].astype(float).tolist() for column in numbers}


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for case in CASES:
        path = FOLDER / f"{case.__name__}_{FORMAT_VERSION}.nc"
        if not path.exists():
            result = case()
            result.save(path)
            stored = {key: first_numbers(table) for key, table in answers(case.__name__, result).items()}
            path.with_suffix(".json").write_text(json.dumps(stored) + "\n")
