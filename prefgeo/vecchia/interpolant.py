"""Kriging from all the nodes at once, which is affordable for one set of values though not for their covariance.

A smooth process is poorly screened: its nearest nodes, often all on one track, miss much of what the rest say.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, cg

from prefgeo import threads
from prefgeo.vecchia.kernel import LOCAL_SCALE, TIME, Separable
from prefgeo.vecchia.kriging import slope_sums, value_sums

_TOLERANCE, _MOST_STEPS = 1e-2, 30
_NEGLIGIBLE = 18.0  # scales, at which the correlation is about 1e-6
_TARGETS_AT_ONCE = 1000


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
        axis = int(scaled[:, :TIME].std(axis=0).argmax())
        order = np.argsort(scaled[:, axis])
        ordered, shape = scaled[order], (len(nodes), len(nodes))

        def correlate(weights: np.ndarray) -> np.ndarray:
            return _sums(kernel, ordered, weights[order], scaled, axis, slopes=False)[:, 0]

        whitened = LinearOperator(shape, lambda white: whitening @ correlate(white @ whitening), dtype=float)
        weights = cg(whitened, whitening @ values, rtol=_TOLERANCE, maxiter=_MOST_STEPS)[0] @ whitening
        return cls(kernel, ordered, weights[order], correlate(weights), axis)

    def missed_by(self, local: list[sp.csr_array], places: np.ndarray, scaled: np.ndarray) -> np.ndarray:
        """What `local` weights on the nodes miss of it: one matrix for its value, or two for its gradient."""
        sums = _sums(self.kernel, self.nodes, self.weights, scaled, self.axis, slopes=len(local) == 2)
        exact = sums.T
        if len(local) == 2:
            exact = np.einsum("rad,rd->ar", self.kernel.directions(places), sums)
        return exact - [weights @ self.at_nodes for weights in local]


def _sums(
    kernel: Separable, nodes: np.ndarray, weights: np.ndarray, targets: np.ndarray, axis: int, *, slopes: bool
) -> np.ndarray:
    reach = _NEGLIGIBLE * np.sqrt((targets[:, LOCAL_SCALE] + nodes[:, LOCAL_SCALE].max()) / 2)
    within = np.searchsorted(nodes[:, axis], targets[:, [axis]] + np.outer(reach, [-1, 1]))
    columns, add_up = np.ascontiguousarray(nodes.T), slope_sums if slopes else value_sums

    def some(run: slice) -> np.ndarray:
        return add_up(kernel.series, columns, weights, targets[run], within[run])

    return np.concatenate(threads.each(some, threads.slices(len(targets), _TARGETS_AT_ONCE)))
