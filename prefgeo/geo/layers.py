"""Polygons from a GIS file."""

import re
import shutil
import zipfile
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import shapely

from prefgeo.errors import InputError
from prefgeo.geo.projection import parse_crs

_LONGEST_PRJ = 100_000  # bytes


def read_layer(path: Path, *, needs_crs: bool) -> pd.DataFrame:
    """The file's first layer. A .prj that cannot be read does no harm, unless the caller `needs_crs`."""
    import geopandas
    from pyogrio.errors import CRSError, DataLayerError, DataSourceError

    if not path.exists():
        raise InputError(f"There is no file {path}.")
    try:
        try:
            return geopandas.read_file(path)
        except CRSError as error:
            with TemporaryDirectory() as folder:
                copy = Path(folder, "layer.shp")
                code = _copy_without_prj(path, copy)
                if not copy.exists():
                    raise
                layer = geopandas.read_file(copy)
            if needs_crs and code is None:
                raise InputError(
                    f"The reference system of {path} cannot be read ({error}). Give it, like "
                    "pg.Regions(path, crs='EPSG:6932')."
                ) from None
            return layer.set_crs(parse_crs(code)) if needs_crs else layer
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        raise InputError(f"{path} is not a readable GeoJSON, GeoPackage or Shapefile: {error}") from None


def _copy_without_prj(path: Path, copy: Path) -> str | None:
    """Copy a Shapefile, zipped or not. Returns the EPSG code that closes its .prj, which needs no dialect."""
    code = None
    with ExitStack() as opened:
        folder: Any = path.parent
        stems = [path.stem] if path.suffix.lower() == ".shp" else []
        if zipfile.is_zipfile(path):
            folder = zipfile.Path(opened.enter_context(zipfile.ZipFile(path)))
            stems = [member.stem for member in folder.iterdir() if member.suffix.lower() == ".shp"][:1]
        for member in folder.iterdir():
            suffix = member.suffix.lower()
            if member.stem not in stems or suffix not in (".shp", ".shx", ".dbf", ".cpg", ".prj"):
                continue
            stream = opened.enter_context(member.open("rb"))
            if suffix == ".prj":
                code = re.search(rb'AUTHORITY\["EPSG", *"?(\d+)"?\]\s*\]\s*$', stream.read(_LONGEST_PRJ))
            else:
                shutil.copyfileobj(stream, opened.enter_context(copy.with_suffix(suffix).open("wb")))
    return f"EPSG:{int(code[1])}" if code else None
