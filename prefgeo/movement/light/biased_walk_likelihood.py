"""A `BiasedWalk` and a `LightError`, laid out on some tracks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.geo import ELSEWHERE
from prefgeo.inference import Estimates, Parameter, jax_objective, maximum_likelihood, numerics
from prefgeo.movement.light.biased_walk import BiasedWalk, walk_parameters
from prefgeo.movement.light.extended_kalman import (
    ExtendedKalmanFilter,
    Filtered,
    LightFixes,
    run_filter,
    to_degrees,
    to_miles,
)
from prefgeo.movement.light.light_error import LightError, error_parameters, known_fixes, solar_days
from prefgeo.movement.light.region_borders import RegionBorders, region_borders
from prefgeo.movement.light.restricted import restricted_estimates
from prefgeo.movement.simulated_fixes import simulation_parameters, with_true_positions
from prefgeo.movement.time_queries import days_in
from prefgeo.tracks import Tracks

_STEPS_EACH_SIDE = 3  # of a pop-off


class BiasedWalkLikelihood:
    """`regions` names those that have parameters, by default all. The first of them stands in for any others."""

    def __init__(
        self, tracks: Tracks, model: BiasedWalk, error: LightError, regions: Sequence[str] | None = None
    ) -> None:
        if tracks.projection is None or tracks.epoch is None:
            raise InputError(
                "BiasedWalk needs longitudes, latitudes and dates. Read the data with crs or time_units, or "
                "fit GDCRW.random_walk(drift=True)."
            )
        self.tracks = tracks
        self.projection = tracks.projection
        self.fixes = _fixes(tracks, error)
        suffixes = ["1", "2"] if model.pop_off else [""]
        others = error_parameters(error)
        self.regions: list[str] = []
        self.borders = None
        if model.pop_off:
            others = [self._pop_off_time(), *others]
        if model.regions is not None:
            self.regions = [*model.regions.names, ELSEWHERE] if regions is None else list(regions)
            suffixes = [f"[{name}]" for name in self.regions]
            self.borders = region_borders(model.regions, self.regions, self.fixes.centre)
        self.parameters = [p for suffix in suffixes for p in walk_parameters(suffix)] + others
        self.filter = ExtendedKalmanFilter(len(suffixes), tuple(p.name for p in others))

    def maximise(self, parameters: Sequence[Parameter], regime: np.ndarray | None = None) -> Estimates:
        """With every step held to its `regime`."""
        fixes = self.fixes if regime is None else self.fixes._replace(regime=regime)
        with numerics():
            return maximum_likelihood(self.filter, parameters, jax.device_put(fixes))

    def maximise_restricted(self, parameters: Sequence[Parameter]) -> Estimates:
        with numerics():
            return restricted_estimates(jax_objective(self.filter, jax.device_put(self.fixes)), parameters)

    def run(self, theta: np.ndarray, regime: np.ndarray | None = None) -> Filtered:
        """With each step's regime given, or else found from the regions."""
        given = (self.fixes, self.borders) if regime is None else (self.fixes._replace(regime=regime), None)
        with numerics():
            return jax.device_get(run_filter(self.filter, theta, *given))

    def to_plane(self, state: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """States (..., len(rows), 2), as km in the tracks' plane."""
        degrees = to_degrees(state)
        return self.projection.to_plane(degrees[..., 0] + self.fixes.centre[rows], degrees[..., 1])

    def simulate(self, theta: np.ndarray, seed: int | np.random.Generator | None) -> Tracks:
        """Sibert's plane depends on the middle of the longitudes seen, so the same draws are laid out again there."""
        rows = np.arange(len(self.tracks))
        noises, errors = np.random.default_rng(seed).standard_normal((2, len(rows), 2))
        with numerics():
            rates = np.asarray(self.filter.rates(jnp.asarray(theta), self.fixes))
            bias, variance = (
                np.asarray(part)[rows] for part in self.filter.errors(jnp.asarray(theta), self.fixes)
            )
            centre = self.fixes.centre[rows]
            for _ in range(3):
                true = self._simulate_path(rates, noises, centre)
                seen = true + bias + np.sqrt(variance) * errors
                centre = _middles(seen[:, 0], self.tracks.animal)
        # Near an equinox a normal error can pass the pole, which no tag would report.
        seen_xy = self.projection.to_plane(seen[:, 0], np.clip(seen[:, 1], -89, 89))
        return with_true_positions(self.tracks.with_positions(self.projection.to_plane(*true.T)), seen_xy)

    def _simulate_path(self, rates: np.ndarray, noises: np.ndarray, centre: np.ndarray) -> np.ndarray:
        """True longitudes and latitudes. Here the regions act on the true position."""
        fixes = self.fixes
        origin = np.outer(centre, [1, 0])
        state = to_miles((fixes.seen + np.outer(fixes.centre, [1, 0]))[: len(centre)] - origin)
        for i in np.flatnonzero(~fixes.first):
            regime = 0
            if self.borders is not None:
                regime = int(_regime_at(self.borders, *to_degrees(state[i - 1]) + origin[i]))
            *velocity, diffusivity = rates[i, regime] * fixes.elapsed[i]
            state[i] = state[i - 1] + velocity + np.sqrt(2 * diffusivity) * noises[i]
        return to_degrees(state) + origin

    def _pop_off_time(self) -> Parameter:
        if len(self.tracks.names) > 1:
            raise InputError("Each tag has its own pop-off time. Fit one track at a time, using subset.")
        times = np.unique(self.fixes.liberty)
        if len(times) < (least := 4 * _STEPS_EACH_SIDE):
            raise InputError(f"A pop-off needs fixes at {least} times or more; the track has {len(times)}.")
        tau = Parameter("tau", float(np.median(times)), unit="day", typical=float(np.median(np.diff(times))))
        return replace(tau, bounds=(times[_STEPS_EACH_SIDE], times[-1 - _STEPS_EACH_SIDE]))


def simulate_biased_walk(
    tracks: Tracks,
    model: BiasedWalk,
    error: LightError,
    values: Mapping[str, float],
    seed: int | np.random.Generator | None,
) -> Tracks:
    walk = BiasedWalkLikelihood(tracks, model, error)
    of_errors = error_parameters(error)
    of_movement = [p for p in walk.parameters if p not in of_errors]
    parameters = simulation_parameters(of_movement, of_errors, values)
    return walk.simulate(np.array([p.to_working(p.start) for p in parameters]), seed)


_regime_at = jax.jit(RegionBorders.regime_at)


def _fixes(tracks: Tracks, error: LightError) -> LightFixes:
    frame = tracks.to_frame().assign(days=days_in(tracks))
    first = np.diff(tracks.animal, prepend=-1) != 0
    lon = frame["lon"].groupby(tracks.animal).transform(lambda lon: np.unwrap(lon, period=360))
    centre = _middles(lon.to_numpy(), tracks.animal)
    days = frame["days"].groupby(tracks.animal)
    liberty = (frame["days"] - days.transform("first")).to_numpy()
    fixes = LightFixes(
        seen=np.column_stack([lon - centre, frame["lat"]]),
        centre=centre + 360 * np.round((centre[0] - centre) / 360),
        liberty=liberty,
        elapsed=days.diff().fillna(0).to_numpy(),
        solar_day=solar_days(frame["time"]),
        first=first,
        exact=known_fixes(tracks, error),
        regime=np.zeros(len(first), int),
    )
    # A few sizes serve all data, so the filter is seldom compiled again. The padding repeats the first row.
    size = int(np.ceil(2 ** (np.ceil(2 * np.log2(max(len(first), 64))) / 2)))
    rows = np.append(np.arange(len(first)), np.zeros(size - len(first), int))
    return LightFixes(*(column[rows] for column in fixes))


def _middles(lon: np.ndarray, animal: np.ndarray) -> np.ndarray:
    by_animal = pd.Series(lon).groupby(animal)
    return ((by_animal.transform("min") + by_animal.transform("max")) / 2).to_numpy()
