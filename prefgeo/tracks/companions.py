"""Reading data that go with some tracks. Which options of `read` pass on is decided here, and nowhere else."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from prefgeo.errors import warn
from prefgeo.tracks.options import NoSuchVariable, NoTimes
from prefgeo.tracks.reading import read
from prefgeo.tracks.tables.variables import TEMPERATURE, is_known
from prefgeo.tracks.tracks import Tracks

_OF_THE_EXPORT = ("crs", "date_order", "timezone", "encoding", "decimal")


def read_like(source: Any, tracks: Tracks) -> Tracks:
    """Read other data, such as floats, for the same variable, depth, box, period and quality as `tracks`.

    Options that describe a file's layout or an animal's movement do not pass on. `Tracks` are returned as they are.

    Examples
    --------
    >>> import pandas as pd
    >>> cast = pd.DataFrame({"lon": 70.0, "lat": -50.0, "pressure": [0, 100], "temperature": [4.0, 2.0]})
    >>> read_like(cast, read(cast, depth=50)).values
    array([3.])
    """
    if isinstance(source, Tracks):
        return source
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
    return read(source, **{name: options.get(name) for name in _OF_THE_EXPORT})


def _of_the_same_variable(source: Any, tracks: Tracks, options: dict[str, Any]) -> Tracks:
    """The variable under the name that was asked for, or under its usual names, or in a column named value."""
    asked = options.get("variable")
    rest = {name: option for name, option in options.items() if name != "variable"}
    if tracks.variable is None or (asked is None and tracks.variable in ("value", TEMPERATURE.name)):
        return read(source, **rest)
    if asked not in (None, tracks.variable):
        with suppress(NoSuchVariable):
            return read(source, variable=asked, **rest)
    try:
        return read(source, variable=tracks.variable, **rest)
    except NoSuchVariable:
        other = read(source, **rest)
        if other.variable == "value":
            return other
        if other.variable is None or is_known(tracks.variable):
            raise
    warn(
        f"The other data have no {tracks.variable!r}, so their {other.variable} is taken to be the same thing."
    )
    return other
