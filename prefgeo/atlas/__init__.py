"""What the ocean is usually like, before any tag is read: the packaged atlas, or a user's own."""

from prefgeo.atlas.grid import atlas_grid, has_atlas

__all__ = ["atlas_grid", "has_atlas"]
