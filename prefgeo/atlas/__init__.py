"""What the ocean is usually like, before any tag is read: the packaged atlas, or a user's own grid."""

from prefgeo.atlas.axes import grids_in, with_positions
from prefgeo.atlas.covariate import only_date, plain_grid
from prefgeo.atlas.dates import day_in_leap_year, day_of_year
from prefgeo.atlas.floor import SeaFloor
from prefgeo.atlas.grid import atlas_grid, has_atlas
from prefgeo.atlas.grid_mapping import from_lonlat
from prefgeo.atlas.units import FROM_CELSIUS, converted, scale_of
from prefgeo.atlas.usual_error import usual_error

__all__ = [
    "FROM_CELSIUS",
    "SeaFloor",
    "atlas_grid",
    "converted",
    "day_in_leap_year",
    "day_of_year",
    "from_lonlat",
    "grids_in",
    "has_atlas",
    "only_date",
    "plain_grid",
    "scale_of",
    "usual_error",
    "with_positions",
]
