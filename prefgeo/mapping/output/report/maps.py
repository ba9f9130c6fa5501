"""The maps that a page holds: the main one, and on some of its cells other dates and the preference's effect."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError, PrefgeoWarning
from prefgeo.mapping.build.dropped import REPEATED, WILD
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.model import Model
from prefgeo.mapping.output import figures
from prefgeo.mapping.output.report.effect import effects
from prefgeo.mapping.predict.quantities import quantities_named
from prefgeo.mapping.predict.times import coordinate
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.plot import by_variable

_DATES = 12
_FURTHER_CELLS = 5_000  # in each further map, which costs as much for each cell as the main one does
_FURTHER_VALUES = 1_000_000
_MOST_VALUES = 5_000_000  # about 40 MB of page


def main_maps(column: WaterColumn, prediction: xr.Dataset) -> tuple[list[xr.Dataset], int]:
    """By variable; and how many cells of the prediction, each way, one of theirs stands for."""
    if not isinstance(prediction, xr.Dataset):
        raise InputError(f"prediction must be a map from predict, not a {type(prediction).__name__}.")
    variables, axes = by_variable(prediction), _axes(prediction)
    if not variables or set(axes) not in ({"lon", "lat"}, {"x", "y"}) or min(map(len, axes.values())) < 2:
        raise InputError(
            "A report shows maps on a grid. Give prediction as predict makes it, or leave it out."
        )
    stride = _stride(axes, sum(maps["estimate"].size for maps in variables) / _MOST_VALUES)
    return by_variable(figures.with_floor(column, _thinned(prediction, stride))), stride


def with_further_maps(
    column: WaterColumn, sensed: Level, main: Sequence[xr.Dataset], predict: Callable[..., xr.Dataset]
) -> list[list[xr.Dataset]]:
    """For each variable its main maps, then any other dates, and then any effect of the preference."""
    _require_every_level(column, main)
    most_cells = min(_FURTHER_CELLS, _FURTHER_VALUES / (_DATES * len(column.levels)))
    axes = _axes(main[0])
    stride = _stride(axes, np.prod(list(map(len, axes.values()))) / most_cells)
    opening = [_thinned(maps, stride) for maps in main]
    opening = [maps.isel(time=maps.sizes.get("time", 1) // 2, missing_dims="ignore") for maps in opening]
    grid = _axes(opening[0])
    runs = [main]
    with warnings.catch_warnings(action="ignore", category=PrefgeoWarning):  # the main map has given them
        if len(dates := _other_dates(sensed.model, main[0])):
            floor = {name: coord.variable for name, coord in opening[0].coords.items() if name == "floor"}
            runs.append(by_variable(predict(grid, time=dates).assign_coords(floor)))
        if found := effects(column, sensed, grid, [maps["estimate"] for maps in opening]):
            runs.append([effect.to_dataset(name="effect") for effect in found])
    return [list(each) for each in zip(*runs, strict=True)]


def marked_rows(
    column: WaterColumn, maps: xr.Dataset, outliers: Mapping[str, pd.DataFrame]
) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """For each depth of one variable's maps, the fixes that have values, and the values that were rejected."""
    by_depth = [maps.isel(depth=step, missing_dims="ignore") for step in range(maps.sizes.get("depth", 1))]
    models = [figures.nearest_level(column, each) for each in by_depth]
    tables = [outliers[model.quantity] for model in models]
    return list(map(_measured, models)), [table[~table["reason"].isin([WILD, REPEATED])] for table in tables]


def _measured(model: Model) -> pd.DataFrame:
    """No line passes a cast that did not reach this level."""
    has_value = np.isfinite(model.tracks.values)
    fixes = figures.fixes(model)
    return fixes.assign(segment=fixes["segment"] + np.cumsum(~has_value))[has_value]


def _axes(maps: xr.Dataset) -> dict[str, np.ndarray]:
    return {str(dim): maps[dim].values for dim in maps.dims if dim not in ("time", "depth")}


def _stride(axes: Mapping[str, np.ndarray], excess: float) -> int:
    """It leaves two cells at least, each way."""
    return int(np.clip(np.ceil(np.sqrt(excess)), 1, min(map(len, axes.values())) - 1))


def _thinned(maps: xr.Dataset, stride: int) -> xr.Dataset:
    return maps.isel(dict.fromkeys(_axes(maps), slice(None, None, stride)))


def _require_every_level(column: WaterColumn, main: Sequence[xr.Dataset]) -> None:
    names = [quantity.label.name for quantity in quantities_named(column, None).values()]
    depths: list[Any] = np.ravel(main[0].coords.get("depth", [None])).tolist()
    found = [str(maps["sd"].attrs.get("long_name")).replace("geometric mean of ", "") for maps in main]
    if (
        depths != list(column.depths)
        or len(found) != len(names)
        or not all(
            each.startswith(f"standard deviation of {name}") for each, name in zip(found, names, strict=True)
        )
    ):
        raise InputError(
            "extend needs maps as predict makes them, of every depth and variable that was fitted, and without "
            "observation. Give such maps, or leave extend out."
        )


def _other_dates(model: Model, main: xr.Dataset) -> np.ndarray:
    """Evenly spread through the data, and each near some value. Only a map of one moment gets any."""
    tracks = model.tracks
    is_one_moment = "time" in main.coords and "time" not in main.dims and "period_start" not in main.coords
    if not is_one_moment or not model.surface.changes_with_time or tracks.days is None:
        return np.empty(0)
    days = tracks.days[np.isfinite(tracks.values)]
    wanted = np.linspace(days.min(), days.max(), 2 * _DATES + 1)[1::2]
    nearest = np.array([days[np.abs(days - day).argmin()] for day in wanted])
    is_long = tracks.epoch is not None and np.ptp(days) > 2
    chosen = np.unique(nearest.round() if is_long else nearest)
    is_apart = np.abs(chosen - tracks.days_of([main["time"].values[()]])) > np.ptp(days) / (2 * _DATES)
    return coordinate(tracks, "time", chosen[is_apart]).values
