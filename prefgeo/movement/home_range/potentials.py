"""Surfaces whose gradients are part of an animal's drift."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from prefgeo.errors import InputError
from prefgeo.field import Gridded
from prefgeo.inference import Parameter
from prefgeo.movement.reach import lattice_over, reach_of
from prefgeo.movement.shore import Shore
from prefgeo.movement.time_queries import days_in
from prefgeo.movement.weak_priors import WeakPriors
from prefgeo.tracks import Tracks

_CROSS = np.array([[[1, 0], [0, 1]], [[-1, 0], [0, -1]]])


class Potential(NamedTuple):
    """The drift is `coefficient` times the gradient of `height`, by differences over ± `spacing`."""

    coefficient: Parameter
    height: Callable[[np.ndarray, np.ndarray], np.ndarray]
    spacing: float

    def gradient(self, xy: np.ndarray, days: np.ndarray) -> np.ndarray:
        """Zero where the surface has no value."""
        points = xy[:, None, None] + self.spacing * _CROSS
        heights = self.height(points.reshape(-1, 2), days.repeat(4)).reshape(-1, 2, 2)
        return np.nan_to_num(heights[:, 0] - heights[:, 1]) / (2 * self.spacing)

    def linearised(self, route: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean gradient (n, 2) round each row of x, y and sd, and its regression on position (n, 2, 2)."""
        reach = np.sqrt(2) * np.maximum(route[:, 2], self.spacing / 100)[:, None, None]
        points = route[:, None, None, :2] + reach[..., None] * _CROSS
        gradients = self.gradient(points.reshape(-1, 2), days.repeat(4)).reshape(-1, 2, 2, 2)
        return gradients.mean(axis=(1, 2)), (gradients[:, 0] - gradients[:, 1]).mT / (2 * reach)


def repulsion(shore: Shore, reach: float, priors: WeakPriors) -> Potential:
    """Its differences round off the corner at `reach`."""

    def height(xy: np.ndarray, days: np.ndarray) -> np.ndarray:
        return np.minimum(shore.nearest(xy)[0], reach)

    return Potential(priors.mean_velocity("repulsion"), height, reach / 4)


def attractions(covariates: Mapping[str, Gridded], priors: WeakPriors) -> list[Potential]:
    return [_attraction(name, grid, priors) for name, grid in covariates.items()]


def _attraction(name: str, grid: Gridded, priors: WeakPriors) -> Potential:
    tracks = priors.tracks
    if (missed := np.isnan(grid.at(tracks.xy, days_in(tracks), tracks)).mean()) > 0.5:
        raise InputError(
            f"The covariate {name!r} has no value at {missed:.0%} of the fixes. Give a grid that covers them."
        )
    unit = priors.unit(1, 1) and f"km²/day per {grid.array.attrs.get('units', 'unit')}"
    potential = Potential(
        Parameter(name, 0.0), lambda xy, days: grid.at(xy, days, tracks), grid.cell_size(tracks) / 2
    )
    if not (slope := float(np.sqrt(np.mean(potential.gradient(tracks.xy, days_in(tracks)) ** 2)))) > 1e-12:
        raise InputError(
            f"The covariate {name!r} is flat along the tracks, so it cannot steer them. Leave it out."
        )
    typical = priors.speed / slope
    coefficient = Parameter(f"attraction[{name}]", 0.0, unit=unit, typical=typical, prior=(0.0, 10 * typical))
    return potential._replace(coefficient=coefficient)


def covariate_near(source: Any, tracks: Tracks) -> Gridded:
    """The part of a user's grid that the animals can reach."""
    if isinstance(source, Gridded):
        return source
    outline = lattice_over(reach_of(tracks))
    return Gridded.covering(source, outline, tracks).near(outline, tracks)
