"""Putting measurements where their animal was."""

import os
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.movement.time_queries import coordinates, match_times
from prefgeo.tracks import Tracks, listed, names_a_position, read

Locator = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Takes animals and days, and gives positions and their covariances in the plane."""


def place_measurements(
    source: Any,
    options: Mapping[str, Any],
    fitted: Tracks,
    locate: Locator,
    velocity_errors: Callable[[np.ndarray, np.ndarray], np.ndarray | None],
) -> Tracks:
    casts = _without_positions(source, options)
    measured = read(source, **options) if casts is None else _read_casts(casts, source, options, fitted)
    if measured.days is None:
        raise InputError("The measurements have no times. Name their column with columns={'time': ...}.")
    rows = measured.to_frame()[["track", "time"]]
    report = deepcopy(measured.report)
    if _same_lone_animal(measured, fitted):
        rows["track"] = fitted.names[0]
        report.assume(f"The measurements are of {fitted.names[0]}, the only animal fitted")

    animal, days, spanned = match_times(fitted, rows)
    unfitted = listed(rows["track"][animal < 0].unique(), 5)
    losses = {
        f"of animals that were not fitted ({unfitted})": animal < 0,
        "outside the time span of their animal's fixes": (animal >= 0) & ~spanned,
    }
    lost = {reason: int(mask.sum()) for reason, mask in losses.items() if mask.any()}
    told = " and ".join(f"{count:,} {reason}" for reason, count in lost.items())
    if not spanned.any():
        raise InputError(
            f"No measurement can be placed: there are {told}. The fitted tracks are {listed(fitted.names, 5)}. "
            "Check the ids and the times."
        )
    if lost:
        warn(f"Of {len(rows):,} measurements, dropped {told}.")
    for reason, count in lost.items():
        report.dropped[reason] = report.dropped.get(reason, 0) + count

    kept = replace(measured.subset(spanned), report=report).reprojected(fitted.projection)
    when = animal[spanned], days[spanned]
    placed = kept.with_positions(*locate(*when), velocity_errors(*when))
    return placed.reprojected(measured.projection) if casts is None else placed


def _same_lone_animal(measured: Tracks, fitted: Tracks) -> bool:
    """A table with no ids is named after its file, so its name says nothing."""
    unnamed = any("track" not in tracks.report.columns for tracks in (measured, fitted))
    return unnamed and len(measured.names) == len(fitted.names) == 1 and measured.names != fitted.names


def _without_positions(source: Any, options: Mapping[str, Any]) -> pd.DataFrame | None:
    """The source as a table, if it is a DataFrame or a CSV file that has no positions."""
    if {"lon", "x"} & set(options.get("columns") or ()):
        return None
    if isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in (".csv", ".tsv"):
        text = {"sep": None, "engine": "python", "encoding": options.get("encoding") or "utf-8-sig"}
        try:
            head = pd.read_csv(source, header=None, nrows=100, dtype=str, **text)
            if any(names_a_position(row) for row in head.to_numpy()):
                return None
            source = pd.read_csv(source, dtype=str, keep_default_na=False, **text)
        except Exception:  # `read` explains what is wrong with a file far better
            return None
    if isinstance(source, pd.DataFrame) and not hasattr(source, "geometry"):
        return None if names_a_position([*source.columns, *source.index.names]) else source
    return None


def _read_casts(casts: pd.DataFrame, source: Any, options: Mapping[str, Any], fitted: Tracks) -> Tracks:
    """`read` wants positions, so lend every row the first fix's."""
    if unusable := [name for name in ("bbox", "crs", "max_speed") if options.get(name) is not None]:
        raise InputError(
            f"{unusable[0]} needs positions, and these measurements have none. Place them first, and then "
            f"use read(placed.to_frame(), {unusable[0]}=...)."
        )
    measured = read(casts.assign(**fitted.to_frame()[coordinates(fitted)].iloc[0]), **options)
    return measured if isinstance(source, pd.DataFrame) else replace(measured, sources=(Path(source),))
