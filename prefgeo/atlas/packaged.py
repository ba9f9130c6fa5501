"""The atlas that comes with prefgeo. scripts/make_atlas.py derives its table."""

from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import xarray as xr

from prefgeo.atlas.levels import at_depth

TABLE = Path(__file__).with_name("atlas.nc")
_COLDEST = -2.0  # °C; a smooth cycle overshoots where the sea freezes


def packaged_grid(variable: str, metres: float) -> xr.DataArray:
    """Monthly temperature in °C, or annual salinity, on a 1° grid of the globe."""
    return _read(variable, metres).copy()


@lru_cache(8)  # a fit reads each level, and those above and below it, more than once
def _read(variable: str, metres: float) -> xr.DataArray:
    table = _table()
    grid = (
        at_depth(table["salinity"], "depth", metres).load()
        if variable == "salinity"
        else _temperature(table, metres)
    )
    return grid.assign_attrs(citation=table.attrs[f"{variable}_citation"])


@cache
def _table() -> xr.Dataset:
    """Left open, since only the levels that are asked for are read."""
    return xr.open_dataset(TABLE, engine="netcdf4")


def harmonics(count: int) -> np.ndarray:
    """Shape (12, count): the cosine and sine of once a year, of twice a year and so on, at mid-month."""
    phase = 2 * np.pi * (np.arange(12) + 0.5) / 12
    cycles = range(1, count // 2 + 1)
    return np.column_stack([wave(cycle * phase) for cycle in cycles for wave in (np.cos, np.sin)])


def _temperature(table: xr.Dataset, metres: float) -> xr.DataArray:
    surface = table["surface_temperature"].load()
    mean = at_depth(table["mean_temperature"], "mean_depth", metres).values
    amplitudes = at_depth(table["temperature_cycle"], "cycle_depth", metres).values
    interior = np.maximum(mean + np.tensordot(harmonics(len(amplitudes)), amplitudes, axes=1), _COLDEST)
    surface_share = np.interp(metres, [table.attrs["surface_layer"], table["mean_depth"].values[0]], [1, 0])
    return surface_share * surface + (1 - surface_share) * interior
