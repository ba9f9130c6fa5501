"""`map_many`, the way in."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo import parallel
from prefgeo.batch.slices import Slice, Slices
from prefgeo.batch.stacking import stacked
from prefgeo.errors import InputError
from prefgeo.files import PathLike
from prefgeo.geo import Box, on_land
from prefgeo.inference import cache_once_used
from prefgeo.mapping import Fit, FitOptions, PredictOptions, fit, with_noise_as_column
from prefgeo.tracks import ReadOptions, Tracks, read
from prefgeo.typing import Executor, Source

_PADDING = 0.05


def map_many(
    source: Tracks | Source,
    *,
    depths: Sequence[float] | None = None,
    months: bool | Sequence[int] | Sequence[str] | None = None,
    reading: ReadOptions | None = None,
    grid: PredictOptions | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> xr.Dataset:
    """Fit a separate map for each depth or month, or each pair of them, and give them all on one grid.

    Parameters
    ----------
    source : Tracks or Source
        Anything that `read` takes.
    depths : Sequence[float], optional
        Pressures in dbar, for the dimension `depth`.
    months : bool or Sequence[int] or Sequence[str], optional
        Numbers from 1 to 12, or True for all that have values: the dimension `month`, with the years pooled. Or
        months like ``"2024-02"``: the dimension `time`.
    reading : ReadOptions, optional
        The options of `read`, like ``{"variable": "salinity"}``.
    grid : PredictOptions, optional
        The options of `Fit.predict`, like ``{"resolution": 0.25}``. By default the grid spans every slice's data.
    jobs : int, optional
        The number of local processes; −1 for one a core. By default the work is done in this process.
    executor : Executor, optional
        Workers of your own, in place of `jobs`. They are left running.
    checkpoint : PathLike, optional
        A folder in which to keep each finished fit, so that the same call resumes.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal and in a notebook.
    **options : FitOptions
        Those of `fit`.

    Returns
    -------
    xr.Dataset
        The maps. Each slice's `converged`, `problem`, `value_count` and parameters are coordinates. A slice that
        failed is NaN, with a warning.

    Raises
    ------
    InputError
        If there are neither `depths` nor `months`, or an option is in the wrong place.

    Examples
    --------
    >>> import prefgeo as pg
    >>> seals = pg.simulate_seals(seed=0, animals=3, fixes=60).tracks
    >>> maps = pg.map_many(seals, months=[1], grid={"resolution": 1}, sampler=None)
    >>> maps["estimate"].dims
    ('month', 'lat', 'lon')
    """
    months = None if months is False else months
    if depths is None and months is None:
        raise InputError("Give depths, months or both. For a single map, use pg.fit.")
    reading, grid = {} if reading is None else reading, {} if grid is None else grid
    _check_places({"reading": reading, "grid": grid, "options": options})
    if months is not None and pd.api.types.is_list_like(grid.get("time")):
        raise InputError(
            "months gives each map its own date, so it cannot go with several times. Leave one out."
        )
    source, options["noise_sd"] = with_noise_as_column(source, options.get("noise_sd"))
    slices = Slices.of(source, options.pop("others", None), depths, months, reading)
    found = [
        data
        for each in slices.named.values()
        if each.tracks
        for data in (each.tracks, *(each.others or {}).values())
    ]
    if not found:
        raise InputError(
            "There are no values in any of these months. Use months=True for those that have some."
        )
    outcomes = parallel.run(
        partial(_map_slice, options, _common_grid(grid, found)),
        slices.named,
        jobs=jobs,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        label="Maps",
        prepare=cache_once_used,
    )
    parallel.require_any(outcomes)
    return stacked(outcomes, slices.axes)


def _check_places(given: Mapping[str, Any]) -> None:
    """Say where an option belongs, if it is in the wrong one of the three places."""
    known = {"reading": _options_of(read), "grid": _options_of(Fit.predict), "options": _options_of(fit)}
    for place, options in given.items():
        if not isinstance(options, Mapping):
            raise InputError(f"{place} must be a dict of options, any of: {', '.join(known[place])}.")
        for name in [name for name in options if name not in known[place]]:
            ways = [
                f"{name}=..." if home == "options" else f"{home}={{{name!r}: ...}}"
                for home in known
                if name in known[home]
            ]
            remedy = f"Give it as {' or '.join(ways)}" if ways else f"There are: {', '.join(known[place])}"
            raise InputError(
                f"{name!r} is not {'an option of pg.fit' if place == 'options' else f'for {place}'}. {remedy}."
            )


def _options_of(function: Callable[..., Any]) -> list[str]:
    return list(inspect.signature(function).parameters)[1:]


def _common_grid(grid: Mapping[str, Any], found: Sequence[Tracks]) -> dict[str, Any]:
    """Whatever `predict` would choose from one slice's data is chosen here from them all."""
    if isinstance(grid.get("at"), pd.DataFrame | Tracks):
        raise InputError("map_many makes grids, so at must be a grid and not a table of places.")
    places = pd.concat([_places(tracks) for tracks in found]).to_numpy().T
    chosen: dict[str, Any] = {"mask_land": bool(found[0].projection is None or on_land(*places).mean() < 0.5)}
    if grid.get("at") is None:
        chosen["bbox"] = _around(places, found[0])
    return chosen | {name: value for name, value in grid.items() if value is not None}


def _around(places: np.ndarray, tracks: Tracks) -> tuple[float, ...]:
    if tracks.projection is None:
        pad = _PADDING * np.ptp(places, axis=1).max()
        return (*(places.min(axis=1) - pad).tolist(), *(places.max(axis=1) + pad).tolist())
    west, south, east, north = Box.around(*places)
    squeeze = max(np.cos(np.radians((south + north) / 2)), 0.05)
    rise = _PADDING * max(north - south, (east - west) * squeeze)
    run = min(rise / squeeze, (360 - (east - west)) / 2)
    return west - run, max(south - rise, -90), east + run, min(north + rise, 90)


def _places(tracks: Tracks) -> pd.DataFrame:
    return tracks.to_frame()[["lon", "lat"] if tracks.projection else ["x", "y"]]


def _map_slice(options: Mapping[str, Any], grid: Mapping[str, Any], piece: Slice) -> dict[str, Any]:
    if piece.tracks is None:
        raise InputError(piece.problem)
    fitted = fit(piece.tracks, others=piece.others or None, **options)
    prediction = fitted.predict(**{"time": piece.date if fitted.changes_with_time else None, **grid})
    return {
        "map": prediction.to_dict(data="array"),
        "problem": fitted.estimates.problem,
        "count": int(np.isfinite(fitted.tracks.values).sum()),
    }
