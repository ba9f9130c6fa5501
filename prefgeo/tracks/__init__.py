"""From users' files to `Tracks`.

`sources` finds the files, and `formats` turns each into one of the raw `tables`, by the means in `parsing`.
`exports` chooses among the tables of one tag. `tidying` gives a raw table our
columns, `cleaning` drops what should not be used, and `reading` runs them in turn.
"""

from prefgeo.tracks.cast_quantities import DYNAMIC_HEIGHT
from prefgeo.tracks.companions import (
    depth_asked,
    read_like,
    read_locations,
    read_measurements,
    read_unless_apart,
    selected_by_place,
)
from prefgeo.tracks.keywords import ReadOptions
from prefgeo.tracks.options import NoSuchVariable, NoValues, column_of
from prefgeo.tracks.profiles import Profiles, depths_of, levels_of, with_levels, without_values
from prefgeo.tracks.reading import read
from prefgeo.tracks.report import Report, comparatives, counted, listed
from prefgeo.tracks.screening import are_stations, in_own_plane, on_a_plane, repeated_casts, wild_positions
from prefgeo.tracks.sources import files_at
from prefgeo.tracks.tables.columns import ROLES, key, names_a_position
from prefgeo.tracks.tables.table import as_text
from prefgeo.tracks.tracks import Tracks, with_frame

__all__ = [
    "DYNAMIC_HEIGHT",
    "ROLES",
    "NoSuchVariable",
    "NoValues",
    "Profiles",
    "ReadOptions",
    "Report",
    "Tracks",
    "are_stations",
    "as_text",
    "column_of",
    "comparatives",
    "counted",
    "depth_asked",
    "depths_of",
    "files_at",
    "in_own_plane",
    "key",
    "levels_of",
    "listed",
    "names_a_position",
    "on_a_plane",
    "read",
    "read_like",
    "read_locations",
    "read_measurements",
    "read_unless_apart",
    "repeated_casts",
    "selected_by_place",
    "wild_positions",
    "with_frame",
    "with_levels",
    "without_values",
]
