"""A user's own atlas: World Ocean Atlas files, a reanalysis, or an xarray object."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.atlas.calendar import joined_in_time, with_calendar
from prefgeo.atlas.levels import at_depth, metres_at
from prefgeo.atlas.regular import filled, on_regular_grid
from prefgeo.atlas.units import FROM_CELSIUS, converted, scale_of
from prefgeo.errors import InputError
from prefgeo.geo import Box

_SURFACE_NAMES = {
    "temperature": ["sst", "tos", "analysed_sst", "sosstsst", "sea_surface_temperature"],
    "salinity": ["sss", "sos", "sosaline", "sea_surface_salinity"],
}
_NAMES = {
    "temperature": [
        "t_an",
        "thetao",
        "votemper",
        "temp",
        "water_temp",
        "sea_water_temperature",
        "sea_water_potential_temperature",
    ],
    "salinity": [
        "s_an",
        "so",
        "vosaline",
        "salt",
        "psal",
        "sea_water_salinity",
        "sea_water_practical_salinity",
    ],
}
_ZERO_ON_LAND = ("votemper", "vosaline", "sosstsst", "sosaline")
_AXES = {
    "lon": ["lon", "longitude", "nav_lon"],
    "lat": ["lat", "latitude", "nav_lat"],
    "depth": ["depth", "deptht", "lev", "level", "zlev", "z", "pres", "pressure"],
    "time": ["time", "time_counter", "valid_time", "date"],
}
_METRES_IN = {"cm": 0.01, "centimeters": 0.01, "km": 1000.0}
_REACH = 15.0  # metres beyond its first and last levels for which a grid still serves


def read_grid(source: Any, variable: str | None, units: str, metres: float, box: Box | None) -> xr.DataArray:
    """The variable at one depth, from every part of the source that holds it."""
    parts = []
    credits = []
    others: list[str] = []
    for dataset in _datasets(source):
        name = _name_in(dataset, variable)
        if name is None:
            others += map(str, dataset.data_vars)
            continue
        array = with_calendar(_with_axes(dataset, name), dataset.encoding.get("source", ""))
        grid = on_regular_grid(_at_level(array, variable, metres), box)
        if name in _ZERO_ON_LAND:
            grid = grid.where(grid != 0)
        grid = filled(grid)
        if variable == "temperature" and units in FROM_CELSIUS:
            grid = converted(grid, scale_of(grid, str(array.attrs.get("units", ""))), units)
        parts.append(grid)
        credits.append(_credit(dataset))
    if not parts:
        raise InputError(
            f"The atlas has no {variable}. It has: {', '.join(dict.fromkeys(others)) or 'nothing'}. "
            "Open it with xarray, and give the one variable as the atlas."
        )
    return joined_in_time(parts).assign_attrs(citation=credits[0])


def _datasets(source: Any) -> Iterator[xr.Dataset]:
    if isinstance(source, xr.Dataset):
        yield source
    elif isinstance(source, xr.DataArray):
        dataset = source.to_dataset(name=source.name or "atlas").assign_attrs(source.attrs)
        dataset.encoding = {"source": source.encoding.get("source", ""), "chosen": True}
        yield dataset
    elif isinstance(source, str | os.PathLike):
        for path in _paths(Path(source).expanduser()):
            try:
                dataset = xr.open_dataset(path, engine="netcdf4", decode_times=False)
            except OSError as error:
                raise InputError(
                    f"The atlas {path} is not a whole NetCDF file ({error}). Check it."
                ) from None
            with dataset:
                yield dataset
    elif isinstance(source, list | tuple):
        for item in source:
            yield from _datasets(item)
    else:
        raise InputError(
            f"An atlas is a path, a glob, an xarray object or a list of them; got a {type(source).__name__}."
        )


def _paths(pattern: Path) -> list[Path]:
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        paths = sorted(pattern.glob("*.nc"))
    else:
        paths = sorted(map(Path, glob.glob(str(pattern), recursive=True)))  # noqa: PTH207
    if not paths:
        raise InputError(f"There is no atlas file at {pattern}. Check the path.")
    return paths


def _name_in(dataset: xr.Dataset, variable: str | None) -> str | None:
    """The variable by its name, or else by its standard name. A DataArray is the user's own choice."""
    names = list(map(str, dataset.data_vars))
    if dataset.encoding.get("chosen"):
        return names[0]
    key = str(variable).lower()
    wanted = [key, *_NAMES.get(key, []), *_SURFACE_NAMES.get(key, [])]
    labels = {str(dataset[name].attrs.get("standard_name")): name for name in reversed(names)}
    by_name = {name.lower(): name for name in names}
    return next((found[word] for found in (by_name, labels) for word in wanted if word in found), None)


def _with_axes(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """The variable with its coordinates under our names, and no others."""
    ours = {spelling: axis for axis, spellings in _AXES.items() for spelling in spellings} | {
        "month": "month"
    }
    array = dataset.set_coords([other for other in dataset if other in _AXES["lon"] + _AXES["lat"]])[name]
    renaming: dict[str, Any] = {}
    for coordinate in sorted(array.coords, key=lambda coordinate: coordinate not in array.dims):
        if axis := ours.get(str(coordinate).lower()):
            renaming.setdefault(axis, coordinate)
    if not {"lon", "lat"} <= set(renaming):
        raise InputError(
            f"The atlas variable {name!r} has the dimensions {', '.join(map(str, array.dims))}. "
            "It needs coordinates named lon and lat."
        )
    array = array.drop_vars([other for other in array.coords if other not in renaming.values()])
    array = array.rename({old: axis for axis, old in renaming.items() if old != axis})
    known = {*array["lon"].dims, *array["lat"].dims, *renaming}
    for other in set(array.dims) - known:
        if array.sizes[other] > 1:
            raise InputError(
                f"The atlas variable {name!r} has the dimension {other!r}, which has no coordinate named depth, "
                "time or month. Rename it, or select one step of it."
            )
        array = array.isel({other: 0})
    return array


def _at_level(array: xr.DataArray, variable: str | None, metres: float) -> xr.DataArray:
    if "depth" not in array.coords:
        if str(array.name).lower() not in _SURFACE_NAMES.get(str(variable), []):
            return array
        array = array.assign_coords(depth=0.0)
    levels = np.abs(array["depth"].values.astype(float))
    units = str(array["depth"].attrs.get("units", "")).lower()
    if units in ("dbar", "decibar", "decibars"):
        levels = np.vectorize(metres_at)(levels)
    levels = levels * _METRES_IN.get(units, 1.0)
    if not levels.min() - _REACH <= metres <= levels.max() + _REACH:
        raise InputError(
            f"The atlas variable {array.name!r} has levels from {levels.min():g} to {levels.max():g} m, but the "
            f"data are at {metres:.0f} m. Give files that reach that depth."
        )
    if "depth" not in array.dims:
        return array.drop_vars("depth")
    return at_depth(array.assign_coords(depth=levels).sortby("depth"), "depth", metres)


def _credit(dataset: xr.Dataset) -> str:
    for attribute in ("citation", "references", "title", "source"):
        if words := str(dataset.attrs.get(attribute, "")).strip():
            return words
    return Path(dataset.encoding.get("source") or "The user's own atlas").name
