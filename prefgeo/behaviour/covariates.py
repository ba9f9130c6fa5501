"""Columns of the tracks, as a design matrix for the switches between states."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, Self

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.registry import savable
from prefgeo.tracks import Tracks

DAYLIGHT = "daylight"
_MOST_LEVELS = 12
_SUNSET = -0.833  # the sun's elevation in degrees when its rim, refracted, meets the horizon


@savable("behaviour.Covariates")
@dataclass(frozen=True, eq=False)
class Covariates:
    """A number is measured from its mean, and a category from its first level."""

    table: pd.DataFrame
    levels: Mapping[str, list[Any]]

    @classmethod
    def of(cls, tracks: Tracks, names: str | Sequence[str] | None) -> Self:
        if names is None:
            names = []
        elif isinstance(names, str):
            names = [names]
        if isinstance(names, pd.DataFrame | Mapping) or not all(isinstance(name, str) for name in names):
            raise InputError("covariates must be names of columns. Add them to the table before pg.read.")
        frame = tracks.to_frame()
        table = pd.DataFrame({name: _column(tracks, frame, name) for name in names}, frame.index)
        numeric = table.select_dtypes("number").columns
        levels = {
            name: pd.Categorical(table[name]).remove_unused_categories().categories.tolist()
            for name in table
            if name not in numeric
        }
        for name, found in levels.items():
            if len(found) > _MOST_LEVELS:
                raise InputError(
                    f"The covariate {name} has {len(found)} levels. Group them, or make it a number."
                )
        covariates = cls(table, levels)
        design = covariates.design()
        if np.linalg.matrix_rank(design / np.abs(design).max(axis=0)) < design.shape[1]:
            raise InputError(f"The covariates {', '.join(names)} repeat one another. Leave one out.")
        return covariates

    def columns(self, name: str) -> list[str]:
        """What a covariate's coefficients are called."""
        return [f"{name}={level}" for level in self.levels[name][1:]] if name in self.levels else [name]

    @property
    def names(self) -> list[str]:
        return [column for name in self.table for column in self.columns(name)]

    def design(self, table: pd.DataFrame | None = None) -> np.ndarray:
        """A column of ones, and then one for each of `names`."""
        table = self.table if table is None else table
        columns = [np.ones(len(table))]
        for name in self.table:
            if name in self.levels:
                columns += [(table[name] == level).to_numpy(float) for level in self.levels[name][1:]]
            else:
                columns.append(table[name].to_numpy(float) - self.table[name].mean())
        return np.column_stack(columns)

    def cases(self, at: Mapping[str, Any] | None) -> pd.DataFrame:
        """Every combination of the values in `at`. Other numbers take their mean, and categories each level."""
        choices = {
            name: self.levels[name] if name in self.levels else [self.table[name].mean()]
            for name in self.table
        }
        for name, values in dict({} if at is None else at).items():
            if name not in choices:
                raise InputError(
                    f"{name!r} is not a covariate of this fit. It has: {', '.join(choices) or 'none'}."
                )
            choices[name] = list(dict.fromkeys(np.atleast_1d(values).tolist()))
            if name in self.levels and not set(choices[name]) <= set(self.levels[name]):
                raise InputError(f"The levels of {name} are {self.levels[name]}, not {choices[name]}.")
            if name not in self.levels and not np.isfinite(pd.to_numeric(choices[name], "coerce")).all():
                raise InputError(f"{name} takes finite numbers, not {choices[name]}.")
        return pd.DataFrame(list(product(*choices.values())), columns=list(choices))


def _column(tracks: Tracks, frame: pd.DataFrame, name: str) -> pd.Series:
    if name in frame:
        column = frame[name]
    elif name == tracks.variable:
        column = frame["value"]
    elif name == DAYLIGHT and tracks.projection is not None and tracks.epoch is not None:
        light = sun_elevation(frame["time"], frame["lon"], frame["lat"]) > _SUNSET
        column = pd.Series(np.where(light, "day", "night"))
    elif name == DAYLIGHT:
        raise InputError(
            "Daylight needs dates and longitudes. Read the tracks with crs, or give them a column named daylight."
        )
    else:
        raise InputError(f"The tracks have no column {name!r}. They have: {', '.join(map(str, frame))}.")
    if column.dtype.kind in "mM":
        raise InputError(f"The covariate {name} holds times. Turn it into a number or a category first.")
    column = column.mask(column.isin([np.inf, -np.inf]))
    if missing := column.isna().sum():
        column = column.groupby(tracks.animal).ffill().groupby(tracks.animal).bfill()
        if column.isna().any():
            track = frame["track"][column.isna()].iloc[0]
            raise InputError(f"Track {track} has no value of {name}. Leave out the track or the covariate.")
        warn(
            f"{name} is missing at {missing} fixes, which take the track's previous value, or else its next."
        )
    if column.nunique() < 2:
        raise InputError(f"The covariate {name} is {column.iloc[0]} at every fix. Leave it out.")
    return column


def sun_elevation(times: pd.Series, lon: pd.Series, lat: pd.Series) -> np.ndarray:
    """Degrees above the horizon, from the low-precision series for the sun's place.

    >>> noon = pd.Series(pd.to_datetime(["2024-06-21 12:02"], utc=True))
    >>> sun_elevation(noon, pd.Series([0.0]), pd.Series([50.0])).round(1)
    array([63.4])
    """
    days = ((times - pd.Timestamp("2000-01-01 12:00", tz="UTC")) / pd.Timedelta(days=1)).to_numpy(float)
    anomaly = np.radians(357.529 + 0.98560028 * days)
    tilt = np.radians(23.439)
    along = np.radians(280.459 + 0.98564736 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    declination = np.arcsin(np.sin(tilt) * np.sin(along))
    ascension = np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along))
    hour = np.radians(280.46062 + 360.98564737 * days + lon.to_numpy(float)) - ascension
    north = np.radians(lat.to_numpy(float))
    height = np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.cos(hour)
    return np.degrees(np.arcsin(np.clip(height, -1, 1)))
