"""The mean and the variance of one level's surface."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prefgeo import progress, threads
from prefgeo.field import Part, Values
from prefgeo.inference import plain_numerics
from prefgeo.mapping.estimate.position_error import in_lengths, position_variance
from prefgeo.mapping.levels.level import Solved
from prefgeo.mapping.model import Model
from prefgeo.mapping.predict.targets import Means

_POINTS_AT_ONCE = 10_000


class Moments(NamedTuple):
    """For each result. `of_fields` is the variance that the data leave of the fields' `prior` one.

    `noise` and `of_tag` are what a measurement adds to `variance`, if it was asked for. With no atlas, `atlas` is NaN.
    """

    mean: np.ndarray
    variance: np.ndarray
    noise: np.ndarray
    of_tag: np.ndarray
    of_fields: np.ndarray
    prior: np.ndarray
    is_unlike_data: np.ndarray
    atlas: np.ndarray


def moments(solved: Solved, means: Means, *, observation: bool, parameter_uncertainty: bool) -> Moments:
    """In small batches, which threads share, unless each batch would need a factorisation of its own."""
    runs = threads.slices(len(means), _POINTS_AT_ONCE // means.moments + 1)
    if len(runs) < 2 or not solved.posterior.is_quick_for(
        [solved.model.surface.at(means.points[:1])], len(means)
    ):
        return _moments(solved, means, observation, parameter_uncertainty)
    with plain_numerics():
        found = threads.each(
            lambda run: _moments(solved, means[run], observation, parameter_uncertainty), runs
        )
    return Moments._make(map(np.concatenate, zip(*found, strict=True)))


def _moments(solved: Solved, means: Means, observation: bool, parameter_uncertainty: bool) -> Moments:
    model, posterior = solved
    values = posterior.estimates.values
    surface = means.of(model.surface.at(means.points))
    mean = posterior.mean(surface)
    progress.tick()
    resolved = posterior.variance(surface, parameter_uncertainty=False)
    of_fields = resolved + unresolved(model.surface.parts, model, values, means, resolved)
    variance = of_fields + unresolved(model.errors, model, values, means, resolved)
    if parameter_uncertainty:
        variance += posterior.from_parameters([surface])[:, 0, 0]
    days = means.points[: means.moments].days
    places = means.points[:: means.moments] if means.moments > 1 else means.points
    prior, noise, of_tag = np.zeros((3, len(means)))
    for part in model.surface.parts:
        prior += part.variance_of_mean(values, days) * part.relative_variance(places)
    if observation:
        noise += _noise_variance(solved, means, mean)
        of_tag += sum(part.variance(values) for part in model.errors if not part.is_ocean)
    is_unseen = means.mean(model.trend.is_unlike_data(means.points)) > 0.5
    atlas = atlas_at(model, means)
    return Moments(mean, variance, noise, of_tag, of_fields, prior, is_unseen, atlas)


def atlas_at(model: Model, means: Means) -> np.ndarray:
    atlas = model.trend.background(means.points)
    return np.full(len(means), np.nan) if atlas is None else means.mean(atlas)


def unresolved(
    parts: Sequence[Part], model: Model, values: Values, means: Means, resolved: np.ndarray
) -> np.ndarray:
    """What these parts leave out, where the posterior variance of what they hold is `resolved`."""
    unexplained = np.repeat(np.minimum(resolved / model.surface.variance(values), 1), means.moments)
    total = np.zeros(len(means))
    for part in parts:
        if means.moments == 1:
            total += part.unresolved_variance(means.points, values, unexplained)
        else:
            total += part.unresolved_variance_of_means(means.points, values, unexplained, means.averaging)
    return total


def _noise_variance(solved: Solved, means: Means, mean: np.ndarray) -> np.ndarray:
    """How far a new measurement lies from the true surface at the place where it is thought to be."""
    model, posterior = solved
    data = model.measurements
    variance = data.likelihood.variance(posterior.estimates.values) * means.points.factor(data.local_sd) ** 2
    if data.stated:
        sd = data.stated.of_new(means.table, model.tracks.depth)
        variance = variance + data.transform.variance(sd, data.transform.back(mean))
    covariance = data.usual_position_error
    if means.position_covariance is not None:
        covariance = in_lengths(means.position_covariance, means.points)
    if covariance is None:
        return variance
    return variance + position_variance(model, posterior, means.points, covariance)
