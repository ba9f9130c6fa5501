"""The cases on which maps are scored. Defaults may be chosen on `tuning_cases`, and never on `held_out_cases`."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from common import SHARED

import prefgeo as pg

KERGUELEN = SHARED / "reference/kerguelen_10dbar.csv"
PACIFIC = SHARED / "reference/skill/pacific_10dbar.csv"
SEALS = SHARED / "data/profiles/ctd_ct180_nrt.csv"
PACIFIC_SEALS = SHARED / "data/profiles/ne_pacific"
KERGUELEN_BOX = (60, -65, 120, -45)


class Fold(NamedTuple):
    tracks: pg.Tracks
    """What a method may learn from."""
    places: pd.DataFrame
    """What it must predict: time, lon, lat and truth."""


class Case(NamedTuple):
    name: str
    folds: list[Fold]
    observation: bool
    """Whether the truth is a measurement, with its error, and not the surface itself."""
    stations: bool = False


def tuning_cases() -> list[Case]:
    tasman = Fold(
        pg.read(SHARED / "reference/skill/tasman_animals.csv"),
        pd.read_csv(SHARED / "reference/skill/tasman_truth.csv", parse_dates=["time"]),
    )
    salinity = pg.read(SEALS, variable="salinity", depth=10, bbox=KERGUELEN_BOX)
    every_quarter = pd.date_range("2012-07-01", periods=12, freq="QS")
    return [
        unseen_animals("Kerguelen", pg.read(KERGUELEN), KERGUELEN),
        unseen_animals("Pacific", pg.read(PACIFIC), PACIFIC),
        Case("Tasman", [tasman], observation=False),
        simulated_tasman("Tasman, autumn 2012", ["2012-03-01"] * 8, seed=1),
        simulated_tasman("Tasman, winter 2013", ["2013-06-01"] * 8, seed=2),
        simulated_tasman("Tasman, spring 2014", ["2014-09-01"] * 8, seed=3),
        simulated_tasman("Tasman, summer 2013", ["2012-12-01"] * 8, seed=4),
        simulated_tasman("Tasman, three years", list(every_quarter), seed=5, fixes=165, maps=18),
        unseen_animals("Kerguelen, 200 dbar", pg.read(SEALS, depth=200, bbox=KERGUELEN_BOX), KERGUELEN),
        unseen_animals("Kerguelen, salinity", salinity, KERGUELEN),
        unseen_animals("Pacific, 100 dbar", pg.read(PACIFIC_SEALS, depth=100), PACIFIC),
        unseen_floats("Argo, North Atlantic", (-75, 20, -10, 55)),
        unseen_floats("Argo, south Indian Ocean", (40, -55, 110, -20)),
    ]


def held_out_cases() -> list[Case]:
    """Other depths of the same seals, and other seas."""
    return [
        unseen_animals("Kerguelen, 400 dbar", pg.read(SEALS, depth=400, bbox=KERGUELEN_BOX), KERGUELEN),
        unseen_animals("Pacific, 300 dbar", pg.read(PACIFIC_SEALS, depth=300), PACIFIC),
        unseen_floats("Argo, north-west Pacific", (125, 15, 175, 45)),
        unseen_floats("Argo, South Atlantic", (-55, -50, 15, -15)),
    ]


def unseen_animals(name: str, tracks: pg.Tracks, reference) -> Case:
    """Each fold of whole animals from the others. The reference table says which animals, and in which fold."""
    fold_of = pd.read_csv(reference).groupby("track")["fold"].first()
    folds = tracks.to_frame()["track"].map(fold_of).to_numpy(float)
    known = np.isfinite(folds) & np.isfinite(tracks.values)
    tracks = tracks.subset(known)
    return Case(
        name, [split(tracks, folds[known] == fold) for fold in np.unique(folds[known])], observation=True
    )


def unseen_floats(name: str, bbox: tuple[float, ...] | None) -> Case:
    """A tenth of a region's profiles at 100 dbar, from the rest. They have no ids."""
    tracks = pg.read(SHARED / "reference/skill/argo_100dbar.csv", depth=100, bbox=bbox)
    return Case(
        name, [split(tracks, tracks.to_frame()["fold"].to_numpy() == 0)], observation=True, stations=True
    )


def split(tracks: pg.Tracks, unseen: np.ndarray) -> Fold:
    places = tracks.subset(unseen).to_frame()[["time", "lon", "lat", "value"]]
    return Fold(tracks.subset(~unseen), places.rename(columns={"value": "truth"}))


def simulated_tasman(name: str, releases: list, *, seed: int, fixes: int = 230, maps: int = 6) -> Case:
    """Simulated animals with no preference, one for each date of release, in real daily temperatures.

    They report about twice a day. The truth is every other cell of the sea, on evenly spaced dates.
    """
    sst = xr.load_dataset(SHARED / "data/grids/tasman_oisst_2012_2016.nc")["sst"]
    rng = np.random.default_rng(seed)
    walk = {"alpha": 0, "step_sd": 10, "behaviour_start": -0.9, "behaviour_sd": 0, "noise_sd": 0.1}
    timing = {"fixes": fixes, "interval": 0.5, "thin": 1, "burn_in": 0}
    animals = []
    for number, release in enumerate(pd.to_datetime(releases), 1):
        period = sst.sel(time=slice(release, release + pd.Timedelta(days=fixes)))
        animal = pg.simulate(seed=rng, surface=period, start=release, animals=1, **walk, **timing).tracks
        animals.append(animal.to_frame().assign(track=f"simulated-{number}"))
    rows = pd.concat(animals).rename(columns={"value": "temperature"})

    dates = pd.date_range(rows["time"].min(), rows["time"].max(), periods=2 * maps + 1)[1::2].normalize()
    cells = sst.sel(time=dates.tz_localize(None))[:, ::2, ::2].to_dataframe("truth").dropna().reset_index()
    cells["time"] = cells["time"].dt.tz_localize("UTC")
    return Case(name, [Fold(pg.read(rows), cells[["time", "lon", "lat", "truth"]])], observation=False)
