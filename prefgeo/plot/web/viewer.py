"""A map with controls for its layer, date and depth, in which a place can be chosen."""

import json
import zlib
from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from string import Template
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely
import xarray as xr

from prefgeo.plot.basemap import Basemap
from prefgeo.plot.predictions import below_floor, colour_sample, dated, time_in_words, when_in_words
from prefgeo.plot.style import SEA_FLOOR, is_logarithmic, symbol
from prefgeo.plot.web.colours import Colours
from prefgeo.plot.web.page import asset
from prefgeo.plot.web.scenery import Scenery, as_days
from prefgeo.plot.web.still import still

_MISSING = 2**16 - 1
_FIXES_OF_A_LEVEL, _FIXES_IN_ALL = 30_000, 120_000
_SCRIPTS = ("content.js", "maps.js", "charts.js", "viewer.js")
_LAYERS = ("estimate", "sd", "anomaly", "effect")


class Shown(NamedTuple):
    """One variable. The page opens on the first of its `maps`, at the middle date.

    Any further ones have other dates, or the `effect` of the preference, on some of the first's cells. For each depth
    there is a table of `fixes`, and one of the `rejected` values with their `reason`.
    """

    maps: Sequence[xr.Dataset]
    fixes: Sequence[pd.DataFrame]
    rejected: Sequence[pd.DataFrame]


def map_viewer(
    variables: Sequence[Shown],
    *,
    near: float | None,
    regions: Mapping[str, shapely.Geometry],
    land: shapely.Geometry | None,
) -> str:
    """HTML. The fixes within `near` days of the date are bold. Where scripts do not run, the opening map shows."""
    first = variables[0].maps[0]
    is_geographic = "lon" in first.dims
    across, up = ("lon", "lat") if is_geographic else "xy"
    scenery = Scenery(Basemap.around(first[across], first[up], geographic=is_geographic))
    laid_out = [[_laid_out(maps, scenery.basemap) for maps in shown.maps] for shown in variables]
    levels = [
        [[maps.isel(depth=depth) for maps in runs] for depth in range(len(shown.fixes))]
        for shown, runs in zip(variables, laid_out, strict=True)
    ]
    most_fixes = min(_FIXES_OF_A_LEVEL, _FIXES_IN_ALL // sum(map(len, levels)))
    middle = first.sizes.get("time", 1) // 2
    dates = _dates(variables[0].maps)
    content: dict[str, Any] = {
        "size": scenery.size,
        "corners": scenery.corners,
        "pole": scenery.basemap.pole,
        "geographic": is_geographic,
        "grids": [
            {"across": maps[across].values.tolist(), "up": maps[up].values.tolist()} for maps in laid_out[0]
        ],
        "dates": dates,
        "opening": [(date["run"], date["step"]) for date in dates].index((0, middle)),
        "dated": any(maps.coords.get("time", np.zeros(0)).dtype.kind == "M" for maps in variables[0].maps)
        or variables[0].fixes[0].get("time", np.zeros(0)).dtype.kind == "M",
        "near": near,
        "depths": np.ravel(first.coords.get("depth", [])).tolist(),
        "floor_colour": list(bytes.fromhex(SEA_FLOOR[1:])),
        "variables": [
            {
                "name": shown.maps[0]["estimate"].long_name,
                "units": symbol(str(shown.maps[0]["estimate"].attrs.get("units", ""))),
                "levels": [
                    _level(runs)
                    | {"fixes": scenery.fixes(fixes, most_fixes), "rejected": _rejected(rejected, scenery)}
                    for runs, fixes, rejected in zip(of_variable, shown.fixes, shown.rejected, strict=True)
                ],
            }
            for shown, of_variable in zip(variables, levels, strict=True)
        ],
    }
    # With no "<" in it, no name can end the script or open a comment.
    as_json = json.dumps(content, allow_nan=False, separators=(",", ":")).replace("<", "\\u003c")
    fixes = content["variables"][0]["levels"][0]["fixes"]
    markup = Template(asset("viewer.html")).substitute(
        view="wide" * scenery.is_wide or "polar" * abs(scenery.basemap.pole),
        shape=f"{scenery.size[0] / scenery.size[1]:.5f}",
        panels=_panels(levels[0][0], middle, scenery, fixes, scenery.overlay(land, regions)),
        first="Longitude" if is_geographic else "x",
        second="Latitude" if is_geographic else "y",
    )
    return (
        f'{markup}<script id="content" type="application/json" data-digest="{zlib.crc32(as_json.encode())}">'
        f'{as_json}</script>\n<script>"use strict";\n{"".join(map(asset, _SCRIPTS))}</script>'
    )


def _laid_out(maps: xr.Dataset, basemap: Basemap) -> xr.Dataset:
    """By depth, time, row and column, on ascending axes."""
    maps = basemap.closed(maps.expand_dims([name for name in ("depth", "time") if name not in maps.dims]))
    axes = ["lat", "lon"] if basemap.geographic else ["y", "x"]
    if unsorted := [axis for axis in axes if not maps.indexes[axis].is_monotonic_increasing]:
        maps = maps.sortby(unsorted)
    return maps.transpose("depth", "time", *axes)


def _dates(runs: Sequence[xr.Dataset]) -> list[dict[str, Any]]:
    """In order. Each says which `run` of maps holds it, and at which `step`."""
    if "time" not in runs[0].coords:
        return [{"run": 0, "step": 0, "label": "", "day": None}]
    each = [
        (run, step, maps.coords.to_dataset().isel(time=step, missing_dims="ignore"))
        for run, maps in enumerate(runs)
        if "estimate" in maps
        for step in range(maps["time"].size)
    ]
    times = pd.Series([one["time"].values[()] for *_, one in each])
    has_clock = times.dtype.kind == "M" and (times != times.dt.normalize()).any()
    dates = []
    for (run, step, one), time, day in zip(each, times, as_days(times), strict=True):
        is_timed = has_clock and "period_start" not in one.coords
        label = f"{time_in_words(time)}, {time:%H:%M}" if is_timed else when_in_words(one)
        ends = pd.Series([one.get(name, one["time"]).values[()] for name in ("period_start", "period_end")])
        dates.append({"run": run, "step": step, "label": label, "day": day, "ends": as_days(ends)})
    return sorted(dates, key=lambda date: date["day"])


def _level(runs: Sequence[xr.Dataset]) -> dict[str, Any]:
    layers = [layer for layer in _LAYERS if any(layer in maps for maps in runs)]
    return {
        "colours": {layer: _colours(runs, layer).content() for layer in layers},
        "runs": [
            {
                name: _bits(grid) if name == "poorly_informed" else _packed(grid.values, _is_log(runs, name))
                for name, grid in maps.items()
            }
            | {"dry": _bits(below_floor(next(iter(maps.values()))))}
            for maps in runs
        ],
    }


def _is_log(runs: Sequence[xr.Dataset], layer: object) -> bool:
    return layer not in ("anomaly", "effect") and all(
        is_logarithmic(maps[name]) for maps in runs for name in ("estimate", "sd") if name in maps
    )


def _colours(runs: Sequence[xr.Dataset], layer: str) -> Colours:
    """One scale serves for all the dates."""
    having = [maps for maps in runs if layer in maps]
    values = _pooled(maps[layer] for maps in having)
    if layer == "estimate":
        sample = _pooled(map(colour_sample, having))
        return Colours.of(str(runs[0][layer].long_name), values, sample, is_log=_is_log(runs, layer))
    is_sd = layer == "sd"
    return Colours.of(
        "amp" if is_sd else "balance", values, values, is_log=_is_log(runs, layer), centred=not is_sd
    )


def _pooled(grids: Iterable[xr.DataArray]) -> np.ndarray:
    return np.concatenate([grid.values.ravel() for grid in grids]).astype(float)


def _bits(flags: xr.DataArray) -> dict[str, str]:
    return {"codes": b64encode(np.packbits(flags.values.astype(bool)).tobytes()).decode()}


def _packed(values: np.ndarray, is_log: bool) -> dict[str, Any]:
    """Two bytes a value, which may be a logarithm."""
    values = np.log(values) if is_log else values
    known = values[np.isfinite(values)]
    least, most = (known.min(), known.max()) if known.size else (0.0, 1.0)
    step = (most - least) / (_MISSING - 1) or 1.0
    codes = np.where(np.isfinite(values), np.round((values - least) / step), _MISSING).astype("<u2")
    return {
        "codes": b64encode(codes.tobytes()).decode(),
        "least": float(least),
        "step": float(step),
        "log": is_log,
    }


def _rejected(rows: pd.DataFrame, scenery: Scenery) -> dict[str, Any]:
    marks = scenery.fixes(rows.assign(segment=np.arange(len(rows))), max(len(rows), 1))
    return marks | {"values": [f"{value:.5g}" for value in rows["value"]], "reasons": rows["reason"].tolist()}


def _panels(
    runs: Sequence[xr.Dataset], step: int, scenery: Scenery, fixes: Mapping[str, Any], overlay: str
) -> str:
    """As they are before any script runs."""
    one = runs[0].isel(time=step)
    name = dated(str(one["estimate"].long_name), one)
    units = symbol(str(one["estimate"].attrs.get("units", "")))
    panels = []
    for layer, words in (("estimate", name), ("sd", "Standard deviation of the estimate")):
        colours = _colours(runs, layer)
        caption = escape(f"{words} ({units})" if units else words)
        hatched = one["poorly_informed"].astype(bool) & (layer == "estimate")
        picture = still(one[layer], hatched, colours, scenery, fixes)
        panels.append(
            f'<figure><figcaption>{caption}</figcaption>{colours.bar()}<div class="map">'
            f'<noscript><img alt="{caption}" src="{picture}"></noscript><canvas></canvas>{overlay}'
            '<span class="chosen" hidden></span></div></figure>'
        )
    return "\n".join(panels)
