"""Simulated animals that keep to a shelf, and the map inside and outside their habitat: python benchmarks/shelves.py"""

import numpy as np
import pandas as pd
import xarray as xr
from cases import Case, Fold
from common import SHARED, quietly, show

import prefgeo as pg
from prefgeo.atlas import SeaFloor

LEVELS = [("temperature", 50), ("temperature", 150), ("salinity", 50)]
SHELVES = {
    "Mid-Atlantic Bight": (-76, 36, -69, 41),
    "Patagonia": (-67, -50, -57, -42),
    "East China Sea": (122, 26, 128, 33),
    "Bering Sea": (-175, 55, -163, 61),
    "Agulhas Bank": (18, -37, 27, -34),
    "Celtic Sea": (-11, 47, -4, 52),
}
DAY = pd.Timestamp("2022-09-13", tz="UTC")


def in_ocean_models() -> list[Case]:
    cases = []
    for sea in ("irminger", "barents"):
        truth = pd.read_csv(SHARED / f"reference/skill/{sea}_truth.csv", parse_dates=["time"])
        for variable, depth in LEVELS:
            tracks = pg.read(SHARED / f"reference/skill/{sea}_casts.csv", variable=variable, depth=depth)
            places = truth[truth["pressure"] == depth].rename(columns={variable: "truth"})
            fold = Fold(tracks, places[["time", "lon", "lat", "truth", "habitat"]])
            cases.append(Case(f"{sea.title()}, {variable} at {depth} dbar", [fold], observation=False))
    return cases


def in_satellite_image(name: str, seed: int = 0) -> Case:
    """Eight animals make 60 fixes each, where the floor is from 20 to 200 m deep. The truth reaches 4° further."""
    west, south, east, north = SHELVES[name]
    sst = xr.load_dataset(SHARED / "data/grids/oisst-avhrr-v02r01.20220913.nc")["sst"].squeeze(drop=True)
    sst = sst.assign_coords(lon=(sst["lon"] + 180) % 360 - 180).sortby("lon")
    sst = sst.sel(lon=slice(west - 4, east + 4), lat=slice(south - 4, north + 4))

    def in_habitat(lon, lat):
        floor = SeaFloor().at(lon, lat)
        return (west < lon) & (lon < east) & (south < lat) & (lat < north) & (floor > 20) & (floor < 200)

    cells = sst[::2, ::2].to_dataframe("truth").dropna().reset_index().assign(time=DAY)
    cells["habitat"] = in_habitat(cells["lon"].to_numpy(), cells["lat"].to_numpy())
    rng = np.random.default_rng(seed)
    place = cells[cells["habitat"]].sample(8, random_state=rng)[["lon", "lat"]].to_numpy(float)
    fixes = []
    for time in DAY + pd.to_timedelta(np.arange(-30, 30) / 2, "D"):
        moved = place + rng.normal(0, 0.2, place.shape)
        place = np.where(in_habitat(*moved.T)[:, None], moved, place + rng.normal(0, 0.005, place.shape))
        lon, lat = place.T
        values = sst.interp(lon=xr.DataArray(lon), lat=xr.DataArray(lat)).values + rng.normal(0, 0.05, 8)
        fixes.append(pd.DataFrame({"track": range(8), "time": time, "lon": lon, "lat": lat, "sst": values}))
    tracks = pg.read(pd.concat(fixes).rename(columns={"sst": "temperature"}).assign(pressure=0), depth=0)
    return Case(f"{name}, surface", [Fold(tracks, cells)], observation=False)


def row(case: Case) -> dict[str, float]:
    ((tracks, places),) = case.folds
    found = pg.fit(tracks).predict(places)
    table = places.assign(**{name: found[name].values for name in found.data_vars})
    inside, outside = table[table["habitat"]], table[~table["habitat"]].dropna()
    error = outside["estimate"] - outside["truth"]
    return {
        "CRPS inside": pg.validation.score(*inside[["truth", "estimate", "sd"]].to_numpy().T)["crps"],
        "RMSE outside": np.sqrt(np.mean(error**2)),
        "The atlas's": np.sqrt(np.mean((error - outside["anomaly"]) ** 2)),
        "Coverage outside": np.mean(error.abs() < 1.96 * outside["sd"]),
        "Poorly informed outside": outside["poorly_informed"].mean(),
    }


if __name__ == "__main__":
    quietly()
    show(
        "Shelves", {case.name: row(case) for case in [*in_ocean_models(), *map(in_satellite_image, SHELVES)]}
    )
