"""From the option `noise_sd` to a fixed parameter, or to an error that is stated for each row."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.measurement import IDENTITY, StatedError, Transform, stated_in
from prefgeo.tracks import Tracks, with_frame

_COLUMN = "noise_sd"


def with_noise_as_column(source: Any, noise_sd: Any) -> tuple[Any, Any]:
    """An array becomes a column, and so follows its rows wherever they are sorted, dropped or held out."""
    if isinstance(noise_sd, Mapping) or not pd.api.types.is_list_like(noise_sd):
        return source, noise_sd
    if not isinstance(source, Tracks | pd.DataFrame):
        raise InputError(
            "An array for noise_sd goes with Tracks or a DataFrame, whose rows it matches. Read the data first, "
            "or name a column."
        )
    sd = np.ma.filled(noise_sd.astype(float), np.nan) if np.ma.isMaskedArray(noise_sd) else noise_sd
    try:
        sd = np.asarray(sd, float)
    except (TypeError, ValueError):
        raise InputError(
            "An array for noise_sd must hold numbers. For a column, give its name alone."
        ) from None
    if sd.shape != (len(source),):
        raise InputError(
            f"noise_sd has the shape {sd.shape}, but there are {len(source):,} rows. Give one for each, or name a "
            "column, which stays with its rows when reading sorts or drops them."
        )
    if isinstance(source, Tracks):
        return with_frame(source, source.to_frame().assign(**{_COLUMN: sd})), _COLUMN
    return source.assign(**{_COLUMN: sd}), _COLUMN


def noise_of(
    tracks: Tracks, noise_sd: Any, transform: Transform
) -> tuple[dict[str, float], StatedError | None]:
    """A number is the whole noise. But it is in the data's units, so on another scale it is stated for each row."""
    if noise_sd is None:
        return {}, None
    if isinstance(noise_sd, str):
        return {}, StatedError.of(tracks, noise_sd)
    number = np.asarray(noise_sd)[()]
    if not (isinstance(number, Real) and 0 < float(number) < np.inf):
        raise InputError(
            f"noise_sd must be a positive number, the name of a column, or an array; got {noise_sd!r}. "
            "In a dict, give numbers or names."
        )
    sd = float(number)
    return (
        ({"noise_sd": sd}, None) if transform == IDENTITY else ({}, StatedError(np.full(len(tracks), sd), sd))
    )


def stated_for_others(data: Tracks, noise_sd: Any) -> StatedError | None:
    """Other data need not have the column."""
    sd = stated_in(data.to_frame(), noise_sd, data.depth) if isinstance(noise_sd, str) else None
    return (
        None if sd is None or np.isnan(sd[np.isfinite(data.values)]).all() else StatedError.of(data, noise_sd)
    )
