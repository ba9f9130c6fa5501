"""The data whose worth is asked for: some that a fit holds, or casts that are only planned."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.mapping.build.alignment import in_frame_of
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.sea_bed import floor_at
from prefgeo.mapping.predict.times import coordinate
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.tracks import Tracks, listed, read

TRACKS = "tracks"


class Held(NamedTuple):
    """Data in the fit, by their `names`: all the tracks, sets of others, or single animals."""

    names: Sequence[str]

    def rows_in(self, model: Model) -> list[np.ndarray]:
        """A mask of the rows of each data set."""
        tracks = model.tracks
        is_named = np.isin(tracks.names, self.names)[tracks.animal] | (TRACKS in self.names)
        return [
            is_named,
            *(np.full(len(data.tracks), name in self.names) for name, data in model.others.items()),
        ]

    def places(self, column: WaterColumn) -> pd.DataFrame:
        """Of the casts that have a value at any level."""
        tables = [
            data.tracks.places()[rows & np.isfinite(data.tracks.values)]
            for model in column.models
            for data, rows in zip(model.data_sets, self.rows_in(model), strict=True)
        ]
        return pd.concat(tables).drop_duplicates(ignore_index=True)


class Planned(NamedTuple):
    """Casts that reach the `floor`. Their errors are `like` those of some data in the fit, or have that sd."""

    casts: Tracks
    floor: np.ndarray
    like: str | float

    def places(self, column: WaterColumn) -> pd.DataFrame:
        return self.casts.places()


def platforms_of(column: WaterColumn, of: Any, planned: Any, like: Any) -> dict[str, Held | Planned]:
    """By label, from the arguments of `Fit.contributions`."""
    others = list(dict.fromkeys(name for model in column.models for name in model.others))
    animals = list(dict.fromkeys(name for model in column.models for name in model.tracks.names))
    if of is None:
        of = [TRACKS, *others] if planned is None else []
    groups = of if isinstance(of, Mapping) else {str(name): name for name in _names(of)}
    platforms: dict[str, Held | Planned] = {}
    for label, names in groups.items():
        for name in _names(names) or [""]:
            if (count := [TRACKS, *others, *animals].count(name)) != 1:
                raise InputError(
                    f"{name!r} is the name of two things in this fit. Rename one, and fit again."
                    if count
                    else f"of has {name!r}. Give {listed([TRACKS, *others])}, or an animal: {listed(animals)}."
                )
        platforms[str(label)] = Held(_names(names))
    plans = {} if planned is None else planned if isinstance(planned, Mapping) else {"planned": planned}
    if plans and not (0 < float(like) < np.inf if isinstance(like, Real) else like in [TRACKS, *others]):
        raise InputError(f"like must be one of {listed([TRACKS, *others])}, or a positive sd; got {like!r}.")
    if plans and isinstance(like, Real) and len(column.variables) > 1:
        raise InputError("An sd is in one variable's units, and this fit has several. Give like as a name.")
    for label, table in plans.items():
        if label in platforms:
            raise InputError(f"{label!r} is in both of and planned. Give the plan another name.")
        platforms[str(label)] = _planned(column, str(label), table, like)
    if not platforms:
        raise InputError("of and planned are empty. Leave them out, for the tracks and each set of others.")
    return platforms


def planned_time(model: Model, platforms: Mapping[str, Held | Planned], at: Any) -> Any:
    """The middle of any plans, if the time matters and the places `at` have none of their own."""
    days = [
        each.casts.days
        for each in platforms.values()
        if isinstance(each, Planned) and each.casts.days is not None
    ]
    has_own = isinstance(at, Tracks) or (
        isinstance(at, pd.DataFrame) and model.tracks.times_of(at) is not None
    )
    if not days or has_own or not model.surface.changes_with_time:
        return None
    return coordinate(model.tracks, (), np.array(np.median(np.concatenate(days)))).values[()]


def _names(given: Any) -> list[str]:
    return [str(name) for name in ([given] if np.ndim(given) == 0 else given)]


def _planned(column: WaterColumn, label: str, table: Any, like: str | float) -> Planned:
    model = column.whole
    tracks = model.tracks
    table = table.to_frame() if isinstance(table, Tracks) else table
    if not isinstance(table, pd.DataFrame) or table.empty:
        raise InputError(
            f"The plan {label!r} must be a DataFrame, with a row for the place and time of each cast."
        )
    xy = tracks.locate(table)
    times = None if tracks.days is None else tracks.times_of(table)
    if times is None and model.surface.changes_with_time:
        raise InputError(
            f"This fit changes with time, so the plan {label!r} needs a column of times. Add one."
        )
    if times is not None and (tracks.epoch is not None) != (times.dtype.kind == "M"):
        raise InputError(
            f"The times of the plan {label!r} must be dates or numbers, as those of the data are."
        )
    days = None if times is None else tracks.days_of(times)
    is_usable = np.isfinite(xy).all(axis=1) & (days is None or np.isfinite(days))
    is_usable[is_usable] = model.surface.covers(model.surface.points(xy, days)[is_usable])
    if not is_usable.any():
        raise InputError(
            f"The plan {label!r} lies outside the mesh. Check its positions, or fit with a wider mesh."
        )
    if lost := np.sum(~is_usable):
        warn(
            f"{lost:,} of {len(table):,} casts of {label!r} lie outside the mesh or lack a time, and are left out."
        )

    frame = pd.DataFrame(xy, columns=["x", "y"])
    if tracks.projection is not None:
        frame = pd.DataFrame(np.transpose(tracks.projection.to_lonlat(xy)), columns=["lon", "lat"])
    frame["track"] = table["track"].array if "track" in table and times is not None else np.arange(len(table))
    if tracks.days is not None:
        frame["time"] = tracks.places()["time"].iloc[0] if times is None else times.array
    casts = in_frame_of(tracks, read(frame[is_usable]))
    casts = casts.with_values(np.full(len(casts), np.median(model.measurements.as_read)))
    floor = floor_at(column, casts.xy)
    floor = np.full(len(casts), np.inf) if floor is None else floor
    if short := np.sum(floor < (column.depths[-1] or 0)):
        warn(
            f"{short:,} of {len(casts):,} casts of {label!r} meet the sea floor above {column.depths[-1]:g} dbar."
        )
    return Planned(casts, floor, like)
