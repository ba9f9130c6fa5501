"""Triangulations, and linear finite elements on them."""

from prefgeo.mesh import fem
from prefgeo.mesh.mesh import Mesh
from prefgeo.mesh.sizing import MAX_VERTICES, default_edge, spacing

__all__ = ["MAX_VERTICES", "Mesh", "default_edge", "fem", "spacing"]
