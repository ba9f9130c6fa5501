"""NetCDF files and xarray Datasets: Argo and MEOP profiles, and CF points, trajectories and profiles."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.tables.columns import ROLES, key
from prefgeo.tracks.tables.table import NotTagData, Table, no_positions
from prefgeo.tracks.tables.variables import TEMPERATURE, variable_named

_ARGO_PER_PROFILE = "platformnumber juld juldqc time timeqc longitude latitude positionqc datamode"
_ARGO_CITATION = "Argo float data, collected and made freely available by the International Argo Program."
_ID_ATTRIBUTES = ("smru_platform_code", "platform_code")


def read_netcdf(content: bytes, name: str, options: Options) -> Table:
    import netCDF4

    try:
        # xarray masks fill values only. netCDF4 would also hide good polar values below valid_min.
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("in memory", memory=content))
        with xr.open_dataset(store, decode_times=False, decode_timedelta=False) as dataset:
            return table_from_dataset(dataset, name, options, "NetCDF")
    except (OSError, RuntimeError, IndexError) as error:
        raise InputError(
            f"{name} is a damaged or incomplete NetCDF file ({error}). Fetch it again."
        ) from None


def table_from_dataset(
    dataset: xr.Dataset, name: str, options: Options, kind: str = "xarray Dataset"
) -> Table:
    """One row for each point, or for each level of each profile."""
    is_argo = {"N_PROF", "N_LEVELS"} <= set(dataset.dims)
    variables = {str(label): variable for label, variable in dataset.variables.items()}
    shape = _sample_dimensions(variables, name, options)
    if is_argo and set(shape) != {"N_PROF", "N_LEVELS"}:
        raise InputError(
            f"{name}: the variable is not on the measured levels. Set variable to one like TEMP."
        )
    limits.check_rows(math.prod(shape.values()), name)
    variables = _spread_ragged(variables, shape)
    wanted = {label: item for label, item in variables.items() if set(item.dims) <= set(shape)}
    if is_argo:
        wanted = _argo_variables(wanted, options)
    limits.check_bytes(8 * len(wanted) * math.prod(shape.values()), name)

    frame = pd.DataFrame({label: _flat(item, shape) for label, item in wanted.items()})
    if is_argo:
        frame["N_PROF"] = np.repeat(np.arange(1, shape["N_PROF"] + 1), shape["N_LEVELS"])
    table = Table(frame, name, kind, "point", helpers=["N_PROF"])
    table.units = {label: str(item.attrs.get("units", "")) for label, item in wanted.items()}
    table.citation = str(dataset.attrs.get("citation", "")).strip()
    tag = next(filter(None, (str(dataset.attrs.get(label, "")).strip() for label in _ID_ATTRIBUTES)), None)
    if tag and ("smru_platform_code" in dataset.attrs or not table.find(ROLES["track"])):
        table.frame["smru_platform_code" if is_argo else "platform_code"] = tag
    if is_argo:
        table.format = f"{'MEOP' if 'smru_platform_code' in dataset.attrs else 'Argo'} profiles ({kind})"
    if not table.citation and "argo" in str(dataset.attrs.get("Conventions", "")).lower():
        table.citation = _ARGO_CITATION
    return table


def _sample_dimensions(variables: dict[str, xr.Variable], name: str, options: Options) -> dict[str, int]:
    """The dimensions over which the coordinates, the times and the variable vary."""

    sizes = {key(label): dict(item.sizes) for label, item in variables.items()}

    def dimensions(role: str, aliases: str) -> dict[Any, int] | None:
        chosen = (options.columns or {}).get(role)
        return next(
            (sizes[name] for name in ([key(chosen)] if chosen else aliases.split()) if name in sizes), None
        )

    x = dimensions("lon", f"{ROLES['lon']} {ROLES['x']}")
    y = dimensions("lat", f"{ROLES['lat']} {ROLES['y']}")
    if x is None or y is None:
        raise no_positions(name, list(variables))
    if x != y:
        raise NotTagData(f"{name} is a grid, not a set of fixes or profiles. Give tag data.")
    measured = _keys_of(options.variables) or f"value {TEMPERATURE.keys}"
    levels = dimensions("value", measured) or dimensions("depth", ROLES["depth"]) or {}
    if set(x) - set(levels) and set(levels) - set(x):  # a ragged array: the levels of all profiles in one row
        return levels
    return x | (dimensions("time", ROLES["time"]) or {}) | levels


def _keys_of(names: list[str | None]) -> str:
    return " ".join(variable_named(name).keys for name in names if name)


def _spread_ragged(variables: dict[str, xr.Variable], shape: dict[str, int]) -> dict[str, xr.Variable]:
    """CF's ragged arrays undone: what is stored once a profile or a track is repeated for each sample."""
    links = []
    for item in variables.values():
        if target := item.attrs.get("sample_dimension"):
            counts = np.nan_to_num(item.values).astype(int)
            limits.check_rows(int(counts.sum()), "The ragged array")
            links.append((item.dims[0], xr.Variable(target, np.repeat(np.arange(item.size), counts))))
        elif owner := item.attrs.get("instance_dimension"):
            links.append((owner, item.astype(int)))
    for owner, index in sorted(links, key=lambda link: link[1].dims[0] in shape):
        variables = {
            label: item[index] if item.dims == (owner,) else item for label, item in variables.items()
        }
    return variables


def _argo_variables(variables: dict[str, xr.Variable], options: Options) -> dict[str, xr.Variable]:
    """Only what the variable asked for needs: these files hold dozens of arrays."""
    asked = _keys_of([(options.columns or {}).get("value")]) or _keys_of(options.variables)
    keys = (asked or TEMPERATURE.keys).split()
    families = ["PRES", *(label for label in variables if key(label) in keys)]
    members = [family + suffix for family in families for suffix in ("", "_QC", "_ADJUSTED", "_ADJUSTED_QC")]
    if len(families) == 1:  # Keep the measured ones, so that the refusal can say what the file holds.
        members = [label for label, item in variables.items() if item.ndim == 2 and "_" not in label]
    chosen = [label for label in (options.columns or {}).values() if label]
    wanted = {*_ARGO_PER_PROFILE.split(), *map(key, members + chosen)}
    return {label: item for label, item in variables.items() if key(label) in wanted}


def _flat(variable: xr.Variable, shape: dict[str, int]) -> Any:
    """A variable repeated over the dimensions that it lacks, as one column."""
    values = variable.values.ravel()
    where = xr.Variable(variable.dims, np.arange(values.size).reshape(variable.shape)).set_dims(shape)
    where = where.transpose(*shape).values.ravel()
    if values.dtype.kind not in "SOU":
        return values[where]
    codes, distinct = pd.factorize(values.astype(object), use_na_sentinel=False)
    return pd.Series(map(_word, distinct), dtype=str).array.take(codes[where])


def _word(cell: Any) -> str:
    text = cell.decode(errors="replace") if isinstance(cell, bytes) else "" if pd.isna(cell) else str(cell)
    return text.strip("\0 ")
