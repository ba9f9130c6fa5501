"""The kinds of argument that several functions share."""

import os
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from typing import Protocol

import numpy as np
import pandas as pd
import pyproj
import shapely
import xarray as xr

Source = (
    str
    | os.PathLike[str]
    | pd.DataFrame
    | xr.Dataset
    | Sequence[str | os.PathLike[str] | pd.DataFrame | xr.Dataset]
)
"""Tag data: a file, a folder, a glob, a zip, a DataFrame, a GeoDataFrame or a Dataset; or a list of them."""

Time = str | date | np.datetime64 | float
"""A date, like ``"2024-02-15"``. With no zone it is in UTC. For data whose times are plain numbers, a number."""

Times = Time | Sequence[Time] | pd.Index | pd.Series | np.ndarray | xr.DataArray
"""One time, or a list of them."""

When = Times | slice | pd.Period | Sequence[slice | pd.Period]
"""One time; a list, for the dimension `time`; or ``slice(start, end)`` or a period, for the mean over it.

A list of periods gives the mean over each.
"""

Duration = float | str | timedelta | np.timedelta64
"""A number of days, or text such as ``"6h"``."""

Depth = float | Sequence[float] | np.ndarray | slice
"""A pressure in dbar; a list, for the dimension `depth`; or ``slice(top, bottom)``, for the mean over that layer."""

Places = pd.DataFrame | xr.Dataset | xr.DataArray | Mapping[str, Sequence[float] | np.ndarray]
"""A DataFrame with lon and lat (or x and y), for one result a row. Or an xarray object or a dict, for its grid."""

Polygons = (
    str
    | os.PathLike[str]
    | shapely.Geometry
    | Mapping[str, shapely.Geometry]
    | Sequence[shapely.Geometry]
    | pd.DataFrame
    | pd.Series
    | np.ndarray
)
"""A GeoJSON, GeoPackage or Shapefile; a GeoDataFrame; shapely polygons, alone or in a dict; or one ring's corners."""

TrendTerm = str | xr.DataArray | Mapping[str, xr.DataArray]
"""The name of a term, a grid, or grids by name."""

AtlasSource = (
    str
    | os.PathLike[str]
    | xr.Dataset
    | xr.DataArray
    | Sequence[str | os.PathLike[str] | xr.Dataset | xr.DataArray]
)
"""A NetCDF file, a folder, a glob or an xarray object; or a list of them."""

CRS = str | int | pyproj.CRS
"""A coordinate reference system, like ``"EPSG:32743"``."""

Seed = int | np.random.Generator | None
"""The same number gives the same random draws. With None, they differ from call to call."""


class Executor(Protocol):
    """A `concurrent.futures.Executor`, or a Dask client."""

    @property
    def submit(self) -> Callable[..., object]: ...
