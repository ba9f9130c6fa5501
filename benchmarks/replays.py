"""The preference on real animals' steps, replayed in simulated seas.

python benchmarks/replays.py [null] [pull] [regions] [options] [argos]
"""

import sys
import time

import numpy as np
import pandas as pd
import pyproj
import shapely
from cases import KERGUELEN, PACIFIC
from common import SHARED, quietly, show

import prefgeo as pg

sys.path.insert(0, str(SHARED))
from replay import FIELDS, NOISE_SD, Sea, replay

PULL = 0.4
STRIP = 300.0  # km. A region of strips holds about half of any animal's steps
TRACKS = SHARED / "data/tracks"
ARGOS = ["adult_ringed_seal", "subadult_ringed_seal", "ellie", "sese", "northernFurSeal", "58032-Locations"]


def real_paths() -> dict[str, pd.DataFrame]:
    paths = {}
    for name, path in (("Kerguelen", KERGUELEN), ("Pacific", PACIFIC)):
        rows = pd.read_csv(path, parse_dates=["time"])
        paths |= {f"{name}, fold {fold}": rows[rows["fold"] == fold] for fold in (0, 1)}
    return paths | {"sese.csv": pg.read(TRACKS / "sese.csv").to_frame()}


def scored(real: pd.DataFrame, seed: int, pull: float) -> dict[str, float]:
    fixes, truth, alpha = replay(real, seed, pull)
    fit = pg.fit(fixes)
    p_value = fit.test_preference().p_value
    errors = fit.predict(truth)["estimate"].values - truth["truth"]
    standard = errors  # with no clear preference the two maps are one, as a test shows
    if p_value < 0.05:
        standard = pg.fit(fixes, sampler=None).predict(truth)["estimate"].values - truth["truth"]
    estimate, se, lower, upper = fit.parameters.loc["alpha", ["estimate", "se", "lower", "upper"]]
    # The replay's pull does not grow with the value, so the two are compared at the mean value.
    scale = fixes["value"].mean() + fit.model.sampler.shift
    return {
        "converged": fit.converged,
        "found": p_value < 0.05,
        "z": estimate / se,
        "ratio": estimate * scale / alpha if alpha else np.nan,
        "covers": lower * scale < alpha < upper * scale,
        "bias": errors.mean(),
        "standard bias": standard.mean(),
        "rmse": np.sqrt(np.mean(errors**2)),
        "standard rmse": np.sqrt(np.mean(standard**2)),
    }


def by_paths(title: str, rows: list[dict], summary) -> None:
    table = pd.DataFrame(rows)
    groups = {**dict(list(table.groupby("paths", sort=False))), "All": table}
    show(
        title,
        {
            name: {"Sets": len(own), "Converged": own["converged"].sum(), **summary(own)}
            for name, own in groups.items()
        },
    )


def studied(sets: int, pull: float) -> list[dict]:
    every = enumerate(real_paths().items())
    return [
        {"paths": name, **scored(real, 1000 * n + seed, pull)}
        for n, (name, real) in every
        for seed in range(sets)
    ]


def null(sets: int = 44) -> None:
    def summary(own: pd.DataFrame) -> dict:
        return {
            "Rejected at 5%": own["found"].sum(),
            "sd of alpha / se": own["z"].std(),
            "RMSE over standard": own["rmse"].mean() / own["standard rmse"].mean(),
        }

    by_paths("No pull", studied(sets, 0.0), summary)


def pull(sets: int = 10) -> None:
    def summary(own: pd.DataFrame) -> dict:
        return {
            "Found": own["found"].sum(),
            "alpha over truth": own["ratio"].mean(),
            "Intervals that cover": own["covers"].sum(),
            "Standard bias": own["standard bias"].mean(),
            "Bias": own["bias"].mean(),
            "RMSE over standard": own["rmse"].mean() / own["standard rmse"].mean(),
        }

    by_paths(f"A pull of {PULL}", studied(sets, PULL), summary)


def options(sets: int = 10) -> None:
    walks = {
        "preferred_value": pg.PreferentialCRW(preference="preferred_value"),
        "drift=True, isotropic=False": pg.PreferentialCRW(drift=True, isotropic=False),
    }
    paths = list(real_paths().values())[:-1]
    rows = []
    for name, walk in walks.items():
        for n, real in enumerate(paths):
            for seed in range(sets):
                test = pg.fit(replay(real, 1000 * n + 700 + seed)[0], sampler=walk).test_preference()
                rows.append({"paths": name, "converged": test.converged, "found": test.p_value < 0.05})
    by_paths("The walk's options, with no pull", rows, lambda own: {"Rejected at 5%": own["found"].sum()})


def pulled_in_strips(real: pd.DataFrame, seed: int) -> pd.DataFrame:
    """As `replay`, but with no pull between the strips."""
    rng = np.random.default_rng(seed)
    sea = Sea(rng)
    real = real.sort_values(["track", "time"]).drop_duplicates(["track", "time"])
    plane = pyproj.Proj(proj="stere", lon_0=real["lon"].iloc[0], lat_0=real["lat"].mean())
    xy = np.column_stack(plane(real["lon"].to_numpy(), real["lat"].to_numpy())) / 1000
    days = (real["time"] - real["time"].min()).dt.total_seconds().to_numpy() / 86400
    steps, intervals = np.diff(xy, axis=0), np.diff(days)
    joined = np.flatnonzero(real["track"].to_numpy()[1:] == real["track"].to_numpy()[:-1])
    speed = np.sqrt(np.sum(steps[joined] ** 2 / intervals[joined, None]) / intervals[joined].sum())
    alpha = PULL * speed / np.linalg.norm([sd / scale for sd, scale, _ in FIELDS])
    for k in joined:
        is_inside = xy[k, 0] % (2 * STRIP) < STRIP
        xy[k + 1] = (
            xy[k] + steps[k] - is_inside * alpha * min(intervals[k], 2.0) * sea.gradient(xy[k], days[k])
        )
    values = sea.value(xy, days) + rng.normal(0, NOISE_SD, len(days))
    return real[["track", "time"]].assign(x=xy[:, 0], y=xy[:, 1], value=values)


def regions(sets: int = 12) -> None:
    strips = shapely.union_all(
        [shapely.box(west, -2e4, west + STRIP, 2e4) for west in np.arange(-20, 20) * 2 * STRIP]
    )
    sampler = pg.PreferentialCRW(regions={"strips": strips})
    designs = {
        "A pull in one region only": pulled_in_strips,
        "The same pull everywhere": lambda real, seed: replay(real, seed, PULL)[0],
    }
    for title, design in designs.items():
        rows = []
        for n, (name, real) in enumerate(real_paths().items()):
            for seed in range(sets):
                test = pg.fit(design(real, 1000 * n + 500 + seed), sampler=sampler).test_regions()
                rows.append({"paths": name, "converged": test.converged, "found": test.p_value < 0.05})
        by_paths(title, rows, lambda own: {"test_regions() rejects at 5%": own["found"].sum()})


def argos() -> None:
    """The least processor time of three fits, so that neither waits for compilation."""
    rows = {}
    for name in ARGOS:
        real = pg.read(TRACKS / f"{name}.csv").to_frame()
        row = rows[name] = {"Fixes": len(real), "Converged": 0}
        for own_pull in (0.0, PULL):
            fixes, seconds = replay(real, 0, own_pull)[0], []
            for options in ({}, {"sampler": None}) * 3:
                start = time.process_time()
                fit = pg.fit(fixes, **options)
                seconds.append(time.process_time() - start)
            row["Converged"] += fit.converged
            row[f"Time over sampler=None, pull {own_pull}"] = min(seconds[::2]) / min(seconds[1::2])
    show("Argos tracks, not thinned", rows, digits=1)


if __name__ == "__main__":
    quietly()
    for part in sys.argv[1:] or ("null", "pull", "regions", "options", "argos"):
        {"null": null, "pull": pull, "regions": regions, "options": options, "argos": argos}[part]()
