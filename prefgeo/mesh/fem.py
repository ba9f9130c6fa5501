"""Linear finite elements: the matrices of a mesh, and the operators that read a field at points."""

import numpy as np
import scipy.sparse as sp

from prefgeo.mesh.mesh import Mesh


def mass(mesh: Mesh) -> np.ndarray:
    """The lumped mass matrix's diagonal: a third of the area round each vertex."""
    return np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas / 3, 3))


def stiffness(mesh: Mesh, tensor: np.ndarray | None = None) -> sp.csr_array:
    """Gᵢⱼ = ∫ ∇ψᵢ · tensor ∇ψⱼ, where the tensor is the identity unless given."""
    slopes = _slopes(mesh)
    pushed = slopes if tensor is None else slopes @ tensor
    local = mesh.areas[:, None, None] * pushed @ slopes.transpose(0, 2, 1)
    rows, columns = np.repeat(mesh.triangles, 3, axis=1), np.tile(mesh.triangles, 3)
    return sp.csr_array((local.ravel(), (rows.ravel(), columns.ravel())), shape=(len(mesh), len(mesh)))


def values_at(mesh: Mesh, xy: np.ndarray) -> sp.csr_array:
    """From values at the vertices to values at points. The row of a point outside the mesh is zero."""
    triangle, weights = mesh.locate(xy)
    operator = _by_corner(mesh, mesh.triangles[triangle], weights)
    operator.eliminate_zeros()
    return operator


def curved_values_at(mesh: Mesh, xy: np.ndarray) -> sp.csr_array:
    """Like `values_at`, but bent by the vertices' gradients, which follows a quadratic and hides the triangles."""
    triangle, weights = mesh.locate(xy)
    corners = mesh.triangles[triangle]
    offsets = np.nan_to_num(xy)[:, None] - mesh.vertices[corners]
    operator = values_at(mesh, xy)
    for axis, at_vertices in enumerate(_vertex_gradients(mesh)):
        operator = operator + _by_corner(mesh, corners, weights * offsets[..., axis] / 2) @ at_vertices
    return sp.csr_array(operator)


def gradient_at(mesh: Mesh, xy: np.ndarray) -> tuple[sp.csr_array, sp.csr_array]:
    """From values at the vertices to ∂/∂x and ∂/∂y at points.

    Each triangle's gradient is averaged to the vertices by area and interpolated, which makes it continuous.
    """
    interpolation = values_at(mesh, xy)
    d_dx, d_dy = (sp.csr_array(interpolation @ at_vertices) for at_vertices in _vertex_gradients(mesh))
    return d_dx, d_dy


def _vertex_gradients(mesh: Mesh) -> list[sp.csr_array]:
    shares = _by_corner(mesh, mesh.triangles, mesh.areas[:, None] / (3 * mass(mesh)[mesh.triangles]))
    slopes = _slopes(mesh)
    return [shares.T @ _by_corner(mesh, mesh.triangles, slopes[..., axis]) for axis in (0, 1)]


def _slopes(mesh: Mesh) -> np.ndarray:
    """The gradient of each corner's basis function in each triangle: (m, 3, 2)."""
    return mesh.sides[..., ::-1] * [-1, 1] / (2 * mesh.signed_areas[:, None, None])


def _by_corner(mesh: Mesh, corners: np.ndarray, entries: np.ndarray) -> sp.csr_array:
    starts = np.arange(0, corners.size + 1, 3)
    return sp.csr_array((entries.flatten(), corners.flatten(), starts), shape=(len(corners), len(mesh)))
