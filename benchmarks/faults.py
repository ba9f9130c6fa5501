"""How far faults of the kinds that tags have move the Kerguelen seals' map: python benchmarks/faults.py [SIZE ...]"""

import sys

import numpy as np
import pandas as pd
from cases import KERGUELEN
from common import quietly, show

import prefgeo as pg

DRAWS = 10
ISLAND = {"lon": 69.3, "lat": -49.3}


def stuck(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """One more tag, on another's path but hours later. It reads one value throughout."""
    path = rows[rows["track"] == rng.choice(rows["track"].unique())].head(50)
    added = path.assign(
        track="stuck", time=path["time"] + pd.Timedelta(hours=3), temperature=rng.choice([25.0, 3.0])
    )
    return pd.concat([rows, added])


def twice(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return pd.concat([rows, rows.round(dict.fromkeys(["lon", "lat"], int(rng.choice([2, 3]))))])


def haul_out(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Sixty air temperatures, an hour apart, that end two days before one seal's first cast."""
    starts = rows.groupby("track").head(1)
    start = starts[starts["lon"].between(69, 72)].sample(random_state=rng).iloc[0]
    times = start["time"] - pd.to_timedelta(np.arange(48, 108), "h")
    air = rng.uniform(8, 20) + 3 * np.sin(np.arange(60) * np.pi / 12) + rng.normal(0, 1, 60)
    return pd.concat(
        [rows, pd.DataFrame({"track": start["track"], "time": times, "temperature": air, **ISLAND})]
    )


def fill_value(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    return rows.assign(temperature=rows["temperature"].mask(rows.index == rng.integers(len(rows)), 65535))


def wild_fix(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Its latitude has lost its sign."""
    return rows.assign(lat=rows["lat"].mask(rows.index == rng.integers(len(rows)), -rows["lat"]))


def spikes(rows: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    moved = rng.permutation(len(rows)) < 0.02 * len(rows)
    return rows.assign(temperature=rows["temperature"] + 8 * moved * rng.choice([-1, 1], len(rows)))


FAULTS = {
    "A stuck sensor": stuck,
    "Every cast twice, with rounded positions": twice,
    "Sixty air temperatures on land": haul_out,
    "One value of 65535": fill_value,
    "One wild fix": wild_fix,
    "2% of values moved by 8 °C": spikes,
}


def subsets() -> dict[str, pd.DataFrame]:
    rows = pg.read(KERGUELEN).to_frame().rename(columns={"value": "temperature"}).drop(columns="fold")
    names = rows["track"].value_counts(sort=False).loc[lambda counts: counts >= 50].index
    some = {
        "400": rows[rows["track"].isin(names[:8])].groupby("track").head(50),
        "700": rows[rows["track"].isin(names[-7:])].groupby("track").head(100),
        "3000": rows,
    }
    return {size: own.reset_index(drop=True) for size, own in some.items()}


def changes(rows: pd.DataFrame, faults: dict = FAULTS, **options) -> dict[str, list[float]]:
    """For each draw of each fault, the rms change of the map over its sd."""
    usual = pg.fit(rows, **options).predict(resolution=0.25)
    found = {name: [] for name in faults}
    for name, spoil in faults.items():
        for seed in range(DRAWS):
            fit = pg.fit(spoil(rows, np.random.default_rng(seed)), **options)
            assert fit.converged, name
            moved = fit.predict(usual, time=usual["time"].values[()])["estimate"] - usual["estimate"]
            found[name].append(float(np.sqrt(((moved / usual["sd"]) ** 2).mean())))
    return found


if __name__ == "__main__":
    quietly()
    chosen = {size: rows for size, rows in subsets().items() if size in sys.argv[1:] or not sys.argv[1:]}
    worst = {f"{len(rows):,} rows": pd.DataFrame(changes(rows)).max() for rows in chosen.values()}
    show(f"The rms change of the map over its sd, at worst in {DRAWS} draws", pd.DataFrame(worst), digits=2)
