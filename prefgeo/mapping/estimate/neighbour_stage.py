"""The first stage of a default fit: the values alone, by a nearest-neighbour likelihood.

It finds the variance parameters and how they differ by place, each value's weight, and how far
to shrink the trend.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prefgeo.field import Coverage, EvenCoverage, Part, Points, Values
from prefgeo.inference import adjust, estimate, plain_numerics
from prefgeo.mapping.estimate.neighbour_likelihood import NeighbourLikelihood
from prefgeo.mapping.estimate.nonstationary import localise
from prefgeo.mapping.estimate.shrinkage import shrunk
from prefgeo.mapping.model import Model
from prefgeo.measurement import Measurements
from prefgeo.vecchia import Conditionals

logger = logging.getLogger("prefgeo")

_LEAST_ROUNDS, _MOST_ROUNDS = 5, 14
_CONVERGED = 0.1  # a change in the values' weights
_GAIN_LEFT, _GAIN_LEFT_ROUGHLY = 0.02, 0.5
_NEGLIGIBLE = 0.1  # of a value's usual variance given its neighbours


def from_neighbours(model: Model) -> Model:
    """The model with whatever it needs from this stage, if it needs anything."""
    holds_variances = any(part.needs_neighbours for part in model.parts)
    is_heavy_tailed = any(data.likelihood.needs_neighbours for data in model.data_sets)
    if not (holds_variances or is_heavy_tailed or model.trend.prior_scales):
        return model
    logger.info("Estimating variances and scales from each value's neighbours")
    roughly = model.trend.holds_anomaly  # this level's fields are then only what its parents leave
    with plain_numerics():
        likelihood = NeighbourLikelihood(model, roughly=roughly)
        theta = _by_fisher_scoring(model, likelihood)
        if holds_variances and not model.stationary:
            theta = localise(model, likelihood, theta)
        starts = {
            each.name: float(each.to_natural(x))
            for each, x in zip(likelihood.parameters(), theta, strict=True)
        }
        left = _GAIN_LEFT_ROUGHLY if roughly else _GAIN_LEFT
        estimates, probe = estimate(likelihood, adjust(likelihood.parameters(), start=starts), gain_left=left)
        model = _given(model, likelihood, estimates.values, probe.state.conditionals)
    return replace(model, earlier=estimates.only(likelihood.variance_names) if holds_variances else None)


def with_own_nodes(model: Model) -> Model:
    """Made ready for its own rows, when an `earlier` fit has estimated all the rest."""
    with plain_numerics():
        likelihood = NeighbourLikelihood(model)
        assert model.earlier is not None
        return _given(
            model, likelihood, model.earlier.values, likelihood.holding(_earlier(model, likelihood))()
        )


def reweighted(model: Model) -> list[np.ndarray]:
    """For each data set, its values' inflations, weights, and predictions from the others, under an `earlier` fit."""
    with plain_numerics():
        likelihood = NeighbourLikelihood(model)
        theta = _earlier(model, likelihood)
        conditionals = likelihood.holding(theta)
        for done in range(_MOST_ROUNDS):
            given = conditionals()
            if likelihood.reweight(given, theta) < _CONVERGED and done >= _LEAST_ROUNDS - 1:
                break
        misses = likelihood.left_out(given, theta)[0]
    return [
        np.array([data.likelihood.inflations(len(own)), data.weights, data.values - own])
        for data, own in zip(likelihood.data_sets, misses, strict=True)
    ]


def _earlier(model: Model, likelihood: NeighbourLikelihood) -> np.ndarray:
    assert model.earlier is not None
    return model.earlier.only([each.name for each in likelihood.parameters()]).theta


def _given(model: Model, likelihood: NeighbourLikelihood, values: Values, given: Conditionals) -> Model:
    local = likelihood.points.factor(likelihood.data_sets[0].local_sd) ** 2
    usual = local * np.median(given.variances / local)
    sensed = _sensed(model)
    evenly = bool(len(sensed) and model.sampler and model.sampler.measures_gradient)
    coverage = (EvenCoverage if evenly else Coverage)(likelihood.points, sensed, _NEGLIGIBLE * usual)
    means = {parameter.name: parameter for parameter in likelihood.means}
    trend = replace(model.trend, parameters=[means[each.name] for each in model.trend.parameters])
    parts = [
        trend,
        *(part.with_means(means) if part is model.calibration else part for part in model.parts[1:]),
    ]
    if likelihood.factors:
        parts = [part.varying(likelihood.factors) for part in parts]
    parts = [part.given(values, coverage) for part in parts]
    data_sets = [_with_unresolved(data, parts, values) if evenly else data for data in likelihood.data_sets]
    return replace(model.with_data(data_sets), parts=parts, starts={name: values[name] for name in means})


def _with_unresolved(data: Measurements, parts: Sequence[Part], values: Values) -> Measurements:
    everywhere = np.ones(len(data.points))
    on_nodes = [part for part in parts if part.node_scales]
    return data.with_noise(
        unresolved=sum(part.unresolved_variance(data.points, values, everywhere) for part in on_nodes)
    )


def _by_fisher_scoring(model: Model, likelihood: NeighbourLikelihood) -> np.ndarray:
    """Take scoring steps, between which the values are reweighted and the trend shrunk."""
    count = likelihood.mean_size
    started = adjust(likelihood.parameters(), start=model.starts)
    theta = likelihood.within_bounds(np.array([each.to_working(each.start) for each in started]))
    for done in range(_MOST_ROUNDS):
        probe = likelihood(theta)
        assert probe.curvature is not None
        information = probe.curvature[:count, :count]
        score = information @ theta[:count] - probe.gradient[:count]
        for part in filter(None, [model.trend, model.calibration]):
            likelihood.means = shrunk(likelihood.means, part.prior_scales, information, score)
        step = likelihood.scoring_step(theta, probe.state, {})
        step[count:] /= max(1, np.abs(step[count:]).max())
        before, theta = theta, likelihood.within_bounds(theta + step)
        if done:
            change = likelihood.reweight(probe.state.conditionals, np.r_[theta[:count], before[count:]])
            if done >= _LEAST_ROUNDS and change < _CONVERGED:
                break
    return theta


def _sensed(model: Model) -> Points:
    """Where the sampler reads the surface."""
    fixes = Points.of(model.tracks)
    if model.sampler is None or not model.sampler.reads_surface or fixes.days is None:
        return fixes[:0]
    domain, middle = model.sampler.domain(model.screened), np.median(fixes.days)
    fixes = fixes[np.bincount(model.tracks.segment)[model.tracks.segment] > 1]
    return Points.joined([fixes, model.surface.points(domain, np.full(len(domain), middle))])
