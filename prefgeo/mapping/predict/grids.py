"""The places at which to predict: the cells of a grid, or the rows of a table."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.geo import KM_PER_DEGREE, Box
from prefgeo.mapping.model import Model
from prefgeo.tracks import Tracks

MAX_CELLS = 25_000_000
FEWER = "That counts each date and depth. Ask for fewer places, dates or depths at a time."
_CELLS_ACROSS = 250
_COARSEST = 1.0  # degrees
_PADDING = 0.05
_AXES = {
    "lon": {"standard_name": "longitude", "long_name": "longitude", "units": "degrees_east"},
    "lat": {"standard_name": "latitude", "long_name": "latitude", "units": "degrees_north"},
    "x": {"long_name": "x"},
    "y": {"long_name": "y"},
}
_ALIASES = {"longitude": "lon", "latitude": "lat"}


def places(
    model: Model, at: Any, bbox: Sequence[float] | None, resolution: float | None, repeats: int
) -> tuple[np.ndarray, xr.Dataset, tuple[str, ...]]:
    """Points in the plane, and the coordinates and dimensions of results at them. Each will have `repeats`."""
    if at is None:
        return _cells(model.tracks, *_default_axes(model, bbox, resolution), repeats)
    if bbox is not None or resolution is not None:
        raise InputError(
            "bbox and resolution lay out a grid, so they cannot go with at. Give one or the other."
        )
    if isinstance(at, pd.DataFrame):
        require_few(len(at) * repeats, FEWER)
        return _rows(model.tracks, at)
    return _cells(model.tracks, *_axes_of(at, model.tracks), repeats)


def coarser_grid(model: Model, most_cells: int) -> dict[str, np.ndarray]:
    """The axes of the default grid, thinned if it has more cells than this."""
    across, up = _default_axes(model, None, None)
    stride = int(np.ceil(np.sqrt(len(across) * len(up) / most_cells)))
    if model.tracks.projection is None:
        return {"x": across[::stride], "y": up[::stride]}
    return {"lon": across[::stride], "lat": up[::stride]}


def _rows(tracks: Tracks, table: pd.DataFrame) -> tuple[np.ndarray, xr.Dataset, tuple[str, ...]]:
    if table.empty:
        raise InputError("The table of places has no rows.")
    xy = tracks.locate(table)
    if tracks.projection is None:
        places = {"x": xy[:, 0], "y": xy[:, 1]}
    else:
        places = dict(zip(("lon", "lat"), np.round(tracks.projection.to_lonlat(xy), 9), strict=True))
        places |= {
            name: table[name].to_numpy()
            for name in places
            if name in table and table[name].dtype.kind in "fiu"
        }
    index = np.arange(len(table)) if isinstance(table.index, pd.MultiIndex) else table.index.to_numpy()
    coords = {"point": index} | {name: ("point", values, _AXES[name]) for name, values in places.items()}
    return xy, xr.Dataset(coords=coords), ("point",)


def _cells(
    tracks: Tracks, across: np.ndarray, up: np.ndarray, repeats: int
) -> tuple[np.ndarray, xr.Dataset, tuple[str, ...]]:
    require_few(len(across) * len(up))
    require_few(len(across) * len(up) * repeats, FEWER)
    names = ("lon", "lat") if tracks.projection else ("x", "y")
    first, second = (axis.ravel() for axis in np.meshgrid(across, up))
    xy = tracks.projection.to_plane(first, second) if tracks.projection else np.column_stack([first, second])
    coords = {name: (name, axis, _AXES[name]) for name, axis in zip(names, (across, up), strict=True)}
    return xy, xr.Dataset(coords=coords), names[::-1]


def _axes_of(grid: Any, tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    first, second = ("lon", "lat") if tracks.projection else ("x", "y")
    given = (
        grid.coords
        if isinstance(grid, xr.Dataset | xr.DataArray)
        else grid
        if isinstance(grid, Mapping)
        else {}
    )
    axes = {
        _ALIASES.get(str(name).lower(), str(name).lower()): np.atleast_1d(axis)
        for name, axis in given.items()
    }
    if not all(
        name in axes and axes[name].ndim == 1 and axes[name].dtype.kind in "fiu" for name in (first, second)
    ):
        raise InputError(f"at must be a DataFrame of places, or a grid with the axes {first} and {second}.")
    return axes[first], axes[second]


def _default_axes(
    model: Model, bbox: Sequence[float] | None, resolution: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Cell centres on round numbers, over `bbox` or else a little beyond the data."""
    tracks = model.tracks
    if (
        bbox is not None
        and tracks.projection is None
        and not (np.shape(bbox) == (4,) and bbox[0] < bbox[2] and bbox[1] < bbox[3])
    ):
        raise InputError(f"For planar data bbox must be xmin, ymin, xmax, ymax; got {bbox!r}.")
    west, south, east, north = (
        _round_the_data(model) if bbox is None else Box.of(bbox) if tracks.projection else bbox
    )
    if resolution is None:
        shorter, longer = sorted((east - west, north - south))
        rough = min(longer / _CELLS_ACROSS, shorter / 40, _COARSEST if tracks.projection else np.inf)
        decade = 10 ** np.floor(np.log10(rough))
        resolution = decade * min((1, 2, 2.5, 5, 10), key=lambda step: abs(np.log(step * decade / rough)))
    if not (isinstance(resolution, int | float) and 0 < resolution <= min(east - west, north - south) / 2):
        raise InputError(
            f"resolution must be positive, and at most half the map's width and height; got {resolution!r}."
        )
    require_few((east - west) * (north - south) / resolution**2)
    across, up = (
        np.round(
            resolution * np.arange(np.ceil(low / resolution - 1e-9), np.floor(high / resolution + 1e-9) + 1),
            10,
        )
        for low, high in ((west, east), (south, north))
    )
    return across[across < across[0] + 360 - 1e-9] if tracks.projection else across, up


def _round_the_data(model: Model) -> tuple[float, ...]:
    tracks = model.tracks
    xy = np.vstack([data.tracks.xy for data in model.data_sets])
    xy = np.vstack([xy, model.sampler.domain(tracks)]) if model.sampler else xy
    pad = _PADDING * tracks.domain.extent(xy)
    if tracks.projection is None:
        mesh = model.surface.mesh.vertices
        return *np.maximum(xy.min(axis=0) - pad, mesh.min(axis=0)), *np.minimum(
            xy.max(axis=0) + pad, mesh.max(axis=0)
        )
    west, south, east, north = Box.around(*tracks.projection.to_lonlat(xy))
    rise = pad / KM_PER_DEGREE
    run = min(rise / np.cos(np.radians((south + north) / 2)), (360 - (east - west)) / 2)
    west, south, east, north = west - run, max(south - rise, -90), east + run, min(north + rise, 90)
    if (asked := tracks.bbox) is not None and not model.others:
        south, north = max(south, asked.south), min(north, asked.north)
        turns = 360 * ((west + run - asked.west + 1e-6) // 360)
        if east - run - turns <= asked.east + 1e-6:
            west, east = max(west - turns, asked.west), min(east - turns, asked.east)
    return west, south, east, north


def require_few(cells: float, remedy: str = "Use a coarser resolution.") -> None:
    if cells > MAX_CELLS:
        raise InputError(f"The grid would have {cells:,.0f} cells; the limit is {MAX_CELLS:,}. {remedy}")
