"""MATLAB's files, from version 5 on: vectors, matrices of levels by casts, cells of profiles, and structs of these."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.parsing.workspace import chosen_object
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.table import NotTagData, Table

TAKES = File
SUFFIXES = ".mat"
_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_SPARSE_CLASS, _OPAQUE_CLASS = 5, 17
_CLASSES_OF_ARRAYS = range(4, 16)  # text, sparse and numeric
_COMPLEX = 0x800
_BYTES_OF_AN_OBJECT = 200
_NUMERIC_CLASSES = (
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
)
_OF_OBJECTS = (
    "holds MATLAB objects, such as a table or a datetime, which only MATLAB can open. "
    "Write a table with writetable, or save plain vectors, with datenum for the times."
)
_OF_CELLS = (
    "holds cells or struct arrays, which cannot be read in MATLAB's format 7.3. Save it again with '-v7'."
)
_DATENUMS = (657_438, 803_535)  # the years 1800 to 2200


def recognises(file: File) -> bool:
    return file.content.startswith(b"MATLAB") and file.content[126:_HEADER] in (b"IM", b"MI")


def read(file: File, options: Options) -> Table:
    load = _load_hdf5 if file.content.startswith(b"MATLAB 7.3") else _load
    try:
        with warnings.catch_warnings(action="ignore"):  # of what is skipped, which `unread` reports
            objects, unread = load(file)
    except InputError:
        raise
    except Exception as error:  # the readers report damage in a dozen ways
        raise InputError(f"{file.name} is a damaged MATLAB file ({error}). Fetch or save it again.") from None
    try:
        arrays = chosen_object(objects, file.name, "MATLAB", options)
        assert isinstance(arrays, Arrays)
        _mark_datenums(arrays)
        table = read_cf(arrays, options)
    except NotTagData as refusal:
        raise NotTagData(f"{file.name} {unread}") if unread else refusal from None
    if unread:
        table.warnings.append(f"{file.name} also {unread}")
    return table


def _mark_datenums(arrays: Arrays) -> None:
    for label, variable in arrays.variables.items():
        if variable.dtype.kind in "fiu" and re.search("num$|time|date|^(dn|t)$", key(label)):
            numbers = variable.values[np.isfinite(variable.values)]
            if len(numbers) and _DATENUMS[0] < np.median(numbers) < _DATENUMS[1]:
                variable.attrs = {"axis": "T", "units": "matlab"}


def _load(file: File) -> tuple[dict[str, Any], str]:
    """The variables, and what to say of any that could not be read."""
    from scipy.io import loadmat

    walk = _Walk(file.name, "<" if file.content[126:_HEADER] == b"IM" else ">")
    walk.check(memoryview(file.content)[_HEADER:])
    loaded = loadmat(io.BytesIO(file.content))
    objects = {label: _plain(item) for label, item in loaded.items() if not label.startswith("__")}
    return objects, _OF_OBJECTS if walk.has_objects else ""


def _load_hdf5(file: File) -> tuple[dict[str, Any], str]:
    """Version 7.3 is HDF5, in which a struct is a group. A cell is a list of references, which NetCDF cannot follow."""
    import netCDF4

    sizes = []

    def contents(group: Any) -> dict[str, Any]:
        found = {label: contents(each) for label, each in group.groups.items() if not label.startswith("#")}
        for label, variable in group.variables.items():
            if getattr(variable, "MATLAB_class", "") in _NUMERIC_CLASSES and not hasattr(
                variable, "MATLAB_empty"
            ):
                sizes.append(math.prod(variable.shape))
                limits.check_rows(sizes[-1], file.name)
                limits.check_bytes(8 * sum(sizes), file.name)
                variable.set_auto_mask(False)
                found[label] = variable[...].T
        return found

    with netCDF4.Dataset("in memory", memory=file.content) as dataset:
        has_cells = "#refs#" in dataset.groups and len(dataset["#refs#"].variables) > 1
        return contents(dataset), _OF_OBJECTS if "#subsystem#" in dataset.groups else _OF_CELLS * has_cells


def _plain(item: Any) -> Any:
    """A struct as a mapping, and a struct array or a cell of single items as vectors."""
    if type(item) is not np.ndarray:
        return None
    if item.dtype.names:
        return {
            field: _plain(item[field].item() if item.size == 1 else item[field]) for field in item.dtype.names
        }
    if item.dtype.kind != "O":
        return item
    if not all(type(each) is np.ndarray and each.dtype.kind in "fiubU" for each in item.flat):
        return None
    if any(each.size > 1 for each in item.flat):
        return item
    is_text = any(each.dtype.kind == "U" for each in item.flat)
    return np.array([each.item() if each.size else "" if is_text else np.nan for each in item.flat])


class _Walk:
    """The sizes and types that a file declares, checked before SciPy trusts them."""

    def __init__(self, name: str, order: str) -> None:
        self.name = name
        self.order = order
        self.unpacked = 0
        self.has_objects = False

    def check(self, content: memoryview) -> None:
        for kind, data in self._elements(content):
            if kind == _COMPRESSED:
                unpacker = zlib.decompressobj()
                blocks: list[bytes] = []
                while block := unpacker.decompress(unpacker.unconsumed_tail if blocks else data, 1 << 24):
                    self._spend(len(block))
                    blocks.append(block)
                self.check(memoryview(b"".join(blocks)))
            elif kind == _MATRIX and len(data):
                self._check_matrix(data)
            elif kind not in (*_PLAIN_TYPES, _MATRIX):
                raise ValueError(f"an element has the unknown type {kind}")

    def _check_matrix(self, data: memoryview) -> None:
        """SciPy crashes the process on an array with no dimensions, or with a matrix where its numbers should be."""
        kinds, parts = zip(*self._elements(data), strict=True)
        flags, _ = struct.unpack(self.order + "II", parts[0])
        matlab_class = flags & 0xFF
        self.has_objects |= matlab_class == _OPAQUE_CLASS
        self._spend(_BYTES_OF_AN_OBJECT)
        if matlab_class in _CLASSES_OF_ARRAYS:
            expected = 4 + 2 * (matlab_class == _SPARSE_CLASS) + bool(flags & _COMPLEX)
            if len(kinds) < expected or len(parts[1]) < 8 or not _PLAIN_TYPES.issuperset(kinds):
                raise ValueError("an array does not hold what its class says")
        if matlab_class not in (_SPARSE_CLASS, _OPAQUE_CLASS):
            cells = math.prod(np.frombuffer(parts[1], self.order + "i4").tolist())
            limits.check_rows(cells, self.name)
            self._spend(8 * abs(cells))
        self.check(data)

    def _elements(self, content: memoryview) -> Iterator[tuple[int, memoryview]]:
        place = 0
        while place + 8 <= len(content):
            kind, size = struct.unpack_from(self.order + "II", content, place)
            if kind >> 16:  # up to four bytes share the tag's own eight
                yield kind & 0xFFFF, content[place + 4 : place + 4 + (kind >> 16)]
                place += 8
            elif place + 8 + size > len(content):
                raise ValueError("it ends too soon")
            else:
                yield kind, content[place + 8 : place + 8 + size]
                place += 8 + size + (0 if kind == _COMPRESSED else -size % 8)

    def _spend(self, size: int) -> None:
        self.unpacked += size
        limits.check_bytes(self.unpacked, self.name)
