"""Other libraries' types, each as plainer ones: lists, dicts, text and arrays."""

from collections.abc import Callable
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely
import xarray as xr


class Codec(NamedTuple):
    """`split` gives a list of plainer values, which are the arguments of `join`."""

    kind: Any
    split: Callable[[Any], list[Any]]
    join: Callable[..., Any]


def _split_column(column: pd.Series | pd.Index) -> list[Any]:
    dtype = column.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return [pd.Categorical(column).codes, [dtype.categories, dtype.ordered]]
    if isinstance(dtype, pd.DatetimeTZDtype):
        return [pd.DatetimeIndex(column).tz_convert(None).to_numpy(), str(dtype)]
    return [column.to_numpy(None if isinstance(dtype, np.dtype) else object), str(dtype)]


def _join_column(values: np.ndarray, dtype: Any) -> pd.Series:
    if not isinstance(dtype, str):
        return pd.Series(pd.Categorical.from_codes(values, *dtype))
    if dtype.startswith("datetime64") and "," in dtype:
        return pd.Series(values).dt.tz_localize("UTC").astype(dtype)
    return pd.Series(values, dtype=dtype)


def _split_frame(frame: pd.DataFrame) -> list[Any]:
    return [frame.index, frame.columns, [_split_column(column) for _, column in frame.items()]]


def _join_frame(index: pd.Index, names: pd.Index, columns: list[Any]) -> pd.DataFrame:
    frame = pd.DataFrame(dict(enumerate(_join_column(*column) for column in columns)), range(len(index)))
    return frame.set_axis(index).set_axis(names, axis="columns")


def _split_sparse(matrix: sp.sparray) -> list[Any]:
    rows = sp.csr_array(matrix)
    return [(rows.data, rows.indices, rows.indptr), rows.shape]


def _variables(named: Any) -> dict[Any, xr.Variable]:
    return {name: array.variable for name, array in named.items()}


CODECS = {
    "tuple": Codec(tuple, list, lambda *items: items),
    "set": Codec(set | frozenset, list, lambda *items: frozenset(items)),
    "path": Codec(PurePath, lambda path: [str(path)], Path),
    "missing": Codec(type(pd.NA), lambda _: [], lambda: pd.NA),
    "timestamp": Codec(pd.Timestamp | type(pd.NaT), lambda time: [time.isoformat()], pd.Timestamp),
    "timedelta": Codec(pd.Timedelta, lambda span: [span.isoformat()], pd.Timedelta),
    "geometry": Codec(
        shapely.Geometry,
        lambda shape: [np.frombuffer(shapely.to_wkb(shape), np.uint8)],
        lambda wkb: shapely.from_wkb(wkb.tobytes()),
    ),
    "sparse": Codec(sp.sparray, _split_sparse, sp.csr_array),
    "range_index": Codec(
        pd.RangeIndex,
        lambda index: [index.start, index.stop, index.step, index.name],
        lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    ),
    "multi_index": Codec(
        pd.MultiIndex,
        lambda index: [index.get_level_values(level) for level in range(index.nlevels)],
        lambda *levels: pd.MultiIndex.from_arrays(levels),
    ),
    "index": Codec(
        pd.Index,
        lambda index: [_split_column(index), index.name],
        lambda column, name: pd.Index(_join_column(*column), name=name),
    ),
    "series": Codec(
        pd.Series,
        lambda series: [_split_column(series), series.index, series.name],
        lambda column, index, name: _join_column(*column).set_axis(index).rename(name),
    ),
    "frame": Codec(pd.DataFrame, _split_frame, _join_frame),
    "variable": Codec(xr.Variable, lambda item: [item.dims, item.values, item.attrs], xr.Variable),
    "data_array": Codec(
        xr.DataArray,
        lambda array: [array.variable, _variables(array.coords), array.name],
        lambda variable, coords, name: xr.DataArray(variable, coords, name=name),
    ),
    "dataset": Codec(
        xr.Dataset, lambda item: [_variables(item.data_vars), _variables(item.coords), item.attrs], xr.Dataset
    ),
}
