"""A mean velocity that varies from place to place."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy.sparse as sp

from prefgeo.geo import Projection
from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, Posterior, normal
from prefgeo.movement.argos import AXES


class DriftField:
    """Independent N(0, sd²) velocities at the nodes of a grid over `route`, and smooth between them.

    The field is read along `route`, a simpler model's estimate of the path. That keeps the model linear, and
    costs nothing while the cells are much wider than the path is uncertain.
    """

    def __init__(self, route: np.ndarray, size: int, degree: int | None, sd: Parameter) -> None:
        self.degree = degree
        self.size = size
        self.sd = sd
        self.corner = route.min(axis=0)
        self.cell = np.maximum(np.ptp(route, axis=0), 1e-9) / (size - 1)
        self.nodes = [Latent(f"drift_{axis}", size**2) for axis in AXES]
        self.along = self._along(route)

    def terms(self) -> list[LocalTerm]:
        return [LocalTerm(normal, {"residual": axis[:], "log_sd": self.sd}) for axis in self.nodes]

    def realise(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """The fitted velocities at the nodes (nodes, 2), or new ones if there was no fit."""
        if latent:
            return np.column_stack([latent[axis.name] for axis in self.nodes])
        return rng.normal(0, values[self.sd.name], (self.size**2, 2))

    def at(self, point: np.ndarray, velocities: np.ndarray) -> np.ndarray:
        """Beyond the grid, the field is that at its edge."""
        nodes, weights = self._weights(point[None])
        return weights[0] @ velocities[nodes[0]]

    def table(self, posterior: Posterior, projection: Projection | None) -> pd.DataFrame:
        xy = self.corner + self.cell * np.indices((self.size,) * 2).reshape(2, -1).T
        axes = self._along(xy)
        mean = np.column_stack([posterior.mean(a) for a in axes])
        covariance = posterior.covariance(axes)
        columns = {"x": xy[:, 0], "y": xy[:, 1]}
        to_ground = np.eye(2)
        if projection is not None:
            columns = dict(zip(("lon", "lat"), projection.to_lonlat(xy), strict=True))
            to_ground = np.linalg.inv(projection.jacobian(**columns))
        east, north = (to_ground @ mean[..., None])[..., 0].T
        sd_east, sd_north = np.sqrt(np.einsum("rii->ir", to_ground @ covariance @ to_ground.mT))
        return pd.DataFrame(columns).assign(east=east, north=north, sd_east=sd_east, sd_north=sd_north)

    def _along(self, points: np.ndarray) -> list[Linear]:
        nodes, weights = self._weights(points)
        starts = nodes.shape[1] * np.arange(len(points) + 1)
        matrix = sp.csr_array((weights.ravel(), nodes.ravel(), starts), (len(points), self.size**2))
        return [axis.through(matrix) for axis in self.nodes]

    def _weights(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes round each point, and their weights."""
        place = np.clip((points - self.corner) / self.cell, 0, self.size - 1)
        width = 2 if self.degree is None else min(2 * self.degree + 2, self.size)
        low = np.clip(place.astype(int) + 1 - width // 2, 0, self.size - width)
        nodes = low[:, None] + np.indices((width, width)).reshape(2, -1).T
        offsets = nodes - place[:, None]
        weights = (
            np.prod(1 - np.abs(offsets), axis=-1)
            if self.degree is None
            else local_polynomial(offsets, self.degree)
        )
        return nodes @ np.array([self.size, 1]), weights


def local_polynomial(offsets: np.ndarray, degree: int) -> np.ndarray:
    """The weights of nodes at these offsets (points, nodes, 2), in cells, in a regression with Epanechnikov's kernel.

    Its bandwidth is a cell more than the degree, so that even a corner has enough nodes.
    """
    scaled = offsets / (degree + 1)
    kernel = np.maximum(1 - np.sum(scaled**2, axis=-1), 0)
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    design = np.prod(scaled[:, :, None] ** np.array(powers), axis=-1)
    return np.linalg.pinv(np.sqrt(kernel)[..., None] * design)[:, 0] * np.sqrt(kernel)
