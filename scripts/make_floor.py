"""Derive prefgeo/atlas/floor.nc from NOAA's ETOPO5: python scripts/make_floor.py etopo5.cdf"""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr

from prefgeo.atlas.floor import CELLS_PER_DEGREE, CREDIT, OFFSET, STEP, TABLE


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("etopo5", type=Path)
    height = xr.load_dataset(parser.parse_args().etopo5, decode_times=False)["ROSE"].values
    steps = np.round(np.log1p(np.maximum(-height, 0) / OFFSET) / STEP).astype(np.uint8)
    # The source's longitudes are rounded, so that they drift from whole steps of five minutes.
    lat, lon = (np.arange(size) / CELLS_PER_DEGREE for size in steps.shape)
    table = xr.Dataset(
        {"steps": (["lat", "lon"], steps, {"comment": f"depth = {OFFSET:g} m (exp({STEP:g} steps) - 1)"})},
        {"lat": lat - 90, "lon": lon},
        {"title": "The sea floor of prefgeo", "citation": CREDIT},
    )
    table.to_netcdf(TABLE, encoding={"steps": {"zlib": True, "complevel": 9, "chunksizes": (360, 360)}})


if __name__ == "__main__":
    main()
