"""Layers of points in GeoPackage, GeoJSON and Shapefile."""

import warnings
from pathlib import Path

from prefgeo.tracks import limits
from prefgeo.tracks.formats.frames import table_from_frame
from prefgeo.tracks.formats.sheets import chosen_sheets, only_sheet
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.table import NotTagData, Table


def read_layer(source: Path | bytes, name: str, kind: str, options: Options) -> Table:
    import pyogrio
    from pyogrio.errors import DataLayerError, DataSourceError

    try:
        with warnings.catch_warnings(
            action="ignore", category=RuntimeWarning
        ):  # GDAL minds the file's suffix
            layers = dict(pyogrio.list_layers(source))
            titles = chosen_sheets(list(layers), name, options)
            layer = only_sheet([title for title in titles if "Point" in str(layers[title])] or titles, name)
            limits.check_rows(pyogrio.read_info(source, layer=layer)["features"], name)
            return table_from_frame(pyogrio.read_dataframe(source, layer=layer), name, kind)
    except (DataSourceError, DataLayerError) as error:
        raise NotTagData(f"{name} is not a readable {kind} ({error}).") from None
