"""The tags' calibration, against Argo and simulated: python benchmarks/calibration.py [argo] [simulated]"""

import sys
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from cases import KERGUELEN, KERGUELEN_BOX, SEALS
from common import SHARED, quietly, show

import prefgeo as pg
from prefgeo.atlas import atlas_grid

sys.path.insert(0, str(SHARED))
from replay import MEAN, Sea

UNITS = {"temperature": "degree_Celsius", "salinity": "1"}
SEA_SD = {"temperature": {10: 0.5, 100: 0.5, 500: 0.2}, "salinity": {10: 0.1, 100: 0.08, 500: 0.05}}
NOISE_SD = {"temperature": 0.05, "salinity": 0.02}
SHARE = "Share of the anomaly in the map"
ATLAS_ERROR = 0.02  # in salinity, over the whole area


class Design(NamedTuple):
    """The tags share a bias of sd `shared`, and differ by `between`. `anomaly` is real, and in the top 100 dbar."""

    variable: str
    shared: float
    between: float
    anomaly: float
    deepest: int = 500
    floats: int = 0


DESIGNS = {
    "Salinity, raw": Design("salinity", 0.2, 0.14, 0.2),
    "Salinity, adjusted": Design("salinity", 0.0, 0.02, 0.2),
    "Salinity, raw, casts to 100 dbar": Design("salinity", 0.2, 0.14, 0.2, deepest=100),
    "The same, with 60 float profiles": Design("salinity", 0.2, 0.14, 0.2, deepest=100, floats=60),
    "Temperature": Design("temperature", 0.02, 0.05, 1.0),
    "Temperature, far out, with 60 float profiles": Design("temperature", 0.5, 0.2, 1.0, floats=60),
}


def argo() -> None:
    floats = pd.read_csv(SHARED / "reference/skill/kerguelen_argo_500dbar.csv")
    tracks = pg.read(SEALS, variable="salinity", depth=500, bbox=KERGUELEN_BOX)
    rows = {}
    for name, options in {"Default": {}, "calibrate=False": {"calibrate": False}}.items():
        found = pg.fit(tracks, **options).predict(floats[["lon", "lat"]], time="2024-02-01")
        rows[name] = pg.validation.score(floats["salinity"], found["estimate"].values, found["sd"].values)
    found = found["estimate"].values - found["anomaly"].values
    rows["The atlas alone"] = {"rmse": np.sqrt(np.mean((found - floats["salinity"]) ** 2))}
    show("Salinity at 500 dbar, against Argo", pd.DataFrame(rows).T[["rmse", "bias", "coverage"]])


class Water:
    """The atlas, plus a simulated sea at each depth."""

    def __init__(self, design: Design, rng: np.random.Generator) -> None:
        self.design = design
        self.seas = {depth: Sea(rng) for depth in SEA_SD[design.variable] if depth <= design.deepest}
        self.atlas_error = rng.normal(0, ATLAS_ERROR)

    def at(self, places: pd.DataFrame, depth: int) -> np.ndarray:
        variable = self.design.variable
        grid = atlas_grid(variable, UNITS[variable], depth, bbox=(40, -75, 140, -35))
        grid = grid.sel(month=2) if "month" in grid.dims else grid
        atlas = grid.interp(
            lon=xr.DataArray(places["lon"].to_numpy()), lat=xr.DataArray(places["lat"].to_numpy())
        )
        xy = places[["lon", "lat"]].to_numpy() * [70, 111]
        days = (places["time"] - pd.Timestamp("2024-01-01", tz="UTC")).dt.total_seconds().to_numpy() / 86400
        eddies = SEA_SD[variable][depth] * (self.seas[depth].value(xy, days) - MEAN)
        return atlas.values + eddies + self.atlas_error + self.design.anomaly * (depth <= 100)

    def casts(self, places: pd.DataFrame, errors: np.ndarray | float, rng: np.random.Generator) -> pg.Tracks:
        variable = self.design.variable
        levels = [
            places.assign(pressure=depth, **{variable: self.at(places, depth) + errors + noise})
            for depth, noise in zip(
                self.seas, rng.normal(0, NOISE_SD[variable], (3, len(places))), strict=False
            )
        ]
        return pg.read(pd.concat(levels), variable=variable, depth=10)


def deployment(design: Design, paths: pd.DataFrame, seed: int) -> dict[str, float]:
    """With the same sea and tags twice: with the anomaly, and without."""
    scores = fitted(design, paths, seed)
    without = fitted(design._replace(anomaly=0.0), paths, seed)
    return scores | {SHARE: (scores[SHARE] - without[SHARE]) / design.anomaly}


def fitted(design: Design, paths: pd.DataFrame, seed: int) -> dict[str, float]:
    rng = np.random.default_rng(seed)
    water = Water(design, rng)
    fixes = paths[paths["track"].isin(rng.choice(paths["track"].unique(), 10, replace=False))].iloc[::3]
    names = fixes["track"].unique()
    offsets = pd.Series(rng.normal(0, design.shared) + rng.normal(0, design.between, len(names)), names)
    slopes = pd.Series(rng.normal(0, design.between / 300, len(names)), names)
    middles = fixes.groupby("track")["time"].transform(lambda times: times.min() + np.ptp(times) / 2)
    errors = fixes["track"].map(offsets) + fixes["track"].map(slopes) * (fixes["time"] - middles).dt.days

    def nearby(count: int) -> pd.DataFrame:
        places = fixes.sample(count, random_state=rng).drop(columns="track")
        return places.assign(**{axis: places[axis] + rng.normal(0, 0.5, count) for axis in ("lon", "lat")})

    floats = water.casts(nearby(design.floats), 0.0, rng) if design.floats else None
    fit = pg.fit(water.casts(fixes, errors.to_numpy(), rng), others=floats, sampler=None)
    tags = fit.tags()
    misses = tags["offset"] - offsets
    places = nearby(150)
    found = fit.predict(places)
    map_errors = found["estimate"].values - water.at(places, 10)
    return {
        "Offsets: rms": np.mean(offsets**2),
        "Their rms error": np.mean(misses**2),
        "Coverage": np.mean(misses.abs() < 1.96 * tags["offset_se"]),
        SHARE: float(found["estimate"].mean()),
        "The map's coverage": np.mean(np.abs(map_errors) < 1.96 * found["sd"].values),
    }


def simulated(sets: int = 40) -> None:
    paths = pd.read_csv(KERGUELEN, parse_dates=["time"])[["track", "time", "lon", "lat"]]
    rows = {
        name: pd.DataFrame([deployment(design, paths, seed) for seed in range(sets)]).mean()
        for name, design in DESIGNS.items()
    }
    table = pd.DataFrame(rows).T
    table.iloc[:, :2] **= 0.5
    show(f"Ten tags on real paths in simulated seas, mapped at 10 dbar: {sets} sets", table)


if __name__ == "__main__":
    quietly()
    for part in sys.argv[1:] or ("argo", "simulated"):
        {"argo": argo, "simulated": simulated}[part]()
