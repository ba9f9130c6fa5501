"""Argo trajectory files. In a float's folder they give way to its profiles."""

from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.tables.table import Export, Table

TAKES = Arrays


def recognises(arrays: Arrays) -> bool:
    return {"N_MEASUREMENT", "N_CYCLE"} <= set(arrays.sizes)


def read(arrays: Arrays, options: Options) -> Table:
    """Only the fixes are read, since what was measured under water has no position."""
    labels = arrays.named("platformnumber juld juldqc longitude latitude positionqc")
    table = read_cf(arrays.with_variables({label: arrays.variables[label] for label in labels}), options)
    table.frame = table.frame.dropna(subset=table.roles["lat"])
    table.export = Export()
    return table.described_as("Argo trajectory")
