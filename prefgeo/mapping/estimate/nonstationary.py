"""Letting variances and scales differ by place, as far as the values support it."""

import logging
from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from prefgeo.field import Points
from prefgeo.mapping.estimate.neighbour_likelihood import NeighbourLikelihood
from prefgeo.mapping.estimate.patterns import Cells, Pattern, best_coefficients
from prefgeo.mapping.model import Model
from prefgeo.vecchia import Factor

logger = logging.getLogger("prefgeo")

_LEAST_WEIGHT = 50  # of all the values together
_WIDEST_SD, _WIDEST_SCALE = 0.9, 0.5  # the prior sd of a coefficient
_LONGEST_STEP, _CONVERGED = 0.8, 0.15  # in the logarithm of a parameter
_MOST_ROUNDS = 5


def localise(model: Model, likelihood: NeighbourLikelihood, theta: np.ndarray) -> np.ndarray:
    """Give the likelihood its factors. Returns the working parameters that go with them."""
    weights = _weights(model, likelihood.points)
    if not likelihood.local_names or weights.sum() < _LEAST_WEIGHT:
        return theta
    cells = Cells.of(likelihood.points, weights)
    patterns = _patterns(likelihood, len(cells.basis))
    for done in range(_MOST_ROUNDS):
        rows = likelihood(theta).state
        best = best_coefficients(patterns, rows, cells)
        if not likelihood.factors:
            if not np.any(best):
                return theta
            logger.info("Letting variances and scales differ by place")
        moves = [own - pattern.coefficients for pattern, own in zip(patterns, best, strict=True)]
        changes = {name: cells.design @ move for name, move in _by_name(patterns, moves).items()}
        step = likelihood.scoring_step(
            theta, rows, {name: change[cells.cell] for name, change in changes.items()}
        )
        longest = max(np.quantile(np.abs(change), 0.99) for change in changes.values())
        longest = max(longest, np.abs(step[likelihood.mean_size :]).max())
        damping = min(1, _LONGEST_STEP / longest)
        likelihood.reweight(rows.conditionals, theta)
        theta = likelihood.within_bounds(theta + damping * step)
        for pattern, move, own in zip(patterns, moves, best, strict=True):
            pattern.coefficients = (pattern.coefficients + damping * move) * own.any()
            if done == 1:  # the first steps are long, and after them the information changes little
                pattern.factor_at = None
        totals = _by_name(patterns, [pattern.coefficients for pattern in patterns])
        likelihood.vary({name: Factor(cells.basis, total) for name, total in totals.items() if total.any()})
        if longest < _CONVERGED:
            break
    return _recentred(likelihood, theta, cells)


def _weights(model: Model, points: Points) -> np.ndarray:
    """Tracks' values within one eddy share a weight of 1. Else one storm, or one noisy tag, would pass for a place."""
    if (
        model.measurements.stations
        or points.days is None
        or not any(part.speed_scale for part in model.parts)
    ):
        return np.ones(len(points))
    length, speed = min(
        (part.length_scale or 0, part.speed_scale) for part in model.parts if part.speed_scale
    )
    places = np.column_stack([points.embedded, points.days * speed / 2])
    return 1 / KDTree(places).query_ball_point(places, length, return_length=True)


def _patterns(likelihood: NeighbourLikelihood, size: int) -> list[Pattern]:
    """First one that all the standard deviations share, and then one for each parameter."""
    names, every_name = likelihood.local_names, [each.name for each in likelihood.parameters()]
    sds = [name for name, is_sd in names.items() if is_sd]
    return [
        Pattern(
            group,
            np.isin(every_name, group),
            _WIDEST_SD if group[0] in sds else _WIDEST_SCALE,
            np.zeros(size),
        )
        for group in (sds, *([name] for name in names))
        if group
    ]


def _by_name(patterns: Sequence[Pattern], coefficients: Sequence[np.ndarray]) -> dict[str, np.ndarray]:
    totals: dict[str, np.ndarray] = {}
    for pattern, own in zip(patterns, coefficients, strict=True):
        for name in pattern.names:
            totals[name] = totals.get(name, 0) + own
    return totals


def _recentred(likelihood: NeighbourLikelihood, theta: np.ndarray, cells: Cells) -> np.ndarray:
    """Make each parameter its root mean square over the sampled area. That is then its value far from the data."""
    weights = cells.sums(np.ones(len(likelihood.points)))
    level = np.linalg.solve(
        cells.gram(weights) + np.eye(len(cells.basis)) / _WIDEST_SD**2, weights @ cells.design
    )
    factors, shifts = {}, {}
    for name, factor in likelihood.factors.items():
        shifts[name] = np.log(np.mean(np.exp(2 * cells.design @ factor.coefficients))) / 2
        factors[name] = Factor(cells.basis, factor.coefficients - shifts[name] * level)
    likelihood.vary(factors)
    return likelihood.within_bounds(theta + [shifts.get(each.name, 0.0) for each in likelihood.parameters()])
