"""The depth of the sea floor. scripts/make_floor.py derives the packaged table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.ndimage import map_coordinates

from prefgeo.atlas.bathymetry import Bathymetry, read_bathymetry
from prefgeo.registry import savable

TABLE = Path(__file__).with_name("floor.nc")
CREDIT = "ETOPO5, from NOAA's National Geophysical Data Center, as in NOAA PMEL's Ferret data sets"
CELLS_PER_DEGREE = 12
OFFSET, STEP = 100.0, 0.02
"""The table holds whole numbers k, for depths of OFFSET (exp(STEP k) − 1) metres: so 2 m apart on a shelf."""


@savable("atlas.SeaFloor")
@dataclass(frozen=True, eq=False)
class SeaFloor:
    """The first of the user's own `grids` that has a depth at a place, or else the packaged table."""

    grids: Sequence[Bathymetry] = ()

    @classmethod
    def of(cls, source: Any, lon: np.ndarray, lat: np.ndarray, reach: tuple[np.ndarray, np.ndarray]) -> Self:
        """For data at `lon` and `lat`, and maps that `reach` as far as these longitudes and latitudes."""
        if isinstance(source, cls):
            return source
        return cls() if source is None else cls(read_bathymetry(source, (lon, lat), reach, _packaged))

    def at(self, lon: ArrayLike, lat: ArrayLike, least: float = 0.0) -> np.ndarray:
        """In metres, and 0 on land. Where the packaged table serves, it is at `least` so deep.

        >>> SeaFloor().at([69.2, 80], [-49.3, -45]).round(-3)  # Kerguelen, and the deep sea beyond it
        array([   0., 3000.])
        """
        shape = np.broadcast_shapes(np.shape(lon), np.shape(lat))
        lon, lat = (np.broadcast_to(np.asarray(each, float), shape).ravel() for each in (lon, lat))
        depths = np.full(len(lon), np.nan)
        for grid in self.grids:
            lacking = np.isnan(depths)
            depths[lacking] = grid.at(lon[lacking], lat[lacking])
        lacking = np.isnan(depths)
        depths[lacking] = np.maximum(_packaged(lon[lacking], lat[lacking]), least)
        return depths.reshape(shape)

    @property
    def citation(self) -> str:
        credits = dict.fromkeys([*(grid.credit for grid in self.grids), CREDIT])
        return f"Sea floor: {'; elsewhere '.join(credits)}"


def _packaged(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    lon, lat = (np.nan_to_num(each, posinf=0.0, neginf=0.0) for each in (lon, lat))
    cells = CELLS_PER_DEGREE * np.array([lat.clip(-90, 90) + 90, lon % 360])
    return OFFSET * np.expm1(STEP * map_coordinates(_table(), cells, float, order=1, mode="grid-wrap"))


@cache
def _table() -> np.ndarray:
    with xr.open_dataset(TABLE, engine="netcdf4") as table:
        return table["steps"].values
