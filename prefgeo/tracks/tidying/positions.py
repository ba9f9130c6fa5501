"""A table's coordinates, and what it says of their errors."""

import re

import numpy as np
import pandas as pd
import pyproj

from prefgeo.errors import InputError, warn
from prefgeo.geo import SPHERE, lonlat_from, parse_crs
from prefgeo.tracks.options import Options
from prefgeo.tracks.report import Report
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.numbers import blank_codes, from_degrees_and_minutes, parse_numbers
from prefgeo.tracks.tables.table import Table, as_text, no_positions
from prefgeo.tracks.tidying.argos_classes import argos_classes

_NO_ANGLE = (999, 999.9, 999.99, 9999, 69696969)
_NO_LATITUDE = (-99, -99.99, -99.999)


def table_positions(
    table: Table, options: Options, report: Report
) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """Coordinates under lon and lat, or under x and y if planar; and the column that played each role."""
    lon, lat, x, y = (table.column_for(role, options) for role in ("lon", "lat", "x", "y"))
    chosen = {role for role, column in (options.columns or {}).items() if column}
    crs = None if options.crs is None or str(options.crs) == SPHERE else parse_crs(options.crs)
    if lon and lat and not (chosen & {"x", "y"} and x and y):
        is_of_these = (
            crs is not None and crs.is_geographic and not (table.is_in_wgs84 or options.is_companion)
        )
        return _degrees(table, lon, lat, crs if is_of_these else None, options, report), {
            "lon": lon,
            "lat": lat,
        }
    if not (x and y):
        raise no_positions(table.name, list(table.frame.columns))
    if crs is not None and crs.is_geographic:
        return _degrees(table, x, y, crs, options, report), {"lon": x, "lat": y}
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

    classes, column = argos_classes(table, options)
    if column or classes.notna().any():
        found = {"lc": classes} | found
    return found, used | ({"lc": column} if column else {})


def _degrees(
    table: Table, lon_name: str, lat_name: str, crs: pyproj.CRS | None, options: Options, report: Report
) -> dict[str, np.ndarray]:
    """Longitudes and latitudes on WGS 84, from angles in `crs`."""
    lon = blank_codes(_angles(table, lon_name, "EW", options), _NO_ANGLE)
    lat = blank_codes(_angles(table, lat_name, "NS", options), _NO_ANGLE + _NO_LATITUDE)
    if _are_degrees_and_minutes(lon, lat, table.unit_of(lat_name)):
        note = f"{lon_name!r} and {lat_name!r} were read as degrees and minutes in one number, so 4015.0 is 40.25"
        report.assume(note)
        if lat_name not in table.facts:
            warn(
                f"{table.name}: {note}. If they are lengths, set columns={{'x': {lon_name!r}, 'y': {lat_name!r}}}."
            )
        lon, lat = map(from_degrees_and_minutes, (lon, lat))
    in_degrees = 1.0 if crs is None else np.degrees(crs.axis_info[0].unit_conversion_factor).round(12)
    _check_ranges(table, in_degrees * lon, in_degrees * lat, lon_name, lat_name)
    for degrees, column, reversed_by in ((lon, lon_name, "west"), (lat, lat_name, "south")):
        unit = re.sub(r"deg(rees?)?|[°º_ ]", "", table.unit_of(column).lower())
        if unit in (reversed_by, reversed_by[0]) and not (degrees < 0).any():
            report.assume(f"{column!r} counts degrees {reversed_by}, so its sign was changed")
            degrees *= -1
    if crs is not None and not crs.equals(4326, ignore_axis_order=True):
        report.assume(f"Positions are in {crs.name}, and were transformed to WGS 84")
        turns = 360 * (in_degrees * lon > 180)
        east, lat = (np.where(np.isnan(lon + lat), np.nan, each) for each in lonlat_from(crs, lon, lat))
        lon = np.where(turns, east % 360, east)
    return {"lon": lon, "lat": lat}


def _angles(table: Table, column: str, hemispheres: str, options: Options) -> np.ndarray:
    """Whole degrees may have their minutes and their hemisphere beside them, as Lat_Deg, Lat_Min and Lat_Hem."""
    angles = parse_numbers(table, column, options, hemispheres=hemispheres)
    stem = re.sub("deg(rees)?$", "", key(column))
    if not (angles % 1 > 0).any() and stem != key(column):
        for aliases, in_a_degree in ((f"{stem}min {stem}minutes", 60), (f"{stem}sec {stem}seconds", 3600)):
            if finer := table.find(aliases):
                angles = angles + np.copysign(parse_numbers(table, finer, options), angles) / in_a_degree
    if side := table.find(f"{stem}hem {stem}hemisphere {stem}dir {stem}{hemispheres.lower()}"):
        is_negative = as_text(table.frame[side]).str.upper().str.startswith(hemispheres[1]).to_numpy(bool)
        angles = np.where(is_negative, -np.abs(angles), angles)
    return angles


def _are_degrees_and_minutes(lon: np.ndarray, lat: np.ndarray, unit: str) -> bool:
    """As NMEA and gliders write them: too large for degrees, and never with 60 minutes or more."""
    east, north = np.abs([lon, lat])[:, np.isfinite(lon + lat)]
    is_too_large = ((east > 720) | (north > 360)).sum() > len(east) / 2 or "ddmm" in unit.lower()
    return bool(
        is_too_large and ((east <= 18000) & (north <= 9000) & (east % 100 < 60) & (north % 100 < 60)).all()
    )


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
