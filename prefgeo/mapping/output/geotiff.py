"""A map as a GeoTIFF, with the tags by which GDAL knows its bands."""

from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
import xarray as xr

from prefgeo.errors import InputError

_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _GDAL_METADATA, _GDAL_NODATA = 33550, 33922, 34735, 42112, 42113
# After a header, each key is: id, 0, 1, value. The model is geographic, a pixel is an area, and the EPSG code is 4326.
_WGS_84 = (1, 1, 0, 3, 1024, 0, 1, 2, 1025, 0, 1, 1, 2048, 0, 1, 4326)


def write_geotiff(prediction: xr.Dataset, path: Path) -> None:
    """One band a variable, north up."""
    import tifffile

    across, up = ("lon", "lat") if "lon" in prediction.coords else "xy"
    steps = [np.diff(np.sort(prediction[name])) for name in (across, up) if name in prediction.dims]
    if set(prediction.dims) != {across, up} or not all(
        len(step) and np.allclose(step, step[0], rtol=1e-3) for step in steps
    ):
        raise InputError(
            "A GeoTIFF holds one evenly spaced grid. Select one time, depth or month, or write NetCDF or CSV."
        )
    grid = prediction.sortby(across).sortby(up, ascending=False).transpose(up, across)
    width, height = (float(step.mean()) for step in steps)
    corner = float(grid[across][0]) - width / 2, float(grid[up][0]) + height / 2
    tags: list[tuple] = [
        (_PIXEL_SCALE, "d", 3, (width, height, 0.0)),
        (_TIE_POINT, "d", 6, (0.0, 0.0, 0.0, *corner, 0.0)),
        (_GDAL_METADATA, "s", 0, _metadata(grid).encode()),
        (_GDAL_NODATA, "s", 0, "nan"),
    ]
    if across == "lon":
        tags.append((_GEO_KEYS, "H", len(_WGS_84), _WGS_84))
    bands = np.array([variable.values for variable in grid.data_vars.values()], "float32")
    tifffile.imwrite(
        path,
        bands,
        photometric="minisblack",
        planarconfig="separate" if len(bands) > 1 else None,
        compression="zlib",
        metadata=None,
        extratags=tags,
    )


def _metadata(grid: xr.Dataset) -> str:
    def item(name: object, text: object, more: str = "") -> str:
        return f"<Item name={quoteattr(str(name))}{more}>{escape(escape(str(text)))}</Item>"  # GDAL unescapes twice

    scalars = [name for name in grid.coords if name != "crs" and not grid[name].ndim]
    facts = grid.attrs | {name: grid[name].values for name in scalars}
    items = [item(name, text) for name, text in facts.items()]
    for band, (name, variable) in enumerate(grid.data_vars.items()):
        for role, text in {"description": name, "unittype": variable.attrs.get("units", "")}.items():
            items.append(item(role.upper(), text, f' sample="{band}" role="{role}"'))
    return f"<GDALMetadata>{''.join(items)}</GDALMetadata>"
