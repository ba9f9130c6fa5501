"""The objects that R or MATLAB has saved together: data frames, or vectors and matrices that belong side by side."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.sheets import chosen_sheets, only_sheet
from prefgeo.tracks.tables.columns import ROLES, names_a_position
from prefgeo.tracks.tables.table import NotTagData, Table

_DEEPEST_NESTING = 3


def chosen_object(objects: Mapping[str, Any], name: str, format: str, options: Options) -> Table | Arrays:
    """The one object that holds positions, or that `sheet` names. A list or a struct is a mapping here."""
    found = _candidates(objects, "", name, format)
    if not found:
        raise NotTagData(
            f"{name} holds no table, and no vectors of numbers. Save the fixes as a table, or as CSV."
        )
    titles = chosen_sheets(list(found), name, options)
    located = [title for title in titles if names_a_position(_names_of(found[title]), options.chosen_columns)]
    return found[only_sheet(located or [max(titles, key=lambda title: len(_names_of(found[title])))], name)]


def _names_of(content: Table | Arrays) -> list[str]:
    return [*content.frame, *content.facts] if isinstance(content, Table) else list(content.variables)


def _candidates(objects: Mapping[str, Any], title: str, name: str, format: str) -> dict[str, Table | Arrays]:
    found: dict[str, Table | Arrays] = {}
    if (arrays := _as_arrays(objects, name, format)).variables:
        found[title or "variables"] = arrays
    for label, item in objects.items():
        path = f"{title}.{label}" if title else str(label)
        if isinstance(item, Table):
            found[path] = item
        elif isinstance(item, Mapping) and path.count(".") < _DEEPEST_NESTING:
            found |= _candidates(item, path, name, format)
    return found


def _as_arrays(objects: Mapping[str, Any], name: str, format: str) -> Arrays:
    """Axes of one length are one dimension. A list of vectors is a profile for each cast."""
    import xarray as xr

    variables = {}
    for label, item in objects.items():
        if not isinstance(item, np.ndarray) or item.size == 0:
            continue
        if item.dtype.kind == "O" and all(isinstance(each, np.ndarray) for each in item.flat):
            if (padded := _padded(item.ravel(), name)) is not None:
                variables[str(label)] = xr.Variable(
                    (f"{len(padded)} rows", f"up to {padded.shape[1]} levels"), padded
                )
        elif item.dtype.kind in "fiubUOM":
            limits.check_rows(item.size, name)
            item = item.squeeze().astype(item.dtype.newbyteorder("="))
            dims = [f"{size} rows" for size in item.shape]
            if len(set(dims)) < len(
                dims
            ):  # its rows cannot be told from its columns, so no vector pairs with it
                dims = [f"side {axis + 1} of a square of {size}" for axis, size in enumerate(item.shape)]
            variables[str(label)] = xr.Variable(dims, item, {"axis": "T"} if item.dtype.kind == "M" else {})
    arrays = Arrays(variables, {}, name, format)
    lists = [variables[label] for label in arrays.named(ROLES["lon"]) if variables[label].ndim == 2]
    if lists and not arrays.named(ROLES["track"]):
        # Each vector of a list is a track, and so is each line along the longer side of a matrix.
        axis = 0 if "levels" in str(lists[0].dims[1]) else int(np.argmin(lists[0].shape))
        variables["track"] = xr.Variable(lists[0].dims[axis], np.arange(1, lists[0].shape[axis] + 1))
    return arrays


def _padded(vectors: np.ndarray, name: str) -> np.ndarray | None:
    if any(each.dtype.kind not in "fiu" or each.squeeze().ndim > 1 for each in vectors):
        return None
    longest = max(each.size for each in vectors)
    limits.check_rows(len(vectors) * longest, name)
    padded = np.full((len(vectors), longest), np.nan)
    for row, vector in zip(padded, vectors, strict=True):
        row[: vector.size] = vector.ravel()
    return padded
