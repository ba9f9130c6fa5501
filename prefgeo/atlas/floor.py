"""The depth of the sea floor. scripts/make_floor.py derives the packaged table."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from prefgeo.errors import InputError
from prefgeo.registry import savable

TABLE = Path(__file__).with_name("floor.nc")
CELLS_PER_DEGREE = 12
OFFSET, STEP = 100.0, 0.02
"""The table holds whole numbers k, for depths of OFFSET (exp(STEP k) − 1) metres: so 2 m apart on a shelf."""


@savable("atlas.SeaFloor")
@dataclass(frozen=True, eq=False)
class SeaFloor:
    """The packaged table."""

    @classmethod
    def of(cls, source: Any, lon: np.ndarray, lat: np.ndarray, reach: tuple[np.ndarray, np.ndarray]) -> Self:
        """For data at `lon` and `lat`, and maps that `reach` as far as these longitudes and latitudes."""
        if source is not None:
            raise InputError("floor must be None or False.")
        return cls()

    def at(self, lon: ArrayLike, lat: ArrayLike) -> np.ndarray:
        """In metres, and 0 on land."""
        cells = np.broadcast_arrays(np.add(lat, 90.0), np.mod(lon, 360.0))
        steps = map_coordinates(
            _table(), np.multiply(cells, CELLS_PER_DEGREE), float, order=1, mode="grid-wrap"
        )
        return OFFSET * np.expm1(STEP * steps)


@cache
def _table() -> np.ndarray:
    with xr.open_dataset(TABLE, engine="netcdf4") as table:
        return table["steps"].values
