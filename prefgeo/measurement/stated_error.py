"""The error that a file or a user states for each value."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.registry import savable
from prefgeo.tracks import Tracks, column_of, key, listed


@savable("measurement.StatedError")
@dataclass(frozen=True, eq=False)
class StatedError:
    """Each row's `sd` in the data's units, which is the sensor's alone. A row that states none has the `usual` one."""

    sd: np.ndarray
    usual: float
    column: str | None = None

    @classmethod
    def of(cls, tracks: Tracks, column: str) -> Self:
        frame = tracks.to_frame()
        sd = stated_in(frame, column, tracks.depth)
        if sd is None:
            spare = frame.drop(columns=[*tracks.places(), "value"]).select_dtypes("number").columns
            raise InputError(
                f"noise_sd names {column!r}, which the tracks lack. Their other columns of numbers are: "
                f"{listed(spare) or 'none'}. Errors that differ within a profile are read from a column that is named "
                "after the variable, like temp_error."
            )
        needed = sd[np.isfinite(tracks.values)]
        if (is_bad := (needed < 0) | np.isinf(needed)).any():
            raise InputError(
                f"{is_bad.sum():,} of the standard deviations in {column!r} are negative or infinite, such as "
                f"{needed[is_bad][0]:g}. Make each zero or more, or NaN if it is not known."
            )
        if np.isnan(needed).all():
            raise InputError(
                f"{column!r} gives no number for any value of {tracks.variable}. Leave noise_sd out."
            )
        usual = float(np.nanmedian(needed))
        if missing := np.isnan(needed).sum():
            warn(f"{missing:,} of {len(needed):,} values have no {column}, and get the median, {usual:.3g}.")
        return cls(np.where(np.isnan(sd), usual, sd), usual, column)

    def subset(self, rows: np.ndarray) -> Self:
        return replace(self, sd=self.sd[rows])

    def of_new(self, table: pd.DataFrame | None, depth: float | None) -> np.ndarray | float:
        """For measurements that are yet to be made, in the rows of a table if there is one."""
        own = None if table is None or self.column is None else stated_in(table, self.column, depth)
        return self.usual if own is None else np.where(np.isfinite(own) & (own >= 0), own, self.usual)

    def __str__(self) -> str:
        return f"stated error ({self.column or format(self.usual, 'g')})"


def stated_in(table: pd.DataFrame, column: str, depth: float | None) -> np.ndarray | None:
    """Profiles have a column for each depth, unless the error is the same all the way down."""
    names = [
        name
        for wanted in (column_of(column, depth), column)
        for name in ([wanted] if wanted in table else [each for each in table if key(each) == key(wanted)])
    ]
    if not names:
        return None
    numbers = table[list(dict.fromkeys(names))].apply(pd.to_numeric, errors="coerce").astype(float)
    return numbers.bfill(axis="columns").iloc[:, 0].to_numpy()
