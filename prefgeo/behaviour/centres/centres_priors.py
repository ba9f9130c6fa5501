"""The priors of the walk with centres."""

from typing import NamedTuple

import numpy as np

from prefgeo.behaviour.centres.regular_steps import RegularSteps
from prefgeo.behaviour.centres.walk_density import INTERCEPT, QUADRATIC
from prefgeo.registry import savable


@savable("behaviour.CentresPrior")
class Prior(NamedTuple):
    """By column, a normal cut off at bounds, or a uniform where `sd` is infinite; and then two tables."""

    mean: np.ndarray
    sd: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    free: np.ndarray
    inclusion: np.ndarray  # the probability that an entry is in the model


def weak_prior(
    regular: RegularSteps, places: np.ndarray | None, free: np.ndarray, inclusion: np.ndarray
) -> Prior:
    step = np.log(regular.lengths.mean())
    points = regular.fixes if places is None else np.append(regular.fixes, places)
    margin = 0.1 * max(np.ptp(points.real), np.ptp(points.imag))
    scale = (step, 2.0, step - 10, step + 10)
    shape = (0.0, 1.0, np.log(0.3), np.log(30))
    rows = [scale, shape, scale, shape, (step + np.log(2), 1.0, -np.inf, np.inf)]
    rows += [(0.0, 2.5, -np.inf, np.inf)] * (QUADRATIC + 1 - INTERCEPT) + [(0.5, np.inf, 0.0, 1.0)]
    rows += [(0.0, np.inf, axis.min() - margin, axis.max() + margin) for axis in (points.real, points.imag)]
    mean, sd, lower, upper = np.transpose(rows).copy()
    return Prior(mean, sd, lower, upper, free, inclusion)
