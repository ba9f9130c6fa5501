"""What a file says beside a grid. A DataArray has lost its bounds and its projection, but it names its file."""

import mmap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import netCDF4
import xarray as xr


@contextmanager
def surroundings(dataset: xr.Dataset | None, *variables: xr.DataArray) -> Iterator[xr.Dataset]:
    """The dataset if there is one; else the file from which the variables were read; else an empty dataset."""
    paths = [Path(str(variable.encoding.get("source", ""))) for variable in variables]
    path = next((path for path in paths if path.is_file()), None)
    with ExitStack() as opened:
        if dataset is None and path is not None:
            with suppress(OSError, ValueError):  # it is in another format, such as GRIB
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
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as image:
        again = netCDF4.Dataset(path) if image[:3] == b"CDF" else netCDF4.Dataset("image", memory=image)
        with again:
            yield xr.open_dataset(xr.backends.NetCDF4DataStore(again), decode_times=False)
