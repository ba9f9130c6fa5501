"""Make the benchmarks' derived files from the public ones: python benchmarks/prepare.py ARGO_CSV MAT_FOLDER

docs/benchmarks.md says where each comes from. The files go to PREFGEO_SHARED, and none that is there is replaced.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from cases import KERGUELEN, KERGUELEN_BOX, PACIFIC, PACIFIC_SEALS, SEALS, simulated_tasman
from common import SHARED, quietly

import prefgeo as pg

SKILL = SHARED / "reference/skill"
MATLAB_DAY_OF_1970 = 719_529


def seals(source: Path, least: int, bbox: tuple[float, ...] | None = None) -> pd.DataFrame:
    """The animals with at least so many values at 10 dbar, dealt into four folds in order of name."""
    rows = pg.read(source, depth=10, bbox=bbox).to_frame().dropna(subset="value")
    rows = rows[rows.groupby("track")["value"].transform("size") >= least]
    columns = {"temperature": rows["value"].round(3), "fold": pd.factorize(rows["track"])[0] % 4}
    return rows[["track", "time", "lon", "lat"]].assign(**columns)


def floats(source: Path) -> pd.DataFrame:
    given = pd.read_csv(source)
    time = pd.to_datetime(given["day"] - MATLAB_DAY_OF_1970, unit="D", utc=True).dt.round("s")
    rows = pd.DataFrame({"time": time, "lon": (given["lon"] + 180) % 360 - 180, "lat": given["lat"]})
    folds = np.random.default_rng(0).integers(10, size=len(rows))
    return rows.assign(pressure=100, temperature=given["temp100"].round(3), fold=folds)


def tasman(folder: Path) -> xr.Dataset:
    def stored(file: str, name: str) -> np.ndarray:
        with netCDF4.Dataset(folder / f"{file}.mat") as content:  # MATLAB's version 7.3 is HDF5
            return np.ma.filled(content[name][:], np.nan)

    sst = np.concatenate([stored(f"sst_{year}", f"sst_{year}") for year in range(2012, 2017)])
    axes = {name: stored("lon_and_lat", f"{name}_used").ravel() for name in ("lat", "lon")}
    grid = xr.DataArray(sst, {"time": pd.date_range("2012", periods=len(sst)), **axes})
    return xr.Dataset({"sst": grid.round(2).assign_attrs(units="degree_Celsius")})


def derived(argo: Path, mat_folder: Path) -> Iterator[tuple[Path, pd.DataFrame | xr.Dataset]]:
    """In order, since the simulation reads the grid that is written before it."""
    yield KERGUELEN, seals(SEALS, 50, KERGUELEN_BOX)
    yield PACIFIC, seals(PACIFIC_SEALS, 1)
    yield SKILL / "argo_100dbar.csv", floats(argo)
    yield SHARED / "data/grids/tasman_oisst_2012_2016.nc", tasman(mat_folder)
    animals, truth = simulated_tasman("Tasman", ["2015-11-01"] * 8, seed=0).folds[0]
    yield SKILL / "tasman_animals.csv", animals.to_frame().rename(columns={"value": "temperature"})
    yield SKILL / "tasman_truth.csv", truth


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("argo", type=Path, help="the table argo2016 of the R package GpGp, as CSV")
    parser.add_argument("mat_folder", type=Path, help="the folder data of m_mhw1.0")
    quietly()
    for path, content in derived(**vars(parser.parse_args())):
        print("Keeping" if path.exists() else "Writing", path)
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            content.to_csv(path, index=False) if path.suffix == ".csv" else content.to_netcdf(path)
