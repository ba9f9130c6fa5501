"""Putting measurements where their animal was."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np

from prefgeo.errors import InputError, warn
from prefgeo.movement.time_queries import coordinates, match_times
from prefgeo.tracks import Tracks, listed, read_measurements, selected_by_place

Locator = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Takes animals and days, and gives positions and their covariances in the plane."""


def place_measurements(
    source: Any,
    options: Mapping[str, Any],
    fitted: Tracks,
    locate: Locator,
    velocity_errors: Callable[[np.ndarray, np.ndarray], np.ndarray | None],
) -> Tracks:
    first_fix = fitted.to_frame()[coordinates(fitted)].iloc[0].to_dict()
    measured, had_positions = read_measurements(source, options, first_fix)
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
    return placed.reprojected(measured.projection) if had_positions else selected_by_place(placed, options)


def _same_lone_animal(measured: Tracks, fitted: Tracks) -> bool:
    """A table with no ids is named after its file, so its name says nothing."""
    unnamed = any("track" not in tracks.report.columns for tracks in (measured, fitted))
    return unnamed and len(measured.names) == len(fitted.names) == 1 and measured.names != fitted.names
