"""From the components' results to those of a quantity in the water column."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from prefgeo.mapping.levels.parents import ANOMALY, SHARES
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.limits import Limits
from prefgeo.mapping.predict.moments import Moments
from prefgeo.mapping.predict.quantities import Quantity
from prefgeo.mapping.predict.targets import Means
from prefgeo.mapping.predict.water_column import WaterColumn

Reader = Callable[[str, np.ndarray, np.ndarray], np.ndarray]

_STEP = 1e-3  # in temperature or salinity, over which a quantity is differenced


@dataclass(frozen=True, eq=False)
class Mixing:
    """A water column, and some places, times and depths at which it is asked about. Places are always the last axis.

    Those of a table may be `of_casts`, where a cast's values say more about the levels that it lacks.
    """

    column: WaterColumn
    means: Means
    depths: Depths
    of_casts: bool

    def values(self, own: np.ndarray, atlas: np.ndarray) -> np.ndarray:
        """The levels' values and the constants, from the components' (..., components, places)."""
        atlas = self._padded(np.nan_to_num(atlas), 0.0)
        return atlas + self.column.loadings[ANOMALY] @ (own - atlas) + self._from_own_casts

    def estimate(self, of_levels: Moments) -> np.ndarray:
        return self.values(self._padded(of_levels.mean, self.column.constants[:, 0]), of_levels.atlas)

    def read(self, variable: str, pressures: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.einsum("qnk,...kn->...qn", self.column.interpolation(variable, pressures), values)

    def least(self, variable: str, pressures: np.ndarray, values: np.ndarray) -> np.ndarray | float:
        """That of sea water's salinity or temperature."""
        if variable == "salinity":
            return 0.0
        salinity = self.read("salinity", pressures, values) if self.column.is_sea_water("salinity") else None
        return self.limits.freezing_point(pressures, salinity)

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.column, *self._places)

    def sums(self, quantity: Quantity, values: np.ndarray) -> np.ndarray:
        """(..., depths, places)."""
        return np.stack(
            [self._sum(quantity, pressures, values) for pressures in self.depths.pressures], axis=-2
        )

    def moments(self, quantity: Quantity, of_levels: Moments) -> Moments:
        """Each is (depths, places). Those of a quantity that is not linear come from its slopes at the estimate."""
        mean, sd = self.column.constants.T
        of_constants = Moments._make([mean, sd**2, *np.zeros((5, len(mean))), mean])
        own = Moments(*map(self._padded, of_levels, of_constants))
        values = self.estimate(of_levels)
        results = [self._moments(quantity, pressures, values, own) for pressures in self.depths.pressures]
        return Moments(*map(np.array, zip(*results, strict=True)))

    @cached_property
    def _from_own_casts(self) -> np.ndarray | float:
        if not self.of_casts or self.means.moments > 1:
            return 0.0
        return self._padded(self.column.from_own_cast(self.means.points), 0.0)

    def _padded(self, of_levels: np.ndarray, of_constants: Any) -> np.ndarray:
        shape = len(self.column.constants), len(self.means)
        return np.vstack([of_levels, np.broadcast_to(np.reshape(of_constants, (-1, 1)), shape)])

    def _moments(
        self, quantity: Quantity, pressures: np.ndarray, values: np.ndarray, own: Moments
    ) -> Moments:
        column = self.column
        inputs = self._inputs(quantity, pressures, values)
        slopes = np.zeros(values.T.shape)
        for number, variable in enumerate(quantity.variables):
            up, down = (
                [*inputs[:number], inputs[number] + step, *inputs[number + 1 :]] for step in (_STEP, -_STEP)
            )
            rise = (quantity.function(*up) - quantity.function(*down)) / (up[number] - down[number])
            slopes += np.einsum(
                "qn,qn,qnk->nk", self.depths.weights_by_place, rise, column.interpolation(variable, pressures)
            )
        squares, of_noise, of_tag = ((slopes @ column.loadings[share]).T ** 2 for share in SHARES)
        needed = np.abs(slopes).sum(axis=0)[:, None] > 0
        return Moments(
            self._sum(quantity, pressures, values),
            np.sum(squares * own.variance, axis=0),
            np.sum(of_noise * own.noise, axis=0),
            np.sum(of_tag * own.of_tag, axis=0),
            np.sum(squares * own.of_fields, axis=0),
            np.sum(squares * own.prior, axis=0),
            (slopes.T * own.is_unlike_data).any(axis=0),
            self._sum(quantity, pressures, np.where(needed, own.atlas, 0.0), self.read),
        )

    def _sum(
        self, quantity: Quantity, pressures: np.ndarray, values: np.ndarray, read: Reader | None = None
    ) -> np.ndarray:
        terms = quantity.function(*self._inputs(quantity, pressures, values, read))
        return np.einsum("qn,...qn->...n", self.depths.weights_by_place, terms)

    def _inputs(
        self, quantity: Quantity, pressures: np.ndarray, values: np.ndarray, read: Reader | None = None
    ) -> list[np.ndarray]:
        variables = [(read or self._possible)(name, pressures, values) for name in quantity.variables]
        return [*variables, pressures, *self._places]

    def _possible(self, variable: str, pressures: np.ndarray, values: np.ndarray) -> np.ndarray:
        found = self.read(variable, pressures, values)
        if self.column.is_sea_water(variable) and (variable == "salinity" or self.limits.may_freeze(found)):
            return np.maximum(found, self.least(variable, pressures, values))
        return found

    @cached_property
    def _places(self) -> Sequence[np.ndarray]:
        projection = self.column.whole.tracks.projection
        return projection.to_lonlat(self.means.xy) if projection else ()
