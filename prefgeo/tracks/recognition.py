"""Which format a file has. It is known by its content, not by its suffix."""

import pkgutil
from functools import cache
from importlib import import_module
from typing import Any, Protocol, cast

import pandas as pd

from prefgeo.tracks import formats
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.parsing.content import File, Text
from prefgeo.tracks.parsing.delimited import read_delimited
from prefgeo.tracks.parsing.frames import table_from_frame
from prefgeo.tracks.tables.table import Table

_UNCLAIMED: dict[type, Any] = {File: Text.of, Text: read_delimited, Arrays: read_cf}
_USUAL_SUFFIXES = ".csv .csvp .tsv .txt .dat .tab"


class Format(Protocol):
    """A module in `formats`."""

    TAKES: type

    def recognises(self, content: Any) -> bool: ...

    def read(self, content: Any, options: Options) -> Any: ...


@cache
def every_format() -> list[Format]:
    names = [f"{formats.__name__}.{module.name}" for module in pkgutil.iter_modules(formats.__path__)]
    return [cast(Format, import_module(name)) for name in names]


@cache
def data_suffixes() -> set[str]:
    return set(
        " ".join([_USUAL_SUFFIXES, *(getattr(each, "SUFFIXES", "") for each in every_format())]).split()
    )


def read_table(content: Any, name: str, options: Options) -> Table:
    """The raw table in a `File`, a DataFrame or a Dataset."""
    if isinstance(content, pd.DataFrame):
        content = table_from_frame(content, name)
    elif not isinstance(content, File):
        content = Arrays.of(content, name, "xarray Dataset")
    while not isinstance(content, Table):
        content = (_reader_of(content) or _UNCLAIMED[type(content)])(content, options)
    read = None if content.roles else _reader_of(content)
    return content if read is None else read(content, options)


def _reader_of(content: Any) -> Any:
    candidates = (each for each in every_format() if isinstance(content, each.TAKES))
    return next((each.read for each in candidates if each.recognises(content)), None)
