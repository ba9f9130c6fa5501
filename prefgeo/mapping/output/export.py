"""Maps as CF datasets, and as NetCDF, GeoTIFF or CSV files."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyproj
import xarray as xr

from prefgeo._version import __version__
from prefgeo.errors import InputError
from prefgeo.files import PathLike, atomic_write, check_output, write_csv
from prefgeo.inference import Estimates
from prefgeo.mapping.model import Model
from prefgeo.mapping.output.geotiff import write_geotiff
from prefgeo.mapping.predict.depths import PRESSURE

_TEMPERATURE_UNITS = ("degree_Celsius", "K", "degree_Fahrenheit")
_BOUNDS = {"time": ("period_start", "period_end"), "depth": ("layer_top", "layer_bottom")}
_NETCDF, _GEOTIFF, _CSV = (".nc", ".nc4", ".cdf"), (".tif", ".tiff"), (".csv",)


def described(
    variables: Mapping[str, xr.DataArray], models: Sequence[Model], estimates: Estimates
) -> xr.Dataset:
    """A dataset that says what it is, where it lies and how it was made."""
    tracks, dataset = models[0].tracks, xr.Dataset(variables)
    citations = dict.fromkeys(data.tracks.citation for model in models for data in model.data_sets)
    citations |= dict.fromkeys(each.citation for model in models for each in model.trend.regressors)
    citations |= dict.fromkeys(model.floor.citation for model in models if model.floor)
    dataset.attrs = {
        "Conventions": "CF-1.11",
        "title": next(iter(variables.values())).attrs["long_name"],
        "source": f"prefgeo {__version__}",
        "history": f"Made by prefgeo {__version__}",
        "prefgeo_version": __version__,
        "model": "\n".join(
            "; ".join(f"{part}: {words}" for part, words in model.description().items()) for model in models
        ),
        "parameters": estimates.table().to_json(orient="index", double_precision=15),
        "converged": "yes" if estimates.converged else f"NO: {estimates.problem}",
        "citation": "\n".join(filter(None, citations)),
    }
    if tracks.epoch is not None and tracks.days is not None:
        for end, day in (("start", tracks.days.min()), ("end", tracks.days.max())):
            dataset.attrs[f"time_coverage_{end}"] = (
                f"{(tracks.epoch + pd.Timedelta(days=day)).round('s'):%Y-%m-%dT%H:%M:%SZ}"
            )
    if tracks.projection is not None:
        dataset.coords["crs"] = (), np.int32(0), {"long_name": "WGS 84", **pyproj.CRS("EPSG:4326").to_cf()}
        dataset.attrs |= {
            "fit_projection": tracks.projection.description,
            "fit_crs_wkt": tracks.projection.wkt,
        }
        for variable in dataset.data_vars.values():
            variable.attrs["grid_mapping"] = "crs"
    for name in {"lon", "lat", "x", "y", "depth"} & set(map(str, dataset.coords)):
        dataset[name].encoding["_FillValue"] = None
    for each in dataset.variables.values():
        if each.dtype.kind == "M":
            each.attrs["units_metadata"] = "leap_seconds: none"
        elif each.attrs.get("units", "").partition(" ")[0] in _TEMPERATURE_UNITS:
            # Only the estimate itself is read off the scale. An sd, an anomaly and a gradient are differences.
            is_on_scale = "ancillary_variables" in each.attrs or "statistic" in each.attrs
            each.attrs["units_metadata"] = f"temperature: {'on_scale' if is_on_scale else 'difference'}"
    return dataset


def _with_bounds(maps: xr.Dataset) -> xr.Dataset:
    """CF's bounds for a period and a layer. Their extra dimension would be in the way in memory."""
    maps = maps.copy()
    if "layer_top" in maps.coords and "depth" not in maps.coords:
        maps.coords["depth"] = (), float(maps["layer_top"] + maps["layer_bottom"]) / 2, PRESSURE
        maps["depth"].encoding["_FillValue"] = None
    for axis, ends in _BOUNDS.items():
        if {axis, *ends} <= set(maps.coords) and maps[ends[0]].dims == maps[axis].dims:
            values = np.stack([maps[end].values for end in ends], axis=-1)
            maps[f"{axis}_bounds"] = (*maps[axis].dims, "bounds"), values
            maps[f"{axis}_bounds"].encoding |= {"_FillValue": None, "coordinates": None}
            maps[axis].attrs["bounds"] = f"{axis}_bounds"
            if values.dtype.kind == "M":
                maps[axis].encoding |= {
                    "units": "seconds since 1970-01-01",
                    "dtype": "float64",
                    "_FillValue": None,
                }
                maps[f"{axis}_bounds"].encoding["dtype"] = "float64"
    return maps


def check_map_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    if Path(path).suffix.lower() not in _NETCDF + _GEOTIFF + _CSV:
        raise InputError(f"Cannot tell what to write to {path}. End its name with .nc, .tif or .csv.")
    check_output(path, inputs)


def write_map(prediction: xr.Dataset, path: PathLike) -> None:
    """Write a map. The file appears whole or not at all.

    Parameters
    ----------
    prediction : xr.Dataset
        Maps from `predict` or `map_many`.
    path : PathLike
        Its ending chooses the format: ``.nc`` for NetCDF, ``.tif`` for GeoTIFF, or ``.csv``.

    Raises
    ------
    InputError
        If the file cannot be written, or a GeoTIFF is asked of anything but one even grid.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> pg.write_map(pg.simulate(seed=0).truth.to_dataset(), "truth.csv")
    >>> pd.read_csv("truth.csv").shape
    (10201, 3)
    """
    check_map_path(path)
    suffix = Path(path).suffix.lower()
    if suffix in _CSV:
        write_csv(prediction.drop_vars("crs", errors="ignore").to_dataframe().reset_index(), path)
        return
    with atomic_write(path) as temporary:
        if suffix in _GEOTIFF:
            write_geotiff(prediction, temporary)
        else:
            compressed = {name: {"zlib": True} for name in prediction.data_vars}
            _with_bounds(prediction).to_netcdf(temporary, encoding=compressed)
