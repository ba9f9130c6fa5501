"""The profile files of the Met Office's EN4."""

import numpy as np

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.tables.flags import Scheme
from prefgeo.tracks.tables.table import Table, as_text

TAKES = Arrays
_SCHEME = Scheme("EN4", "0 1", "4")
_ROLES = {"time": "JULD", "depth": "DEPH_CORRECTED", "temperature": "TEMP", "salinity": "PSAL_CORRECTED"}
# TEMP is the temperature in situ. It has no flags of its own, since the checks are of the potential temperature.
_FLAGS = {
    "TEMP": ["POTM_CORRECTED_QC", "PROFILE_POTM_QC"],
    "POTM_CORRECTED": ["POTM_CORRECTED_QC", "PROFILE_POTM_QC"],
    "PSAL_CORRECTED": ["PSAL_CORRECTED_QC", "PROFILE_PSAL_QC"],
    "DEPH_CORRECTED": ["DEPH_CORRECTED_QC", "PROFILE_DEPH_QC"],
    "LATITUDE": ["POSITION_QC"],
    "JULD": ["JULD_QC"],
}


def recognises(arrays: Arrays) -> bool:
    return "DEPH_CORRECTED" in arrays.variables


def read(arrays: Arrays, options: Options) -> Table:
    import xarray as xr

    flags = [name for names in _FLAGS.values() for name in names]
    wanted = {"PLATFORM_NUMBER", "LONGITUDE", *_FLAGS, *flags, *options.chosen_columns}
    variables = {label: item.copy(deep=False) for label, item in arrays.variables.items() if label in wanted}
    for label in set(_FLAGS) & set(variables):
        variables[label].attrs["ancillary_variables"] = " ".join(_FLAGS[label])
    variables["N_PROF"] = xr.Variable("N_PROF", np.arange(1, arrays.sizes["N_PROF"] + 1))
    table = read_cf(
        arrays.with_variables(variables),
        options,
        **{role: name for role, name in _ROLES.items() if name in variables},
    )
    table.schemes = dict.fromkeys(flags, _SCHEME)
    table.helpers.append("N_PROF")
    if track := table.roles.get("track"):
        names = as_text(table.frame[track])
        table.frame[track] = names.where(names != "", "cast " + as_text(table.frame["JULD"]))
    return table.described_as("EN4 profiles")
