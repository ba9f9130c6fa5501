"""The fields of `Tracks` as an xarray Dataset, and back, with no pickle."""

import json
import re
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.geo import Box, Projection
from prefgeo.tracks.report import Report

if TYPE_CHECKING:
    import xarray as xr

_ATTRIBUTE = "prefgeo_tracks"
# An origin in 4713 BC is the astronomers', and was read rightly.
_READ_AS_JULIAN = r"(?i)Times count \w+ since +[^- ].*, in the julian calendar"
_ENCODE, _DECODE = 0, 1
_CODECS: dict[str, tuple[Any, Any]] = {
    "projection": (Projection.to_json, Projection.from_json),
    "epoch": (pd.Timestamp.isoformat, pd.Timestamp),
    "bbox": (list, Box._make),
    "sources": (lambda paths: list(map(str, paths)), lambda names: tuple(map(Path, names))),
    "report": (asdict, lambda saved: Report(**saved)),
}


def to_dataset(_frame: pd.DataFrame, _cuts: np.ndarray, **fields: Any) -> "xr.Dataset":
    import xarray as xr

    columns = {_storable(name, place): name for place, name in enumerate(_frame)}
    arrays = {stored: _packed(_frame[name]) for stored, name in columns.items()} | {"segment": _cuts}
    description = {"columns": columns, "fields": _converted(fields, _ENCODE)}
    variables = {name: ("fix", array) for name, array in arrays.items()}
    return xr.Dataset(variables, attrs={_ATTRIBUTE: json.dumps(description)})


def from_dataset(dataset: "xr.Dataset") -> dict[str, Any]:
    try:
        description = json.loads(dataset.attrs[_ATTRIBUTE])
        columns = {name: _unpacked(dataset[stored].values) for stored, name in description["columns"].items()}
        fields = _converted(description["fields"], _DECODE)
        _warn_of_late_dates(fields["report"])
        return {"_frame": pd.DataFrame(columns), "_cuts": dataset["segment"].values, **fields}
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The saved tracks are damaged ({error!r}). Read the tag files again.") from None


def _warn_of_late_dates(report: Report) -> None:
    """One release took MEOP's "julian" at its word, and only that release wrote this assumption."""
    if any(re.fullmatch(_READ_AS_JULIAN, note) for note in report.assumptions):
        warn(
            "These data were saved by a release that read dates labelled 'julian', as MEOP's are, 13 days late. "
            "Read the tag files again, and fit again."
        )


def with_plain_types(frame: pd.DataFrame) -> pd.DataFrame:
    """Each column as float, int, bool, UTC time or text: the types that every format here can carry."""
    return pd.DataFrame({name: _plain(column) for name, column in frame.items()})


def _plain(column: pd.Series) -> pd.Series:
    kind = column.dtype.kind
    if kind == "M":
        return pd.to_datetime(column, utc=True).dt.as_unit("ns")
    if kind in "iub" and column.notna().all():
        return column.astype(bool if kind == "b" else np.int64)
    if kind in "fiub":
        return column.astype(float)
    return column.astype(str).where(column.notna())


def _storable(name: str, place: int) -> str:
    """A column's own name if NetCDF allows it and we do not need it, and otherwise its place."""
    allowed = re.fullmatch(r"(?!(fix|segment|column_\d+)$)[A-Za-z]\w{0,60}", name, re.ASCII)
    return name if allowed else f"column_{place}"


def _packed(column: pd.Series) -> np.ndarray:
    if column.dtype.kind == "M":
        return column.dt.tz_convert(None).to_numpy()
    return column.fillna("").to_numpy(object) if column.dtype.kind == "O" else column.to_numpy()


def _unpacked(array: np.ndarray) -> pd.Series:
    column = _plain(pd.Series(array))
    return column.mask(column == "") if column.dtype.kind == "O" else column


def _converted(fields: dict[str, Any], direction: int) -> dict[str, Any]:
    return {
        name: _CODECS[name][direction](value) if name in _CODECS and value is not None else value
        for name, value in fields.items()
    }
