"""Layers of points in GeoPackage, GeoJSON and Shapefile."""

import io
import warnings
import zipfile
from pathlib import Path

from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.parsing.frames import table_from_frame
from prefgeo.tracks.parsing.sheets import chosen_sheets, only_sheet
from prefgeo.tracks.tables.table import NotTagData, Table

TAKES = File
SUFFIXES = ".gpkg .geojson .shp"
_STARTS = {b"SQLite format 3": "GeoPackage", b"\0\0\x27\x0a": "Shapefile", b"{": "GeoJSON"}


def recognises(file: File) -> bool:
    return _kind_of(file) is not None


def read(file: File, options: Options) -> Table:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    name, kind = file.name, str(_kind_of(file))
    if kind == "GeoJSON" and b'"FeatureCollection"' not in file.content:
        raise NotTagData(f"{name} is JSON, but not a GeoJSON FeatureCollection. Save it as CSV.")
    source: Path | bytes = file.content
    if file.path and kind != "GeoJSON":
        source = file.path
    elif kind == "Shapefile":
        source = _zipped(file)
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # GDAL minds the suffix
            layers = dict(pyogrio.list_layers(source))
            titles = chosen_sheets(list(layers), name, options)
            layer = only_sheet([title for title in titles if "Point" in str(layers[title])] or titles, name)
            limits.check_rows(pyogrio.read_info(source, layer=layer)["features"], name)
            return table_from_frame(pyogrio.read_dataframe(source, layer=layer), name, kind)
    except (DataSourceError, DataLayerError) as error:
        raise NotTagData(f"{name} is not a readable {kind} ({error}).") from None


def _kind_of(file: File) -> str | None:
    return next(
        (kind for start, kind in _STARTS.items() if file.content[:100].lstrip().startswith(start)), None
    )


def _zipped(file: File) -> bytes:
    """A Shapefile is several files, which GDAL takes from memory only as a zip."""
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for suffix, content in {".shp": file.content, **file.companions}.items():
            archive.writestr(Path(file.name).stem + suffix, content)
    return stream.getvalue()
