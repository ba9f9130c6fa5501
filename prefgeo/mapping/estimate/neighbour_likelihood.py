"""The values' likelihood by Vecchia's approximation, in which each is conditioned on some neighbours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from prefgeo import progress, threads
from prefgeo.errors import FitError
from prefgeo.field import Covariance, Pairs, Part, Points, Values
from prefgeo.inference import Parameter, Probe, adjust
from prefgeo.mapping.model import Model
from prefgeo.measurement import Measurements
from prefgeo.sparse import NotPositiveDefinite
from prefgeo.vecchia import (
    CONSTANT,
    Barriers,
    Block,
    Blocks,
    Conditionals,
    Factor,
    cartesian,
    coarse_to_fine,
    earlier_neighbours,
    leading,
)

_NEIGHBOURS, _FEWER_NEIGHBOURS = 25, 16
_MANY = 10_000  # values, which settle the parameters even with fewer neighbours
_RESTLESS = 1 / 3500  # of the values: among very many, a few weights never settle
_FROM_AFAR = 3  # from other dates at the same place; and as many from other places on the same date


class Rows(NamedTuple):
    """Each value's standardised error given its neighbours, and the derivatives of that and of its log sd."""

    conditionals: Conditionals
    white: np.ndarray
    d_white: np.ndarray
    d_log_sd: np.ndarray

    def least_squares(self) -> tuple[np.ndarray, np.ndarray]:
        """Residuals (2, n) and their slopes (2, n, parameters), whose products are the scores and the information."""
        residuals = np.stack([self.white, (1 - self.white**2) / 2**0.5])
        return residuals, np.stack([self.d_white, 2**0.5 * self.d_log_sd])


class BlockPairs(NamedTuple):
    """`every` pair in a block begins with the tracks' `own`. Those of each point with itself are at `diagonal`."""

    block: Block
    every: Pairs
    own: Pairs
    diagonal: np.ndarray

    @classmethod
    def of(cls, block: Block, points: Points, of_tracks: Points) -> "BlockPairs":
        first, second = block.sets.first, block.sets.second
        own = block.members[block.members < len(of_tracks)]
        count = np.searchsorted(first, len(own))
        own_pairs = Pairs(of_tracks[own], first[:count], second[:count])
        return cls(
            block, Pairs(points[block.members], first, second), own_pairs, np.flatnonzero(first == second)
        )


class NeighbourLikelihood:
    """Vecchia's approximation to the values' negative log-likelihood, as an objective for the optimiser.

    Its parameters are those of the parts' `means`, and then those of the noise and of the parts' covariances.
    """

    def __init__(self, model: Model, *, roughly: bool = False) -> None:
        self.data_sets: Sequence[Measurements] = model.data_sets
        self.points = Points.joined([data.points for data in self.data_sets])
        self.means, self._design, offset = model.prior_mean
        self.factors: Mapping[str, Factor] = {}
        self._fixed = model.fixed
        self._last: tuple[object, Probe] | None = None
        self._values = np.concatenate([data.values for data in self.data_sets]) - offset
        self._ends = np.cumsum([len(data.points) for data in self.data_sets])
        count = _FEWER_NEIGHBOURS if roughly or len(self.points) > _MANY else _NEIGHBOURS
        self._blocks = Blocks(*_neighbours(model, self.points, count))
        self._pairs = threads.each(
            lambda number: BlockPairs.of(self._blocks[number], self.points, model.measurements.points),
            range(len(self._blocks)),
        )
        self._parts = [part for part in model.parts if self._at_one_place(part) is not None]
        self._variances = replace(model, parts=self._parts).variance_parameters
        self.variance_names = [parameter.name for parameter in self._variances]

    @property
    def mean_size(self) -> int:
        return len(self.means)

    def __call__(self, theta: np.ndarray, near: Probe | None = None, tolerance: float = 0.0) -> Probe:
        if self._last is None or self._last[0] != (theta.tobytes(), self.data_sets):
            self._last = (theta.tobytes(), self.data_sets), self._at(theta)
        return self._last[1]

    def _at(self, theta: np.ndarray) -> Probe:
        progress.tick()
        count = self.mean_size
        residuals = self._values - self._design @ theta[:count]
        values = self._natural(theta[count:])
        found = self._conditionals(partial(self._of_parts, values), values, residuals)
        sd = np.sqrt(found.variances)[:, None]
        white = found.contrasts @ residuals / sd[:, 0]
        d_white = np.hstack([-(found.contrasts @ self._design), found.d_errors]) / sd
        d_log_sd = np.pad(found.d_variances / (2 * sd**2), [(0, 0), (count, 0)])
        value = white @ white / 2 + np.log(sd).sum() + len(white) * np.log(2 * np.pi) / 2
        gradient = white @ d_white + (1 - white**2) @ d_log_sd
        information = d_white.T @ d_white + 2 * d_log_sd.T @ d_log_sd
        information[:count, count:] = information[count:, :count] = 0
        return Probe(float(value), gradient, information, Rows(found, white, d_white, d_log_sd))

    def holding(self, theta: np.ndarray) -> Callable[[], Conditionals]:
        """The conditionals at fixed parameters, with no derivatives, under whatever weights the values then have."""
        values = self._natural(theta[self.mean_size :])
        totals = threads.each(lambda number: self._of_parts(values, number)[0], range(len(self._blocks)))

        def of_parts(number: int) -> tuple[np.ndarray, np.ndarray]:
            return totals[number].copy(), np.empty((0, len(totals[number])))

        return partial(self._conditionals, of_parts, values, self._values)

    @property
    def local_names(self) -> dict[str, bool]:
        """The parameters that may differ by place, and whether each is an sd: whether it moves a point's variance."""
        names = {}
        for part in self._parts:
            found = self._at_one_place(part)
            assert found is not None
            for name in part.local_parameters():
                names[name] = bool(np.abs(found.derivatives[name]) > 1e-3 * found.values)
        names[self._noise_name] = True
        return {name: is_sd for name, is_sd in names.items() if name not in self._fixed}

    def vary(self, factors: Mapping[str, Factor]) -> None:
        own, *others = self.data_sets
        self.data_sets = [own.with_noise(local_sd=factors.get(self._noise_name, CONSTANT)), *others]
        self._parts = [part.varying(factors) for part in self._parts]
        self.factors = factors

    def reweight(self, given: Conditionals, theta: np.ndarray) -> float:
        """By how far each value is from what all the others predict. Returns how much the weights changed."""
        values = self._natural(theta[self.mean_size :])
        before = np.concatenate([data.weights for data in self.data_sets])
        each = zip(self.data_sets, *self.left_out(given, theta), strict=True)
        self.data_sets = [data.reweighted(own, variance, values) for data, own, variance in each]
        changes = np.abs(np.concatenate([data.weights for data in self.data_sets]) - before)
        return float(np.quantile(changes, 1 - _RESTLESS, method="higher"))

    def left_out(self, given: Conditionals, theta: np.ndarray) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """For each data set, how far each value is from what all the others predict, and that prediction's variance."""
        contrasts, precisions = given.contrasts, 1 / given.variances
        diagonal = precisions @ contrasts.power(2)
        errors = contrasts @ (self._values - self._design @ theta[: self.mean_size])
        noise = self._noise(self._natural(theta[self.mean_size :]))
        variances = np.maximum(1 / diagonal - noise, 1e-3 * np.median(noise))
        return self._split((precisions * errors) @ contrasts / diagonal), self._split(variances)

    def scoring_step(
        self, theta: np.ndarray, rows: Rows, local_changes: Mapping[str, np.ndarray]
    ) -> np.ndarray:
        """The step in the parameters, when some are about to change by these amounts at each value."""
        parameters, count = self.parameters(), self.mean_size
        residuals, slopes = rows.least_squares()
        for column, parameter in enumerate(parameters):
            residuals += slopes[..., column] * local_changes.get(parameter.name, 0.0)
        slopes = slopes.reshape(-1, len(theta))
        information = slopes.T @ slopes
        information[:count, count:] = information[count:, :count] = 0
        mean, sd = np.transpose([each.prior or (0.0, 1e3 * each.typical) for each in parameters])
        has_prior, free = np.transpose([(each.prior is not None, not each.fixed) for each in parameters])
        gradient = residuals.ravel() @ slopes + has_prior * (theta - mean) / sd**2
        step = np.zeros(len(theta))
        step[free] = -np.linalg.solve((information + np.diag(sd**-2))[np.ix_(free, free)], gradient[free])
        return step

    def within_bounds(self, theta: np.ndarray) -> np.ndarray:
        return np.clip(theta, *np.transpose([parameter.working_bounds for parameter in self.parameters()]))

    def parameters(self) -> list[Parameter]:
        parameters = [*self.means, *self._variances]
        return adjust(
            parameters, fixed={p.name: self._fixed[p.name] for p in parameters if p.name in self._fixed}
        )

    @property
    def _noise_name(self) -> str:
        return self.data_sets[0].likelihood.scale.name

    def _at_one_place(self, part: Part) -> Covariance | None:
        starts = {parameter.name: parameter.start for parameter in part.prior_parameters()}
        first = np.zeros(1, int)
        return part.covariance(Pairs(self.data_sets[0].points[:1], first, first), starts)

    def _natural(self, theta: np.ndarray) -> dict[str, float]:
        return {p.name: float(p.to_natural(x)) for p, x in zip(self._variances, theta, strict=True)}

    def _noise(self, values: Values) -> np.ndarray:
        return np.concatenate([data.noise_variances(values) for data in self.data_sets])

    def _conditionals(
        self, of_parts: Callable[[int], tuple[np.ndarray, np.ndarray]], values: Values, residuals: np.ndarray
    ) -> Conditionals:
        noise, extra = self._noise(values), np.concatenate([data.extra_variance for data in self.data_sets])

        def with_noise(number: int) -> tuple[Block, np.ndarray, np.ndarray]:
            (total, derivatives), (block, _, _, diagonal) = of_parts(number), self._pairs[number]
            members = block.members
            total[diagonal] += noise[members] + extra[members]
            if len(derivatives):
                derivatives[np.searchsorted(self._ends, members, side="right"), diagonal] = 2 * noise[members]
            return block, total, derivatives

        try:
            return self._blocks.conditionals(with_noise, residuals)
        except NotPositiveDefinite:
            raise FitError("the covariance of some neighbouring values is singular") from None

    def _of_parts(self, values: Values, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The covariance of each pair of values in a block, with its derivatives."""
        _, every, own, _ = self._pairs[number]
        total = np.zeros(len(every.left))
        derivatives = np.zeros((len(self._variances), len(total)))
        for part in self._parts:
            found = part.covariance(own if part.role == "errors" else every, values)
            assert found is not None
            covariance, by_name = found
            total[: len(covariance)] += covariance
            for name, derivative in by_name.items():
                derivatives[self.variance_names.index(name), : len(covariance)] += derivative
        return total, derivatives

    def _split(self, by_value: np.ndarray) -> list[np.ndarray]:
        return np.split(by_value, self._ends[:-1])


def _neighbours(model: Model, points: Points, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Mostly the nearest in space and time. A few more see what lasts, and what a whole sea shares.

    With the coordinates in which they are nearest.
    """
    mesh, days = model.surface.mesh, np.zeros(len(points))
    speeds = [part.speed_scale for part in model.parts if part.speed_scale]
    if speeds and points.days is not None:
        days = points.days * speeds[0]
    xy, barriers = mesh.in_water(points.xy), Barriers(mesh.coast)
    embedded = cartesian(xy, mesh.projection)
    coordinates = np.column_stack([embedded, days])
    order = coarse_to_fine(coordinates)

    def nearest(time_weight: float, count: int) -> np.ndarray:
        return earlier_neighbours(np.column_stack([embedded, time_weight * days]), order, count, xy, barriers)

    usual = nearest(1, count)
    from_afar = [nearest(time_weight, 3 * _FROM_AFAR)[:, ::3] for time_weight in (0.1, 20)]
    return leading(np.hstack([usual[:, : -2 * _FROM_AFAR], *from_afar, usual]), count), coordinates
