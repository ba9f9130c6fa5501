"""Conditioning sets in blocks of nearby rows. A block's pairs fit in the cache, and blocks share out among threads."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.spatial import KDTree

from prefgeo import threads
from prefgeo.vecchia.sweep import Conditionals, ConditioningSets

_ROWS = 768


class Block(NamedTuple):
    """`sets` numbers its points by their place in `members`, which ascend."""

    members: np.ndarray
    sets: ConditioningSets


class Blocks:
    """Each block is made when it is asked for, since together they take far more memory than the result."""

    def __init__(self, neighbours: np.ndarray, coordinates: np.ndarray) -> None:
        nearby = KDTree(coordinates).indices
        self._neighbours = neighbours
        self._rank = np.argsort(nearby)
        self._rows = [nearby[run] for run in threads.slices(len(nearby), _ROWS)]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, number: int) -> Block:
        sets = np.column_stack([self._neighbours[self._rows[number]], self._rows[number]])
        members = np.unique(sets[sets >= 0])
        local = np.where(sets >= 0, np.searchsorted(members, sets), -1)
        return Block(members, ConditioningSets(local[:, :-1], local[:, -1]))

    def conditionals(
        self, covariances: Callable[[int], tuple[Block, np.ndarray, np.ndarray]], data: np.ndarray
    ) -> Conditionals:
        """From a block's number, `covariances` gives the block, its pairs' covariances, and their derivatives."""

        def sweep(number: int) -> Conditionals:
            (members, sets), values, derivatives = covariances(number)
            found = sets.conditionals(values, derivatives, data[members])
            local = found.contrasts
            entries = local.data, members[local.indices], local.indptr
            return found._replace(contrasts=sp.csr_array(entries, shape=(local.shape[0], len(data))))

        contrasts, *rest = zip(*threads.each(sweep, range(len(self))), strict=True)
        stacked = sp.vstack(contrasts, format="csr")[self._rank]
        return Conditionals._make([stacked, *(np.concatenate(each)[self._rank] for each in rest)])
