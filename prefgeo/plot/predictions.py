"""What a drawing needs to know of a prediction: its variables, its empty cells, and words for it."""

import calendar
from numbers import Real
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

if TYPE_CHECKING:
    pass

# dbar. Deeper down, the floor's colour goes under the coast too, and so leaves no fringe
_NEAR_SURFACE = 10.0


def by_variable(prediction: xr.Dataset) -> list[xr.Dataset]:
    """Each variable's maps under the usual names, whether the prediction has one or several."""
    prefixes = {str(name): f"{name}_" for name in prediction} | {"estimate": ""}
    variables = []
    for name, prefix in prefixes.items():
        if name in prediction and f"{prefix}sd" in prediction:
            estimate = prediction[name]
            arrays = {
                "estimate": estimate.assign_attrs(long_name=estimate.attrs.get("long_name", "estimate")),
                "sd": prediction[f"{prefix}sd"],
                "poorly_informed": prediction.get(f"{prefix}poorly_informed", xr.zeros_like(estimate, bool)),
            }
            arrays |= {
                kind: prediction[prefix + kind]
                for kind in ("lower", "upper", "anomaly")
                if prefix + kind in prediction
            }
            variables.append(xr.Dataset(arrays, attrs=prediction.attrs | {"variable": name}))
    return variables


def below_floor(grid: xr.DataArray) -> xr.DataArray:
    """Where a map has no value because the sea is not so deep."""
    depth = grid.coords.get("layer_top", grid.coords.get("depth"))
    if depth is None or "floor" not in grid.coords:
        return xr.zeros_like(grid, bool)
    return grid.isnull() & (grid["floor"] < depth) & ((grid["floor"] > 0) | (depth > _NEAR_SURFACE))


def colour_sample(prediction: xr.Dataset) -> xr.DataArray:
    """Colours follow the water that was measured: a trend carried to the corners would take most of them."""
    measured = prediction["estimate"].where(informed(prediction))
    return prediction["estimate"] if measured.count() < prediction["estimate"].count() / 3 else measured


def informed(prediction: xr.Dataset) -> xr.DataArray:
    return ~prediction.get("poorly_informed", xr.zeros_like(prediction["estimate"], bool)).astype(bool)


def dated(name: str, prediction: xr.Dataset) -> str:
    """The quantity, its depth and its date, which a slice of many maps has only as coordinates."""
    return ", ".join(filter(None, [at_depth(name, prediction), when_in_words(prediction)]))


def when_in_words(prediction: xr.Dataset) -> str:
    """Empty unless the map is of one time."""
    known = {key: item.values[()] for key, item in prediction.coords.items() if item.ndim == 0}
    if "month" in known:
        return calendar.month_name[int(known["month"])]
    if "period_start" in known:
        return f"mean from {time_in_words(known['period_start'])} to {time_in_words(known['period_end'])}"
    time = known.get("time", known.get("date"))
    return "" if pd.isna(time) else time_in_words(time)


def at_depth(name: str, prediction: xr.Dataset) -> str:
    title = name[:1].upper() + name[1:]
    depth = prediction.coords.get("depth")
    has_depth = name.count("dbar") > name.count("relative to")
    if depth is None or depth.ndim or has_depth or depth.attrs.get("units") != "dbar":
        return title
    return f"{title} at {float(depth):g} dbar"


def time_in_words(time: Any) -> str:
    if isinstance(time, Real):
        return f"time {time:.6g}"
    date = pd.Timestamp(time)
    return f"{date.day} {date:%B %Y}"
