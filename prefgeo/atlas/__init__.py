"""What the ocean is usually like, before any tag is read: the packaged atlas, or a user's own grid."""

from prefgeo.atlas.axes import with_positions
from prefgeo.atlas.covariate import plain_grid
from prefgeo.atlas.grid import atlas_grid, has_atlas
from prefgeo.atlas.units import converted, scale_of

__all__ = ["atlas_grid", "converted", "has_atlas", "plain_grid", "scale_of", "with_positions"]
