"""From users' files to `Tracks`.

`sources` turns whatever was given into raw tables, one module for each family of formats. `tidy` gives a raw
table our columns, `cleaning` drops what should not be used, and `reading` runs the three in turn.
"""

from prefgeo.tracks.columns import ROLES as ROLES
from prefgeo.tracks.columns import key as key
from prefgeo.tracks.columns import names_a_position as names_a_position
from prefgeo.tracks.reading import read
from prefgeo.tracks.report import Report
from prefgeo.tracks.report import listed as listed
from prefgeo.tracks.table import as_text as as_text
from prefgeo.tracks.tracks import Tracks
from prefgeo.tracks.tracks import with_frame as with_frame

__all__ = ["Report", "Tracks", "read"]
