"""What a tag saw, against what it would have seen in each cell."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from prefgeo.geo import KM_PER_DEGREE
from prefgeo.movement.geolocation.sea_grid import SeaGrid, Window
from prefgeo.movement.geolocation.temperatures import TemperatureField, Temperatures
from prefgeo.movement.knots import Knots
from prefgeo.movement.light import LightError, known_fixes, light_errors, solar_days
from prefgeo.movement.time_queries import days_in
from prefgeo.tracks import Tracks

TEMPERATURE_DF = 5.0  # a satellite misses small eddies, and a fish may not reach the surface
_T_CONSTANT = (
    gammaln(TEMPERATURE_DF / 2) - gammaln((TEMPERATURE_DF + 1) / 2) + np.log(np.pi * TEMPERATURE_DF) / 2
)


class Misfit(NamedTuple):
    """One observation less its bias and its value in each cell of a window. Its error is t if it `is_heavy`."""

    row: int
    residual: np.ndarray
    variance: np.ndarray
    is_heavy: bool

    def log_density(self) -> np.ndarray:
        square = self.residual**2 / self.variance
        if self.is_heavy:
            return (
                -_T_CONSTANT
                - (np.log(self.variance) + (TEMPERATURE_DF + 1) * np.log1p(square / TEMPERATURE_DF)) / 2
            )
        return -(np.log(2 * np.pi * self.variance) + square) / 2

    def score(self, probability: np.ndarray) -> tuple[float, float]:
        """The expected derivatives of `log_density` in the bias and in the variance."""
        pull = self.residual / self.variance
        if self.is_heavy:
            pull *= (TEMPERATURE_DF + 1) / (TEMPERATURE_DF + pull * self.residual)
        return np.vdot(probability, pull), np.vdot(
            probability, (pull * self.residual - 1) / self.variance
        ) / 2


class Evidence:
    """The rows are each fix's two coordinates in turn, and then the temperatures."""

    def __init__(
        self,
        tracks: Tracks,
        error: LightError,
        temperatures: Temperatures | None,
        knots: Knots,
        grid: SeaGrid,
    ) -> None:
        self.is_known = known_fixes(tracks, error)
        self._solar_day = solar_days(tracks.to_frame()["time"]) if error.equinox else np.zeros(len(tracks))
        self._cell = np.full((len(tracks), 2), grid.cell)
        self.coordinates, seen = np.moveaxis(grid.centres, -1, 0).copy(), tracks.xy
        if tracks.projection is not None:
            cells, seen = (_in_degrees(tracks, grid, xy) for xy in (grid.centres.reshape(-1, 2), seen))
            self.coordinates = cells.T.reshape(2, *grid.shape).copy()
            self._cell /= KM_PER_DEGREE * np.column_stack(
                [np.cos(np.radians(seen[:, 1])), np.ones(len(seen))]
            )
        self.fix_knots = knots.locate(tracks.animal, days_in(tracks))[0]
        self._seen, knot = seen.ravel(), self.fix_knots.repeat(2)
        self.temperature = None if temperatures is None else TemperatureField(temperatures, tracks, grid)
        if temperatures is not None:
            left, fraction = knots.locate(temperatures.animal, temperatures.days)
            self._seen, knot = (
                np.append(self._seen, temperatures.values),
                np.append(knot, left + (fraction > 0.5)),
            )
        order = np.argsort(knot, kind="stable")
        self._rows = np.split(order, np.searchsorted(knot[order], np.arange(1, len(knots))))

    def errors(self, working: Mapping[str, float]) -> np.ndarray:
        """Each row's bias and variance, (rows, 2). A known position is within about half a cell."""
        bias, variance = light_errors(working, self._solar_day, self.is_known)
        variance = np.where(self.is_known[:, None], (self._cell / 2) ** 2, variance)
        of_fixes = np.column_stack([bias.ravel(), variance.ravel()])
        if self.temperature is None:
            return of_fixes
        own = [working["temperature_bias"], np.exp(2 * working["temperature_sd"])]
        return np.vstack([of_fixes, np.tile(own, (len(self._seen) - len(of_fixes), 1))])

    def misfits(self, knot: int, window: Window, errors: np.ndarray) -> Iterator[Misfit]:
        for row in self._rows[knot]:
            bias, variance = errors[row]
            if row < self._cell.size:
                yield Misfit(
                    row, self._seen[row] - bias - self.coordinates[row % 2][window.cells], variance, False
                )
            elif self.temperature is not None:
                expected, own_variance = self.temperature.on(row - self._cell.size, window)
                yield Misfit(row, self._seen[row] - bias - expected, variance + own_variance, True)

    def log_density(self, knot: int, window: Window, errors: np.ndarray) -> np.ndarray:
        return sum(
            (each.log_density() for each in self.misfits(knot, window, errors)), np.zeros(window.shape)
        )


def _in_degrees(tracks: Tracks, grid: SeaGrid, xy: np.ndarray) -> np.ndarray:
    """With no jump in longitude on the grid."""
    assert tracks.projection is not None
    lon, lat = tracks.projection.to_lonlat(xy)
    west = tracks.projection.to_lonlat(grid.centres.mean(axis=(0, 1))[None])[0] - 180
    return np.column_stack([west + (lon - west) % 360, lat])
