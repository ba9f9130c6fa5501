"""A map with sliders for its date and depth, which shows the values under the pointer."""

import io
import json
from base64 import b64encode
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from prefgeo.plot.basemap import Basemap
from prefgeo.plot.maps import below_floor, colour_sample, plot_map, time_in_words
from prefgeo.plot.style import SEA_FLOOR, colour_map, is_logarithmic, log_ticks, symbol
from prefgeo.plot.web.page import asset
from prefgeo.plot.web.scenery import Scenery, as_days

_MISSING = 2**16 - 1

_MARKUP = """<div id="viewer" hidden>
<div class="controls">
<label>Variable <select id="variable"></select></label>
<label>Date <input id="date" type="range" value="0"> <output></output></label>
<label>Depth <input id="depth" type="range" value="0"> <output></output></label>
</div>
<div class="panels">
<figure><figcaption>Estimate</figcaption><canvas class="map"></canvas><canvas class="scale"></canvas></figure>
<figure><figcaption>Standard deviation</figcaption><canvas class="map"></canvas><canvas class="scale"></canvas></figure>
</div>
<p id="readout"></p>
</div>
"""


def map_viewer(
    variables: Sequence[xr.Dataset],
    *,
    tracks: pd.DataFrame,
    near: float | None,
    regions: Mapping[str, shapely.Geometry],
    land: shapely.Geometry | None,
) -> str:
    """HTML for maps of `estimate`, `sd` and `poorly_informed` on one grid, perhaps by time and depth.

    The fixes within `near` days of the date are bold. Where scripts do not run, a still figure shows.
    """
    first = variables[0]
    is_geographic = "lon" in first.dims
    axes = ["lon", "lat"] if is_geographic else ["x", "y"]
    scenery = Scenery(Basemap.around(*(first[name] for name in axes), geographic=is_geographic))
    grid = _laid_out(first["estimate"], scenery.basemap)
    times = pd.Series(np.ravel(first["time"])) if "time" in first.coords else None
    content = {
        "size": scenery.size,
        "wide": scenery.is_wide,
        "corners": scenery.corners,
        "pole": scenery.basemap.pole,
        "geographic": is_geographic,
        "across": grid[axes[0]].values.tolist(),
        "up": grid[axes[1]].values.tolist(),
        "dates": [] if times is None else _labels(times),
        "days": [] if times is None else as_days(times),
        "dated": "time" in tracks and tracks["time"].dtype.kind == "M",
        "near": near,
        "depths": [f"{depth:g} dbar" for depth in np.ravel(first.coords.get("depth", []))],
        "variables": [_variable(maps, scenery.basemap) for maps in variables],
        "sd_colours": _colours("amp"),
        "floor_colour": list(bytes.fromhex(SEA_FLOOR[1:])),
        "land": scenery.land(land),
        "regions": scenery.regions(regions),
        "graticule": scenery.graticule(),
        "fixes": scenery.fixes(tracks),
    }
    # With no "<" in it, no name can end the script or open a comment.
    as_json = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    one = first.isel(time=first.sizes.get("time", 0) // 2, depth=0, missing_dims="ignore")
    still = _still(one, tracks, regions, land)
    return (
        f'{_MARKUP}<noscript><img alt="The estimate and its standard deviation" src="{still}"></noscript>\n'
        f'<script id="content" type="application/json">{as_json}</script>\n'
        f"<script>{asset('viewer.js')}</script>"
    )


def _labels(times: pd.Series) -> list[str]:
    if times.dtype.kind == "M" and (times != times.dt.normalize()).any():
        return [f"{time_in_words(time)}, {time:%H:%M}" for time in times]
    return list(map(time_in_words, times))


def _laid_out(grid: xr.DataArray, basemap: Basemap) -> xr.DataArray:
    """By depth, time, row and column, on ascending axes."""
    grid = basemap.closed(grid.expand_dims([name for name in ("depth", "time") if name not in grid.dims]))
    return grid.sortby(list(grid.dims[-2:])).transpose("depth", "time", ...)


def _variable(maps: xr.Dataset, basemap: Basemap) -> dict[str, Any]:
    """Each depth has its own colour scale, which serves for all the dates."""
    name = str(maps["estimate"].attrs.get("long_name", "estimate"))
    grids = {str(key): _laid_out(grid, basemap) for key, grid in maps.items()}
    is_log = is_logarithmic(maps["estimate"]) and is_logarithmic(maps["sd"])
    levels = []
    for depth in range(grids["sd"].sizes["depth"]):
        level = xr.Dataset({key: grid.isel(depth=depth) for key, grid in grids.items()})
        levels.append(
            {
                "estimate": _packed(level["estimate"].values, colour_sample(level).values, is_log),
                **{
                    key: _packed(level[key].values, level[key].values, is_log)
                    for key in ("sd", "lower", "upper")
                    if key in level
                },
                "poor": _bits(level["poorly_informed"]),
                "dry": _bits(below_floor(level["estimate"])),
            }
        )
    units = symbol(str(maps["estimate"].attrs.get("units", "")))
    return {"name": name, "units": units, "colours": _colours(name), "levels": levels}


def _bits(flags: xr.DataArray) -> str:
    return b64encode(np.packbits(flags.values.astype(bool)).tobytes()).decode()


def _packed(values: np.ndarray, sample: np.ndarray, is_log: bool) -> dict[str, Any]:
    """Two bytes a value; and the span and the ticks of colours that suit `sample`. All may be logarithms."""
    from matplotlib.ticker import MaxNLocator

    if is_log:
        values = np.log(values)
        sample = np.log(sample)
    known = values[np.isfinite(values)]
    if not known.size:
        known = sample = np.array([0.0, 1.0])
    least, most = known.min(), known.max()
    step = (most - least) / (_MISSING - 1) or 1.0
    codes = np.where(np.isfinite(values), np.round((values - least) / step), _MISSING).astype("<u2")
    low, high = np.nanpercentile(sample, [0.2, 99.8])
    high = max(high, low + 1e-6 * (abs(low) or 1))
    ticks = (
        np.log(log_ticks(*np.exp([low, high])))
        if is_log
        else MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    )
    return {
        "codes": b64encode(codes.tobytes()).decode(),
        "least": float(least),
        "step": float(step),
        "log": is_log,
        "span": [float(low), float(high)],
        "ticks": [float(f"{tick:.10g}") for tick in ticks if low <= tick <= high],
    }


def _colours(name: str) -> list[list[int]]:
    from matplotlib import colormaps

    return colormaps.get_cmap(colour_map(name))(np.linspace(0, 1, 256), bytes=True)[:, :3].tolist()


def _still(
    maps: xr.Dataset,
    tracks: pd.DataFrame,
    regions: Mapping[str, shapely.Geometry],
    land: shapely.Geometry | None,
) -> str:
    import matplotlib.pyplot as plt

    with plt.ioff():
        figure = plot_map(maps, tracks=tracks, regions=regions, land=land)
    figure.savefig(image := io.BytesIO(), format="jpeg", dpi=90)
    plt.close(figure)
    return f"data:image/jpeg;base64,{b64encode(image.getvalue()).decode()}"
