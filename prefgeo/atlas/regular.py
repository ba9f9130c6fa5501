"""From any grid to ascending longitudes and latitudes, with no gaps."""

import numpy as np
import xarray as xr
from scipy.ndimage import distance_transform_edt, uniform_filter
from scipy.spatial import KDTree

from prefgeo.errors import InputError
from prefgeo.geo import Box

_SPARE_CELLS = 3
_SMOOTHING_PASSES = 10
_NEAREST = 6


def on_regular_grid(array: xr.DataArray, box: Box | None) -> xr.DataArray:
    """The part round the box, loaded, with lat and lon as its last dimensions."""
    if array["lon"].dims != ("lon",) or array["lat"].dims != ("lat",):
        array = regridded(array, box)
    array = array.assign_coords(lon=np.unwrap(array["lon"].values.astype(float), period=360))
    array = cropped(array.sortby(["lon", "lat"]), box)
    return array.transpose(..., "lat", "lon").astype(np.float32).load()


def cropped(array: xr.DataArray, box: Box | None) -> xr.DataArray:
    """The cells in a box and a few more. A global grid takes the box's own longitudes."""
    if box is None:
        return array
    lon = array["lon"].values
    lat = array["lat"].values
    spare = _SPARE_CELLS * max(np.diff(lon).max(), np.diff(lat).max())
    eastward = (lon - box.west + spare) % 360
    columns = np.flatnonzero(eastward <= box.east - box.west + 2 * spare)
    rows = np.flatnonzero((box.south - spare <= lat) & (lat <= box.north + spare))
    if len(columns) < 2 or len(rows) < 2:
        raise InputError(
            f"The grid covers {Box.around(*np.meshgrid(lon, lat[[0, -1]]))}, not {box}. Give one that does."
        )
    if not _is_global(lon):
        return array.isel(lon=slice(columns[0], columns[-1] + 1), lat=rows)
    array = array.isel(lon=columns, lat=rows).assign_coords(lon=box.west - spare + eastward[columns])
    return array.drop_duplicates("lon").sortby("lon")


def filled(grid: xr.DataArray) -> xr.DataArray:
    """Each gap takes the nearest value, smoothed. A cell that has a value keeps it."""
    values = grid.values.copy()
    modes = ["nearest", "wrap" if _is_global(grid["lon"].values) else "nearest"]
    last_gaps = None
    for layer in values.reshape(-1, *values.shape[-2:]):
        gaps = ~np.isfinite(layer)
        if gaps.all():
            raise InputError(f"The grid {grid.name!r} has no values at this depth. Give another.")
        if not gaps.any():
            continue
        if last_gaps is None or (gaps != last_gaps).any():
            nearest = tuple(distance_transform_edt(gaps, return_distances=False, return_indices=True))
            last_gaps = gaps
        layer[:] = layer[nearest]
        for _ in range(_SMOOTHING_PASSES):
            np.copyto(layer, uniform_filter(layer, 3, mode=modes), where=gaps)
    return grid.copy(data=values.reshape(grid.shape))


def _is_global(lon: np.ndarray) -> bool:
    return bool(np.ptp(lon) + 1.5 * (lon[1] - lon[0]) > 360)


def regridded(array: xr.DataArray, box: Box | None) -> xr.DataArray:
    """An ocean model's curved grid, on longitudes and latitudes. Each value is from its nearest cells."""
    if array["lon"].ndim != 2 or array["lon"].dims != array["lat"].dims:
        raise InputError(f"The grid {array.name!r} is not a grid. It needs an axis for lon and for lat.")
    array = array.transpose(..., *array["lon"].dims)
    values = array.values.reshape(*array.shape[:-2], -1)
    lon = array["lon"].values.astype(float)
    lat = array["lat"].values.astype(float)
    step = float(
        np.degrees(np.nanpercentile(np.linalg.norm(np.diff(_on_sphere(lon, lat), axis=0), axis=-1), 75))
    )
    wet = np.isfinite(values.reshape(-1, lon.size)).any(axis=0) & np.isfinite(lon + lat).ravel()
    if wet.sum() < 4:
        raise InputError(f"The grid {array.name!r} has no values at this depth. Give another.")
    lon = lon.ravel()[wet]
    lat = lat.ravel()[wet]

    extent = Box.around(lon, lat)
    axes = {"lat": np.arange(extent.south, extent.north + step / 2, step)}
    axes["lon"] = np.arange(extent.west, min(extent.east + step / 2, extent.west + 360), step)
    target = cropped(xr.DataArray(np.nan, axes, list(axes)), box)
    east, north = np.meshgrid(target["lon"], target["lat"])
    places = _on_sphere(east, north)
    distance, nearest = KDTree(_on_sphere(lon, lat)).query(
        places, k=_NEAREST, distance_upper_bound=np.radians(2 * step)
    )
    weights = np.maximum(distance, 1e-9) ** -2
    with np.errstate(invalid="ignore"):
        weights /= weights.sum(axis=-1, keepdims=True)
    nearest = np.minimum(nearest, len(lon) - 1)
    across = ((lon[nearest] - east[..., None] + 180) % 360 - 180) * np.cos(np.radians(north[..., None]))
    of_plane = _exact_for_planes(weights, np.stack([across, lat[nearest] - north[..., None]], axis=-1) / step)
    cells = np.flatnonzero(wet)[nearest]
    others = {axis: array[axis].values for axis in array.dims[:-2]}
    mixed = np.empty((*values.shape[:-1], *east.shape))
    for layer in np.ndindex(values.shape[:-1]):
        mixed[layer] = _mixed(values[layer][cells], of_plane, weights)
    coordinates = others | {"lat": target["lat"].values, "lon": target["lon"].values}
    return xr.DataArray(mixed, coordinates, list(coordinates), array.name, array.attrs)


def _mixed(neighbours: np.ndarray, of_plane: np.ndarray, by_distance: np.ndarray) -> np.ndarray:
    """Where cloud or ice hides some neighbours at this step, the rest serve if they carry half the weight."""
    mixed = np.einsum("...k,...k->...", neighbours, of_plane)
    hidden = np.isnan(mixed)
    weights = by_distance[hidden] * np.isfinite(neighbours[hidden])
    total = weights.sum(axis=-1)
    mixed[hidden] = np.nansum(weights * neighbours[hidden], axis=-1) / np.where(total >= 0.5, total, np.nan)
    return mixed


def _exact_for_planes(weights: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Weights by inverse distance, changed to those of a weighted plane unless it would extrapolate far."""
    centre = np.einsum("...k,...ka->...a", weights, offsets)
    centred = offsets - centre[..., None, :]
    spread = np.nan_to_num(np.einsum("...k,...ka,...kb->...ab", weights, centred, centred)) + 1e-9 * np.eye(2)
    of_plane = weights * (1 - (centred @ np.linalg.solve(spread, centre[..., None]))[..., 0])
    return np.where(np.abs(of_plane).sum(axis=-1, keepdims=True) < 2.5, of_plane, weights)


def _on_sphere(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    east, north = np.radians([lon, lat])
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)
