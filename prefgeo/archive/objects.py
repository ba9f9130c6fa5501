"""Any registered object, with all that it holds, as JSON and flat arrays. docs/architecture.md has the format.

An object that cannot be saved, or whose class is not there at loading, is replaced by its ``stand_in()`` if it has one.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo import registry
from prefgeo.archive.codecs import CODECS
from prefgeo.errors import InputError, warn


class _OwnCode(InputError):
    """A function, or an object of a class that is not registered."""


def to_groups(item: Any) -> dict[str, xr.Dataset]:
    encoder = _Encoder()
    description = {"root": encoder.encode(item, "root"), "objects": encoder.objects}
    arrays = {name: (f"{name}_index", array) for name, array in encoder.arrays.items()}
    return {"result": xr.Dataset(arrays, attrs={"description": json.dumps(description)})}


def from_groups(groups: Mapping[str, xr.Dataset]) -> Any:
    description = json.loads(groups["result"].attrs["description"])
    return _Decoder(description["objects"], groups["result"]).decode(description["root"])


class _Encoder:
    """An object or array that several others hold is written once."""

    def __init__(self) -> None:
        self.objects: list[dict[str, Any]] = []
        self.arrays: dict[str, np.ndarray] = {}
        self._written: dict[int, tuple[Any, Any]] = {}

    def encode(self, item: Any, label: str) -> Any:
        if isinstance(item, np.generic) and item.dtype.kind not in "mM":
            return item.item()
        if item is None or isinstance(item, bool | int | float | str):
            return item
        if id(item) not in self._written:
            self._written[id(item)] = item, self._compound(item, label)  # keeping it keeps its id its own
        return self._written[id(item)][1]

    def _compound(self, item: Any, label: str) -> Any:
        if name := registry.name_of(type(item)):
            return self._object(item, name)
        if isinstance(item, list):
            return [self.encode(each, label) for each in item]
        for tag, codec in CODECS.items():
            if isinstance(item, codec.kind) and not (tag == "tuple" and hasattr(item, "_fields")):
                return {tag: self.encode(codec.split(item), label)}
        if isinstance(item, Mapping):
            return {"dict": [self.encode([key, value], str(key)) for key, value in item.items()]}
        if hasattr(item, "__array__"):
            return self._array(np.asarray(item), label)
        raise _OwnCode(
            f"Cannot save {label}: it is {getattr(item, '__name__', f'a {type(item).__name__}')}, and a file holds "
            "no code. Keep only numbers, text, arrays and tables in what is saved, or give it to_spec and from_spec."
        )

    def _object(self, item: Any, name: str) -> Any:
        stand_in = item.stand_in() if hasattr(item, "stand_in") else None
        try:
            spec = {key: self.encode(value, key) for key, value in registry.spec_of(item).items()}
        except _OwnCode:
            if stand_in is None:
                raise
            warn(
                "Your own code is not saved with a fit. The loaded fit will predict the same, but whatever "
                "needs that code will ask you to give it back to pg.load."
            )
            return self.encode(stand_in, name)
        self.objects.append({"class": name, "spec": spec, "stand_in": self.encode(stand_in, name)})
        return {"object": len(self.objects) - 1}

    def _array(self, array: np.ndarray, label: str) -> Any:
        flat = array.ravel()
        described: dict[str, Any] = {"shape": array.shape, "dtype": array.dtype.str}
        if array.dtype.kind in "OU":
            flat, labels = pd.factorize(flat.astype(object), use_na_sentinel=False)
            described["labels"] = self.encode(list(labels), label)
        elif array.dtype.kind in "mM":
            flat = flat.view(np.int64)
        name = f"{re.sub('[^A-Za-z0-9]+', '_', label).strip('_')[:40] or 'array'}_{len(self.arrays)}"
        self.arrays[name] = flat
        return {"array": {"name": name, **described}}


class _Decoder:
    def __init__(self, objects: list[dict[str, Any]], arrays: xr.Dataset) -> None:
        self._objects, self._arrays = objects, arrays
        self._read: dict[int, Any] = {}

    def decode(self, saved: Any) -> Any:
        if isinstance(saved, list):
            return [self.decode(each) for each in saved]
        if not isinstance(saved, dict):
            return saved
        ((tag, content),) = saved.items()
        if tag == "object":
            if content not in self._read:
                self._read[content] = self._object(self._objects[content])
            return self._read[content]
        if tag == "array":
            return self._array(content)
        if tag == "dict":
            return dict(self.decode(content))
        return CODECS[tag].join(*self.decode(content))

    def _object(self, saved: Mapping[str, Any]) -> Any:
        cls = registry.class_named(saved["class"])
        if cls is not None:
            return registry.from_spec(cls, {key: self.decode(value) for key, value in saved["spec"].items()})
        if saved["stand_in"] is None:
            raise InputError(
                f"This file holds a {saved['class']}, which is not prefgeo's own. Import or define that class first."
            )
        return self.decode(saved["stand_in"])

    def _array(self, saved: Mapping[str, Any]) -> np.ndarray:
        flat = self._arrays[saved["name"]].values
        if "labels" in saved:
            flat = np.fromiter(self.decode(saved["labels"]), object)[flat]
        return flat.astype(saved["dtype"]).reshape(saved["shape"])
