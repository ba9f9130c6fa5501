"""The arrays of a NetCDF file or an xarray Dataset, and how they become the columns of a table."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import FILL_VALUES

if TYPE_CHECKING:
    import xarray as xr  # it is slow to import, and tables do not need it

_UNWRITTEN = {"int16": -32767, "int32": -2147483647}  # what NetCDF puts where nothing was written


@dataclass
class Arrays:
    """An array is read from its file only when it is used."""

    variables: dict[str, "xr.Variable"]
    attrs: dict[str, Any]
    name: str
    format: str

    @classmethod
    def of(cls, dataset: "xr.Dataset", name: str, format: str) -> "Arrays":
        variables = {str(label): variable for label, variable in dataset.variables.items()}
        for label, variable in variables.items():
            if variable.dtype.kind == "O" and " since " in variable.encoding.get("units", ""):
                variables[label] = _counted_again(variable)
        return cls(variables, dict(dataset.attrs), name, format)

    @property
    def sizes(self) -> dict[Any, int]:
        return {dim: size for variable in self.variables.values() for dim, size in variable.sizes.items()}

    def said(self, attribute: str, label: str | None = None) -> str:
        """An attribute of the file or of one variable, as text."""
        attrs = self.attrs if label is None else self.variables[label].encoding | self.variables[label].attrs
        return str(attrs.get(attribute, "")).strip()

    def named(self, aliases: str) -> list[str]:
        """The variables that go by any of some space-separated keys, best first."""
        return [label for alias in aliases.split() for label in self.variables if key(label) == alias]

    def count(self, label: str) -> int:
        """How many cells of a variable hold anything."""
        values = self.values(label).ravel()
        if values.dtype.kind in "SOU":
            return int((words(values) != "").sum())
        if values.dtype.kind in "mM":
            return int((~np.isnat(values)).sum())
        fills = [*FILL_VALUES, _UNWRITTEN.get(values.dtype.name, np.nan)]
        return int(((np.abs(values) < 1e19) & ~np.isin(values, fills)).sum())

    def values(self, label: str) -> np.ndarray:
        limits.check_rows(self.variables[label].size, self.name)
        with damage_refused(self.name):
            return self.variables[label].values

    def are_related(self, *labels: str) -> bool:
        """Whether some variable, or CF's links, tie the dimensions of these together.

        If nothing does, a table of them all would pair each cell of one with every cell of another.
        """
        owners: dict[Any, set[Any]] = {}
        for owner, index in self.links:
            owners.setdefault(index.dims[0], set()).add(owner)
        wanted = {dim for label in labels for dim, size in self.variables[label].sizes.items() if size > 1}
        for variable in self.variables.values():
            reached = set(variable.dims)
            for _ in owners:
                reached = reached.union(*(owners.get(dim, ()) for dim in reached))
            if wanted <= reached:
                return True
        return False

    @property
    def facts(self) -> dict[str, str]:
        """The file's attributes, and the dates that Argo keeps as text variables."""
        dates = [label for label in self.named("datecreation dateupdate") if self.variables[label].size == 1]
        texts = {label: words(self.values(label).ravel())[0] for label in dates}
        return {name: self.said(name) for name in self.attrs} | texts

    def with_variables(self, variables: Mapping[str, "xr.Variable"]) -> "Arrays":
        return replace(self, variables=dict(variables))

    def without_ragged_links(self, shape: Iterable[str]) -> "Arrays":
        """CF's ragged arrays undone: what is stored once a profile or a track is repeated for each sample."""
        variables, sizes, dims = self.variables, self.sizes, set(shape)
        links = self.links
        reached = dims | {owner for owner, index in links if index.dims[0] in dims}
        for owner, index in sorted(links, key=lambda link: link[1].dims[0] in dims):
            if index.dims[0] not in reached or owner in dims:
                continue
            if index.size != sizes.get(index.dims[0]) or not (0 <= index.min() <= index.max() < sizes[owner]):
                raise InputError(
                    f"{self.name} is a ragged array whose counts do not fit its {index.dims[0]!r}. Fetch it again."
                )
            with damage_refused(self.name):
                variables = {
                    label: item[index] if item.dims == (owner,) else item for label, item in variables.items()
                }
        return self.with_variables(variables)

    def columns(self, labels: Iterable[str], shape: Mapping[str, int]) -> pd.DataFrame:
        """Each variable, repeated over the dimensions that it lacks."""
        labels = list(labels)
        limits.check_rows(rows := math.prod(shape.values()), self.name)
        limits.check_bytes(8 * len(labels) * rows, self.name)
        return pd.DataFrame({label: self._column(label, shape) for label in labels}, copy=False)

    def _column(self, label: str, shape: Mapping[str, int]) -> Any:
        import xarray as xr

        values, variable = self.values(label).ravel(), self.variables[label]
        where = xr.Variable(variable.dims, np.arange(values.size).reshape(variable.shape))
        cells = where.set_dims(dict(shape)).transpose(*shape).values.ravel()
        return words(values).take(cells) if values.dtype.kind in "SOU" else values[cells]

    @cached_property
    def links(self) -> list[tuple[str, "xr.Variable"]]:
        """For each ragged array, the dimension of the owners, and each sample's index into it."""
        return list(filter(None, map(self._link, self.variables)))

    def _link(self, label: str) -> tuple[str, "xr.Variable"] | None:
        import xarray as xr

        variable = self.variables[label]
        target = self.said("sample_dimension", label)
        if (target or key(label) == "rowsize") and variable.ndim == 1 and variable.dtype.kind in "fiu":
            counts = np.nan_to_num(self.values(label)).clip(0).astype(int)
            if target in ("", *variable.dims):  # some files leave it out, or name the counts' own dimension
                fitting = [
                    dim
                    for dim, size in self.sizes.items()
                    if size == counts.sum() and dim not in variable.dims
                ]
                if len(fitting) != 1:
                    return None
                target = fitting[0]
            limits.check_rows(int(counts.sum()), self.name)
            return str(variable.dims[0]), xr.Variable(target, np.repeat(np.arange(variable.size), counts))
        if (owner := self.said("instance_dimension", label)) and variable.ndim == 1:
            return owner, xr.Variable(variable.dims, np.nan_to_num(self.values(label), nan=-1).astype(int))
        return None


def _counted_again(dates: "xr.Variable") -> "xr.Variable":
    """xarray has made cftime's dates of them, and their calendar would be lost in a table."""
    import cftime
    import xarray as xr

    attrs = {"units": "seconds since 1970-01-01", "calendar": dates.values.flat[0].calendar}
    return xr.Variable(dates.dims, cftime.date2num(dates.values, **attrs), dates.attrs | attrs)


@contextmanager
def damage_refused(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(
            f"{name} is a damaged or incomplete NetCDF file ({error}). Fetch it again."
        ) from None


def words(cells: np.ndarray) -> Any:
    """Bytes or objects as trimmed text."""
    codes, distinct = pd.factorize(cells.astype(object), use_na_sentinel=False)
    return pd.Series(map(_word, distinct), dtype=str).array.take(codes)


def _word(cell: Any) -> str:
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else "" if pd.isna(cell) else str(cell)
    return text.strip("\0 ")
