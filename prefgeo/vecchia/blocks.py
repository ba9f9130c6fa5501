"""Conditioning sets in blocks of nearby rows. A block's pairs fit in the cache, and blocks share out among threads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from prefgeo import threads
from prefgeo.vecchia.sweep import Conditionals, ConditioningSets

_ROWS = 1024


class Block(NamedTuple):
    """`sets` numbers its points by their place in `members`, which ascend."""

    members: np.ndarray
    sets: ConditioningSets


class Blocks:
    def __init__(self, neighbours: np.ndarray, coordinates: np.ndarray) -> None:
        nearby = KDTree(coordinates).indices
        self._rank = np.argsort(nearby)

        def block(rows: np.ndarray) -> Block:
            sets = np.column_stack([neighbours[rows], rows])
            members = np.unique(sets[sets >= 0])
            local = np.where(sets >= 0, np.searchsorted(members, sets), -1)
            return Block(members, ConditioningSets(local[:, :-1], local[:, -1]))

        self.blocks = threads.each(block, [nearby[run] for run in threads.slices(len(nearby), _ROWS)])

    def conditionals(
        self, covariances: Callable[[int], tuple[np.ndarray, np.ndarray]], data: np.ndarray
    ) -> Conditionals:
        """`covariances` gives those of a block's pairs, and their derivatives, from its number."""

        def sweep(number: int) -> Conditionals:
            members, sets = self.blocks[number]
            found = sets.conditionals(*covariances(number), data[members])
            local = found.contrasts
            entries = local.data, members[local.indices], local.indptr
            return found._replace(contrasts=sp.csr_array(entries, shape=(local.shape[0], len(data))))

        contrasts, *rest = zip(*threads.each(sweep, range(len(self.blocks))), strict=True)
        return Conditionals._make(
            [
                sp.vstack(contrasts, format="csr")[self._rank],
                *(np.concatenate(each)[self._rank] for each in rest),
            ]
        )
