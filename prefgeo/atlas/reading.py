"""A user's own atlas: World Ocean Atlas files, a reanalysis, or an xarray object."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import xarray as xr

from prefgeo.atlas.axes import with_axes, with_positions
from prefgeo.atlas.calendar import joined_in_time, with_calendar
from prefgeo.atlas.levels import at_level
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
        array = with_axes(with_positions(dataset)[name])
        if "lon" not in array.coords:
            raise InputError(f"The atlas variable {name!r} needs coordinates named lon and lat.")
        if "depth" not in array.coords and name.lower() in _SURFACE_NAMES.get(str(variable), []):
            array = array.assign_coords(depth=0.0)
        array = with_calendar(array, dataset.encoding.get("source", ""))
        grid = on_regular_grid(at_level(array, metres), box)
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


def _credit(dataset: xr.Dataset) -> str:
    for attribute in ("citation", "references", "title", "source"):
        if words := str(dataset.attrs.get(attribute, "")).strip():
            return words
    return Path(dataset.encoding.get("source") or "The user's own atlas").name
