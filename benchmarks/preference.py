"""What the walk does in the default model: python benchmarks/preference.py [paper] [tasman]"""

import sys

import numpy as np
import pandas as pd
import xarray as xr
from common import SHARED, quietly, show

import prefgeo as pg

PULL = 25.0  # km a day: how fast a foraging animal follows a usual gradient


def paper(sets: int = 100) -> None:
    models = {"Default": {"max_edge": None}, "Default, sampler=None": {"max_edge": None, "sampler": None}}
    models |= {f"The paper's {name} model": own for name, own in pg.validation.paper_models().items()}
    study = pg.validation.simulation_study(sets, models=models, jobs=-1)
    shared = study.maps["estimate"].notnull().all("model")
    errors = (study.maps["estimate"] - study.maps["truth"]).where(shared)
    table = {
        "Converged": study.table.groupby("model")["converged"].sum(),
        "RMSE": np.sqrt((errors**2).mean(["x", "y"])).mean("set").to_series(),
        "Bias": errors.mean(["x", "y"]).mean("set").to_series(),
        "Coverage": (abs(errors) < 1.96 * study.maps["sd"]).where(shared).mean(["x", "y", "set"]).to_series(),
    }
    show(f"The paper's design, {sets} sets, on the cells that every model predicts", pd.DataFrame(table))


def tasman(sets: int = 12) -> None:
    """Eight simulated animals that favour cold water, for 60 days of real daily temperatures."""
    everything = xr.load_dataset(SHARED / "data/grids/tasman_oisst_2012_2016.nc")["sst"]
    rows = []
    for seed, start in enumerate(pd.date_range("2012-02-01", periods=sets, freq="4MS")):
        sst = everything.sel(time=slice(start, start + pd.Timedelta(days=90)))
        shift = float(sst.std() - sst.min())
        gradient = np.sqrt(2 * float((sst.diff("lat") ** 2).mean())) / 27.8
        alpha = PULL / (gradient * (float(sst.mean()) + shift))
        walk = {"alpha": alpha, "step_sd": 10, "behaviour_start": -1, "noise_sd": 0.1}
        timing = {"animals": 8, "fixes": 200, "interval": 0.3, "thin": 1, "burn_in": 0, "start": start}
        sampler = pg.PreferentialCRW(shift=shift)
        tracks = pg.simulate(seed=seed, surface=sst, sampler=sampler, **walk, **timing).tracks
        dates = list(start + pd.to_timedelta([15, 30, 45], unit="D"))
        truth = sst.sel(time=dates)[:, ::2, ::2]
        for name, options in {"Default": {}, "sampler=None": {"sampler": None}}.items():
            fit = pg.fit(tracks, **options)
            found = fit.predict(truth, time=dates)
            score = pg.validation.score(truth.values, found["estimate"].values, found["sd"].values)
            row = {"Converged": fit.converged, **score[["rmse", "bias", "coverage"]]}
            if fit.model.sampler:
                # The fit has a shift of its own, so pulls are compared at the mean value.
                at_mean = np.nanmean(tracks.values)
                scale = (at_mean + fit.model.sampler.shift) / (alpha * (at_mean + shift))
                estimate, lower, upper = scale * fit.parameters.loc["alpha", ["estimate", "lower", "upper"]]
                row |= {"alpha over truth": estimate, "Above 0": lower > 0, "Covers": lower < 1 < upper}
            rows.append(pd.Series(row, name=name, dtype=float))
    show(f"The Tasman Sea: the mean of {sets} simulated sets", pd.DataFrame(rows).groupby(level=0).mean())


if __name__ == "__main__":
    quietly()
    for part in sys.argv[1:] or ("paper", "tasman"):
        {"paper": paper, "tasman": tasman}[part]()
