"""Geolocation on a grid, for simulated fish.

    python benchmarks/geolocation.py FOLDER

The temperatures are NOAA's OISST east of Tasmania, read from PREFGEO_SHARED. Figures go to FOLDER.
"""

import time

import numpy as np
import pandas as pd
import xarray as xr
from common import SHARED, folder_argument, quietly, show

import prefgeo as pg
from prefgeo.movement import LightError, geolocate

FISH, DAYS, DIFFUSIVITY = 12, 90, 100.0
LIGHT = {"bx": 0.1, "by": -0.2, "sx": 0.4, "sy": 1.0, "a0": 0.02, "b0": -5.0}


def tasman_fish(sst, rng):
    """A walk that stays on the grid, whose tag is 0.2 °C too warm and has a noise of 0.3 °C."""
    start = pd.Timestamp("2012-01-05") + pd.Timedelta(days=int(rng.integers(1600)))
    middle = {name: float(sst[name].mean()) for name in ("lon", "lat")}
    plan = pd.DataFrame({"time": pd.date_range(start, periods=DAYS), **middle})
    while True:
        fish = pg.movement.simulate(
            plan, error=LightError(), parameters={"D": DIFFUSIVITY, **LIGHT}, seed=rng
        ).to_frame()
        at = {"lon": fish["true_lon"], "lat": fish["true_lat"], "time": plan["time"]}
        water = sst.interp({name: xr.DataArray(each.to_numpy()) for name, each in at.items()}).values
        if np.isfinite(water).all():
            return fish.assign(value=water + rng.normal(0.2, 0.3, DAYS))


def scores(fit, fish):
    truth = fit.tracks.projection.to_plane(fish["true_lon"], fish["true_lat"])
    found = {"Error, km": np.hypot(*(fit.place().xy - truth).T).mean(), "D": fit.estimates.values["D"]}
    if hasattr(fit, "probability"):
        at = {name: xr.DataArray(fish[f"true_{name}"].to_numpy(), dims="time") for name in ("lon", "lat")}
        found["95% regions cover"] = float((fit.probability()["level"].interp(at) <= 0.95).mean())
    return found | {"Converged": float(fit.converged)}


def tasman(folder):
    sst, rows = xr.load_dataset(SHARED / "data/grids/tasman_oisst_2012_2016.nc")["sst"], []
    methods = {
        "Light, Kalman filter": lambda fixes: pg.movement.fit(fixes, error=LightError()),
        "Light, on the grid": geolocate,
        "Light and temperature": lambda fixes: geolocate(fixes, temperature=sst),
    }
    for rng in np.random.default_rng(0).spawn(FISH):
        fish = tasman_fish(sst, rng)
        for name, method in methods.items():
            began = time.perf_counter()
            fit = method(fish[["time", "lon", "lat", "value"]])
            rows.append({"method": name, **scores(fit, fish), "Seconds": time.perf_counter() - began})
    show(f"{FISH} fish, {DAYS} days each", pd.DataFrame(rows).groupby("method", sort=False).mean(), 2)
    fit.plot_residency().savefig(folder / "residency.png")
    fit.plot().savefig(folder / "geolocated.png")


def pedersen():
    """Tables 1 and 2 of Pedersen (2010): 30 animals of 200 steps."""
    rng, fits, truths = np.random.default_rng(0), [], []
    began = time.perf_counter()
    for _ in range(30):
        u, v, log_diffusivity = rng.normal([1, 0, np.log(10)], 0.3)
        path = rng.normal([u, v], np.sqrt(2 * np.exp(log_diffusivity)), (200, 2)).cumsum(axis=0)
        fixes = pd.DataFrame(path + rng.normal(size=path.shape), columns=["x", "y"]).assign(time=range(200))
        fits.append(geolocate(fixes, fixed={"sx": 1, "sy": 1}))
        truths.append({"u": u, "v": v, "D": np.exp(log_diffusivity)})
    seconds = (time.perf_counter() - began) / len(fits)
    show("Pedersen's population", pg.population.fit(fits).parameters[["estimate", "lower", "upper"]], 2)
    tables = [
        fit.parameters.loc[list(truth)].assign(truth=truth.values())
        for fit, truth in zip(fits, truths, strict=True)
    ]
    covered = pd.concat(tables).eval("lower <= truth <= upper").mean()
    print(
        f"\nThe animals' own intervals cover {covered:.2f}. "
        f"{sum(f.converged for f in fits)} converged, in {seconds:.1f} s each."
    )


if __name__ == "__main__":
    folder = folder_argument(__doc__)
    quietly()
    tasman(folder)
    pedersen()
