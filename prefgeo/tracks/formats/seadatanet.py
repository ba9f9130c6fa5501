"""SeaDataNet's NetCDF. Variables have P01 codes, and a flag is stored as the code of its character."""

import pandas as pd

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.tables.flags import SEADATANET
from prefgeo.tracks.tables.parameter_codes import roles_of_codes, scales_of_codes
from prefgeo.tracks.tables.table import Table

TAKES = Arrays


def recognises(arrays: Arrays) -> bool:
    return "INSTANCE" in arrays.sizes and any(dim.startswith("MAX") for dim in arrays.sizes)


def read(arrays: Arrays, options: Options) -> Table:
    codes = {
        label: arrays.said("sdn_parameter_urn", label).rpartition(":")[2] or label
        for label in arrays.variables
    }
    codes = {
        label: code
        for label, code in codes.items()
        if not arrays.said("units", label).lower().startswith("pa")
    }
    cruise = {"track": "SDN_CRUISE"} if "SDN_CRUISE" in arrays.variables else {}
    table = read_cf(arrays, options, **roles_of_codes(codes), **cruise)
    table.descriptions |= scales_of_codes(codes)
    characters = {ord(flag): flag for flag in SEADATANET.flags}
    for column in table.frame:
        if column.endswith("SEADATANET_QC"):
            table.schemes[column] = SEADATANET
            if table.frame[column].dtype.kind != "O":
                codes_or_flags, distinct = pd.factorize(table.frame[column].fillna(ord("9")))
                table.frame[column] = pd.array(
                    [characters.get(code, f"{code:g}") for code in distinct], str
                ).take(codes_or_flags)
    return table.described_as("SeaDataNet")
