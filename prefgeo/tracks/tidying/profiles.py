"""Each profile's values at the depths asked for."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from prefgeo.tracks.ignored import Ignored, as_columns
from prefgeo.tracks.options import Options, column_of
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import OBSERVATION, PREFERENCE, TIDY_NAMES, key
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table, as_text
from prefgeo.tracks.tidying.measurements import Measurements, depth_column
from prefgeo.tracks.tidying.series import casts_in_series
from prefgeo.tracks.tidying.suspicion import warn_of_shared_places
from prefgeo.tracks.tidying.whole_casts import OUT_OF_RANGE, of_whole_casts

SURFACE_DBAR = 10.0
DEEP = {"pressure of a deep level": "pressure", "salinity of a deep level": "salinity"}
_DEEP_DBAR = (1000.0, 700.0, 500.0, 400.0)
_LONGEST_DRIFT = 0.01  # degrees, between two levels of a cast
_ERROR_NAMES = "{0}adjustederror {0}error {0}err {0}sd {0}std {0}uncertainty error sd uncertainty noisesd"


def with_values(
    frame: pd.DataFrame,
    found: Mapping[int, Measurements],
    is_unwanted: np.ndarray,
    table: Table,
    options: Options,
    report: Report,
) -> pd.DataFrame:
    """The frame with each variable's values, and with one row a profile if it had one a level."""
    first = next(iter(found.values()))
    every = [each for measured in found.values() for each in measured.ingredients or [measured]]
    ignored = {reason: counts for measured in every for reason, counts in measured.ignored.items()}
    found = {number: _in_range(measured, options, ignored, len(frame)) for number, measured in found.items()}
    profile = np.arange(len(frame))
    if first.row is None:
        profile = _profile_of_rows(frame, table, options)
        if "depth" not in (options.columns or {}):
            warn_of_shared_places(
                table, frame, profile, np.where(is_unwanted, np.nan, first.value), first.pressure
            )
    if first.pressure is None:
        return _as_they_are(frame, found, ignored, options)
    if first.variable.name == "value" and options.depth is None and profile.max() + 1 == len(frame):
        covariate = {first.used["depth"]: first.pressure}  # this is a tidy table
        return _as_they_are(frame, found, ignored, options).assign(**covariate)

    row, owner, distance = np.arange(len(frame)), profile, first.pressure
    whole_dives = options.depth is None and not any(measured.ingredients for measured in found.values())
    if first.row is None and (casts := casts_in_series(frame, profile, distance, whole_dives=whole_dives)):
        report.assume("Each dive gives one value" if whole_dives else "Each descent and ascent is a profile")
        profile, distance = casts.profile, np.abs(distance - (options.depths[0] or 0))
        row, owner = np.append(row, casts.shared), np.append(profile, casts.ended)
    count = profile.max() + 1

    ignored = {reason: np.bincount(profile, counts, count) for reason, counts in ignored.items()}
    by_level = frame
    if count < len(frame):
        frame = _one_row_each(frame, profile, distance, is_unwanted)

    def levels_of(measured: Measurements) -> Levels:
        assert measured.pressure is not None
        if measured.row is None:
            return Levels.of(owner, measured.pressure[row], measured.value[row], count)
        return Levels.of(measured.row, measured.pressure, measured.value, count)

    columns: dict[str, np.ndarray] = {}
    for number, measured in found.items():
        levels = levels_of(measured)
        if len(levels.table):
            reached = [*report.pressure_range, *map(float, levels.table["pressure"].agg(["min", "max"]))]
            report.pressure_range = [min(reached), max(reached)]
        if measured.ingredients:
            places = frame.reindex(columns=["lon", "lat"]).set_axis(profile[frame.index]).sort_index()
            salinity = [levels_of(each).table for each in measured.ingredients[1:]]
            columns |= of_whole_casts(
                number, places.to_numpy(float), options, ignored, levels.table, *salinity
            )
            continue
        of_what = f" of {measured.variable.name}" if len(options.variables) > 1 else ""
        for name, depth in options.value_columns(number).items():
            columns[name] = levels.at(depth)
            if depth in options.depths:
                where = f"at {SURFACE_DBAR:g} dbar or above" if depth is None else f"around {depth:g} dbar"
                ignored[f"profiles with no good level{of_what} {where}"] = np.isnan(columns[name])
        if measured.variable.name == "salinity":
            columns |= dict(zip(DEEP, _deepest(levels), strict=True))
        for name in _error_columns(table, measured):
            if name in by_level and name not in frame:
                stated = pd.to_numeric(by_level[name], errors="coerce").where(np.isfinite(measured.value))
                errors = levels_of(measured._replace(value=stated.to_numpy(float)))
                for depth in options.depths:
                    columns[column_of(name, depth if options.is_for_profiles else None)] = errors.at(depth)
    columns |= as_columns(ignored)
    return _beside(frame, {name: values[profile[frame.index]] for name, values in columns.items()})


def _deepest(levels: "Levels") -> tuple[np.ndarray, np.ndarray]:
    """The pressure and the value at the deepest of some standard levels that each profile has."""
    values = np.array([levels.at(depth) for depth in _DEEP_DBAR])
    first = np.isfinite(values).argmax(axis=0)
    return np.take(_DEEP_DBAR, first), values[first, np.arange(len(first))]


def _error_columns(table: Table, measured: Measurements) -> list[str]:
    """Those that state each level's error. They are interpolated as the values are."""
    stem = key(measured.used["value"]).removesuffix("adjusted")
    return table.named(_ERROR_NAMES.format(stem)) if measured.row is None else []


def _in_range(measured: Measurements, options: Options, ignored: Ignored, rows: int) -> Measurements:
    def ignore(values: np.ndarray, reason: str) -> None:
        counts = values if measured.row is None else np.bincount(measured.row[values], minlength=rows)
        ignored[reason] = ignored.get(reason, 0) + counts

    if measured.pressure is None:
        ignore(np.isnan(measured.value), "values that are missing, fill or flagged")
    if options.value_range is None or measured.ingredients:
        return measured
    outside = (measured.value < options.value_range[0]) | (measured.value > options.value_range[1])
    ignore(outside, OUT_OF_RANGE)
    return measured._replace(value=np.where(outside, np.nan, measured.value))


def _as_they_are(
    frame: pd.DataFrame, found: Mapping[int, Measurements], ignored: Ignored, options: Options
) -> pd.DataFrame:
    values = {name: each.value for number, each in found.items() for name in options.value_columns(number)}
    return _beside(frame, values | as_columns(ignored))


def _beside(frame: pd.DataFrame, columns: Mapping[str, np.ndarray]) -> pd.DataFrame:
    return pd.concat([frame, pd.DataFrame(columns, frame.index)], axis="columns")


def without_levels(
    frame: pd.DataFrame, is_unwanted: np.ndarray, table: Table, options: Options
) -> pd.DataFrame:
    """One row a fix from a table that gives no values. It has levels if most rows repeat a time and a place."""
    if not (depth := table.column_for("depth", options)):
        return frame
    profile = _profile_of_rows(frame, table, options)
    if profile.max() + 1 > len(frame) / 2:
        return frame
    return _one_row_each(frame, profile, np.abs(parse_numbers(table, depth, options)), is_unwanted)


class Levels(NamedTuple):
    """The good levels of `profiles` profiles, sorted by profile and then pressure.

    >>> levels = Levels.of(np.array([0, 0, 1]), np.array([4.0, 20.0, 30.0]), np.array([3.0, 1.0, 5.0]), 2)
    >>> levels.at(12), levels.at(None)
    (array([ 2., nan]), array([ 3., nan]))
    """

    table: pd.DataFrame
    profiles: int

    @classmethod
    def of(cls, profile: np.ndarray, pressure: np.ndarray, value: np.ndarray, profiles: int) -> "Levels":
        """From levels in any order. Those at one pressure are averaged, and those with a gap are left out."""
        good = np.isfinite(value) & np.isfinite(pressure)
        profile, pressure, value = profile[good], pressure[good], value[good]
        order = np.lexsort((value, pressure, profile))
        table = pd.DataFrame({"profile": profile[order], "pressure": pressure[order], "value": value[order]})
        return cls(
            table.drop_duplicates().groupby(["profile", "pressure"], as_index=False, sort=False).mean(),
            profiles,
        )

    def at(self, depth: float | None) -> np.ndarray:
        """Each profile's value, or NaN. It interpolates linearly in pressure, and never extrapolates.

        With no depth, it takes the shallowest level if that is at 10 dbar or above.
        """
        pressure = self.table.pressure
        if depth is None:
            return self._nearest(pressure <= SURFACE_DBAR, "first").value.to_numpy()
        above, below = self._nearest(pressure <= depth, "last"), self._nearest(pressure >= depth, "first")
        span = below.pressure - above.pressure
        weight = (depth - above.pressure) / span.where(span != 0, 1)
        return (above.value + weight * (below.value - above.value)).to_numpy()

    def _nearest(self, side: pd.Series, keep: str) -> pd.DataFrame:
        nearest = self.table[side].drop_duplicates("profile", keep=keep)
        return nearest.set_index("profile").reindex(range(self.profiles))


def _profile_of_rows(frame: pd.DataFrame, table: Table, options: Options) -> np.ndarray:
    """Levels belong together if they share a track, a time and a place, or a track and a profile id."""
    keys = frame[[name for name in ("track", "time", "lon", "lat", "x", "y") if name in frame]]
    if column := table.column_for("profile", options):
        keys = keys.assign(profile=as_text(table.frame[column]).to_numpy())
        if "time" in keys and keys["time"].dtype.kind == "M" and (keys["profile"] != "").all():
            times = keys.groupby(["track", "profile"])["time"]
            # Each level may have its own clock time. An id that comes back days later is another profile.
            if not (times.max() - times.min() > pd.Timedelta(hours=12)).any():
                keys = keys[["track", "profile"]]
    if "time" not in keys and "lon" in keys and depth_column(table, options):
        keys = _named_casts(keys, table)
    return keys.groupby(list(keys), dropna=False, sort=False).ngroup().to_numpy()


def _named_casts(keys: pd.DataFrame, table: Table) -> pd.DataFrame:
    """With no times, the rows of one station and cast belong together for as long as the ship only drifts."""
    if station := table.find("station stn stationid stationnumber"):
        keys = keys.assign(station=as_text(table.frame[station]).to_numpy())
    names = keys.drop(columns=["lon", "lat"])
    if names.shape[1] == 1 or (names == "").any(axis=None):
        return keys
    steps = keys.groupby(list(names))[["lon", "lat"]].diff()
    east = ((steps["lon"] + 180) % 360 - 180) * np.cos(np.radians(keys["lat"]))
    has_left = np.hypot(east, steps["lat"]) > _LONGEST_DRIFT
    return names.assign(visit=has_left.groupby([names[name] for name in names]).cumsum())


def _one_row_each(
    frame: pd.DataFrame, profile: np.ndarray, distance: np.ndarray, is_unwanted: np.ndarray
) -> pd.DataFrame:
    """Each profile's usable row of least `distance`, without the other columns that change from level to level."""
    ties = [pd.factorize(frame[name], sort=True)[0] for name in ("lon", "lat", "time") if name in frame]
    order = np.lexsort((*ties, distance, is_unwanted, profile))
    first = order[np.unique(profile[order], return_index=True)[1]]
    codes = {
        name: pd.factorize(frame[name])[0]
        for name in frame
        if name not in (*TIDY_NAMES, OBSERVATION, PREFERENCE)
    }
    varying = [name for name, code in codes.items() if (code != code[first][profile]).any()]
    return frame.iloc[np.sort(first)].drop(columns=varying)
