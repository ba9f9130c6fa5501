"""Maximising the biased walk's likelihood, which has several modes in b0, and jumps between regions."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from prefgeo.inference import Estimates, adjust
from prefgeo.movement.light.biased_walk_likelihood import BiasedWalkLikelihood

_REASSIGNMENTS = 12


def best_of(fits: list[Estimates]) -> Estimates:
    return min(fits, key=lambda fit: fit.nll + 0.01 * (not fit.converged))


def fit_homogeneous(walk: BiasedWalkLikelihood, fixed: Mapping[str, float]) -> Estimates:
    lags = (0.0, -15.0, 15.0) if "b0" in walk.filter.others and "b0" not in fixed else (0.0,)
    return best_of([walk.maximise(adjust(walk.parameters, fixed=fixed, start={"b0": lag})) for lag in lags])


def away_from_limits(fit: Estimates) -> dict[str, float]:
    """The estimates, but for those at which the likelihood is flat."""
    return {
        name: value
        for (name, value), stuck in zip(fit.values.items(), fit.boundary, strict=True)
        if not stuck
    }


def starts_from_null(null: Estimates, walk: BiasedWalkLikelihood) -> dict[str, float]:
    """Every regime starts as the one of the `null` fit."""
    inside = away_from_limits(null)
    stems = {
        p.name: p.name[0] if i < 3 * walk.filter.regimes else p.name for i, p in enumerate(walk.parameters)
    }
    return {name: inside[stem] for name, stem in stems.items() if stem in inside}


def fit_regions(walk: BiasedWalkLikelihood, fixed: Mapping[str, float], null: Estimates) -> Estimates:
    """Hold each step to its region and maximise; assign the steps anew; and stop once an assignment recurs.

    Each round is smooth, though the likelihood is not. The round kept is the best by the true likelihood.
    """
    parameters = adjust(walk.parameters, fixed=fixed, start=starts_from_null(null, walk))
    regime = walk.run(np.array([p.to_working(p.start) for p in parameters])).regime
    rounds: dict[bytes, Estimates] = {}
    while regime.tobytes() not in rounds and len(rounds) < _REASSIGNMENTS:
        estimates = walk.maximise(parameters, regime)
        filtered = walk.run(estimates.theta)
        rounds[regime.tobytes()] = replace(estimates, nll=float(filtered.nll.sum()))
        regime = filtered.regime
    return best_of(list(rounds.values()))
