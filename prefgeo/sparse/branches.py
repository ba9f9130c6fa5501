"""The tree of supernodes, cut into a trunk and groups of branches on which threads can work at once.

The cut depends on the matrix alone, so the number of threads never changes a result.
"""

from typing import NamedTuple, Self

import numpy as np

from prefgeo import threads
from prefgeo.sparse import panels
from prefgeo.sparse.supernodes import Supernodes

_GROUPS = 4
_LEAST_WORK = 4e8  # operations, below which threads gain nothing
_MOVING = 20  # operations that take as long as moving one entry of an update


class Branches(NamedTuple):
    nodes: Supernodes
    in_trunk: np.ndarray
    groups: list[np.ndarray]

    @classmethod
    def of(cls, nodes: Supernodes) -> Self:
        width = np.diff(nodes.first)
        below = np.diff(nodes.row_start) - width
        work = width**3.0 / 3 + below * (width**2.0 + (width + _MOVING) * below)
        uncut = cls(nodes, np.ones(len(work), bool), [])
        if work.sum() < _LEAST_WORK:
            return uncut
        next_row = nodes.rows.take(nodes.row_start[:-1] + width, mode="clip")
        parents = np.where(below > 0, nodes.owner[next_row], len(work)).tolist()
        subtree = np.r_[work, 0.0]  # the last stands above the roots
        for node, parent in enumerate(parents):
            subtree[parent] += subtree[node]
        in_trunk = subtree > work.sum() / _GROUPS
        if work[in_trunk[:-1]].sum() > 0.6 * work.sum():
            return uncut

        group, loads = np.full(len(subtree), -1), np.zeros(_GROUPS)
        tops = np.flatnonzero(~in_trunk[:-1] & in_trunk[parents])
        for top in tops[np.argsort(-subtree[tops], kind="stable")]:
            group[top] = loads.argmin()
            loads[group[top]] += subtree[top]
        for node in np.flatnonzero(~in_trunk[parents])[::-1]:
            group[node] = group[parents[node]]
        return cls(nodes, in_trunk[:-1], [np.flatnonzero(group == each) for each in np.argsort(-loads)])

    def factorise(self, values: np.ndarray) -> bool:
        """Overwrite a matrix by its Cholesky factor. False if it is not positive definite."""

        def branch(number: int) -> np.ndarray | None:
            # Each later group adds up its updates of the trunk apart. Pages that it leaves zero take no memory.
            updates = np.zeros(len(values)) if number else values
            is_positive = panels.factorise(self.nodes, self.groups[number], values, self.in_trunk, updates)
            return updates if is_positive else None

        trunk, offset = np.flatnonzero(self.in_trunk), self.nodes.offset
        for updates in threads.each(branch, range(len(self.groups))):
            if updates is None:
                return False
            for panel in map(slice, offset[trunk], offset[trunk + 1]) if updates is not values else ():
                values[panel] += updates[panel]
        return panels.factorise(self.nodes, trunk, values, self.in_trunk, values)

    def invert(self, values: np.ndarray) -> None:
        """Overwrite a factor by its matrix's inverse, on its own pattern."""
        panels.invert(self.nodes, np.flatnonzero(self.in_trunk), values, self.in_trunk)
        threads.each(lambda group: panels.invert(self.nodes, group, values, self.in_trunk), self.groups)
