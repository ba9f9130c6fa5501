"""Numbers in a grid that are not values: flags, those outside the valid range, and zeros that stand for land."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from prefgeo.errors import warn

_LIMITS = {"valid_range", "valid_min", "valid_max", "flag_values"}
_PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_ZERO_ON_LAND = ("votemper", "vosaline", "sosstsst", "sosaline")
_CLIFF = 4.0  # times the step between the next two cells
_MOST_MARKS = 8
_READ_AT_ONCE = 4_000_000  # cells; a larger grid is screened as its parts are read


def screened(array: xr.DataArray, across: set[Any], least_cliff: float | None) -> xr.DataArray:
    """The array with NaN for every number that is not a value.

    Zeros are land if they end in a cliff along the dimensions `across`, of at least this height. None keeps them.
    """
    if _PACKING & set(array.attrs):
        decoded = xr.decode_cf(xr.Dataset({"raw": array.variable}), decode_times=False)["raw"]
        array = xr.DataArray(decoded.variable, array.coords, name=array.name)
        array.encoding = decoded.encoding
    if least_cliff is None and not _LIMITS & set(array.attrs):
        return array
    # Arithmetic keeps a file's attributes, which then no longer describe the numbers. It drops the encoding.
    is_derived = not array.encoding and any("source" in array[name].encoding for name in array.coords)
    cells = _Cells(array.variable, str(array.name), is_derived, across, least_cliff)
    result = array.copy(deep=False, data=indexing.LazilyIndexedArray(cells))
    result.attrs = {key: value for key, value in array.attrs.items() if key not in _LIMITS}
    return result.load() if result.size <= _READ_AT_ONCE else result


@dataclass
class _Cells(BackendArray):
    """The lazy array of xarray's guide to backends."""

    stored: xr.Variable
    name: str
    is_derived: bool
    across: set[Any]
    least_cliff: float | None

    @property
    def shape(self) -> tuple[int, ...]:
        return self.stored.shape

    @property
    def dtype(self) -> np.dtype:
        return np.result_type(self.stored.dtype, np.float32)

    def __getitem__(self, key: Any) -> Any:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        part = self.stored[key]
        values = np.array(part.values, self.dtype)
        if _LIMITS & set(self.stored.attrs):
            values[self._invalid(values)] = np.nan
        axes = [number for number, name in enumerate(part.dims) if name in self.across]
        if self.name in _ZERO_ON_LAND:
            values[values == 0] = np.nan
        elif self.least_cliff is not None and _has_cliffs_at_zero(values, axes, self.least_cliff):
            warn(
                f"The grid {self.name!r} has zeros that are far from the values beside them. They are taken to "
                "be land, and left out."
            )
            values[values == 0] = np.nan
        return values

    def _invalid(self, values: np.ndarray) -> np.ndarray:
        known = np.isfinite(values)
        packing = _Packing(self.stored)
        flagged = packing.flagged(values)
        outside = packing.outside(values)
        if (flagged == known).all() and not outside.any() and packing.scale == 1:
            return outside  # the flags are the data, as in a mask of land
        strays = np.count_nonzero(outside & ~flagged)
        # Marks for land or cloud are a few numbers. Many different ones are data, under another file's limits.
        is_misfit = strays > np.count_nonzero(known) / 2 and len(np.unique(values[outside])) > _MOST_MARKS
        if self.is_derived or is_misfit:
            if strays or "flag_values" in self.stored.attrs:
                warn(
                    f"The valid range and flags of the grid {self.name!r} are not applied, since its values are "
                    "not those that they describe. Mask any such cells first, and remove those attributes."
                )
            return np.zeros_like(known)
        if strays:
            warn(f"The grid {self.name!r} has {strays:,} cells outside its valid range. They are left out.")
        return flagged | outside


class _Packing:
    """CF states limits in the stored integers, before scaling. Some files state them in the values' own units."""

    def __init__(self, variable: xr.Variable) -> None:
        self.attrs = variable.attrs
        self.scale = float(variable.encoding.get("scale_factor", 1))
        self.offset = float(variable.encoding.get("add_offset", 0))
        self.dtype = np.dtype(variable.encoding.get("dtype", variable.dtype))
        if str(variable.encoding.get("_Unsigned")).lower() == "true":
            self.dtype = np.dtype(f"u{self.dtype.itemsize}")

    def flagged(self, values: np.ndarray) -> np.ndarray:
        flags = self._numbers("flag_values")
        found = np.isin(self._packed(values), flags)
        return (
            found | np.isin(self._packed(values), self._packed(flags))
            if self._may_be_unpacked(flags)
            else found
        )

    def outside(self, values: np.ndarray) -> np.ndarray:
        found = np.zeros(values.shape, bool)
        stated = self._numbers("valid_range")
        if stated.size != 2:
            stated = np.r_[self._numbers("valid_min")[:1], self._numbers("valid_max")[:1]]
        packed = self._packed(values)
        limits = stated
        if self._may_be_unpacked(stated):
            drops_most = (
                np.count_nonzero(self._beyond(packed, stated)) > np.count_nonzero(packed == packed) / 2
            )
            if stated.dtype.kind == "f" or drops_most:
                limits = self._packed(stated)
        return self._beyond(packed, limits) if limits.size else found

    def _beyond(self, packed: np.ndarray, limits: np.ndarray) -> np.ndarray:
        limits = limits.astype(packed.dtype)
        if limits.size == 2:
            return (packed < limits.min()) | (packed > limits.max())
        return packed < limits[0] if "valid_min" in self.attrs else packed > limits[0]

    def _may_be_unpacked(self, numbers: np.ndarray) -> bool:
        """Not if they have the stored type, or are beyond what it can hold."""
        if self.dtype.kind not in "iu" or numbers.dtype == self.dtype or not numbers.size:
            return False
        room = np.iinfo(self.dtype)
        return bool(np.abs(self._packed(numbers)).max() <= 2.0 * room.max)

    def _packed(self, values: np.ndarray) -> np.ndarray:
        if self.dtype.kind in "iu":
            return np.round((values.astype(float) - self.offset) / self.scale)
        return (values - self.offset) / self.scale

    def _numbers(self, name: str) -> np.ndarray:
        numbers = np.ravel(self.attrs.get(name, np.empty(0, self.dtype)))
        if numbers.dtype.kind not in "fiu":
            return np.array(re.findall(r"-?\d*\.?\d+(?:[eE][-+]?\d+)?", " ".join(map(str, numbers))), float)
        is_signed_twin = numbers.dtype.kind == "i" and numbers.itemsize == self.dtype.itemsize
        return numbers.astype(self.dtype) if self.dtype.kind == "u" and is_signed_twin else numbers


def _has_cliffs_at_zero(values: np.ndarray, axes: list[int], least: float) -> bool:
    """A field that passes through zero does so by its usual steps. At a coast it jumps."""
    if not (values == 0).any():
        return False
    jumps = [np.empty(0)]
    steps = [np.empty(0)]
    for axis in axes:
        forward = np.moveaxis(values, axis, 0)
        for line in (forward, forward[::-1]):
            at_edge = (line[:-2] == 0) & (np.abs(line[1:-1]) > 0) & (np.abs(line[2:]) > 0)
            jumps.append(np.abs(line[1:-1][at_edge]))
            steps.append(np.abs(line[2:][at_edge] - line[1:-1][at_edge]))
    jump = np.concatenate(jumps)
    return bool(jump.size and jump.mean() > max(_CLIFF * np.concatenate(steps).mean(), least))
