"""Which rows stand for all the data, and which serve one tile."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from prefgeo.field import Points
from prefgeo.mapping.build.defaults import month_of
from prefgeo.mapping.levels.tiles import Tile, tiles_of
from prefgeo.mapping.model import Model
from prefgeo.measurement import Measurements
from prefgeo.tracks import Tracks

_TILES_IN_A_WINDOW = 4
_FROM_AFAR = (
    1 / 8
)  # of a window, from further off in space and time; and as many from the same place at any time
_TAPER = 4.0  # scales, beyond which ever fewer of those are taken
_RUN = 16  # rows of a track that are taken or left together, so that the walk has steps
_PATCH = 256  # rows
_LEAST = 10


def sample(model: Model, size: int) -> list[np.ndarray]:
    """The rows of each data set from which to estimate the parameters.

    Compact patches, spread evenly over the data, keep the close pairs that even thinning would lose.
    They follow from the data alone, so that two models' likelihoods can be compared.
    """
    every = model.data_sets
    share = size / sum(len(data.tracks) for data in every)
    return [_patches(data, max(share, size / 8 / len(every) / len(data.tracks))) for data in every]


def _patches(data: Measurements, share: float) -> np.ndarray:
    tracks, run = data.tracks, _runs(data)
    firsts = Points.of(tracks)[np.flatnonzero(np.diff(run, prepend=-1))]
    days = np.zeros(len(firsts)) if firsts.days is None else firsts.days / month_of(tracks)
    nearby = KDTree(np.column_stack([firsts.embedded / (tracks.extent / 20), days])).indices
    patch = np.empty(len(nearby), int)
    patch[nearby] = np.cumsum(np.bincount(run)[nearby]) // min(_PATCH, share * len(tracks) // 32 + 1)
    is_taken = np.floor((patch + 0.5) * share) > np.floor((patch - 0.5) * share)
    return np.union1d(np.flatnonzero(is_taken[run]), _least(tracks))


@dataclass(frozen=True, eq=False)
class Windows:
    """A model whose scales are known, in windows of `size` rows. Each is a tile's own, and those that bear on it."""

    model: Model
    size: int

    def coordinates(self, points: Points) -> np.ndarray:
        """In the scales of the finest field on nodes."""
        length, time = self._scales
        days = np.zeros(len(points)) if points.days is None else np.nan_to_num(points.days) / time
        return np.column_stack([points.embedded / length, days])

    @cached_property
    def tiles(self) -> list[Tile]:
        return [tile for tile, _ in tiles_of(self._coordinates, self.size // _TILES_IN_A_WINDOW)]

    def shares(self, points: Points) -> Iterator[tuple[Tile, np.ndarray, np.ndarray]]:
        """Each tile that bears on some points, with those and its share in each. A point's shares add up to 1."""
        coordinates, found, total = self.coordinates(points), {}, np.zeros(len(points))
        for tile in self.tiles:
            shares = tile.shares(coordinates)
            found[tile] = np.flatnonzero(shares), shares[shares > 0]
            total += shares
        return ((tile, which, shares / total[which]) for tile, (which, shares) in found.items() if len(which))

    def is_thinned(self, tile: Tile) -> bool:
        return bool(tile.holds(self._coordinates).sum() > self.size * (1 - 2 * _FROM_AFAR))

    def rows(self, tile: Tile, *, own_only: bool = False) -> list[np.ndarray]:
        """Of each data set: the nearest, and some from afar for the broad and the lasting field.

        `own_only` is for work on the tile's own values, which needs only a narrow rim.
        """
        gaps = tile.gaps(self._coordinates).clip(0) ** 2
        distance, in_space = np.sqrt(gaps.sum(axis=1)), np.sqrt(gaps[:, :-1].sum(axis=1))
        afar = 0 if own_only else int(_FROM_AFAR * self.size)
        near = int(1.3 * np.sum(distance == 0)) if own_only else self.size - 2 * afar
        taken = np.zeros(len(distance), bool)
        by_run, by_row = self._lots
        for count, rank in (
            (near, distance + 1e-9 * by_run),
            (afar, by_row * (_TAPER + distance) ** 3),
            (afar, by_row * (_TAPER + in_space / _TAPER) ** 2),
        ):
            count = min(count, len(taken) - 1)
            taken[np.argpartition(np.where(taken, np.inf, rank), count)[:count]] = True
        each = zip(self._tracks, np.split(taken, np.cumsum([len(x) for x in self._tracks])), strict=False)
        return [np.union1d(np.flatnonzero(own), _least(tracks)) for tracks, own in each]

    @property
    def _tracks(self) -> list[Tracks]:
        return [data.tracks for data in self.model.data_sets]

    @cached_property
    def _scales(self) -> tuple[float, float]:
        return min(part.node_scales for part in self.model.parts if part.node_scales)

    @cached_property
    def _coordinates(self) -> np.ndarray:
        return np.vstack([self.coordinates(Points.of(tracks)) for tracks in self._tracks])

    @cached_property
    def _lots(self) -> tuple[np.ndarray, np.ndarray]:
        """Evenly spread numbers from 0 to 1, for each row's run and for itself. Windows share them, and so agree."""
        numbers = (
            np.concatenate([_runs(data) for data in self.model.data_sets]),
            np.arange(len(self._coordinates)),
        )
        by_run, by_row = ((each + 1) * 0.6180339887498949 % 1 for each in numbers)
        return by_run, by_row


def _runs(data: Measurements) -> np.ndarray:
    """Each row's run, counted from 0."""
    rows, segment = np.arange(len(data.tracks)), data.tracks.segment
    if data.stations or data.tracks.days is None:
        return rows
    return np.cumsum((rows - np.searchsorted(segment, segment)) % _RUN == 0) - 1


def _least(tracks: Tracks) -> np.ndarray:
    """A few values, so that no data set is ever empty."""
    return np.flatnonzero(np.isfinite(tracks.values))[:_LEAST]
