"""Simulated seals round Antarctica over ten years, in a simulated sea that is known everywhere.

python benchmarks/antarctic.py compares a fit in windows with a whole one.
"""

import numpy as np
import pandas as pd
import xarray as xr
from common import quietly, show

import prefgeo as pg
from prefgeo.atlas import atlas_grid
from prefgeo.field import Gridded
from prefgeo.geo import EARTH_RADIUS, KM_PER_DEGREE, on_land, on_unit_sphere

START, YEARS = pd.Timestamp("2010-01-01", tz="UTC"), 10
FIXES_OF_A_SEAL = 625  # three a day
COLONIES = np.array(
    [[71, -50], [-35, -55], [159, -55], [77, -66], [-61, -61], [178, -70], [37, -47.5], [-110, -69]]
)
FIELDS = [(0.3, 500, np.inf), (0.5, 50, 30), (0.3, 500, 20)]  # sd, scale in km, time in days
WAVES = 600


def anomaly(places: pd.DataFrame) -> np.ndarray:
    """Each field is a sum of random waves, with a Matérn spectrum in space and an exponential's in time."""
    rng, days = np.random.default_rng(0), (places["time"] - START) / pd.Timedelta(days=1)
    where = np.column_stack([EARTH_RADIUS * on_unit_sphere(places["lon"], places["lat"]), days])
    total = np.zeros(len(places))
    for sd, scale, time in FIELDS:
        in_space = rng.normal(size=(WAVES, 3)) / np.sqrt(rng.chisquare(4, (WAVES, 1))) / scale
        waves = np.column_stack([in_space, rng.standard_cauchy(WAVES) / time])
        for wave, phase in zip(waves, rng.uniform(0, 2 * np.pi, WAVES), strict=True):
            total += sd * (2 / WAVES) ** 0.5 * np.cos((where @ wave + phase).astype("float32"))
    return total


def truth(places: pd.DataFrame, tracks: pg.Tracks) -> np.ndarray:
    atlas = Gridded.of(atlas_grid("temperature", "degree_Celsius", 10))
    return atlas.at(tracks.locate(places), tracks.days_of(places["time"]), tracks) + anomaly(places)


def seals(fixes: int) -> pd.DataFrame:
    """Correlated random walks from eight colonies, which turn back at land and at 45°S. One value in 1,000 is bad."""
    rng, count = np.random.default_rng(1), fixes // FIXES_OF_A_SEAL
    here, velocity, path = COLONIES[np.arange(count) % len(COLONIES)], np.zeros((count, 2)), []
    for _ in range(FIXES_OF_A_SEAL):
        velocity = 0.9 * velocity + rng.normal(0, 1, (count, 2)) * [8, 6]
        ahead = here + velocity / KM_PER_DEGREE / np.column_stack(
            [np.cos(np.radians(here[:, 1])), np.ones(count)]
        )
        ahead[:, 0] = (ahead[:, 0] + 180) % 360 - 180
        is_free = ~on_land(*ahead.T) & (ahead[:, 1] < -45)
        here, velocity = (
            np.where(is_free[:, None], ahead, here),
            np.where(is_free[:, None], velocity, -velocity),
        )
        path.append(here + rng.normal(0, 0.003, here.shape))
    lon, lat = np.transpose(path, (2, 1, 0)).reshape(2, -1)
    gaps = rng.gamma(8, 1 / 24, (count, FIXES_OF_A_SEAL)).cumsum(axis=1)
    days = rng.uniform(0, 365.25 * YEARS - 210, (count, 1)) + gaps
    rows = pd.DataFrame(
        {
            "track": np.repeat([f"simulated-{number}" for number in range(count)], FIXES_OF_A_SEAL),
            "time": START + pd.to_timedelta(days.ravel(), unit="D").round("s"),
            "lon": (lon + 180) % 360 - 180,
            "lat": lat,
        }
    )
    errors = rng.normal(0, 0.1, len(rows)) + 8 * (rng.random(len(rows)) < 1e-3)
    return rows.assign(depth=10, temperature=truth(rows, pg.read(rows)) + errors)


def errors(predicted: xr.Dataset, tracks: pg.Tracks) -> dict[str, float]:
    """Of a map's cells south of 45°S, or of points."""
    rows = predicted[["estimate", "sd"]].to_dataframe().dropna().reset_index().query("lat < -45")
    missed = rows["estimate"] - truth(rows.assign(time=pd.to_datetime(rows["time"], utc=True)), tracks)
    return {"RMSE (°C)": np.sqrt(np.mean(missed**2)), "Coverage": np.mean(abs(missed) < 1.96 * rows["sd"])}


if __name__ == "__main__":
    quietly()
    tracks, dates = pg.read(seals(40_000)), pd.date_range("2011-02-01", "2018-11-01", periods=6).normalize()
    whole, windowed = (
        pg.fit(tracks, window=window).predict(time=dates, resolution=2) for window in (None, 10_000)
    )
    near = whole["sd"] < 0.8 * whole["sd"].median()
    table = {
        f"{label}, {where}": errors(grid.where(cells), tracks)
        for where, cells in (("everywhere", True), ("near the seals", near))
        for label, grid in (("Whole", whole), ("In windows", windowed))
    }
    show("40,000 fixes, whole and in windows of 10,000, on six dates", table)
