"""What every fitted movement model offers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import Result
from prefgeo.movement.measurement_positions import place_measurements
from prefgeo.movement.time_queries import coordinates, fix_times, requested_rows
from prefgeo.plot import plot_track
from prefgeo.tracks import ReadOptions, Tracks
from prefgeo.typing import Duration, Seed, Source, Times

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from matplotlib.figure import Figure

_PLOTTED_TIMES = 2000  # besides the fixes, so that the band shows the gaps


@dataclass(frozen=True, eq=False, repr=False)
class MovementFit(Result):
    """Where the animals were, and how they moved, as `pg.movement.fit` returns it. Print it for a summary.

    Attributes
    ----------
    tracks : Tracks
        The fixes.
    model : CTCRW or GDCRW or HomeRange or BiasedWalk
        The model of movement.
    error : ArgosError or LightError
        The model of the fixes' errors.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fixes = pg.movement.add_argos_errors(pg.simulate_seals(seed=0, animals=1, fixes=80).tracks, seed=0)
    >>> fit = pg.movement.fit(fixes)
    >>> fit.positions(["2024-01-05", "2024-01-06"])[["lon", "lat", "var_east"]].shape
    (2, 3)
    >>> fit.place().position_covariance.shape
    (80, 2, 2)
    """

    tracks: Tracks
    model: Any
    error: Any

    @abstractmethod
    def _at(self, animal: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Positions (n, 2) and covariances (n, 2, 2) in the plane, at times within the tracks."""

    @abstractmethod
    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        """Posterior positions at the fixes, (count, n, 2)."""

    @abstractmethod
    def _residuals(self, rng: np.random.Generator) -> np.ndarray: ...

    @abstractmethod
    def simulate(self, *, seed: Seed = None) -> Tracks:
        """New tracks from the fitted model, at the same times.

        Parameters
        ----------
        seed : Seed, optional
            For the random draws.

        Returns
        -------
        Tracks
            ``true_lon`` and ``true_lat`` hold the truth.
        """

    def positions(
        self, at: Times | pd.DataFrame | None = None, *, every: Duration | None = None
    ) -> GeoDataFrame:
        """The estimated positions.

        Parameters
        ----------
        at : Times or pd.DataFrame, optional
            Times, each given for every track that spans it; or a DataFrame of track and time, which gives one row
            for each of its own, empty outside the tracks. By default, the distinct times of the fixes.
        every : Duration, optional
            Instead of `at`, a regular step from each track's start: days, or text such as "6h".

        Returns
        -------
        GeoDataFrame
            `track`, `time`, `lon` and `lat`; and `var_east`, `var_north` and `cov_east_north` in km².
        """
        import geopandas

        wanted, animal, days, known = requested_rows(self.tracks, at, every)
        frame = self._table(wanted[known], *self._at(animal[known], days[known])).reindex(wanted.index)
        frame[["track", "time"]] = wanted
        if isinstance(at, pd.DataFrame):
            frame.index = at.index
        points = geopandas.points_from_xy(*(frame[name] for name in coordinates(self.tracks)))
        points[~known] = None
        return geopandas.GeoDataFrame(frame, geometry=points, crs=4326 if self.tracks.projection else None)

    def place(self, measurements: Tracks | Source | None = None, **options: Unpack[ReadOptions]) -> Tracks:
        """Put measurements at the positions estimated for their own times.

        Parameters
        ----------
        measurements : Tracks or Source, optional
            They need no positions. By default, the fitted tracks. Rows of other animals, or outside their animal's
            track, are dropped with a warning, and counted in the result's `report`.
        **options : ReadOptions
            Those of `pg.read`.

        Returns
        -------
        Tracks
            With the covariance of each position, for which `pg.fit` allows.
        """
        source = self.tracks if measurements is None else measurements
        return place_measurements(source, options, self.tracks, self._at, self._velocity_errors)

    def _velocity_errors(self, animal: np.ndarray, days: np.ndarray) -> np.ndarray | None:
        """As `Tracks.velocity_errors`, for rows in order of animal and time; or None if the model cannot say."""
        return None

    def draws(self, count: int = 100, *, seed: Seed = None) -> pd.DataFrame:
        """Tracks that the animals may have taken.

        Parameters
        ----------
        count : int, default 100
            How many.
        seed : Seed, optional
            For the random draws.

        Returns
        -------
        pd.DataFrame
            A row for each `draw` and each distinct time of the fixes.
        """
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count must be a whole number, 1 or more, not {count!r}.")
        rows = self.tracks.to_frame()[["track", "time"]].drop_duplicates()
        xy = self._draw(count, np.random.default_rng(seed))[:, rows.index].reshape(-1, 2)
        frame = pd.concat([rows] * count, keys=range(count), names=["draw"]).reset_index(0)
        columns = xy.T if self.tracks.projection is None else self.tracks.projection.to_lonlat(xy)
        frame[coordinates(self.tracks)] = np.column_stack(list(columns))
        return frame.reset_index(drop=True)

    def residuals(self, *, seed: Seed = 0) -> pd.DataFrame:
        """One-step-ahead residuals, which are independent and standard normal if the model holds.

        Parameters
        ----------
        seed : Seed, default 0
            Under t errors each fix's weight is drawn, so the residuals depend on it.

        Returns
        -------
        pd.DataFrame
            `east` and `north` for each fix. A track's first fix has none.

        References
        ----------
        Thygesen and others (2017). Validation of ecological state space models using the Laplace approximation.
        Environmental and Ecological Statistics 24, 317–339.
        """
        residuals = self._residuals(np.random.default_rng(seed))
        residuals[np.diff(self.tracks.animal, prepend=-1) != 0] = np.nan
        return self.tracks.to_frame()[["track", "time"]].assign(east=residuals[:, 0], north=residuals[:, 1])

    def plot(self, track: str | None = None) -> Figure:
        """Draw the fixes and the estimated path, on a map and against time.

        Parameters
        ----------
        track : str, optional
            One animal's name. By default all.

        Returns
        -------
        Figure
            Three panels.
        """
        if track is not None and track not in self.tracks.names:
            raise InputError(f"There is no track {track!r}. There are: {', '.join(self.tracks.names)}.")
        times = fix_times(self.tracks)
        between = self.positions(every=times.step.sum() / _PLOTTED_TIMES)
        path = pd.concat([self.positions(), between]).sort_values(["track", "time"])
        fixes = self.tracks.to_frame()
        if track is not None:
            fixes = fixes[fixes["track"] == track]
            path = path[path["track"] == track]
        return plot_track(fixes, path)

    def _sources(self) -> Sequence[Path]:
        return self.tracks.sources

    def _table(self, rows: pd.DataFrame, xy: np.ndarray, covariance: np.ndarray) -> pd.DataFrame:
        bare = Tracks(rows, np.zeros(len(rows), int), self.tracks.projection)
        return bare.with_positions(xy, covariance).to_frame()

    def _fitted_to(self) -> str:
        count = len(self.tracks.names)
        return f"{len(self.tracks):,} fixes of {count:,} track{'s' * (count > 1)}"
