"""The container for saved results and meshes: one NetCDF file with a kind, a format version and a checksum."""

import hashlib
import json
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from prefgeo._version import __version__
from prefgeo.errors import InputError
from prefgeo.files import PathLike, atomic_write

FORMAT_VERSION = 3


class Archive(NamedTuple):
    kind: str
    version: int
    groups: dict[str, xr.Dataset]


def write_archive(path: PathLike, kind: str, groups: Mapping[str, xr.Dataset]) -> None:
    header = {"prefgeo_kind": kind, "prefgeo_format": FORMAT_VERSION, "prefgeo_version": __version__}
    root = xr.Dataset(attrs=header | {"prefgeo_checksum": _checksum(groups)})
    encoding = {
        f"/{name}": {
            key: {"zlib": True, "complevel": 1, "fletcher32": True}
            for key, variable in group.variables.items()
            if variable.dtype.kind in "fiu" and variable.ndim and variable.size
        }
        for name, group in groups.items()
    }
    with atomic_write(path) as temporary:
        xr.DataTree.from_dict({"/": root, **groups}).to_netcdf(temporary, engine="netcdf4", encoding=encoding)


def read_archive(path: PathLike) -> Archive:
    if not Path(path).expanduser().is_file():
        raise InputError(f"There is no file {path}.")
    damaged = InputError(
        f"{path} is damaged, or is not a saved fit or mesh. Restore it, or fit and save again."
    )
    try:
        with xr.open_datatree(Path(path).expanduser(), engine="netcdf4", decode_timedelta=False) as tree:
            header = dict(tree.attrs)
            _check_header(path, header)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, KeyError, AttributeError, TypeError) as error:
        raise damaged from error
    if header.get("prefgeo_checksum") != _checksum(groups):
        raise damaged
    return Archive(header["prefgeo_kind"], int(header["prefgeo_format"]), groups)


def _check_header(path: PathLike, header: Mapping[Hashable, object]) -> None:
    if "prefgeo_kind" not in header:
        raise InputError(f"{path} is not a saved fit or mesh. If it is a map, open it with xarray.")
    version = int(str(header["prefgeo_format"]))
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, from prefgeo {header.get('prefgeo_version')}, which is newer "
            f"than this prefgeo ({__version__}) can read. Upgrade prefgeo."
        )


def _checksum(groups: Mapping[str, xr.Dataset]) -> str:
    """SHA-256 of each group's text attributes and numeric arrays, in a form that no library's version alters."""
    digest = hashlib.sha256()
    for name, group in sorted(groups.items()):
        text = {key: value for key, value in group.attrs.items() if isinstance(value, str)}
        digest.update(json.dumps([name, text], sort_keys=True).encode())
        for key in sorted(group.variables, key=str):
            if group[key].dtype.kind in "fiub":
                numbers = group[key].values.astype("<f8")
                digest.update(np.where(np.isnan(numbers), np.inf, numbers).tobytes())
    return digest.hexdigest()
