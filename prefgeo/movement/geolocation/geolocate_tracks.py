"""`geolocate`: choose a grid for the tracks, and estimate the parameters on it."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from prefgeo import progress
from prefgeo.errors import FitWarning, InputError, warn
from prefgeo.geo import Regions
from prefgeo.inference import Parameter, adjust, numerics
from prefgeo.movement.geolocation.evidence import Evidence
from prefgeo.movement.geolocation.geolocation_fit import GeolocationFit, length_unit
from prefgeo.movement.geolocation.grid_filter import GridFilter
from prefgeo.movement.geolocation.pilot import fit_pilot
from prefgeo.movement.geolocation.sea_grid import SeaGrid
from prefgeo.movement.geolocation.temperatures import Temperatures
from prefgeo.movement.knots import Knots
from prefgeo.movement.light import BiasedWalk, LightError, restricted_estimates
from prefgeo.movement.time_queries import fix_times
from prefgeo.tracks import Tracks, on_a_plane, read
from prefgeo.typing import Polygons, Source

logger = logging.getLogger("prefgeo")

_MOVE_VARIANCE = 1 / 3  # in cells², at which a move has the kurtosis of a normal one
_MOST_GROWTH = 2.5  # of D on one grid, beyond which the chances of a move pass 1
_MOST_SUBSTEPS = 5000
_GRIDS = 4
_MARGIN = 5.0  # standard deviations of the pilot's positions
_OF_TEMPERATURE = [
    Parameter("temperature_bias", 0.0, typical=0.3, prior=(0.0, 1.0)),
    Parameter("temperature_sd", 1.0, "log", bounds=(0.01, 20.0)),
]


def geolocate(
    tracks: Tracks | Source,
    *,
    temperature: xr.DataArray | xr.Dataset | None = None,
    measurements: Tracks | Source | None = None,
    error: LightError | None = None,
    land: bool | Regions | Polygons = True,
    cell: float | None = None,
    fixed: Mapping[str, float] | None = None,
) -> GeolocationFit:
    """Estimate where a tag was, from its light-based positions and the water that it measured.

    The model is that of `BiasedWalk`, solved on a grid as a hidden Markov model. Its tracks never cross land.

    Parameters
    ----------
    tracks : Tracks or Source
        The positions: `Tracks`, or anything that `read` takes. All the animals share the parameters.
    temperature : xr.DataArray or xr.Dataset, optional
        An xarray grid such as a satellite's, or a map from `Fit.predict`, whose `sd` is then allowed for. Never fit
        a map to temperatures that were placed with that same map.
    measurements : Tracks or Source, optional
        The tag's temperatures, if `tracks` does not hold them: anything that `MovementFit.place` takes.
    error : LightError, optional
        By default `LightError()`. For planar data, it is normal errors `sx` and `sy` with no known position.
    land : bool or Regions or Polygons, default True
        True for the world's shorelines, False for none, or your own polygons.
    cell : float, optional
        The side of a cell, in km. By default it is a third of a step's standard deviation, or else that of a fix.
    fixed : Mapping[str, float], optional
        Parameters to hold, by name.

    Returns
    -------
    GeolocationFit
        The probability of each cell at each time.

    Raises
    ------
    InputError
        If the temperature grid does not cover the track, or the cells are far too small.

    References
    ----------
    Pedersen and others (2010). Individual based population inference using tagging data. Technical report 2010-11,
    DTU Informatics, section 4.1.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> walk = np.random.default_rng(0).normal(0, 4, (2, 40)).cumsum(axis=1)
    >>> fixes = pd.DataFrame({"time": range(40), "x": walk[0], "y": walk[1]})
    >>> pg.movement.geolocate(fixes, fixed={"sx": 1, "sy": 1}).parameters.index.tolist()
    ['u', 'v', 'D', 'sx', 'sy']
    """
    tracks, fixed = on_a_plane(read(tracks)), dict(fixed or {})
    if error is None:
        error = LightError() if tracks.projection else LightError(first_known=False, equinox=False)
    _check(tracks, temperature, measurements, error, cell)
    with progress.bar("Geolocating"), numerics():
        pilot, parameters = fit_pilot(tracks, error, fixed)
        parameters = adjust([*parameters, *_OF_TEMPERATURE * (temperature is not None)], fixed=fixed)
        knots = _knots(tracks)
        route, covariance = pilot._at(knots.animal, knots.days)
        measured = tracks if measurements is None else pilot.place(measurements)
        values, margin = {p.name: p.start for p in parameters}, _MARGIN
        for _ in range(_GRIDS):
            step_sd = np.sqrt(2 * values["D"] * np.median(knots.step[knots.moves])) * length_unit(tracks)
            reach = margin * (np.sqrt(np.einsum("rii->ri", covariance)) + step_sd)
            bounds = np.array([(route - reach).min(axis=0), (route + reach).max(axis=0)])
            side = cell or _cell(tracks, values, step_sd, bounds)
            grid = SeaGrid.over(bounds, side, land, tracks.projection)
            logger.info("geolocating on %d × %d cells of %.3g", *grid.shape, side)
            temperatures = (
                None if temperature is None else Temperatures.of(temperature, measured, tracks, bounds)
            )
            if temperatures is not None:
                temperatures.check_cover(pilot._at(temperatures.animal, temperatures.days)[0], tracks)
            substeps, bounded = _substeps(knots, adjust(parameters, start=values), length_unit(tracks) / side)
            evidence = Evidence(tracks, error, temperatures, knots, grid)
            model = GridFilter(grid, knots, substeps, evidence, list(values), length_unit(tracks))
            estimates = restricted_estimates(model, bounded)
            is_cramped = _reaches_edge(model, estimates.theta)
            has_changed = not 1 / 3 < estimates.values["D"] / values["D"] < 2
            if not (is_cramped or has_changed):
                break
            values, margin = estimates.values, margin * (2 if is_cramped else 1)
        else:
            problem = (
                "the track reaches the edge of the grid" if is_cramped else "D changes with each new grid"
            )
            estimates = replace(estimates, problem=estimates.problem or problem)
    result = GeolocationFit(tracks, BiasedWalk(), error, estimates, grid, knots, substeps, temperatures)
    result._warn_unless_converged()
    if model.chances(estimates.theta)[knots.moves].min() <= 0:
        warn(
            "The drift is too fast for cells of this size, so D is too small to measure. Lower cell.",
            FitWarning,
        )
    return result


def _check(tracks: Tracks, temperature: Any, measurements: Any, error: Any, cell: Any) -> None:
    if not isinstance(error, LightError):
        raise InputError(f"error must be LightError(), not {error!r}.")
    if error.equinox and tracks.projection is None:
        raise InputError("Planar data have no latitude, and so no equinox. Use LightError(equinox=False).")
    if measurements is not None and temperature is None:
        raise InputError("The measurements need a grid to be compared with. Give one as temperature.")
    if cell is not None and not (isinstance(cell, Real) and 0 < float(cell) < np.inf):
        raise InputError(f"cell must be a positive length, not {cell!r}.")
    if hasattr(temperature, "predict"):
        raise InputError(
            "Give a map as temperature, not a fit: fit.predict(time=dates), for the dates of the track."
        )


def _knots(tracks: Tracks) -> Knots:
    """The times of the fixes. A gap is cut into steps of the usual length, and of about a day at most if dated."""
    fixes = fix_times(tracks)
    usual = np.median(fixes.step[fixes.moves])
    pieces = np.maximum(np.round(fixes.step / (1.0 if tracks.epoch is not None else usual)), 1).astype(int)
    own = np.repeat(np.arange(len(fixes)), pieces)
    share = (np.arange(len(own)) - np.repeat(pieces.cumsum() - pieces, pieces)) / pieces[own]
    return Knots(fixes.animal[own], fixes.days[own] + share * fixes.step[own])


def _cell(tracks: Tracks, values: Mapping[str, float], step_sd: float, bounds: np.ndarray) -> float:
    """Small enough for a step, a fix and the drift; but none of them may make the grid vast."""
    fix_sd = np.array([values["sx"], values["sy"]])
    if tracks.projection is not None:
        fix_sd *= (
            60 * length_unit(tracks) * np.array([np.cos(np.radians(tracks.to_frame()["lat"].median())), 1])
        )
    drift_limit = values["D"] * length_unit(tracks) / max(abs(values["u"]), abs(values["v"]), 1e-9)
    least = max(step_sd / 8, fix_sd.min() / 8, np.sqrt(np.ptp(bounds, axis=0).prod() / 1e6))
    return float(max(min(step_sd / 3, fix_sd.min(), drift_limit), least))


def _substeps(
    knots: Knots, parameters: list[Parameter], cells_per_length: float
) -> tuple[np.ndarray, list[Parameter]]:
    """How many moves each step needs at the parameters' starts, and the parameters with the limits that those set."""
    u, v, diffusivity, *others = parameters
    speed = max(abs(u.start), abs(v.start)) * cells_per_length
    rate = max(2 * diffusivity.start * cells_per_length**2 / _MOVE_VARIANCE, 8 * speed)
    if rate * knots.step.max() > _MOST_SUBSTEPS:
        raise InputError("The cells are far smaller than the animal's steps. Raise cell.")
    substeps = np.ceil(rate * knots.step).astype(int)
    fastest = 0.4 * np.min(substeps[knots.moves] / knots.step[knots.moves]) / cells_per_length
    limited = [replace(p, bounds=(-fastest, fastest)) for p in (u, v)]
    limited.append(replace(diffusivity, bounds=(diffusivity.start / 100, _MOST_GROWTH * diffusivity.start)))
    return substeps, [*limited, *others]


def _reaches_edge(model: GridFilter, theta: np.ndarray) -> bool:
    is_edge = np.pad(np.zeros(np.subtract(model.grid.shape, 2), bool), 1, constant_values=True)
    smoothed = model.smooth(theta, model.filter(theta)[0])[0]
    return any(probability[is_edge[window.cells]].sum() > 1e-3 for window, probability in smoothed)
