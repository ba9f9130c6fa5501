"""The World Ocean Database's ragged NetCDF, in which each variable has its own dimension of levels."""

from typing import TYPE_CHECKING

import numpy as np

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays, words
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.parsing.cf_roles import flags_of, measured_in, roles_in
from prefgeo.tracks.tables.flags import WOD
from prefgeo.tracks.tables.table import Table

if TYPE_CHECKING:
    import xarray as xr

TAKES = Arrays
_OF_THE_CAST = ("time", "lat", "lon", "wod_unique_cast", "WOD_cruise_identifier", "z_row_size")


def recognises(arrays: Arrays) -> bool:
    return {"z", "z_row_size"} <= set(arrays.variables)


def read(arrays: Arrays, options: Options) -> Table:
    values = measured_in(arrays, roles_in(arrays, options, {"depth": "z"}), options)
    flags = {label: flags_of(arrays, label) for label in ("z", *values)}
    for label, listed in flags.items():
        listed += [
            name for name in (f"{label}_WODflag", f"{label}_WODprofileflag") if name in arrays.variables
        ]
    wanted = {
        *_OF_THE_CAST,
        *options.chosen_columns,
        *flags,
        *(name for names in flags.values() for name in names),
    }
    variables = {label: _on_the_depths(arrays, label) for label in arrays.variables if label in wanted}
    if {"WOD_cruise_identifier", "wod_unique_cast"} <= set(variables):
        cruise, cast = (
            np.asarray(words(arrays.values(label))) for label in ("WOD_cruise_identifier", "wod_unique_cast")
        )
        variables["cruise"] = variables.pop("WOD_cruise_identifier").copy(
            data=np.where(cruise == "", "cast " + cast, cruise)
        )
    table = read_cf(arrays.with_variables(variables), options, depth="z")
    table.flags = {label: list(dict.fromkeys(names)) for label, names in flags.items()}
    table.schemes = {name: WOD for names in flags.values() for name in names}
    table.helpers.append("z_row_size")
    return table.described_as("World Ocean Database")


def _on_the_depths(arrays: Arrays, label: str) -> "xr.Variable":
    """A cast has a cell of a variable for each of its depths, or has none at all."""
    import xarray as xr

    variable = arrays.variables[label]
    counts_label = "".join(map(str, variable.dims)).removesuffix("_obs") + "_row_size"
    if counts_label == "z_row_size" or counts_label not in arrays.variables:
        return variable.copy(deep=False)
    depths, counts = (
        np.nan_to_num(arrays.values(name)).clip(0).astype(int) for name in ("z_row_size", counts_label)
    )
    has_cells = counts > 0
    if (counts != depths)[has_cells].any() or (counts.sum(), depths.sum()) != (
        variable.size,
        arrays.variables["z"].size,
    ):
        raise InputError(
            f"{arrays.name}: the counts of {label!r} do not fit those of the depths. Fetch it again."
        )
    cells = np.full(arrays.values("z").shape, np.nan)
    cells[np.repeat(has_cells, depths)] = arrays.values(label)
    return xr.Variable(arrays.variables["z"].dims, cells, variable.attrs)
