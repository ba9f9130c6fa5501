"""A fitted hidden Markov model of position."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import xarray as xr
from scipy.linalg import hadamard
from scipy.special import ndtr, ndtri

from prefgeo import threads
from prefgeo.errors import InputError
from prefgeo.inference import Estimates
from prefgeo.movement.geolocation.cell_maps import cell_maps
from prefgeo.movement.geolocation.evidence import TEMPERATURE_DF, Evidence
from prefgeo.movement.geolocation.grid_filter import GridFilter
from prefgeo.movement.geolocation.grid_tracks import drawn_cells, most_probable_cells, simulated_cells
from prefgeo.movement.geolocation.sea_grid import SeaGrid
from prefgeo.movement.geolocation.temperatures import Temperatures
from prefgeo.movement.knots import Knots
from prefgeo.movement.movement_fit import MovementFit
from prefgeo.movement.simulated_fixes import with_true_positions
from prefgeo.movement.time_queries import clock_of, coordinates, days_in, requested_rows
from prefgeo.plot import plot_residency
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.typing import Seed, Times

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KM_PER_MILE = 1.852
_PARAMETER_SETS = 16
_LEAST_PROBABILITY = 1e-9


def length_unit(tracks: Tracks) -> float:
    """Of u, v and D, in the plane's units: a nautical mile, as in `BiasedWalk`."""
    return KM_PER_MILE if tracks.projection else 1.0


@savable("movement.GeolocationFit")
@dataclass(frozen=True, eq=False, repr=False)
class GeolocationFit(MovementFit):
    """What `pg.movement.geolocate` returns. It has the members of `MovementFit` too.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> walk = np.random.default_rng(0).normal(0, 4, (2, 20)).cumsum(axis=1)
    >>> fixes = pd.DataFrame({"time": range(20), "x": walk[0], "y": walk[1]})
    >>> fit = pg.movement.geolocate(fixes, fixed={"sx": 1, "sy": 1})
    >>> round(float(fit.residency()["days"].sum()))
    19
    """

    _estimates: Estimates
    _grid: SeaGrid
    _knots: Knots
    _substeps: np.ndarray
    _temperatures: Temperatures | None

    @property
    def estimates(self) -> Estimates:
        return self._estimates

    @property
    def cell(self) -> float:
        """The side of a cell, in km or in the units of planar data."""
        return self._grid.cell

    def most_probable_track(self) -> pd.DataFrame:
        """The one likeliest sequence of cells. Unlike the means in `positions`, it is always at sea.

        Returns
        -------
        pd.DataFrame
            A row for each track and time.
        """
        xy = self._grid.centres[*most_probable_cells(self._model, self.estimates.theta).T]
        places = self.tracks.projection.to_lonlat(xy) if self.tracks.projection else xy.T
        names, times = (
            np.array(self.tracks.names)[self._knots.animal],
            clock_of(self.tracks, self._knots.days),
        )
        return pd.DataFrame(
            {"track": names, "time": times, **dict(zip(coordinates(self.tracks), places, strict=True))}
        )

    def probability(
        self, at: Times | None = None, *, track: str | None = None, filtered: bool = False
    ) -> xr.Dataset:
        """Maps of where one animal was.

        Parameters
        ----------
        at : Times, optional
            The model's times that are nearest to these are used. By default, those of the fixes.
        track : str, optional
            The animal's name, if there are several.
        filtered : bool, default False
            Use only the evidence up to each time, and take the parameters as known.

        Returns
        -------
        xr.Dataset
            `probability` and `level`. The cells with a `level` of at most 0.95 are the smallest region that holds
            95%.
        """
        if track is None and len(self.tracks.names) > 1:
            raise InputError(f"Choose a track among: {', '.join(self.tracks.names)}.")
        rows, animal, days, known = requested_rows(self.tracks, at, None)
        is_wanted = known & self._of_track(animal, track)
        if not is_wanted.any():
            raise InputError("None of those times is within the track. Choose others.")
        left, fraction = self._knots.locate(animal[is_wanted], days[is_wanted])
        table = self._as_table(self._model.filter(self.estimates.theta)[0]) if filtered else self._smoothed
        maps = cell_maps(table[left + (fraction > 0.5)], self._grid, self.tracks.projection, "probability")
        times = rows["time"][is_wanted]
        times = times if self.tracks.epoch is None else times.dt.tz_localize(None)
        return maps.rename(row="time").assign_coords(time=times.to_numpy())

    def residency(self, track: str | None = None) -> xr.Dataset:
        """Where the animals spent their time.

        Parameters
        ----------
        track : str, optional
            One animal's name. By default all.

        Returns
        -------
        xr.Dataset
            The expected `days` in each cell, and each cell's `level`.
        """
        duration = (
            (self._knots.step + np.roll(self._knots.step, 1)) / 2 * self._of_track(self._knots.animal, track)
        )
        days = sp.csr_array(duration[None]) @ self._smoothed
        maps = cell_maps(days, self._grid, self.tracks.projection, "days").isel(row=0)
        maps["days"].attrs.update(long_name="expected time in the cell", units=self.tracks.time_unit or "1")
        return maps

    def plot_residency(self, track: str | None = None) -> Figure:
        """Draw the `residency`, with its 50% and 95% regions and the most probable track.

        Parameters
        ----------
        track : str, optional
            One animal's name. By default all.

        Returns
        -------
        Figure
            One map.
        """
        path = self.most_probable_track()
        return plot_residency(self.residency(track), path[self._of_track(self._knots.animal, track)])

    def simulate(self, *, seed: Seed = None) -> Tracks:
        rng, tracks, theta, evidence = (
            np.random.default_rng(seed),
            self.tracks,
            self.estimates.theta,
            self._model.evidence,
        )
        starts = np.column_stack(
            np.divmod(self._smoothed[self._knots.first].argmax(axis=1), self._grid.shape[1])
        )
        cells = simulated_cells(self._model, theta, starts, rng)[evidence.fix_knots]
        true = tracks.with_positions(self._grid.centres[*cells.T])
        bias, variance = self._model.errors(theta)[: cells.size].T.reshape(2, -1, 2)
        seen = (
            evidence.coordinates[:, *cells.T].T
            + rng.normal(bias, np.sqrt(variance)) * ~evidence.is_known[:, None]
        )
        if tracks.projection is not None:
            seen = tracks.projection.to_plane(seen[:, 0], np.clip(seen[:, 1], -89, 89))
        if self._temperatures is not None:
            values = self.estimates.values
            noise = values["temperature_bias"] + values["temperature_sd"] * rng.standard_t(
                TEMPERATURE_DF, len(true)
            )
            true = true.with_values(self._temperatures.field.at(true.xy, days_in(tracks), tracks) + noise)
        return with_true_positions(true, seen)

    @cached_property
    def _model(self) -> GridFilter:
        evidence = Evidence(self.tracks, self.error, self._temperatures, self._knots, self._grid)
        names = self.estimates.names
        return GridFilter(self._grid, self._knots, self._substeps, evidence, names, length_unit(self.tracks))

    @cached_property
    def _parameter_sets(self) -> np.ndarray:
        """A few values of θ whose mean and covariance are the estimates'. A bias moves the whole track."""
        estimates = self.estimates
        if not estimates.propagated.any():
            return estimates.theta[None]
        variances, directions = np.linalg.eigh(estimates.propagated)
        signs = hadamard(_PARAMETER_SETS)[:, 1 : 1 + len(variances)]
        sets = estimates.theta + signs @ (directions * np.sqrt(np.maximum(variances, 0)) @ directions.T)
        return np.clip(sets, *np.transpose([p.working_bounds for p in estimates.parameters]))

    @cached_property
    def _smoothed(self) -> sp.csr_array:
        """The probabilities (knots, cells), with the parameters' uncertainty."""
        model = self._model

        def given(theta: np.ndarray) -> sp.csr_array:
            return self._as_table(model.smooth(theta, model.filter(theta)[0])[0])

        first, *others = threads.each(given, self._parameter_sets)
        return sum(others, first) / len(self._parameter_sets)

    def _as_table(self, patches: Any) -> sp.csr_array:
        numbers = np.arange(self._grid.sea.size).reshape(self._grid.shape)
        kept = [(numbers[w.cells][p > _LEAST_PROBABILITY], p[p > _LEAST_PROBABILITY]) for w, p in patches]
        cells, ends = (
            np.concatenate([each for each, _ in kept]),
            np.cumsum([0, *(len(each) for each, _ in kept)]),
        )
        return sp.csr_array(
            (np.concatenate([p / p.sum() for _, p in kept]), cells, ends), (len(kept), numbers.size)
        )

    def _of_track(self, animal: np.ndarray, track: str | None) -> np.ndarray:
        if track is not None and track not in self.tracks.names:
            raise InputError(f"There is no track {track!r}. There are: {', '.join(self.tracks.names)}.")
        return np.full(len(animal), True) if track is None else animal == self.tracks.names.index(track)

    def _at(self, animal: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Between knots, a Brownian bridge whose two ends err together. That is the most that they can add."""
        offset = self._grid.centres.reshape(-1, 2) - self._grid.corner
        mean = self._smoothed @ offset
        covariance = (self._smoothed @ (offset[:, :, None] * offset[:, None]).reshape(-1, 4)).reshape(
            -1, 2, 2
        )
        covariance += np.eye(2) * self.cell**2 / 12 - mean[:, :, None] * mean[:, None]
        left, fraction = self._knots.locate(animal, days)
        right, q = left + (fraction > 0), fraction[:, None, None]
        diffused = (
            2
            * self.estimates.values["D"]
            * length_unit(self.tracks) ** 2
            * self._knots.step[left, None, None]
        )
        xy = self._grid.corner + mean[left] + fraction[:, None] * (mean[right] - mean[left])
        return xy, (1 - q) * covariance[left] + q * covariance[right] + q * (1 - q) * diffused * np.eye(2)

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        model, sets = self._model, self._parameter_sets
        chosen = rng.permutation(len(sets))[np.arange(count) % len(sets)]
        cells = np.empty((count, len(self._knots), 2), int)
        for number in np.unique(chosen):
            cells[chosen == number] = drawn_cells(model, sets[number], np.sum(chosen == number), rng)
        return self._grid.centres[*np.moveaxis(cells[:, model.evidence.fix_knots], -1, 0)]

    def _residuals(self, rng: np.random.Generator) -> np.ndarray:
        model, theta = self._model, self.estimates.theta
        chances, errors, (filtered, _) = model.chances(theta), model.errors(theta), model.filter(theta)
        quantiles = np.empty(len(errors))
        for knot in range(len(self._knots)):
            window, weight = model.predicted(knot, filtered, chances)
            for misfit in model.evidence.misfits(knot, window, errors):
                quantiles[misfit.row] = np.average(
                    ndtr(misfit.residual / np.sqrt(misfit.variance)), weights=weight
                )
                log_density = misfit.log_density()
                weight = weight * np.exp(np.maximum(log_density - log_density.max(), -100))
        return ndtri(quantiles[: 2 * len(self.tracks)].clip(1e-15, 1 - 1e-15)).reshape(-1, 2)

    def _heading(self) -> list[str]:
        temperatures = (
            f" and {len(self._temperatures.values):,} daily temperatures" if self._temperatures else ""
        )
        columns, rows = self._grid.shape
        return [
            f"Hidden Markov geolocation: {self._fitted_to()}{temperatures}",
            f"Grid: {columns:,} × {rows:,} cells of {self.cell:.3g}{' km' * bool(self.tracks.projection)}, "
            f"{1 - self._grid.sea.mean():.0%} on land",
        ]
