"""Argo profile files, and MEOP's, which follow them. The Argo user's manual describes both."""

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays
from prefgeo.tracks.parsing.cf import read_cf
from prefgeo.tracks.tables.columns import key
from prefgeo.tracks.tables.flags import ARGO, OCEANSITES
from prefgeo.tracks.tables.table import Table, as_text

TAKES = Arrays
CITATION = "Argo float data, collected and made freely available by the International Argo Program."
_PER_PROFILE = (
    "platformnumber juld juldqc time timeqc longitude latitude positionqc datamode "
    "cyclenumber direction verticalsamplingscheme datecreation dateupdate"
)


def recognises(arrays: Arrays) -> bool:
    return {"N_PROF", "N_LEVELS"} <= set(arrays.sizes) and "PRES" in arrays.variables


def read(arrays: Arrays, options: Options) -> Table:
    import xarray as xr

    for label in arrays.named(
        " ".join(map(key, [*filter(None, options.variables), *options.chosen_for("value")]))
    ):
        if set(arrays.variables[label].dims) != {"N_PROF", "N_LEVELS"}:
            raise InputError(
                f"{arrays.name}: the variable is not on the measured levels. Set variable to one like TEMP."
            )
    per_profile = {*_PER_PROFILE.split(), *map(key, options.chosen_columns)}
    variables = {
        label: item
        for label, item in arrays.variables.items()
        if set(item.dims) == {"N_PROF", "N_LEVELS"} or key(label) in per_profile
    }
    variables["N_PROF"] = xr.Variable("N_PROF", np.arange(1, arrays.sizes["N_PROF"] + 1))
    # Raw values are named, though they may be empty, as the adjusted ones are found through them.
    raw = {"depth": "PRES", "temperature": "TEMP", "salinity": "PSAL"}
    table = read_cf(
        arrays.with_variables(variables),
        options,
        **{role: name for role, name in raw.items() if name in variables},
    )
    table.helpers += table.named("nprof cyclenumber direction verticalsamplingscheme datecreation dateupdate")
    for column in table.frame:
        if key(column).endswith("qc"):
            table.schemes[column] = OCEANSITES if key(column) in _PER_PROFILE.split() else ARGO
    if not table.citation and "argo" in arrays.said("Conventions").lower():
        table.citation = CITATION
    if "smru_platform_code" in arrays.attrs:
        table.facts.pop("time_coverage_end", None)  # in real files, a tag may go on reporting after it
        return table.described_as("MEOP profiles")
    _count_cycles_once(table)
    return table.described_as("Argo profiles")


def _count_cycles_once(table: Table) -> None:
    """A cycle may have several sampling schemes, and stand in several files. The primary one is the pumped CTD's."""
    frame = table.frame
    if "CYCLE_NUMBER" not in frame or "JULD" not in frame:
        return
    day = frame["JULD"].dt.floor("D") if frame["JULD"].dtype.kind == "M" else np.floor(frame["JULD"])
    table.add("day", day)
    table.observation = ["day", *table.named("cyclenumber direction")]
    scheme, mode = (
        as_text(frame.get(name, pd.Series("", frame.index)))
        for name in ("VERTICAL_SAMPLING_SCHEME", "DATA_MODE")
    )
    is_secondary = (scheme != "") & ~scheme.str.startswith("Primary")
    table.preference = (2 * is_secondary + (mode != "D")).to_numpy(int)
