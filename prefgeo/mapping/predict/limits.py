"""The least values that sea water can have."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import map_coordinates

from prefgeo.atlas import FROM_CELSIUS, atlas_grid
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.water_column import WaterColumn

_POLYNOMIAL_ERROR = 0.001  # °C, in TEOS-10's freezing point
_COLDEST_SHARE, _ITS_NOISE = 0.05, 0.1  # of the values, and in °C
_COLDEST_SEA = -3.5  # °C, under the thickest ice


@dataclass(frozen=True, eq=False)
class Limits:
    """At some places of a water column."""

    column: WaterColumn
    lon: np.ndarray
    lat: np.ndarray

    def may_freeze(self, temperature: np.ndarray) -> bool:
        return bool((temperature < self._from_celsius(_POLYNOMIAL_ERROR)).any())

    def freezing_point(self, pressures: np.ndarray, salinity: np.ndarray | None) -> np.ndarray:
        """With no `salinity` the atlas's serves, unless the coldest values show that the water is saltier."""
        import gsw

        known = self._usual_salinity(pressures) if salinity is None else np.maximum(salinity, 0)
        celsius = gsw.t_freezing_poly(gsw.SR_from_SP(known), pressures, 0) + _POLYNOMIAL_ERROR
        point = self._from_celsius(celsius)
        if salinity is not None:
            return point
        measured = [np.quantile(model.measurements.values, _COLDEST_SHARE) for model in self._temperatures]
        coldest = min(measured) + self._from_celsius(_ITS_NOISE) - self._from_celsius(0.0)
        return np.minimum(point, coldest if coldest > self._from_celsius(_COLDEST_SEA) else -np.inf)

    def _from_celsius(self, celsius: np.ndarray | float) -> np.ndarray:
        factor, offset = FROM_CELSIUS[self._temperatures[0].tracks.units]
        return np.multiply(factor, celsius) + offset

    def _usual_salinity(self, pressures: np.ndarray) -> np.ndarray:
        weights = self.column.interpolation("temperature", pressures)
        first = self.column.index("temperature", self.column.depths[0])
        return np.einsum("qnk,kn->qn", weights[..., first:][..., : len(self.column.depths)], self._atlas)

    @cached_property
    def _temperatures(self) -> list[Model]:
        return [model for model in self.column.models if model.tracks.variable == "temperature"]

    @cached_property
    def _atlas(self) -> np.ndarray:
        cells = [self.lon - 0.5, np.clip(self.lat + 89.5, 0, 179)]
        grids = (atlas_grid("salinity", "1", depth).values for depth in self.column.depths)
        return np.array([map_coordinates(grid, cells, float, order=1, mode="grid-wrap") for grid in grids])
