"""Saved results and meshes: NetCDF files that hold arrays and JSON, and no code."""

from prefgeo.archive.container import FORMAT_VERSION, Archive, read_archive, write_archive
from prefgeo.archive.objects import from_groups, to_groups

__all__ = ["FORMAT_VERSION", "Archive", "from_groups", "read_archive", "to_groups", "write_archive"]
