"""A mean velocity that varies from place to place."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy.sparse as sp

from prefgeo.geo import Projection
from prefgeo.inference import Latent, Linear, LocalTerm, Parameter, Posterior, normal
from prefgeo.movement.argos import AXES


class DriftField:
    """Independent N(0, sd²) velocities at the nodes of a grid over `route`, and bilinear between them.

    The field is read along `route`, a simpler model's estimate of the path. That keeps the model linear, and
    costs nothing while the cells are much wider than the path is uncertain.
    """

    def __init__(self, route: np.ndarray, size: int, sd: Parameter) -> None:
        self.size = size
        self.sd = sd
        self.corner = route.min(axis=0)
        self.cell = np.maximum(np.ptp(route, axis=0), 1e-9) / (size - 1)
        self.nodes = [Latent(f"drift_{axis}", size**2) for axis in AXES]
        nodes, weights = self._corners(route)
        matrix = sp.csr_array(
            (weights.ravel(), nodes.ravel(), 4 * np.arange(len(route) + 1)), (len(route), size**2)
        )
        self.along: list[Linear] = [axis.through(matrix) for axis in self.nodes]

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
        nodes, weights = self._corners(point[None])
        return weights[0] @ velocities[nodes[0]]

    def table(self, posterior: Posterior, projection: Projection | None) -> pd.DataFrame:
        xy = self.corner + self.cell * np.indices((self.size,) * 2).reshape(2, -1).T
        axes = [axis[:] for axis in self.nodes]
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

    def _corners(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The four nodes round each point, and their weights."""
        place = np.clip((points - self.corner) / self.cell, 0, self.size - 1)
        low = np.minimum(place.astype(int), self.size - 2)
        i, j = low.T
        p, q = (place - low).T
        nodes = (i * self.size + j)[:, None] + np.array([0, 1, self.size, self.size + 1])
        return nodes, np.column_stack([(1 - p) * (1 - q), (1 - p) * q, p * (1 - q), p * q])
