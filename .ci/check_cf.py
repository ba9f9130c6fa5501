"""Fail unless every kind of map that prefgeo writes passes the IOOS compliance checker for the CF conventions."""

import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

import prefgeo as pg
from prefgeo.mapping import write_map

SEALS = Path(__file__).parents[1] / "data/simulated_seals.csv"
COARSE = {"max_edge": 150}
GRID = {"resolution": 1.0}
# This check wants metres of any dimension named depth. Ours is in dbar and says so, and CF gives names no meaning.
BY_NAME = "check_spatiotemporal_dims_have_coordinate_vars"
# This one wants two dimensions of any bounds. Those of a scalar coordinate have one, as in CF's section 7.1.
OF_BOUNDS = "check_cell_boundaries"


def maps() -> Iterator[tuple[str, xr.Dataset]]:
    tracks = pg.read(SEALS, depth=10)
    fit = pg.fit(tracks, **COARSE)
    yield "one", fit.predict(**GRID)
    yield "dates", fit.predict(time=pd.date_range(tracks.epoch, periods=2, freq="10D"), **GRID)
    yield "periods", fit.predict(time=pd.period_range(tracks.epoch.date(), periods=2, freq="W"), **GRID)
    yield "period", fit.predict(time=slice(tracks.epoch, tracks.epoch + pd.Timedelta(days=30)), **GRID)
    both = pg.read(SEALS, depth=[10, 100], variable=["temperature", "salinity"])
    ocean = pg.fit(both, sampler=None, **COARSE)
    yield "levels", ocean.predict(**GRID)
    yield "layer", ocean.layer_mean(**GRID)
    yield "density", ocean.potential_density(depth=50, reference=1000, **GRID)
    yield "depths", pg.map_many(SEALS, depths=[10, 100], grid=GRID, **COARSE)
    yield "months", pg.map_many(SEALS, months=[1, 2], reading={"depth": 10}, grid=GRID, **COARSE)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    CheckSuite.load_all_available_checkers()
    failed = []
    with tempfile.TemporaryDirectory() as folder:
        for name, dataset in maps():
            write_map(dataset, path := Path(folder, f"{name}.nc"))
            convention = dataset.attrs["Conventions"].replace("CF-", "cf:")
            skipped = [BY_NAME] if "depth" in dataset.dims else []
            scalars = [
                name
                for name in ("period_start", "layer_top")
                if name in dataset.coords and not dataset[name].ndim
            ]
            skipped += [OF_BOUNDS] if scalars else []
            passed, crashed = ComplianceChecker.run_checker(
                str(path), [convention], 0, "normal", skip_checks=skipped
            )
            failed += [name] if crashed or not passed else []
    sys.exit(f"These maps do not follow CF: {', '.join(failed)}" if failed else 0)
