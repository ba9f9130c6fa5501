"""Which format a file has. It is known by its content, not by its suffix."""

from pathlib import Path
from typing import Any

import pandas as pd

from prefgeo.tracks.formats.excel import read_workbook
from prefgeo.tracks.formats.frames import table_from_frame
from prefgeo.tracks.formats.gis import read_layer
from prefgeo.tracks.formats.parquet import read_parquet
from prefgeo.tracks.formats.text import read_text
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import NotTagData, Table


def read_table(content: Any, name: str, path: Path | None, options: Options) -> Table:
    """The raw table in a file's bytes, a DataFrame or a Dataset. `path` is the file's, if it is on a disk."""
    if isinstance(content, pd.DataFrame):
        return table_from_frame(content, name)
    if not isinstance(content, bytes) or content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")):
        from prefgeo.tracks.formats import netcdf  # xarray is slow to import, and tables do not need it

        reader: Any = netcdf.read_netcdf if isinstance(content, bytes) else netcdf.table_from_dataset
        return reader(content, name, options)
    if content.startswith(b"PK\x03\x04"):
        return read_workbook(content, name, options)
    if content.startswith(b"PAR1"):
        return read_parquet(content, name)
    if content.startswith(b"SQLite format 3"):
        return read_layer(path or content, name, "GeoPackage", options)
    if content.startswith(b"\0\0\x27\x0a") and path:
        return read_layer(path, name, "Shapefile", options)
    if content[:100].lstrip().startswith(b"{"):
        if b'"FeatureCollection"' not in content:
            raise NotTagData(f"{name} is JSON, but not a GeoJSON FeatureCollection. Save it as CSV.")
        return read_layer(content, name, "GeoJSON", options)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise NotTagData(f"{name} is an old or encrypted Excel workbook. Save it as xlsx or CSV.")
    return read_text(content, name, options)
