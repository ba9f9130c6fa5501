"""A user's own atlas: World Ocean Atlas files, a reanalysis, or an xarray object."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.atlas.axes import TIME_AXES, axes_of, with_positions
from prefgeo.atlas.calendar import joined_in_time, named_month
from prefgeo.atlas.grid_mapping import from_lonlat
from prefgeo.atlas.layout import Layout, layout_of
from prefgeo.atlas.levels import at_level
from prefgeo.atlas.names import AT_SURFACE, name_in
from prefgeo.atlas.origin import open_undated
from prefgeo.atlas.periods import coverage_of
from prefgeo.atlas.regular import filled, on_regular_grid
from prefgeo.atlas.units import FROM_CELSIUS, converted, scale_of
from prefgeo.errors import InputError
from prefgeo.geo import Box


def read_grid(source: Any, variable: str | None, units: str, metres: float, box: Box | None) -> xr.DataArray:
    """The variable at one depth, from every part of the source that holds it."""
    parts = []
    steps = []
    credits = []
    has_levels = False
    others: list[str] = []
    for item in items_of(source, "atlas"):
        if isinstance(item, xr.DataArray):  # the user's own choice of variable
            layout = _layout(item.rename(item.name or "atlas"), None, variable)
        elif name := name_in(item, variable):
            layout = _layout(with_positions(item)[name], item, variable)
        else:
            others += map(str, item.data_vars)
            continue
        grid = filled(on_regular_grid(at_level(_on_lonlat(layout), metres), box))
        if variable == "temperature" and units in FROM_CELSIUS:
            grid = converted(grid, scale_of(grid, str(layout.array.attrs.get("units", ""))), units)
        parts.append(grid.drop_vars("time", errors="ignore"))
        steps.append(layout.steps)
        has_levels |= "depth" in layout.array.dims
        credits.append(credit_of(item, "The user's own atlas"))
    if not parts:
        raise InputError(
            f"The atlas has no {variable}. It has: {', '.join(dict.fromkeys(others)) or 'nothing'}. "
            "Open it with xarray, and give the one variable as the atlas."
        )
    return joined_in_time(parts, steps).assign_attrs(citation=credits[0], has_levels=has_levels)


def _layout(source: xr.DataArray, dataset: xr.Dataset | None, variable: str | None) -> Layout:
    """A file with one step or none may tell its time in its name or its attributes, and its depth by its variable."""
    axes = axes_of(source)
    if "depth" not in axes and str(source.name).lower() in AT_SURFACE.get(str(variable), []):
        source = source.assign_coords(depth=0.0)
    period = None if dataset is None else coverage_of(dataset)
    if period is not None and not set(TIME_AXES) & set(axes):
        source = source.assign_coords(time=(period[0] + (period[1] - period[0]) // 2).astype("M8[ns]"))
    layout = layout_of(source, dataset, is_atlas=variable in AT_SURFACE)
    month = named_month((source if dataset is None else dataset).encoding.get("source", ""))
    if month is not None and layout.array.sizes.get("time") == 1:
        return layout._replace(
            array=layout.array.rename(time="month").assign_coords(month=[month]), steps=None
        )
    return layout


def _on_lonlat(layout: Layout) -> xr.DataArray:
    array = layout.array
    if "lon" in array.coords:
        return array
    if layout.crs is None:
        raise InputError(
            f"The atlas variable {array.name!r} has x and y, but states no projection. Give it lon and lat, or "
            "name the projection in its attribute crs, like 'EPSG:3413'."
        )
    lon, lat = from_lonlat(layout.crs).transform(*np.meshgrid(array["x"], array["y"]), direction="INVERSE")
    return array.drop_vars(["x", "y"]).assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))


def items_of(source: Any, what: str) -> Iterator[xr.Dataset | xr.DataArray]:
    if isinstance(source, xr.Dataset | xr.DataArray):
        yield source
    elif isinstance(source, str | os.PathLike):
        for path in _paths(Path(source).expanduser(), what):
            try:
                dataset = open_undated(path)
            except OSError as error:
                raise InputError(
                    f"The {what} {path} is not a whole NetCDF file ({error}). Check it."
                ) from None
            with dataset:
                yield dataset
    elif isinstance(source, list | tuple):
        for item in source:
            yield from items_of(item, what)
    else:
        raise InputError(
            f"The {what} must be a path, a glob, an xarray object or a list of them; got a {type(source).__name__}."
        )


def _paths(pattern: Path, what: str) -> list[Path]:
    if pattern.is_file():
        return [pattern]
    if pattern.is_dir():
        paths = sorted(pattern.glob("*.nc"))
    else:
        paths = sorted(map(Path, glob.glob(str(pattern), recursive=True)))  # noqa: PTH207
    if not paths:
        raise InputError(f"There is no {what} file at {pattern}. Check the path.")
    return paths


def credit_of(item: xr.Dataset | xr.DataArray, otherwise: str) -> str:
    for attribute in ("citation", "references", "title", "source"):
        if words := str(item.attrs.get(attribute, "")).strip():
            return words
    return Path(item.encoding.get("source") or otherwise).name
