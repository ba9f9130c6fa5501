"""Linear finite elements: the matrices of a mesh, and the operators that read a field at points."""

import numpy as np
import scipy.sparse as sp

from prefgeo.mesh.mesh import Mesh


def mass(mesh: Mesh) -> np.ndarray:
    """The lumped mass matrix's diagonal: a third of the area round each vertex."""
    return np.bincount(mesh.triangles.ravel(), np.repeat(mesh.areas / 3, 3))


def stiffness(mesh: Mesh, tensor: np.ndarray | None = None) -> sp.csr_array:
    """Gᵢⱼ = ∫ ∇ψᵢ · tensor ∇ψⱼ, where the tensor is the identity unless given along x and y."""
    slopes = _slopes(mesh)
    if tensor is not None:
        slopes = slopes @ mesh.domain.frames(mesh.vertices[mesh.triangles].mean(axis=1)).mT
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
    offsets = mesh.domain.embed(np.nan_to_num(xy))[:, None] - mesh.embedded[corners]
    operator = values_at(mesh, xy)
    for axis, at_vertices in enumerate(_vertex_gradients(mesh)):
        operator = operator + _by_corner(mesh, corners, weights * offsets[..., axis] / 2) @ at_vertices
    return sp.csr_array(operator)


def gradient_at(mesh: Mesh, xy: np.ndarray) -> tuple[sp.csr_array, sp.csr_array]:
    """From values at the vertices to ∂/∂x and ∂/∂y at points.

    Each triangle's gradient is averaged to the vertices by area and interpolated, which makes it continuous.
    """
    interpolation, frames = values_at(mesh, xy), mesh.domain.frames(np.nan_to_num(xy))
    in_space = sp.vstack([interpolation @ at_vertices for at_vertices in _vertex_gradients(mesh)])
    d_dx, d_dy = (
        sp.csr_array(sp.hstack([sp.diags_array(part) for part in direction.T]) @ in_space)
        for direction in frames.swapaxes(0, 1)
    )
    return d_dx, d_dy


def _vertex_gradients(mesh: Mesh) -> list[sp.csr_array]:
    shares = _by_corner(mesh, mesh.triangles, mesh.areas[:, None] / (3 * mass(mesh)[mesh.triangles]))
    slopes = _slopes(mesh)
    return [shares.T @ _by_corner(mesh, mesh.triangles, slopes[..., axis]) for axis in range(slopes.shape[2])]


def _slopes(mesh: Mesh) -> np.ndarray:
    """The gradient of each corner's basis function in each triangle: (m, 3, d). It points up the altitude."""
    opposite, leaving = mesh.sides, mesh.sides[:, [1, 2, 0]]
    along = np.sum(leaving * opposite, axis=2) / mesh.edge_lengths**2
    altitudes = leaving - along[..., None] * opposite
    return altitudes / np.sum(altitudes**2, axis=2, keepdims=True)


def _by_corner(mesh: Mesh, corners: np.ndarray, entries: np.ndarray) -> sp.csr_array:
    starts = np.arange(0, corners.size + 1, 3)
    return sp.csr_array((entries.flatten(), corners.flatten(), starts), shape=(len(corners), len(mesh)))
