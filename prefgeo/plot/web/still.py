"""A map's colours as a picture, for where scripts do not run."""

import struct
import zlib
from base64 import b64encode
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.plot.predictions import below_floor
from prefgeo.plot.style import SEA_FLOOR
from prefgeo.plot.web.colours import Colours
from prefgeo.plot.web.scenery import Scenery


def still(
    grid: xr.DataArray, hatched: xr.DataArray, colours: Colours, scenery: Scenery, fixes: Mapping[str, Any]
) -> str:
    """A data URL, from a grid by rows and columns on ascending axes. Each fix is a dot."""
    places = [
        np.interp(place, grid[axis].values, np.arange(grid.sizes[axis]), np.nan, np.nan)
        for place, axis in zip(scenery.places()[::-1], grid.dims, strict=True)
    ]
    row, column = (np.nan_to_num(place).round().astype(int) for place in places)
    cells = row * grid.shape[1] + column
    pixels = colours.palette[np.nan_to_num(255 * colours.shares(grid.values)).round().astype(int)]
    pixels[grid.isnull()] = 255
    pixels[below_floor(grid)] = list(bytes.fromhex(SEA_FLOOR[1:]))
    pixels = pixels.reshape(-1, 3).take(cells, axis=0)
    on_stripe = hatched.values.take(cells) & (sum(np.indices(cells.shape, sparse=True)) % 9 == 0)
    pixels[on_stripe] = pixels[on_stripe] // 2 + 128
    pixels[np.isnan(sum(places))] = 255
    spots = np.column_stack([fixes["y"], fixes["x"]]).astype(int)
    dots = tuple(spots[((spots >= 0) & (spots < pixels.shape[:2])).all(axis=1)].T)
    pixels[dots] = 255 * (pixels[dots].mean(axis=1, keepdims=True) < 128)
    return f"data:image/png;base64,{b64encode(_png(pixels)).decode()}"


def _png(pixels: np.ndarray) -> bytes:
    height, width, _ = pixels.shape
    rows = np.pad(pixels.reshape(height, -1), ((0, 0), (1, 0)))  # each begins with the code for no filter
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),
        b"IDAT" + zlib.compress(rows.tobytes(), 1),
        b"IEND",
    ]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)) for chunk in chunks
    )
