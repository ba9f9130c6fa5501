"""What a file says beside a grid. A DataArray has lost its bounds and its projection, but it names its file."""

import mmap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import netCDF4
import xarray as xr


@contextmanager
def surroundings(dataset: xr.Dataset | None, variable: xr.DataArray) -> Iterator[xr.Dataset]:
    """The dataset if there is one; else the file from which the variable was read; else an empty dataset."""
    path = Path(str(variable.encoding.get("source", "")))
    with ExitStack() as opened:
        with suppress(OSError, ValueError):  # it is in another format, such as GRIB
            if dataset is None and path.is_file():
                dataset = opened.enter_context(_opened_again(path))
        yield xr.Dataset() if dataset is None else dataset


def open_undated(path: str | Path) -> xr.Dataset:
    """Times stay numbers, since xarray refuses some units and calendars that we read."""
    return xr.open_dataset(path, engine="netcdf4", decode_times=False)


@contextmanager
def _opened_again(path: Path) -> Iterator[xr.Dataset]:
    """HDF5 crashes if a file with a string variable is opened and closed while the user still has it open.

    To HDF5 a memory map is another file, and it reads no more of it.
    """
    with path.open("rb") as file:
        is_hdf5 = file.read(4) == b"\x89HDF"
        image = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) if is_hdf5 else None
    with netCDF4.Dataset("image" if is_hdf5 else path, memory=image) as again:
        yield xr.open_dataset(xr.backends.NetCDF4DataStore(again), decode_times=False)
