"""R's rds and rda files: data frames, the points of sf and sp, oce's casts, and lists of these or of vectors."""

import re
import warnings
from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.geo import parse_crs
from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.parsing.frames import table_at_points, table_from_frame
from prefgeo.tracks.parsing.workspace import chosen_object
from prefgeo.tracks.tables.table import Table

TAKES = File
SUFFIXES = ".rds .rda .rdata"
_START = re.compile(rb"(RD[ABX][23]\r?\n)?(X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n)")
# How a string or a NULL begins. Each becomes an object far larger than it is in the file.
_SMALL_OBJECTS = (b"\0\x04\0\x09", b"\0\0\x80\x09", b"\0\0\0\x09", b"\0\0\0\xfe", b"\n262153\n")
_BYTES_OF_AN_OBJECT = 400
_FORMAT = "R data"


def recognises(file: File) -> bool:
    """Its compression has been undone by now."""
    return _START.match(file.content) is not None


def read(file: File, options: Options) -> Table | Arrays:
    import rdata

    limits.check_bytes(_BYTES_OF_AN_OBJECT * sum(map(file.content.count, _SMALL_OBJECTS)), file.name)
    is_workspace = file.content.startswith(b"RD")
    try:
        with warnings.catch_warnings(action="ignore"):  # of classes that it has no constructor for
            parsed = rdata.parser.parse_data(
                file.content, altrep_constructor_dict=_limited_sequences(file.name)
            )
            encoding = options.encoding or parsed.extra.encoding or "utf-8"
            content = rdata.conversion.convert(parsed, _CONSTRUCTORS, default_encoding=encoding)
        objects = {
            str(label): _plain(item, file.name)
            for label, item in (content if is_workspace else {"object": content}).items()
        }
    except InputError:
        raise
    except Exception as error:  # the library reports damage, and objects that it cannot read, in a dozen ways
        raise InputError(
            f"{file.name} is a damaged R file, or holds objects that cannot be read ({error!r:.80}). "
            "Save the data frame alone with saveRDS or write.csv."
        ) from None
    return chosen_object(objects, file.name, _FORMAT, options)


def _limited_sequences(name: str) -> dict[bytes, Callable[[Any], Any]]:
    """R stores 1:n as three numbers, however large n is."""
    from rdata.parser import DEFAULT_ALTREP_MAP

    lengths = []

    def limited(expand: Callable[[Any], Any]) -> Callable[[Any], Any]:
        def checked(state: Any) -> Any:
            lengths.append(abs(int(state.value[0])))
            limits.check_rows(lengths[-1], name)
            limits.check_bytes(8 * sum(lengths), name)
            return expand(state)

        return checked

    return {
        kind: limited(expand) if kind.startswith(b"compact") else expand
        for kind, expand in DEFAULT_ALTREP_MAP.items()
    }


def _vector(values: Any) -> np.ndarray:
    """With NaN for NA, and without the names that R may give its elements."""
    if np.ma.isMaskedArray(values):
        return np.ma.filled(values.astype(float), np.nan)
    return np.asarray(values)


def _instants(seconds: Any, unit: int = 1) -> pd.DatetimeIndex:
    """R counts from 1970 in UTC, whatever zone it shows."""
    milliseconds = np.round(_vector(seconds).ravel() * 1000.0 * unit)
    milliseconds[np.abs(milliseconds) > 8e12] = np.nan
    return pd.to_datetime(pd.array(milliseconds, "Int64"), unit="ms", utc=True)


def _clock_times(parts: Mapping[str, Any], attrs: Mapping[str, Any]) -> pd.DatetimeIndex:
    """POSIXlt holds what the clock showed in its zone."""
    year, month, day, hour, minute, second = (
        _vector(parts[each]) for each in ("year", "mon", "mday", "hour", "min", "sec")
    )
    days = pd.to_datetime({"year": year + 1900, "month": month + 1, "day": day}, errors="coerce")
    times = pd.DatetimeIndex(days + pd.to_timedelta(3600 * hour + 60 * minute + second, "s").as_unit("us"))
    zone = str(np.ravel(attrs.get("tzone", ""))[0])
    return times.tz_localize(zone, ambiguous=_vector(parts["isdst"]) > 0) if zone else times


def _factor(codes: Any, attrs: Mapping[str, Any]) -> np.ndarray:
    return np.array([None, *attrs["levels"]], object)[np.nan_to_num(_vector(codes)).astype(int).clip(0)]


def _data_frame(columns: Mapping[str, Any], attrs: Mapping[str, Any]) -> SimpleNamespace:
    """In the form of sp's objects, whose `data` and `coords` are apart."""
    frame = SimpleNamespace(data={})
    for label, cells in columns.items():
        if isinstance(cells, SimpleNamespace) and hasattr(cells, "coords"):
            frame.coords, frame.crs = cells.coords, cells.crs
        elif isinstance(cells, pd.Index) or getattr(cells, "ndim", 0) == 1:
            frame.data[str(label)] = cells if isinstance(cells, pd.Index) else _vector(cells)
    return frame


def _points(points: Any, attrs: Mapping[str, Any]) -> SimpleNamespace:
    crs = attrs.get("crs") or {}
    points = points.values() if isinstance(points, Mapping) else points
    return SimpleNamespace(
        coords=[_vector(point)[:2] for point in points], crs=crs.get("wkt", crs.get("proj4string"))
    )


_CONSTRUCTORS: dict[Any, Callable[[Any, Any], Any]] = {
    "POSIXct": lambda seconds, attrs: _instants(seconds),
    "Date": lambda days, attrs: _instants(days, 86400),
    "POSIXlt": _clock_times,
    "factor": _factor,
    "data.frame": _data_frame,
    "telemetry": _data_frame,  # ctmm's
    "sfc_POINT": _points,
}


def _plain(item: Any, name: str) -> Any:
    """A table, a vector, or a mapping of them."""
    if isinstance(item, SimpleNamespace):
        return _table(item, name)
    if isinstance(item, list):
        item = {str(number): each for number, each in enumerate(item, 1)}
    if isinstance(item, dict):
        parts = {str(label): _plain(each, name) for label, each in item.items()}
        return _stacked(parts) or parts
    if isinstance(item, pd.DatetimeIndex):
        return item.tz_convert(None).to_numpy() if item.tz else item.to_numpy()
    return _vector(item) if hasattr(item, "ndim") else None


def _table(item: SimpleNamespace, name: str) -> Table | None:
    data = getattr(item, "data", None)
    if isinstance(data, dict) and isinstance(getattr(item, "metadata", None), dict):
        return _cast(data, item.metadata, name)
    data = getattr(data, "data", data)
    if not isinstance(data, dict) or hasattr(item, "grid"):
        return None
    table = table_from_frame(pd.DataFrame(data), name, _FORMAT)
    if hasattr(item, "coords") and np.ndim(item.coords) == 2:
        stated = np.ravel(item.crs if hasattr(item, "crs") else item.proj4string.projargs)[0]
        x, y = np.asarray(item.coords, float).T[:2]
        table = table_at_points(table.frame, x, y, parse_crs(str(stated)) if stated else None, name, _FORMAT)
    if hasattr(item, "trackId"):  # the package move keeps the animals and the times beside the data
        table.add("trackId", item.trackId, "track")
    if isinstance(getattr(item, "timestamps", None), pd.DatetimeIndex):
        table.add("timestamps", item.timestamps, "time")
    if hasattr(item, "TOR.columns"):  # the package trip names its times and its animals
        table.roles = dict(zip(("time", "track"), map(str, vars(item)["TOR.columns"]), strict=True))
    return table


def _cast(data: Mapping[str, Any], metadata: Mapping[str, Any], name: str) -> Table | None:
    """oce keeps a cast's position and time beside its columns, as a header does."""
    columns = _data_frame(data, {}).data
    if len({len(cells) for cells in columns.values()}) != 1:
        return None
    table = table_from_frame(pd.DataFrame(columns), name, _FORMAT)
    for label in ("longitude", "latitude", "startTime"):
        if np.size(fact := metadata.get(label, [])) == 1:
            table.facts[label] = str(fact[0])
    for column, unit in dict(metadata.get("units") or {}).items():
        table.descriptions[str(column)] = (
            "".join(map(str, np.ravel(unit.get("scale", "")))) if isinstance(unit, dict) else ""
        )
    return table


def _stacked(parts: Mapping[str, Any]) -> Table | None:
    """A list of data frames with the same columns is one table, unless two of them describe the same animal."""
    tables = list(parts.values())
    if len(tables) < 2 or not all(isinstance(each, Table) and not each.facts for each in tables):
        return None
    table = tables[0]
    if any(set(each.frame) != set(table.frame) for each in tables):
        return None
    if track := table.column_for("track", Options()):
        names = pd.concat([each.frame[track].drop_duplicates() for each in tables])
        if names.duplicated().any():
            return None
    limits.check_rows(sum(len(each.frame) for each in tables), table.name)
    labels = np.repeat(list(parts), [len(each.frame) for each in tables])
    table.frame = pd.concat([each.frame for each in tables], ignore_index=True)
    if track is None:
        table.add("name in the list", labels, "track")
        table.assumptions.append("Each data frame in the list is one track")
    return table
