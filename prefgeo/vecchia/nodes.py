"""A process in space and time, held as its values at scattered nodes. Places are rows of x, y and time."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, spsolve_triangular
from scipy.spatial import KDTree

from prefgeo import threads
from prefgeo.vecchia import kriging
from prefgeo.vecchia.barriers import Barriers
from prefgeo.vecchia.blocks import Block, Blocks
from prefgeo.vecchia.kernel import Separable
from prefgeo.vecchia.ordering import coarse_to_fine, earlier_neighbours

_GROWTH = 1.25  # candidates for nodes are tried in batches that grow by this factor
_REACH = 12.0  # scales beyond the nearest node, past which no other can matter
_ROWS_AT_ONCE = 2_000


class Kriged(NamedTuple):
    """One matrix of weights on the nodes for each of k quantities, and what they miss: (places, k, k)."""

    weights: list[sp.csr_array]
    residual: np.ndarray


@dataclass(frozen=True, eq=False)
class NodeProcess:
    """The process anywhere is kriged from `neighbours` of the nodes, plus a residual that no data inform."""

    kernel: Separable
    barriers: Barriers
    neighbours: int
    nodes: np.ndarray

    def covering(
        self, candidates: np.ndarray, tolerance: np.ndarray | float, scaled: np.ndarray | None = None
    ) -> Self:
        """With some candidates as nodes too, until kriging misses at most this share of the variance at each."""
        scaled = self.kernel.scaled(candidates) if scaled is None else scaled
        order = _sorted_distinct(scaled)[0]
        order = order[coarse_to_fine(self.kernel.for_search(scaled[order]))]
        allowed = np.broadcast_to(tolerance * self.kernel.sd**2, len(candidates))
        process, first = self, 0
        while first < len(order):
            last = int(first * _GROWTH) + 1
            batch = order[first:last]
            if len(process.nodes):
                batch = batch[process._missed(candidates[batch], scaled[batch]) > allowed[batch]]
            known = np.vstack([process._scaled, scaled[batch]])
            process, first = replace(process, nodes=np.vstack([process.nodes, candidates[batch]])), last
            vars(process)["_scaled"] = known
        return process

    def whitening(self) -> sp.csr_array:
        """A matrix that turns the values at the nodes into independent standard normal ones."""
        return self._whitening(self.nodes, self._scaled)[0]

    def krige(
        self, places: np.ndarray, scaled: np.ndarray | None = None, *, gradient: bool = False
    ) -> Kriged:
        """The value at each place, or its gradient in x and y."""
        scaled = self.kernel.scaled(places) if scaled is None else scaled
        distinct, which = _distinct(scaled)
        batches = [distinct[run] for run in threads.slices(len(distinct), _ROWS_AT_ONCE)]
        _ = self._tree  # made once, before the threads need it
        found = threads.each(lambda rows: self._krige(places[rows], scaled[rows], gradient), batches)
        weights, residuals = zip(*found, strict=True)
        matrices = [sp.vstack(blocks, format="csr") for blocks in zip(*weights, strict=True)]
        if len(distinct) < len(places):
            matrices = [matrix[which] for matrix in matrices]
        return Kriged(matrices, np.concatenate(residuals)[which])

    def residual_variance(self, places: np.ndarray, kriged: Kriged, mixing: sp.csr_array) -> np.ndarray:
        """Of each row of `mixing` times the residuals at `places`. A row may touch some dozens of them."""
        contrast = sp.hstack([mixing, -mixing @ kriged.weights[0]], format="csr")
        scaled = np.vstack([self.kernel.scaled(places), self._scaled])
        # Each entry of a row is a target, and that row's entries are its weighted nodes.
        columns, row = (
            scaled[contrast.indices],
            np.repeat(np.arange(contrast.shape[0]), np.diff(contrast.indptr)),
        )
        within = np.column_stack([contrast.indptr[row], contrast.indptr[row + 1]]).astype(np.int64)
        sums = kriging.value_sums(self.kernel.series, columns.T.copy(), contrast.data, columns, within)[:, 0]
        return self.kernel.sd**2 * np.bincount(row, contrast.data * sums, contrast.shape[0]).clip(0)

    def residual_root(self, places: np.ndarray, kriged: Kriged) -> LinearOperator:
        """R such that the residuals at `places` have covariance R Rᵀ.

        It draws the process at the places and the nodes, and takes away what the nodes explain (Matheron's rule).
        """
        weights = kriged.weights[0]
        used = np.unique(weights.indices)
        together = np.vstack([places, self.nodes[used]])
        scaled = self.kernel.scaled(together)
        distinct, which = _sorted_distinct(scaled)
        whitening, order = self._whitening(together[distinct], scaled[distinct])
        lower = whitening[order][:, order]
        lower.indices, lower.indptr = sp.safely_cast_index_arrays(lower)  # SciPy 1.15 solves only with int32
        picking = sp.eye_array(len(order), format="csr")[np.argsort(order)[which]]
        contrast = sp.hstack([sp.eye_array(len(places)), -weights[:, used]], format="csr") @ picking

        def colour(white: np.ndarray) -> np.ndarray:
            return contrast @ spsolve_triangular(lower, white)

        def transposed(mixing: np.ndarray) -> np.ndarray:
            return spsolve_triangular(lower.T, contrast.T @ mixing, lower=False)

        return LinearOperator(contrast.shape, colour, transposed, colour, float, transposed)

    @cached_property
    def _scaled(self) -> np.ndarray:
        return self.kernel.scaled(self.nodes)

    @cached_property
    def _tree(self) -> KDTree:
        return KDTree(self.kernel.for_search(self._scaled), 16, balanced_tree=False)

    def _whitening(self, places: np.ndarray, scaled: np.ndarray) -> tuple[sp.csr_array, np.ndarray]:
        coordinates = self.kernel.for_search(scaled)
        order = coarse_to_fine(coordinates)
        neighbours = earlier_neighbours(coordinates, order, self.neighbours, places, self.barriers)
        blocks = Blocks(neighbours, coordinates)

        def correlations(number: int) -> tuple[Block, np.ndarray, np.ndarray]:
            members, sets = block = blocks[number]
            found = self.kernel.correlations(scaled[members], sets.first, sets.second)[0]
            return block, found + kriging.JITTER * (sets.first == sets.second), np.empty((0, len(found)))

        found = blocks.conditionals(correlations, np.zeros(len(places)))
        return sp.csr_array(sp.diags_array(found.variances**-0.5 / self.kernel.sd) @ found.contrasts), order

    def _missed(self, places: np.ndarray, scaled: np.ndarray) -> np.ndarray:
        def of_some(run: slice) -> np.ndarray:
            index, outwardness = self._neighbourhoods(places[run], scaled[run])
            no_slopes = np.empty((len(index), 0, scaled.shape[1]))
            return kriging.krige(
                self.kernel.series, self._scaled, scaled[run], index, outwardness, no_slopes
            )[1]

        _ = self._tree
        explained = np.concatenate(threads.each(of_some, threads.slices(len(places), _ROWS_AT_ONCE // 4)))
        return self.kernel.sd**2 * (1 - explained[:, 0, 0])

    def _krige(self, places: np.ndarray, scaled: np.ndarray, gradient: bool) -> Kriged:
        kernel = self.kernel
        index, outwardness = self._neighbourhoods(places, scaled)
        directions = kernel.directions(places) if gradient else np.empty((len(places), 0, scaled.shape[1]))
        weights, explained = kriging.krige(
            kernel.series, self._scaled, scaled, index, outwardness, directions
        )
        prior = kernel.gradient_covariance(scaled, directions) if gradient else np.eye(1)
        inside = outwardness < 1
        structure = index[inside], np.r_[0, np.cumsum(inside.sum(axis=1))]
        shape = len(places), len(self.nodes)
        matrices = [sp.csr_array((each[inside], *structure), shape) for each in weights.swapaxes(0, 1)]
        return Kriged(matrices, kernel.sd**2 * (prior - explained))

    def _neighbourhoods(self, places: np.ndarray, scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each place's nodes, and how far each is from the nearest one (0) to the first left out (1)."""
        count = self.neighbours
        ranks = np.arange(1, (3 * count if self.barriers else count) + 2)
        distances, index = self._tree.query(self.kernel.for_search(scaled), ranks)
        index = np.minimum(index, len(self.nodes) - 1)
        nearest = distances[:, :1]
        beyond = distances - nearest
        edge = np.minimum(beyond[:, -1:], _REACH)
        if self.barriers:
            hidden = 1 - self.barriers.visibility(places, self.nodes, index)
            beyond = beyond + hidden**2 * edge
            order = np.argsort(beyond, axis=1, kind="stable")
            index, beyond = (np.take_along_axis(each, order, axis=1) for each in (index, beyond))
            edge = np.minimum(edge, beyond[:, [count]])
        return index[:, :count].astype(np.int64), np.ascontiguousarray(
            beyond[:, :count] / np.maximum(edge, 1e-12)
        )


def _distinct(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first of each set of places that the kernel cannot tell apart, and which of those each place is."""
    order = np.argsort(np.sum(scaled * np.sqrt(np.arange(scaled.shape[1]) + np.pi), axis=1), kind="stable")
    is_new = np.diff(scaled[order], axis=0, prepend=np.nan).any(axis=1)
    first = np.empty(len(order), int)
    first[order] = order[is_new][np.cumsum(is_new) - 1]
    is_first = first == np.arange(len(order))
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[first]


def _sorted_distinct(scaled: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`coarse_to_fine` then spreads them evenly, in whatever order they came."""
    distinct, which = _distinct(scaled)
    order = np.lexsort(scaled[distinct].T)
    return distinct[order], np.argsort(order)[which]
