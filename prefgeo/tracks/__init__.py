"""From users' files to `Tracks`.

`sources` turns whatever was given into raw tables, one module for each family of formats. `tidy` gives a raw
table our columns, `cleaning` drops what should not be used, and `reading` runs the three in turn.
"""

from prefgeo.tracks.columns import ROLES, key, names_a_position
from prefgeo.tracks.companions import read_like, read_locations
from prefgeo.tracks.reading import read
from prefgeo.tracks.report import Report, listed
from prefgeo.tracks.sources import files_at
from prefgeo.tracks.table import as_text
from prefgeo.tracks.tracks import Tracks, with_frame

__all__ = [
    "ROLES",
    "Report",
    "Tracks",
    "as_text",
    "files_at",
    "key",
    "listed",
    "names_a_position",
    "read",
    "read_like",
    "read_locations",
    "with_frame",
]
