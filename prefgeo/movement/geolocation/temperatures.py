"""A tag's daily temperatures, and the grid with which they are compared."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.atlas import converted, scale_of
from prefgeo.errors import InputError, warn
from prefgeo.field import Gridded
from prefgeo.movement.geolocation.sea_grid import SeaGrid, Window
from prefgeo.movement.reach import lattice_over
from prefgeo.movement.time_queries import days_in
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

_SPARE_CELLS = 12  # round a window, so that the next parameters' window is likely to be at hand


@savable("movement.Temperatures")
@dataclass(frozen=True, eq=False)
class Temperatures:
    """One value for each animal and day, in the grid's units. `sd` is a map's own uncertainty, if it has any."""

    animal: np.ndarray
    days: np.ndarray
    values: np.ndarray
    field: Gridded
    sd: Gridded | None

    @classmethod
    def of(cls, source: Any, measured: Tracks, tracks: Tracks, bounds: np.ndarray) -> Self:
        """`measured` holds the tag's values. Those of one day are not independent, so their median stands for them."""
        rows = pd.DataFrame(
            {"track": measured.to_frame()["track"], "days": days_in(measured), "value": measured.values}
        )
        if measured.epoch is not None:
            rows["days"] += (measured.epoch - tracks.epoch) / pd.Timedelta(days=1)
        if (rows := rows.dropna()).empty:
            raise InputError(
                "The fixes have no temperatures. Give the tag's own with measurements, or read them with variable."
            )
        daily = rows.groupby(["track", rows["days"] // 1]).median()
        animal = pd.Index(tracks.names).get_indexer(daily.index.get_level_values("track"))
        days = daily["days"].to_numpy()

        outline = lattice_over(bounds)
        is_map = isinstance(source, xr.Dataset) and {"estimate", "sd"} <= set(source)
        grids = [source["estimate"], source["sd"]] if is_map else [source]
        field, *sd = (_nearby(grid, measured.depth, tracks, outline, days) for grid in grids)
        values = xr.DataArray(daily["value"].to_numpy())
        scales = (
            scale_of(values, measured.units),
            scale_of(field.array, str(field.array.attrs.get("units", ""))),
        )
        return cls(animal, days, converted(values, *scales).values, field, next(iter(sd), None))

    def check_cover(self, xy: np.ndarray, tracks: Tracks) -> None:
        """Warns of the days on which the grid has no value at these places."""
        is_missed = np.isnan(self.field.at(xy, self.days, tracks))
        if is_missed.all():
            raise InputError(
                "The temperature grid has no value along the track. Give one for its area and its dates."
            )
        if is_missed.mean() > 0.1:
            warn(
                f"The temperature grid has no value near the track on {is_missed.sum():,} of {len(xy):,} days."
            )


def _nearby(
    source: Any, depth: float | None, tracks: Tracks, outline: np.ndarray, days: np.ndarray
) -> Gridded:
    grid = Gridded.covering(source, outline, tracks, depth)
    if "time" in grid.array.dims and tracks.epoch is not None:
        period = tracks.epoch.tz_localize(None) + pd.to_timedelta([days.min(), days.max()], "D")
        first, last = np.searchsorted(grid.array["time"].values, period.to_numpy())
        grid = replace(grid, array=grid.array.isel(time=slice(max(first - 3, 0), last + 3)))
    return grid.near(outline, tracks)


class TemperatureField:
    """The grid in the cells of any window. Each day's last window is kept."""

    def __init__(self, temperatures: Temperatures, tracks: Tracks, grid: SeaGrid) -> None:
        self.temperatures, self._tracks, self._grid = temperatures, tracks, grid
        self._kept: dict[int, tuple[Window, np.ndarray]] = {}

    def on(self, row: int, window: Window) -> np.ndarray:
        """The temperature on the day of this row, and its variance: (2, nx, ny)."""
        kept = self._kept.get(row)
        if kept is None or (window.low < kept[0].low).any() or (window.high > kept[0].high).any():
            wider = window.widened(_SPARE_CELLS, self._grid.shape)
            kept = self._kept[row] = wider, self._read(row, wider)
        return kept[1][:, *window.within(kept[0])]

    def _read(self, row: int, window: Window) -> np.ndarray:
        """Where the grid has no value, any of the tag's is as likely as another."""
        own, xy = self.temperatures, self._grid.centres[window.cells].reshape(-1, 2)
        days = np.full(len(xy), own.days[row])
        mean = own.field.at(xy, days, self._tracks).reshape(window.shape)
        within_a_cell = np.nansum(np.square(np.gradient(mean)), axis=0) / 12
        variance = within_a_cell + (
            own.sd.at(xy, days, self._tracks).reshape(window.shape) ** 2 if own.sd else 0
        )
        is_gap = np.isnan(mean + variance)
        return np.array(
            [np.where(is_gap, own.values.mean(), mean), np.where(is_gap, own.values.var(), variance)]
        )
