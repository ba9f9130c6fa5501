"""A fitted track, given that it was never on land, by expectation propagation.

The shore that is nearest to a position is taken as a straight line. What that line says of the position is replaced by
a normal factor with the same effect on its mean and variance.
A line is a poor picture of an islet, so a position that is at sea already gets a factor only beside a broad shore.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp
import shapely
from scipy.special import erfcx

from prefgeo.errors import FitWarning, warn
from prefgeo.inference import Linear, Posterior, numerics
from prefgeo.movement.shore import Shore
from prefgeo.sparse import Cholesky, Pattern, RowBlocks

_MOST_ROUNDS = 60
_DAMPING = 0.5
_SETTLED = 0.02  # the greatest move, in standard deviations
_LEAST_SHARE = 1e-3  # of a position's variance that the shore leaves, since no shoreline is exact


def conditioned_on_sea(posterior: Posterior, position: list[Linear], shore: Shore) -> Posterior:
    maps = [posterior.layout.by_latent(axis) for axis in position]
    own = posterior.pattern.lower(posterior.hessian)
    pattern = Pattern.holding([own, RowBlocks.pairs(maps)], posterior.pattern.size)
    cholesky, blocks, to_places = (
        Cholesky(pattern, posterior.solver),
        RowBlocks(maps, pattern),
        sp.vstack(maps),
    )
    start = np.column_stack([posterior.mean(axis) for axis in position])
    precision, pull = np.zeros((len(start), 2, 2)), np.zeros(start.shape)
    moved, is_held = np.zeros(start.shape), np.zeros(len(start), bool)
    with numerics():
        for _ in range(_MOST_ROUNDS):
            blocks.scatter(precision, hessian := pattern.entries(own))
            factor = cholesky.factor(hessian)
            shift = factor.solve(pull.T.ravel() @ to_places)
            before, moved = moved, (to_places @ shift).reshape(2, -1).T
            covariance = blocks.gather(factor.selected_inverse())
            distance, seaward = shore.nearest(start + moved)
            change = np.sum((moved - before) ** 2, axis=1) / np.einsum("rii->r", covariance)
            if is_held.any() and distance.min() > 0 and change.max() < _SETTLED**2:
                break
            sd = np.sqrt(np.einsum("rii->r", covariance) / 2)
            rows = is_held = (
                is_held | (distance <= 0) | _is_by_broad_shore(shore, start + moved, distance, seaward, sd)
            )
            if not rows.any():
                return posterior
            inverse = np.linalg.inv(covariance[rows])
            cavity = np.linalg.inv(inverse - precision[rows])
            mean = np.einsum("rij,rj->ri", cavity, np.einsum("rij,rj->ri", inverse, moved[rows]) - pull[rows])
            edge = np.sum(seaward * moved, axis=1)[rows] - distance[rows]
            new_precision, new_pull = _half_plane(mean, cavity, seaward[rows], edge)
            precision[rows] += _DAMPING * (new_precision - precision[rows])
            pull[rows] += _DAMPING * (new_pull - pull[rows])
        else:
            unsettled = np.sum((distance <= 0) | (change >= _SETTLED**2))
            warn(
                f"{unsettled:,} of {len(start):,} positions did not settle at sea. They may be on an islet or in a "
                "narrow channel. Look at them with plot(), or give finer polygons as land.",
                FitWarning,
            )
        slope = factor.solve(posterior.pattern.matrix(posterior.hessian) @ posterior.slope)
    return replace(posterior, mode=posterior.mode + shift, slope=slope, pattern=pattern, hessian=hessian)


def _is_by_broad_shore(
    shore: Shore, xy: np.ndarray, distance: np.ndarray, seaward: np.ndarray, sd: np.ndarray
) -> np.ndarray:
    """Within three standard deviations of land that goes on for one more, inland and to each side."""
    inland = xy - seaward * (np.minimum(distance, 3 * sd) + sd)[:, None]
    sideways = seaward[:, ::-1] * [1, -1] * sd[:, None]
    probes = inland + np.multiply.outer([-1, 0, 1], sideways)
    return (distance < 3 * sd) & shapely.contains_xy(shore.land, probes[..., 0], probes[..., 1]).all(axis=0)


def _half_plane(
    mean: np.ndarray, covariance: np.ndarray, seaward: np.ndarray, edge: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The factor, as a precision and a pull, that gives a normal law the moments of its part beyond an edge."""
    along, variance = np.sum(seaward * mean, axis=1), np.einsum("ri,rij,rj->r", seaward, covariance, seaward)
    z = (along - edge) / np.sqrt(variance)
    mills = np.sqrt(2 / np.pi) / erfcx(-z / np.sqrt(2))
    left = variance * np.maximum(1 - mills * (mills + z), _LEAST_SHARE)
    precision = 1 / left - 1 / variance
    pull = (along + mills * np.sqrt(variance)) / left - along / variance
    return precision[:, None, None] * seaward[:, :, None] * seaward[:, None], pull[:, None] * seaward
