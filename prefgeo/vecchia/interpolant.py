"""Kriging from all the nodes at once, which is affordable for one set of values though not for their covariance.

A smooth process is poorly screened: its nearest nodes, often all on one track, miss much of what the rest say.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from prefgeo.vecchia.kernel import Separable
from prefgeo.vecchia.kriging import kernel_sums

_TOLERANCE, _MOST_STEPS = 1e-2, 30


@dataclass(frozen=True, eq=False)
class Interpolant:
    """Σ weight × correlation with each node: the dual form of kriging. The `nodes` are scaled, and sorted by `axis`."""

    kernel: Separable
    nodes: np.ndarray
    weights: np.ndarray
    at_nodes: np.ndarray
    axis: int

    @classmethod
    def through(
        cls, kernel: Separable, nodes: np.ndarray, values: np.ndarray, whitening: sp.csr_array
    ) -> Self:
        """By conjugate gradients. The nearest-neighbour `whitening` is so near the truth that a few steps will do."""
        scaled = kernel.scaled(nodes)
        axis = int(scaled[:, :3].std(axis=0).argmax())
        order = np.argsort(scaled[:, axis])
        ordered, shape = scaled[order], (len(nodes), len(nodes))

        def correlate(weights: np.ndarray) -> np.ndarray:
            return kernel_sums(*kernel.tables, ordered, weights[order], scaled, axis)[:, 0]

        whitened = LinearOperator(shape, lambda white: whitening @ correlate(white @ whitening), dtype=float)
        weights = cg(whitened, whitening @ values, rtol=_TOLERANCE, maxiter=_MOST_STEPS)[0] @ whitening
        return cls(kernel, ordered, weights[order], correlate(weights), axis)

    def missed_by(self, local: list[sp.csr_array], places: np.ndarray) -> np.ndarray:
        """What `local` weights on the nodes miss of it: one matrix for its value, or two for its gradient."""
        sums = kernel_sums(
            *self.kernel.tables, self.nodes, self.weights, self.kernel.scaled(places), self.axis
        )
        exact = sums[:, :1].T
        if len(local) == 2:
            exact = np.einsum("rad,rd->ar", self.kernel.directions(places), sums[:, 1:])
        return exact - [weights @ self.at_nodes for weights in local]
