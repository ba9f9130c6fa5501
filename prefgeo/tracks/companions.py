"""Reading data that go with some tracks. Which options of `read` pass on is decided here, and nowhere else."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import replace
from typing import Any

from prefgeo.errors import InputError, warn
from prefgeo.geo import Box
from prefgeo.tracks import cleaning
from prefgeo.tracks.cast_quantities import BOTTOM_TEMPERATURE, DEFINITIONS, in_words, thresholds_of
from prefgeo.tracks.exports import NeedsPlacing
from prefgeo.tracks.ignored import count_ignored, without_counts
from prefgeo.tracks.options import NoSuchVariable, NoTimes, Options
from prefgeo.tracks.profiles import Profiles
from prefgeo.tracks.reading import read_with, selection_of
from prefgeo.tracks.screening import in_own_plane
from prefgeo.tracks.shortfalls import at_the_floor, count_shortfalls
from prefgeo.tracks.tables.table import NotTagData
from prefgeo.tracks.tables.variables import TEMPERATURE, is_known
from prefgeo.tracks.tidying.whole_casts import LAST_LEVEL
from prefgeo.tracks.tracks import Tracks

_OF_THE_EXPORT = ("crs", "date_order", "timezone", "encoding", "decimal")


def read_like(source: Any, tracks: Tracks) -> Tracks:
    """Read other data, such as floats, for the same variable, depth, box, period and quality as `tracks`.

    Options that describe a file's layout or an animal's movement do not pass on. `Tracks` are returned as they are.

    Examples
    --------
    >>> import pandas as pd
    >>> from prefgeo import read
    >>> cast = pd.DataFrame({"lon": 70.0, "lat": -50.0, "pressure": [0, 100], "temperature": [4.0, 2.0]})
    >>> read_like(cast, read(cast, depth=50)).values
    array([3.])
    """
    other = source if isinstance(source, Tracks) else _read_like(source, tracks)
    _warn_of_two_definitions(other, tracks)
    return other


def _read_like(source: Any, tracks: Tracks) -> Tracks:
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)  # it may be read more than once
    options = {"depth": tracks.depth, "bbox": tracks.bbox, **tracks.selection}
    try:
        return _of_the_same_variable(source, tracks, options)
    except NoTimes:
        undated = _of_the_same_variable(source, tracks, options | {"start": None, "end": None})
        warn("The other data have no times, so start and end do not apply to them.")
        return undated


def read_locations(source: Any, options: Mapping[str, Any]) -> Tracks:
    """Read the fixes of the tags whose measurements are read with `options`. All of them help to place those."""
    given = {name: options.get(name) for name in _OF_THE_EXPORT} | {"columns": {"value": None}}
    return source if isinstance(source, Tracks) else read_with(source, given, purpose="fixes")


def read_unless_apart(source: Any, options: Mapping[str, Any]) -> Tracks | None:
    """As `read`; but None if the source holds measurements, and apart from them the fixes from which to place them."""
    try:
        return read_with(source, options, purpose="mapping")
    except NeedsPlacing:
        return None


def read_measurements(
    source: Any, options: Mapping[str, Any], stand_in: Mapping[str, float]
) -> tuple[Tracks, bool]:
    """Measurements to be placed on a track, and whether they had positions. If not, all are at `stand_in`."""
    if isinstance(source, Iterator) and not hasattr(source, "read"):
        source = list(source)
    with suppress(NotTagData):
        return read_with(source, options, purpose="values"), True
    if options.get("max_speed") is not None:
        raise InputError(
            "max_speed needs positions, and these measurements have none. Place them first, and then "
            "use read(placed.to_frame(), max_speed=...)."
        )
    return read_with(
        source, {**options, "bbox": None, "crs": None}, purpose="values", stand_in=stand_in
    ), False


def selected_by_place(tracks: Tracks, options: Mapping[str, Any]) -> Tracks:
    """Apply `bbox`, `crs` and the sea floor to measurements that have only now been given positions."""
    tracks = _in_box_and_plane(tracks, options)
    frame, report = tracks.to_frame(), deepcopy(tracks.report)
    count_ignored(frame, report)
    if LAST_LEVEL in frame:
        column = BOTTOM_TEMPERATURE if isinstance(tracks, Profiles) else "value"
        frame, reasons = at_the_floor(frame, column, options.get("thresholds"), report)
        count_shortfalls(reasons, BOTTOM_TEMPERATURE, None, report)
    return replace(tracks, _frame=without_counts(frame), report=report)


def _in_box_and_plane(tracks: Tracks, options: Mapping[str, Any]) -> Tracks:
    where = Options(**{name: options[name] for name in ("bbox", "crs") if options.get(name) is not None})
    if not vars(where):
        return tracks
    report = deepcopy(tracks.report)
    frame, segment = cleaning.selected(
        tracks.to_frame(), Options(**vars(where), max_gap=options.get("max_gap")), report
    )
    box = Box.of(where.bbox) if where.bbox is not None and "lon" in frame else None
    selection = tracks.selection | selection_of(where, dated=True)
    return in_own_plane(
        replace(tracks, _frame=frame, _cuts=segment, bbox=box, report=report, selection=selection), where.crs
    )


def depth_asked(tracks: Tracks) -> float | None:
    """Where to read a grid for these tracks. Their values may have had no depths of their own."""
    asked = tracks.selection.get("depth")
    return asked if tracks.depth is None and isinstance(asked, float) else tracks.depth


def _warn_of_two_definitions(other: Tracks, tracks: Tracks) -> None:
    def definition(data: Tracks) -> str:
        limits = thresholds_of(data.variable, data.selection.get("thresholds"))
        return f"{data.variable} {f'with {in_words(limits)}' if data.long_name else 'as a file gives it'}"

    if {other.variable, tracks.variable} <= set(DEFINITIONS) and definition(other) != definition(tracks):
        warn(
            f"The other data are {definition(other)}, and the tracks {definition(tracks)}. They share one "
            "surface, so make sure that they are defined alike, or set thresholds."
        )


def _of_the_same_variable(source: Any, tracks: Tracks, options: dict[str, Any]) -> Tracks:
    """The variable under the name that was asked for, or under its usual names, or in a column named value."""
    asked = options.get("variable")
    rest = {name: option for name, option in options.items() if name != "variable"}

    def read_as(variable: Any) -> Tracks:
        return read_with(source, rest | {"variable": variable}, is_companion=True)

    if tracks.variable is None or (asked is None and tracks.variable in ("value", TEMPERATURE.name)):
        return read_as(None)
    if asked not in (None, tracks.variable):
        with suppress(NoSuchVariable):
            return read_as(asked)
    try:
        return read_as(tracks.variable)
    except NoSuchVariable:
        other = read_as(None)
        if other.variable == "value":
            return other
        if other.variable is None or is_known(tracks.variable) or tracks.long_name:
            raise
    warn(
        f"The other data have no {tracks.variable!r}, so their {other.variable} is taken to be the same thing."
    )
    return other
