"""NetCDF files, in any version. Other formats, or else the CF conventions, say what their arrays mean."""

from prefgeo.tracks import limits
from prefgeo.tracks.options import Options
from prefgeo.tracks.parsing.arrays import Arrays, damage_refused
from prefgeo.tracks.parsing.content import File

TAKES = File
SUFFIXES = ".nc .nc4 .cdf"


def recognises(file: File) -> bool:
    return file.content.startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def read(file: File, options: Options) -> Arrays:
    import netCDF4
    import xarray as xr

    with damage_refused(file.name):
        # xarray masks fill values only. netCDF4 would also hide good polar values below valid_min.
        store = xr.backends.NetCDF4DataStore(netCDF4.Dataset("in memory", memory=file.content))
        for label, variable in store.ds.variables.items():
            if variable.dtype is str or label in variable.dimensions:  # xarray reads these as it opens a file
                limits.check_rows(variable.size, file.name)
        dataset = xr.open_dataset(store, decode_times=False, decode_timedelta=False, decode_coords=False)
        return Arrays.of(dataset, file.name, "NetCDF")
