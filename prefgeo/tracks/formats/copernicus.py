"""Copernicus Marine in situ files and OceanSITES, which give positions dimensions of their own."""

import numpy as np

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.tables.table import Table

TAKES = Arrays
_OF_POSITIONS = ("LATITUDE", "LONGITUDE", "POSITION")


def recognises(arrays: Arrays) -> bool:
    sizes = arrays.sizes
    if "TIME" not in sizes or not {"LATITUDE", "LONGITUDE"} <= set(arrays.variables):
        return False
    if any(len(set(item.dims) & set(_OF_POSITIONS)) > 1 for item in arrays.variables.values()):
        return False  # a grid, or a mooring as CF has it
    if "LATITUDE" in sizes:
        return all(sizes.get(dim, 1) in (1, sizes["TIME"]) for dim in _OF_POSITIONS)
    return "copernicus" in arrays.said("Conventions").lower()


def read(arrays: Arrays, options: Options) -> Table:
    import xarray as xr

    variables = dict(arrays.variables)
    for label, item in arrays.variables.items():
        if item.ndim == 1 and item.dims[0] in _OF_POSITIONS:
            values = arrays.values(label)
            variables[label] = (
                xr.Variable((), values[0], item.attrs)
                if item.size == 1
                else xr.Variable("TIME", values, item.attrs)
            )
    # One platform may report pressures for some profiles, and depths for the others.
    if {"PRES", "DEPH"} <= set(variables) and variables["PRES"].dims == variables["DEPH"].dims:
        has_pressure = np.abs(arrays.values("PRES")) < 99999
        for suffix in ("", "_QC"):
            if {f"PRES{suffix}", f"DEPH{suffix}"} <= set(variables):
                merged = np.where(
                    has_pressure, arrays.values(f"PRES{suffix}"), arrays.values(f"DEPH{suffix}")
                )
                variables[f"PRES{suffix}"] = variables[f"PRES{suffix}"].copy(data=merged)
                del variables[f"DEPH{suffix}"]
    return read_cf(arrays.with_variables(variables), options).described_as("Copernicus in situ or OceanSITES")
