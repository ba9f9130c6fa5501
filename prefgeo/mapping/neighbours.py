"""The first stage of a default fit: the values alone, by a nearest-neighbour likelihood.

It settles the variance parameters, how far to believe each value, and how far to shrink the trend.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from prefgeo.errors import FitError
from prefgeo.field import Coverage, Pairs, Part, Points, Trend, Values
from prefgeo.inference import Parameter, Probe, adjust, estimate, numerics
from prefgeo.mapping.model import Model
from prefgeo.measurement import Measurements
from prefgeo.sparse import NotPositiveDefinite
from prefgeo.vecchia import (
    Barriers,
    Conditionals,
    ConditioningSets,
    coarse_to_fine,
    earlier_neighbours,
    leading,
)

logger = logging.getLogger("prefgeo")

_NEIGHBOURS = 25
_FROM_AFAR = (
    3  # of the neighbours, from other dates at the same place; and as many from other places on the same date
)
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
        parameters = likelihood.settle()
        estimates, probe = estimate(likelihood, parameters, gain_left=_GAIN_LEFT)
        data_sets, values = likelihood.data_sets, estimates.values
        coverage = Coverage(likelihood.points, _sensed(model), _NEGLIGIBLE * np.median(probe.state.variances))
        parts = [
            likelihood.trend.started_at(values),
            *(part.given(values, coverage) for part in model.parts[1:]),
        ]
    return replace(
        model,
        parts=parts,
        measurements=data_sets[0],
        others=dict(zip(model.others, data_sets[1:], strict=True)),
        earlier=estimates.only(likelihood.variance_names) if holds_variances else None,
    )


class NeighbourLikelihood:
    """Vecchia's approximation to the values' negative log-likelihood, as an objective for the optimiser.

    Its parameters are the trend's, and then those of the noise and of each part that has a `covariance`.
    """

    def __init__(self, model: Model) -> None:
        self.trend: Trend = model.trend
        self.data_sets: Sequence[Measurements] = model.data_sets
        self.points = Points.joined([data.points for data in self.data_sets])
        self._fixed = model.fixed
        self._values = np.concatenate([data.values for data in self.data_sets])
        self._ends = np.cumsum([len(data.points) for data in self.data_sets])
        self._design = self.trend.design(self.points)
        self._sets = ConditioningSets(_neighbours(model, self.points))
        first, second = self._sets.first, self._sets.second
        self._diagonal, self._own = np.flatnonzero(first == second), np.searchsorted(first, self._ends[0])
        own = model.measurements.points
        every_pair = Pairs(self.points[first], self.points[second])
        own_pairs = Pairs(own[first[: self._own]], own[second[: self._own]])
        self._parts: list[tuple[Part, Pairs]] = []
        for part in model.parts:
            starts = {parameter.name: parameter.start for parameter in part.prior_parameters()}
            if part.covariance(Pairs(own[:1], own[:1]), starts) is not None:
                self._parts.append((part, own_pairs if part.role == "errors" else every_pair))
        variances = [data.likelihood.scale for data in self.data_sets]
        variances += [parameter for part, _ in self._parts for parameter in part.prior_parameters()]
        self._variances = list({parameter.name: parameter for parameter in variances}.values())
        self.variance_names = [parameter.name for parameter in self._variances]

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = 0.0) -> Probe:
        count = self._design.shape[1]
        values = self._natural(theta[count:])
        residuals = self._values - self._design @ theta[:count]
        try:
            found = self._sets.conditionals(*self._covariances(values), residuals)
        except NotPositiveDefinite:
            raise FitError("the covariance of some neighbouring values is singular") from None
        sd = np.sqrt(found.variances)[:, None]
        white = found.contrasts @ residuals / sd[:, 0]
        d_white = np.hstack([-(found.contrasts @ self._design), found.d_errors]) / sd
        d_log_sd = np.pad(found.d_variances / (2 * sd**2), [(0, 0), (count, 0)])
        value = white @ white / 2 + np.log(sd).sum() + len(white) * np.log(2 * np.pi) / 2
        gradient = white @ d_white + (1 - white**2) @ d_log_sd
        information = d_white.T @ d_white + 2 * d_log_sd.T @ d_log_sd
        information[:count, count:] = information[count:, :count] = 0
        return Probe(float(value), gradient, information, found)

    def settle(self) -> list[Parameter]:
        """Take scoring steps, between which the values are reweighted and the trend shrunk. Returns the parameters."""
        count, parameters = self._design.shape[1], self._parameters()
        lower, upper = np.transpose([parameter.working_bounds for parameter in parameters])
        theta = np.clip([parameter.to_working(parameter.start) for parameter in parameters], lower, upper)
        # Judged first by the trend alone, a run of bad values cannot vouch for itself.
        anomalies = self._split(self._values - self._design @ theta[:count])
        self.data_sets = [data.screened(own) for data, own in zip(self.data_sets, anomalies, strict=True)]
        for done in range(_MOST_ROUNDS):
            probe = self(theta)
            assert probe.curvature is not None
            information = probe.curvature[:count, :count]
            self.trend = self.trend.shrunk(information, information @ theta[:count] - probe.gradient[:count])
            step = _scoring_step(self._parameters(), theta, probe)
            step[count:] /= max(1, np.abs(step[count:]).max())
            values, theta = self._natural(theta[count:]), np.clip(theta + step, lower, upper)
            if done:
                change = self._reweight(*self._left_out(probe.state, theta[:count], values), values)
                if done >= _LEAST_ROUNDS and change < _SETTLED:
                    break
        return adjust(
            self._parameters(),
            start={p.name: p.to_natural(x) for p, x in zip(parameters, theta, strict=True)},
        )

    def _parameters(self) -> list[Parameter]:
        parameters = [*self.trend.parameters, *self._variances]
        return adjust(
            parameters, fixed={p.name: self._fixed[p.name] for p in parameters if p.name in self._fixed}
        )

    def _natural(self, theta: np.ndarray) -> dict[str, float]:
        return {p.name: float(p.to_natural(x)) for p, x in zip(self._variances, theta, strict=True)}

    def _noise(self, values: Values) -> np.ndarray:
        return np.concatenate([data.noise_variances(values) for data in self.data_sets])

    def _covariances(self, values: Values) -> tuple[np.ndarray, np.ndarray]:
        """Of each pair of values, with its derivatives. The tracks' own pairs come first."""
        total = np.zeros(len(self._sets.first))
        derivatives = np.zeros((len(self._variances), len(total)))
        for part, pairs in self._parts:
            found = part.covariance(pairs, values)
            assert found is not None
            covariance, by_name = found
            total[: len(covariance)] += covariance
            for name, derivative in by_name.items():
                derivatives[self.variance_names.index(name), : len(covariance)] += derivative
        for number, (data, where) in enumerate(zip(self.data_sets, self._split(self._diagonal), strict=True)):
            noise = data.noise_variances(values)
            total[where] += noise + data.extra_variance
            derivatives[number, where] = 2 * noise
        return total, derivatives.T

    def _left_out(
        self, found: Conditionals, coefficients: np.ndarray, values: Values
    ) -> tuple[np.ndarray, np.ndarray]:
        """How far each value is from what all the others predict, and that prediction's variance."""
        contrasts, precisions = found.contrasts, 1 / found.variances
        diagonal = precisions @ contrasts.power(2)
        misses = (
            (precisions * (contrasts @ (self._values - self._design @ coefficients))) @ contrasts / diagonal
        )
        noise = self._noise(values)
        return misses, np.maximum(1 / diagonal - noise, 1e-3 * np.median(noise))

    def _reweight(self, misses: np.ndarray, variances: np.ndarray, values: Values) -> float:
        """Returns the largest change in any value's weight."""
        before = np.concatenate([data.weights for data in self.data_sets])
        each = zip(self.data_sets, self._split(misses), self._split(variances), strict=True)
        self.data_sets = [data.reweighted(own, variance, values) for data, own, variance in each]
        return float(np.abs(np.concatenate([data.weights for data in self.data_sets]) - before).max())

    def _split(self, by_value: np.ndarray) -> list[np.ndarray]:
        return np.split(by_value, self._ends[:-1])


def _scoring_step(parameters: Sequence[Parameter], theta: np.ndarray, probe: Probe) -> np.ndarray:
    free = np.array([not parameter.fixed for parameter in parameters])
    mean, sd = np.transpose([parameter.prior or (0.0, 1e3 * parameter.typical) for parameter in parameters])
    has_prior = np.array([parameter.prior is not None for parameter in parameters])
    gradient = probe.gradient + has_prior * (theta - mean) / sd**2
    step = np.zeros(len(theta))
    step[free] = -np.linalg.solve((probe.curvature + np.diag(sd**-2))[np.ix_(free, free)], gradient[free])
    return step


def _neighbours(model: Model, points: Points) -> np.ndarray:
    """Mostly the nearest in space and time. A few more see what lasts, and what a whole sea shares."""
    mesh, days = model.surface.mesh, np.zeros(len(points))
    speeds = [part.speed_scale for part in model.parts if part.speed_scale]
    if speeds and points.days is not None:
        days = points.days * speeds[0]
    xy, barriers = mesh.afloat(points.xy), Barriers(mesh.coast)
    embedded = mesh.domain.embed(xy)
    order = coarse_to_fine(np.column_stack([embedded, days]))

    def nearest(stretch: float, count: int) -> np.ndarray:
        return earlier_neighbours(np.column_stack([embedded, stretch * days]), order, count, xy, barriers)

    usual = nearest(1, _NEIGHBOURS)
    from_afar = [nearest(stretch, 3 * _FROM_AFAR)[:, ::3] for stretch in (0.1, 20)]
    return leading(np.hstack([usual[:, : -2 * _FROM_AFAR], *from_afar, usual]), _NEIGHBOURS)


def _sensed(model: Model) -> Points:
    """Where the sampler reads the surface."""
    fixes = Points.of(model.tracks)
    if model.sampler is None or fixes.days is None:
        return fixes[:0]
    domain = model.sampler.domain(model.tracks)
    return Points.joined([fixes, model.surface.points(domain, np.full(len(domain), np.median(fixes.days)))])
