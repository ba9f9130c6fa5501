"""The places along a section."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from prefgeo.errors import InputError
from prefgeo.geo import ELLIPSOID
from prefgeo.mapping.predict.grids import require_few


def along(line: Any, count: int, repeats: int, *, geographic: bool) -> pd.DataFrame:
    """Evenly spaced places, by their distance from the start. On the Earth, each leg is a geodesic.

    Each will have `repeats` results.
    """
    try:
        corners = np.array(line.coords if isinstance(line, shapely.LineString) else line, float)
    except (TypeError, ValueError):
        corners = np.empty(0)
    is_line = corners.ndim == 2 and corners.shape[1] == 2 and np.isfinite(corners).all()
    if not is_line or not np.diff(corners, axis=0).any() or (geographic and np.abs(corners[:, 1]).max() > 90):
        example = "longitude and latitude, like [(70, -48), (75, -60)]" if geographic else "x and y"
        raise InputError(f"A section's line needs two or more different points of {example}; got {line!r}.")
    if not isinstance(count, int) or count < 2:
        raise InputError(f"count must be a whole number, at least 2; got {count!r}.")
    require_few(count * repeats, "Lower count, or ask for fewer depths or dates.")
    if geographic:
        headings, _, metres = ELLIPSOID.inv(*corners[:-1].T, *corners[1:].T)
    lengths = metres / 1000 if geographic else np.hypot(*np.diff(corners, axis=0).T)
    ends = np.r_[0, np.cumsum(lengths)]
    distance = np.linspace(0, ends[-1], count)
    if geographic:
        leg = np.minimum(np.searchsorted(ends, distance, side="right"), len(lengths)) - 1
        lon, lat, _ = ELLIPSOID.fwd(
            corners[leg, 0], corners[leg, 1], headings[leg], 1000 * (distance - ends[leg])
        )
        lon = np.unwrap(lon, period=360)
        return pd.DataFrame(
            {"lon": lon + 360 * np.round((corners[0, 0] - lon[0]) / 360), "lat": lat}, distance
        )
    return pd.DataFrame(
        {name: np.interp(distance, ends, axis) for name, axis in zip("xy", corners.T, strict=True)}, distance
    )
