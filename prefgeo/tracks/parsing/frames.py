"""Tables that are already in memory."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from prefgeo.errors import InputError
from prefgeo.geo import lonlat_from
from prefgeo.tracks import limits
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.table import NotTagData, Table


def table_from_frame(frame: Any, name: str, kind: str = "DataFrame") -> Table:
    """Named index levels become columns. A GeoDataFrame's points replace any columns of coordinates."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} must be a DataFrame with lon and lat, or x and y; got a {type(frame).__name__}."
        )
    limits.check_rows(len(frame), name)
    plain = pd.DataFrame(frame)
    if isinstance(plain.index, pd.DatetimeIndex) and plain.index.name is None:
        plain = plain.rename_axis("time")
    levels = [level for level in plain.index.names if level is not None and level not in plain]
    plain = (plain.reset_index(levels) if levels else plain).reset_index(drop=True)
    if (shapes := getattr(frame, "active_geometry_name", None)) is not None:
        plain = _with_points(plain.drop(columns=shapes), frame.geometry, name)
    return Table(plain, name, "GeoDataFrame" if shapes and kind == "DataFrame" else kind)


def _with_points(frame: pd.DataFrame, points: Any, name: str) -> pd.DataFrame:
    present = ~(points.isna() | points.is_empty).to_numpy()
    if kinds := set(points.geom_type[present]) - {"Point"}:
        raise NotTagData(f"{name} holds {', '.join(sorted(kinds))} shapes. Give one point for each fix.")
    x, y = np.full((2, len(frame)), np.nan)
    x[present], y[present] = shapely.get_coordinates(points[present]).T
    roles = ("x", "y") if points.crs is None else ("lon", "lat")
    if points.crs is not None and not points.crs.equals(4326, ignore_axis_order=True):
        x, y = lonlat_from(points.crs, x, y)
    replaced = {alias for role in roles for alias in ROLES[role].split()}
    kept = frame.loc[:, [key(column) not in replaced for column in frame]]
    return kept.assign(**dict(zip(roles, (x, y), strict=True)))
