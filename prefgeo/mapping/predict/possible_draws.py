"""Making draws into water that can exist, without moving their mean."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from prefgeo.atlas import FROM_CELSIUS
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.mixing import Mixing
from prefgeo.mapping.predict.moments import Moments
from prefgeo.mapping.predict.quantities import Label, Quantity, quantity_named

_LEAST_ROOM = (
    0.05  # sds between a mean and its limit, so that draws vary even where the estimate is at the limit
)
_SHIFTED = np.linspace(-2, 6, 801)
_CENSORED_MEANS = _SHIFTED * ndtr(_SHIFTED) + np.exp(-(_SHIFTED**2) / 2) / np.sqrt(2 * np.pi)


def censored(room: np.ndarray, mean: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """Normal draws, lowered and then cut off at zero, so that their mean stays."""
    lowering = np.interp(
        np.maximum(mean / sd, _LEAST_ROOM), _CENSORED_MEANS, _CENSORED_MEANS - _SHIFTED, right=0
    )
    return np.maximum(room + np.maximum(_LEAST_ROOM * sd - mean, 0) - sd * lowering, 0)


@dataclass(frozen=True, eq=False)
class PossibleDraws:
    """At the levels, and at the places of `mixing`. `of_levels` are the moments of the draws as they come."""

    mixing: Mixing
    of_levels: Moments

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """(draws, components, places), which are changed in place."""
        column = self.mixing.column
        if column.is_sea_water("salinity"):
            self._bound("salinity", values)
        if column.is_sea_water("temperature"):
            if column.is_sea_water("salinity") and len(column.depths) > 1:
                self._stabilise(values)
            self._bound("temperature", values)
        return values

    def _bound(self, variable: str, values: np.ndarray) -> None:
        mean, variance = self._moments[variable]
        sd, drawn = np.sqrt(variance), self._read(variable, values)
        if variable == "salinity" or self.mixing.limits.may_freeze(mean - _SHIFTED[-1] * sd):
            room = drawn - self.mixing.least(variable, self._pressures, values)
            usual = mean - self.mixing.least(variable, self._pressures, self._estimate)
            values[:, self._rows(variable)] += censored(room, usual, sd) - room

    def _stabilise(self, values: np.ndarray) -> None:
        """The steps in density between levels are censored. What is least certain moves most to allow that."""
        import gsw

        pairs = np.stack([self._pressures[:-1], self._pressures[1:]], axis=1)
        step = Quantity(Label("step"), ["temperature", "salinity"], self._density)
        steps = replace(self.mixing, depths=Depths(pairs, np.array([-1.0, 1.0]), {}))
        usual = steps.moments(step, self.of_levels)
        t, salinity = (self._read(name, values) for name in step.variables)
        drawn = [
            np.diff(self._density(t[:, k : k + 2], salinity[:, k : k + 2], pair), axis=1)
            for k, pair in enumerate(pairs)
        ]
        room = np.concatenate(drawn, axis=1)
        change = np.pad(
            np.cumsum(censored(room, usual.mean, np.sqrt(usual.variance)) - room, 1), [(0, 0), (1, 0), (0, 0)]
        )

        (t, of_t), (salinity, of_salinity) = (self._moments[name] for name in step.variables)
        by_salinity, by_t, _ = gsw.rho_first_derivatives(
            *self._absolute(t, salinity, self._pressures), self._pressures
        )
        by_t = by_t / self._scale[0]
        variance = by_t**2 * of_t + by_salinity**2 * of_salinity
        change -= np.sum(change / variance, axis=1, keepdims=True) / np.sum(1 / variance, axis=0)
        values[:, self._rows("temperature")] += change * by_t * of_t / variance
        values[:, self._rows("salinity")] += change * by_salinity * of_salinity / variance

    def _density(self, t: np.ndarray, salinity: np.ndarray, pair: np.ndarray, *_: np.ndarray) -> np.ndarray:
        """Of two levels, at the pressure between them."""
        import gsw

        return gsw.rho(*self._absolute(t, salinity, pair), pair.mean(axis=0))

    def _absolute(
        self, t: np.ndarray, salinity: np.ndarray, pressure: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        import gsw

        reference = gsw.SR_from_SP(np.maximum(salinity, 0))
        return reference, gsw.CT_from_t(reference, (t - self._scale[1]) / self._scale[0], pressure)

    def _read(self, variable: str, values: np.ndarray) -> np.ndarray:
        return self.mixing.read(variable, self._pressures, values)

    def _rows(self, variable: str) -> slice:
        count, number = len(self._pressures), self.mixing.column.number(variable)
        return slice(number * count, (number + 1) * count)

    @cached_property
    def _scale(self) -> tuple[float, float]:
        return FROM_CELSIUS[quantity_named(self.mixing.column, "temperature").label.units]

    @cached_property
    def _pressures(self) -> np.ndarray:
        return np.array([[depth or 0.0] for depth in self.mixing.column.depths], float)

    @cached_property
    def _estimate(self) -> np.ndarray:
        return self.mixing.estimate(self.of_levels)

    @cached_property
    def _moments(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        """The mean and the variance of each variable, before any limit."""
        column = self.mixing.column
        at_levels = replace(self.mixing, depths=Depths(self._pressures[:, None], np.ones(1), {}))
        return {
            name: (
                self._read(name, self._estimate),
                at_levels.moments(quantity_named(column, name), self.of_levels).variance,
            )
            for name in column.variables
            if column.is_sea_water(name)
        }
