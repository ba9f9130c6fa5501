"""The first stage of a default fit: the values alone, by a nearest-neighbour likelihood.

It settles the variance parameters and how they differ by place, how far to believe each value, and how far
to shrink the trend.
"""

import logging
from dataclasses import replace

import numpy as np

from prefgeo.field import Coverage, Points
from prefgeo.inference import adjust, estimate, numerics
from prefgeo.mapping.model import Model
from prefgeo.mapping.neighbour_likelihood import NeighbourLikelihood
from prefgeo.mapping.nonstationary import localise

logger = logging.getLogger("prefgeo")

_LEAST_ROUNDS, _MOST_ROUNDS = 5, 14
_SETTLED = 0.1  # the largest change in any value's weight
_GAIN_LEFT = 0.02
_NEGLIGIBLE = 0.1  # of a value's usual variance given its neighbours


def from_neighbours(model: Model) -> Model:
    """The model with whatever it needs from this stage, if it needs anything."""
    holds_variances = any(part.needs_neighbours for part in model.parts)
    is_heavy_tailed = any(data.likelihood.needs_neighbours for data in model.data_sets)
    if not (holds_variances or is_heavy_tailed or model.trend.leeways):
        return model
    logger.info("Estimating variances and scales from each value's neighbours")
    with numerics():
        likelihood = NeighbourLikelihood(model)
        theta = _settled(likelihood)
        if holds_variances and not model.stationary:
            theta = localise(model, likelihood, theta)
        starts = {
            each.name: each.to_natural(x) for each, x in zip(likelihood.parameters(), theta, strict=True)
        }
        estimates, probe = estimate(
            likelihood, adjust(likelihood.parameters(), start=starts), gain_left=_GAIN_LEFT
        )
        data_sets, values = likelihood.data_sets, estimates.values
        local = likelihood.points.factor(data_sets[0].local_sd) ** 2
        usual = local * np.median(probe.state.conditionals.variances / local)
        coverage = Coverage(likelihood.points, _sensed(model), _NEGLIGIBLE * usual)
        parts = [
            likelihood.trend.started_at(values),
            *(part.varying(likelihood.factors).given(values, coverage) for part in model.parts[1:]),
        ]
    return replace(
        model,
        parts=parts,
        measurements=data_sets[0],
        others=dict(zip(model.others, data_sets[1:], strict=True)),
        earlier=estimates.only(likelihood.variance_names) if holds_variances else None,
    )


def _settled(likelihood: NeighbourLikelihood) -> np.ndarray:
    """Take scoring steps, between which the values are reweighted and the trend shrunk."""
    count = likelihood.trend_size
    theta = likelihood.within_bounds(
        np.array([each.to_working(each.start) for each in likelihood.parameters()])
    )
    likelihood.screen(theta)
    for done in range(_MOST_ROUNDS):
        probe = likelihood(theta)
        assert probe.curvature is not None
        information = probe.curvature[:count, :count]
        likelihood.trend = likelihood.trend.shrunk(
            information, information @ theta[:count] - probe.gradient[:count]
        )
        step = likelihood.scoring_step(theta, probe.state, {})
        step[count:] /= max(1, np.abs(step[count:]).max())
        before, theta = theta, likelihood.within_bounds(theta + step)
        if done:
            change = likelihood.reweight(probe.state, np.r_[theta[:count], before[count:]])
            if done >= _LEAST_ROUNDS and change < _SETTLED:
                break
    return theta


def _sensed(model: Model) -> Points:
    """Where the sampler reads the surface."""
    fixes = Points.of(model.tracks)
    if model.sampler is None or fixes.days is None:
        return fixes[:0]
    domain = model.sampler.domain(model.tracks)
    return Points.joined([fixes, model.surface.points(domain, np.full(len(domain), np.median(fixes.days)))])
