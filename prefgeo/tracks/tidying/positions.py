"""A table's coordinates, and what it says of their errors."""

import re

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.geo import SPHERE, lonlat_from, parse_crs
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import blank_codes, parse_numbers
from prefgeo.tracks.tables.table import Table, as_text, is_missing, no_positions

_GPS = ["gps", "fastgps", "fastloc", "fastloc-gps"]
_NO_ANGLE = (999, 999.9, 999.99, 9999)
_NO_LATITUDE = (-99, -99.99, -99.999)
_CLASSES = {name: name for name in "G3210ABZ"} | {"-1": "A", "-2": "B", "-3": "Z", "-9": "Z", "GPS": "G"}


def table_positions(
    table: Table, options: Options, report: Report
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Coordinates under lon and lat, or under x and y if planar; and the column that played each role."""
    lon, lat, x, y = (table.column_for(role, options) for role in ("lon", "lat", "x", "y"))
    chosen = {role for role, column in (options.columns or {}).items() if column}
    if lon and lat and not (chosen & {"x", "y"} and x and y):
        return _degrees(table, lon, lat, options, report), {"lon": lon, "lat": lat}
    if not (x and y):
        raise no_positions(table.name, list(table.frame.columns))
    crs = None if options.crs is None or str(options.crs) == SPHERE else parse_crs(options.crs)
    if crs is not None and crs.is_geographic:
        return _degrees(table, x, y, options, report), {"lon": x, "lat": y}
    xy = [parse_numbers(table, column, options) for column in (x, y)]
    if crs is None:
        return dict(zip("xy", xy, strict=True)), {"x": x, "y": y}
    if key(table.unit_of(x)) == "km" or key(x) == "xkm":
        xy = [km * 1000 / crs.axis_info[0].unit_conversion_factor for km in xy]
    lonlat = lonlat_from(crs, *xy)
    if (outside := np.isfinite(xy).all(axis=0) & ~np.isfinite(lonlat).all(axis=0)).any():
        raise table.refusal(x, outside, f"lies outside {crs.name}. Check crs.")
    known = np.where(np.isfinite(lonlat), lonlat, np.nan)
    return {"lon": known[0], "lat": known[1]}, {"x": x, "y": y}


def location_errors(
    table: Table, options: Options
) -> tuple[dict[str, pd.Series | np.ndarray], dict[str, str]]:
    """Argos classes and error ellipses under our names; and the column that played each role."""
    found: dict[str, pd.Series | np.ndarray] = {}
    used = {role: column for role in ("smaj", "smin", "eor") if (column := table.column_for(role, options))}
    for role, column in used.items():
        found[role] = parse_numbers(table, column, options) * (
            1000 if key(table.unit_of(column)) == "km" else 1
        )

    classes, column = _argos_classes(table, options)
    if column or classes.notna().any():
        found = {"lc": classes} | found
    return found, used | ({"lc": column} if column else {})


def _argos_classes(table: Table, options: Options) -> tuple[pd.Series, str | None]:
    """Each row's class, with G for a GPS fix; and the column that gave them."""
    nothing = pd.Series(np.nan, table.frame.index, object)
    kind, column = table.find("type sensortype"), table.column_for("lc", options)
    if not (kind or column):
        return nothing, None
    by_gps = as_text(table.frame[kind] if kind else nothing).str.lower().isin(_GPS)
    cells = table.frame[column] if column else nothing
    classes = as_text(cells).str.upper().str.removesuffix(".0").map(_CLASSES).astype(object)
    unknown = classes.isna() & ~is_missing(cells) & ~by_gps
    if column and key(column) == "quality" and "lc" not in (options.columns or {}):
        # Any table may rate its rows. Only a tag export, or a mix of letters and digits, means Argos.
        mixed = classes.isin(["A", "B"]).any() and classes.isin(list("3210")).any() and not unknown.any()
        if not (mixed or table.find("deployid")):
            return nothing.mask(by_gps, "G"), None
    if column and unknown.any():
        problem = "is not an Argos class (G, 3, 2, 1, 0, A, B or Z). Correct it, or set columns={'lc': None}."
        raise table.refusal(column, unknown, problem)
    return classes.mask(by_gps, "G"), column


def _degrees(
    table: Table, lon_name: str, lat_name: str, options: Options, report: Report
) -> dict[str, np.ndarray]:
    lon = blank_codes(parse_numbers(table, lon_name, options, hemispheres="EW"), _NO_ANGLE)
    lat = blank_codes(parse_numbers(table, lat_name, options, hemispheres="NS"), _NO_ANGLE + _NO_LATITUDE)
    _check_ranges(table, lon, lat, lon_name, lat_name)
    for degrees, column, reversed_by in ((lon, lon_name, "west"), (lat, lat_name, "south")):
        unit = re.sub(r"deg(rees?)?|[°º_ ]", "", table.unit_of(column).lower())
        if unit in (reversed_by, reversed_by[0]) and not (degrees < 0).any():
            report.assume(f"{column!r} counts degrees {reversed_by}, so its sign was changed")
            degrees *= -1
    return {"lon": lon, "lat": lat}


def _check_ranges(table: Table, lon: np.ndarray, lat: np.ndarray, lon_name: str, lat_name: str) -> None:
    far_lon, far_lat = np.abs(lon) > 720, np.abs(lat) > 90
    if (far_lon | (np.abs(lat) > 360)).sum() > np.isfinite(lon).sum() / 2:
        raise InputError(
            f"{table.name}: {lon_name!r} reaches {np.nanmax(np.abs(lon)):.7g} and {lat_name!r} "
            f"{np.nanmax(np.abs(lat)):.7g}, which look like metres, not degrees. "
            f"Set columns={{'x': {lon_name!r}, 'y': {lat_name!r}}}, and crs to their projection."
        )
    if far_lat.any():
        problem = "is not a latitude. Correct it, or list it in missing."
        if not (np.abs(lon) > 90).any() and not (np.abs(lat) > 360).any():
            problem = (
                "is not a latitude: longitude and latitude look swapped. "
                f"If so, set columns={{'lon': {lat_name!r}, 'lat': {lon_name!r}}}."
            )
        raise table.refusal(lat_name, far_lat, problem)
    if far_lon.any():
        raise table.refusal(lon_name, far_lon, "is not a longitude. Correct it, or list it in missing.")
