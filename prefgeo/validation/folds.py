"""Dealing rows into folds, and holding a fold out."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.tracks import Tracks, levels_of, listed, without_values
from prefgeo.validation.common import require_count

USUAL_FOLDS = 5
_BLOCKS_ACROSS = 6


def assign(
    tracks: Tracks, by: str, folds: int | None, block_size: float | None, seed: Any
) -> tuple[pd.Series, str]:
    """Each row's fold, missing if it is never held out, and the scheme in words."""
    if block_size is not None and by != "block":
        raise InputError("block_size is only for folds by block. Leave it out, or choose those.")
    if is_forecast(tracks, by):
        return _periods(tracks, USUAL_FOLDS if folds is None else folds), "future periods"
    groups, scheme = _groups(tracks, by, block_size)
    valued = has_value(tracks)
    if lacking := (groups.isna() & valued).sum():
        warn(f"{lacking:,} values have no {by}, so they are in every fit and are never scored.")
    sizes = groups[valued].value_counts().sort_index()
    if len(sizes) < 2:
        remedy = "Lower block_size." if by == "block" else "Hold out blocks instead, with by='block'."
        raise InputError(
            f"Cross-validation by {by} needs two or more with values; there is {len(sizes)}. {remedy}"
        )
    if folds is None and by not in ("animal", "block"):
        return groups.where(groups.isin(sizes.index)), scheme
    folds = min(USUAL_FOLDS, len(sizes)) if folds is None else folds
    require_count("folds", folds, 2)
    if folds > len(sizes):
        raise InputError(
            f"There are only {len(sizes)} groups by {by}, too few for {folds} folds. Lower folds."
        )
    return groups.map(_dealt(sizes, folds, np.random.default_rng(seed))).astype("Int64"), scheme


def has_value(tracks: Tracks) -> np.ndarray:
    """For each row, at any level."""
    return np.logical_or.reduce([np.isfinite(level.values) for level in levels_of(tracks)])


def is_forecast(tracks: Tracks, by: str) -> bool:
    """Whether each fold is predicted from the past alone. A user's own column of that name comes first."""
    return by == "future" and by not in tracks.to_frame()


def holding_out(tracks: Tracks, held: np.ndarray) -> Tracks:
    """The tracks with these rows' values gone, and no step to, from or across them.

    Their bare positions stay, so that every fold's mesh reaches the places that it must predict.
    """
    return without_values(tracks, held).cut_before(held | np.roll(held, 1))


def _periods(tracks: Tracks, folds: int) -> pd.Series:
    """The later half of the values, in periods of about equal counts."""
    require_count("folds", folds, 1)
    if tracks.days is None:
        raise InputError("Leaving out the future needs times, and these data have none. Use by='block'.")
    days = tracks.days[has_value(tracks)]
    starts = np.quantile(days, 0.5 + np.arange(folds) / (2 * folds), method="higher")
    if not (np.diff(starts, prepend=days.min()) > 0).all():
        raise InputError(f"The values have too few different times for {folds} periods. Lower folds.")
    period = pd.Series(np.searchsorted(starts, tracks.days, side="right"), dtype="Int64")
    return period.where(period > 0)


def _groups(tracks: Tracks, by: str, block_size: float | None) -> tuple[pd.Series, str]:
    frame = tracks.to_frame()
    if by == "block":
        size = tracks.extent / _BLOCKS_ACROSS if block_size is None else block_size
        if not (isinstance(size, Real) and 0 < float(size) < np.inf):
            raise InputError(f"block_size must be a positive length; got {size!r}.")
        places = tracks.domain.embed(tracks.xy)
        corners = np.floor((places - places.min(axis=0)) / size * (1 - 1e-9))
        blocks = np.unique(corners, axis=0, return_inverse=True)[1].ravel()
        return pd.Series(blocks), f"blocks of side {size:.4g} {tracks.length_unit}".strip()
    if by == "animal":
        return frame["track"], by
    if not isinstance(by, str) or by not in frame:
        raise InputError(
            f"by must be 'animal', 'block', 'future' or one of the columns {listed(frame.columns)}; got {by!r}."
        )
    return frame[by], f"the column {by!r}"


def _dealt(sizes: pd.Series, folds: int, rng: np.random.Generator) -> dict[Any, int]:
    """Groups in random order, each to the fold that has fewest values so far."""
    totals, fold_of = np.zeros(folds), {}
    for group, size in sizes.iloc[rng.permutation(len(sizes))].items():
        fold = int(totals.argmin())
        totals[fold] += size
        fold_of[group] = fold + 1
    return fold_of
