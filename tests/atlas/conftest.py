import numpy as np
import pandas as pd
import pytest
import xarray as xr

import prefgeo as pg
from prefgeo.cli.model import open_grid
from prefgeo.field import regressors_of
from prefgeo.validation.reference import on_cells


@pytest.fixture(params=["atlas", "covariate", "reference", "command"])
def value_at(request):
    """What a file gives at one place and time, in each way that a grid is used."""

    def read(path, date="2021-03-14 06:30", lon=-30.0, lat=40.0, name="sst"):
        rows = {"time": date, "lon": lon + np.array([0, -1, 1]), "lat": lat + np.array([0, -1, 1]), "temp": 5}
        tracks = pg.read(pd.DataFrame(rows | {"track": ["a", "b", "c"]}))
        if request.param == "atlas":
            (regressor,) = regressors_of("atlas", tracks, tracks.xy, [], path)
            return regressor.grid.at(tracks.xy, tracks.days, tracks)[0]
        grid = open_grid(f"{path}:{name}") if request.param == "command" else xr.open_dataset(path)[name]
        if request.param == "reference":
            return on_cells(
                grid, xr.DataArray([[0.0]], {"lat": [lat], "lon": [lon]}, ["lat", "lon"]), date
            ).item()
        (regressor,) = regressors_of(grid, tracks, tracks.xy, [])
        return regressor.grid.at(tracks.xy, tracks.days, tracks)[0]

    return read
