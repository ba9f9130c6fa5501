"""Gliders' NetCDF, of OceanGliders and the IOOS Glider DAC. A glider finds its position only at the surface."""

import numpy as np

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.tables.numbers import parse_numbers
from prefgeo.tracks.tables.table import Table

TAKES = Arrays
_ABOUT = ("Conventions", "format_version", "platform", "platform_type", "source", "title", "keywords")


def recognises(arrays: Arrays) -> bool:
    about = " ".join(map(arrays.said, _ABOUT)).lower()
    is_series = not {"N_PROF", "LATITUDE", "INSTANCE", "casts"} & set(arrays.sizes)
    return is_series and "copernicus" not in about and ("glider" in about or "og-1" in about)


def read(arrays: Arrays, options: Options) -> Table:
    return placed_between_fixes(read_cf(arrays, options).described_as("Glider"), options)


def placed_between_fixes(table: Table, options: Options) -> Table:
    time, lon, lat, track = (table.roles.get(role) for role in ("time", "lon", "lat", "track"))
    if not (time and lon and lat) or (track and table.frame[track].nunique() > 1):
        return table
    cells = table.frame[time]
    times = (
        (cells - cells.min()).dt.total_seconds().to_numpy()
        if cells.dtype.kind == "M"
        else parse_numbers(table, time, options)
    )
    east, north = (parse_numbers(table, column, options) for column in (lon, lat))
    is_missing = np.isnan(east + north)
    fixes = np.flatnonzero(~is_missing & np.isfinite(times))
    fixes = fixes[np.argsort(times[fixes])]
    if len(fixes) and is_missing.any():
        for column, known in ((lon, np.unwrap(east[fixes], period=360)), (lat, north[fixes])):
            between = np.interp(times, times[fixes], known, np.nan, np.nan)
            table.frame[column] = table.frame[column].mask(is_missing, between)
        # The flags of the positions that were missing say so, and must not reject the new ones.
        for flags in {
            *table.flags.get(lon, []),
            *table.flags.get(lat, []),
            *table.named(f"positionqc {lon.lower()}qc {lat.lower()}qc"),
        }:
            table.frame[flags] = table.frame[flags].mask(is_missing)
        table.assumptions.append("Between its fixes, the glider went in a straight line")
    return table
