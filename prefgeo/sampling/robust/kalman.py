"""The Kalman filter and the disturbance smoother (Durbin and Koopman, 2012) for the steps' velocities.

A step's velocity is a short memory, plus a long one, plus white noise, plus the difference between the errors of
its two fixes over its interval. The state is the two memories and the two errors. Both axes have the same covariance.
"""

from typing import NamedTuple

import numpy as np

from prefgeo.jit import jit

SHORT, LONG, WHITE, FIX = range(4)


class System(NamedTuple):
    """For each step, the share that is `kept` of each memory, and the `variances` of the four disturbances.

    Where a chain `begins`, nothing is kept, and its first fix has the variance of its second.
    """

    kept: np.ndarray
    variances: np.ndarray
    intervals: np.ndarray
    begins: np.ndarray


class Filtered(NamedTuple):
    """Each step's error given those before it (steps, 2), that error's variance, and the gain."""

    innovations: np.ndarray
    variances: np.ndarray
    gains: np.ndarray


class Smoothed(NamedTuple):
    """The log-likelihood's derivative in each disturbance's mean (steps, 4, 2), and that derivative's variance."""

    scores: np.ndarray
    information: np.ndarray


def filtered(system: System, velocities: np.ndarray) -> Filtered:
    return Filtered(*_filter(*system, velocities))


def smoothed(system: System, forward: Filtered) -> Smoothed:
    return Smoothed(*_smooth(system.kept, system.intervals, system.begins, *forward))


@jit
def _filter(
    kept: np.ndarray, variances: np.ndarray, intervals: np.ndarray, begins: np.ndarray, velocities: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(intervals)
    innovations, totals, gains = np.empty((count, 2)), np.empty(count), np.empty((count, 4))
    mean, covariance, before, crossed = np.zeros((4, 2)), np.zeros((4, 4)), np.zeros((4, 4)), np.empty(4)
    for k in range(count):
        # The last step's second fix, in place 3, is this one's first, in place 2.
        factors = (kept[k, SHORT], kept[k, LONG], 0.0 if begins[k] else 1.0, 0.0)
        sources = (0, 1, 3, 3)
        before, covariance = covariance, before
        for i in range(4):
            for j in range(4):
                covariance[i, j] = factors[i] * factors[j] * before[sources[i], sources[j]]
            for axis in range(2):
                mean[i, axis] = factors[i] * mean[sources[i], axis]
        covariance[0, 0] += variances[k, SHORT]
        covariance[1, 1] += variances[k, LONG]
        covariance[2, 2] += variances[k, FIX] * begins[k]
        covariance[3, 3] += variances[k, FIX]
        rate = 1 / intervals[k]
        for i in range(4):
            crossed[i] = covariance[i, 0] + covariance[i, 1] + rate * (covariance[i, 3] - covariance[i, 2])
        totals[k] = crossed[0] + crossed[1] + rate * (crossed[3] - crossed[2]) + variances[k, WHITE]
        for axis in range(2):
            expected = mean[0, axis] + mean[1, axis] + rate * (mean[3, axis] - mean[2, axis])
            innovations[k, axis] = velocities[k, axis] - expected
        for i in range(4):
            gains[k, i] = crossed[i] / totals[k]
            for axis in range(2):
                mean[i, axis] += gains[k, i] * innovations[k, axis]
            for j in range(4):
                covariance[i, j] -= gains[k, i] * crossed[j]
    return innovations, totals, gains


@jit
def _smooth(
    kept: np.ndarray,
    intervals: np.ndarray,
    begins: np.ndarray,
    innovations: np.ndarray,
    totals: np.ndarray,
    gains: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    count = len(intervals)
    scores, information = np.empty((count, 4, 2)), np.empty((count, 4))
    slope, curvature, later, crossed = np.zeros((4, 2)), np.zeros((4, 4)), np.zeros((4, 4)), np.empty(4)
    for k in range(count - 1, -1, -1):
        seen = (1.0, 1.0, -1 / intervals[k], 1 / intervals[k])
        own = 1 / totals[k]
        for i in range(4):
            crossed[i] = 0.0
            for j in range(4):
                crossed[i] += curvature[i, j] * gains[k, j]
            own += gains[k, i] * crossed[i]
        for axis in range(2):
            white = innovations[k, axis] / totals[k]
            for i in range(4):
                white -= gains[k, i] * slope[i, axis]
            for i in range(4):
                slope[i, axis] += seen[i] * white
            scores[k, SHORT, axis], scores[k, LONG, axis] = slope[0, axis], slope[1, axis]
            scores[k, WHITE, axis], scores[k, FIX, axis] = white, slope[3, axis]
        for i in range(4):
            for j in range(4):
                later[i, j] = (
                    curvature[i, j] + own * seen[i] * seen[j] - seen[i] * crossed[j] - crossed[i] * seen[j]
                )
        information[k, SHORT], information[k, LONG] = later[0, 0], later[1, 1]
        information[k, WHITE], information[k, FIX] = own, later[3, 3]
        factors = (kept[k, SHORT], kept[k, LONG], 0.0, 0.0 if begins[k] else 1.0)
        targets = (0, 1, 2, 2)
        for i in range(4):
            for j in range(4):
                curvature[i, j] = factors[i] * factors[j] * later[targets[i], targets[j]]
        for i in (0, 1, 3, 2):
            for axis in range(2):
                slope[i, axis] = factors[i] * slope[targets[i], axis]
    return scores, information


@jit
def lagged(kept: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """The velocity (steps, 2) of an animal whose course gives way to a pull as fast as its short memory fades."""
    found = np.empty(pull.shape)
    for k in range(len(pull)):
        for axis in range(2):
            before = found[k - 1, axis] if k else 0.0
            found[k, axis] = kept[k, SHORT] * before + (1 - kept[k, SHORT]) * pull[k, axis]
    return found
