"""Tables that are already in memory."""

from typing import Any

import numpy as np
import pandas as pd
import pyproj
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
        return _with_points(plain.drop(columns=shapes), frame.geometry, name, kind)
    return Table(plain, name, kind)


def _with_points(frame: pd.DataFrame, points: Any, name: str, kind: str) -> Table:
    present = ~(points.isna() | points.is_empty).to_numpy()
    if kinds := set(points.geom_type[present]) - {"Point"}:
        raise NotTagData(f"{name} holds {', '.join(sorted(kinds))} shapes. Give one point for each fix.")
    x, y = np.full((2, len(frame)), np.nan)
    x[present], y[present] = shapely.get_coordinates(points[present]).T
    return table_at_points(frame, x, y, points.crs, name, "GeoDataFrame" if kind == "DataFrame" else kind)


def table_at_points(
    frame: pd.DataFrame, x: np.ndarray, y: np.ndarray, crs: pyproj.CRS | None, name: str, kind: str
) -> Table:
    """A local or unknown reference system cannot be placed on the globe, so it counts as none."""
    warnings = []
    if crs is not None and not (crs.is_geographic or crs.is_projected):
        warnings.append(
            f"{name} is in {crs.name!r}, which is not tied to the globe. Its points are taken as x and y, "
            "unless it has columns of longitude and latitude. Set crs to say what they are."
        )
        crs = None
    if crs is not None and not crs.equals(4326, ignore_axis_order=True):
        x, y = lonlat_from(crs, x, y)
    roles = ("x", "y") if crs is None else ("lon", "lat")
    replaced = {alias for role in roles for alias in ROLES[role].split()}
    kept = frame.loc[:, [key(column) not in replaced for column in frame]]
    located = kept.assign(**dict(zip(roles, (x, y), strict=True)))
    return Table(located, name, kind, warnings=warnings, is_in_wgs84=crs is not None)
