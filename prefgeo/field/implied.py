"""The mean and covariance that a part's `at` and `priors` imply."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from prefgeo import threads
from prefgeo.field.component import Values
from prefgeo.field.part import Part
from prefgeo.field.points import Covariance, Pairs, Points
from prefgeo.field.wrapper import Wrapper
from prefgeo.inference import Joint, Laplace, Latent, Linear, LocalTerm, Parameter, normal, plain_numerics
from prefgeo.registry import savable
from prefgeo.sparse import Cholesky, Pattern
from prefgeo.tracks import Tracks

_VAGUE = 100.0  # times the values' sd. A prior so wide makes a flat one proper, and leaves any other as it is
_STEP = 1e-6  # of a parameter's typical change, over which the covariance is differenced
_SAMPLED = 200  # fixes, over which the variance is averaged


class LatentPrior:
    """The Gaussian approximation to the prior of a part's latent values. It is exact for a Gaussian prior."""

    def __init__(self, part: Part, points: Points, widest_sd: float) -> None:
        self._part = part
        vague = []
        for latent, matrix in _by_latent(part.at(points)).items():
            log_sd = np.full(latent.size, np.log(widest_sd / (np.abs(matrix.data).max(initial=0) or 1.0)))
            vague.append(LocalTerm(normal, {"residual": latent[:], "log_sd": Linear.known(log_sd)}))
        self._joint = Joint([*part.priors(), *vague])
        self._laplace = Laplace(self._joint, held=True)
        self._at = lru_cache(32)(lambda theta: self._laplace(np.array(theta)).state)
        self._parameters: list[Parameter] = self._joint.layout.parameters
        self._start = self._working({})

    @cached_property
    def variance_parameters(self) -> list[Parameter]:
        """Those that move the precision. The others move only the mean."""
        hessian = self._at(self._start).hessian
        moved = [self._at(self._stepped(self._start, each)).hessian for each in self._parameters]
        changes = [np.abs(each - hessian).max() > 1e-12 * np.abs(hessian).max() for each in moved]
        return [each for each, is_changed in zip(self._parameters, changes, strict=True) if is_changed]

    def mean(self, points: Points) -> Linear:
        """What the latent values add. It is linear in the parameters that move only the mean."""
        start = self._at(self._start)
        rows = self._rows(points)
        is_mean = [each not in self.variance_parameters for each in self._parameters]
        parameters = [each for each in self._parameters if each not in self.variance_parameters]
        design = rows @ start.slope[:, is_mean]
        return Linear.combine(parameters, design) + (rows @ start.mode - design @ start.theta[is_mean])

    def covariance(self, pairs: Pairs, values: Values) -> Covariance:
        theta = self._working(values)
        covariance = self._between(pairs, theta)
        derivatives = {}
        for each in self.variance_parameters:
            moved = self._between(pairs, self._stepped(theta, each))
            derivatives[each.name] = (moved - covariance) / (_STEP * each.typical)
        return Covariance(covariance, derivatives)

    def _between(self, pairs: Pairs, theta: tuple[float, ...]) -> np.ndarray:
        """From the selected inverse, on a pattern that is widened by the latent values which each pair joins."""
        own = self._joint.pattern.lower(self._at(theta).hessian)
        if self not in pairs.memo:
            rows = self._rows(pairs.points)
            joined = abs(rows[pairs.left]).T @ abs(rows[pairs.right])
            pairs.memo[self] = rows, Cholesky(Pattern.holding([own, joined + joined.T], own.shape[0]))
        rows, cholesky = pairs.memo[self]
        with plain_numerics():
            inverse = cholesky.factor(cholesky.pattern.entries(own)).selected_inverse()
        spread = rows @ sp.csr_array(cholesky.pattern.matrix(inverse))
        runs = threads.slices(len(pairs.left), 20_000)
        return np.concatenate(
            [(spread[pairs.left[run]] * rows[pairs.right[run]]).sum(axis=1) for run in runs]
        )

    def _rows(self, points: Points) -> sp.csr_array:
        value = self._part.at(points)
        return self._joint.layout.by_latent(value)

    def _working(self, values: Values) -> tuple[float, ...]:
        return tuple(float(each.to_working(values.get(each.name, each.start))) for each in self._parameters)

    def _stepped(self, theta: tuple[float, ...], parameter: Parameter) -> tuple[float, ...]:
        steps = [_STEP * each.typical * (each == parameter) for each in self._parameters]
        return tuple(np.add(theta, steps))


@savable("field.Implied")
@dataclass(frozen=True, eq=False)
class Implied(Wrapper):
    """A user's part, with whatever it leaves unstated worked out from its latent values."""

    tracks: Tracks

    @classmethod
    def of(cls, part: Part, tracks: Tracks) -> Part:
        """The part itself, if there is nothing to work out."""
        if part.needs_neighbours or not _by_latent(part.at(Points.measured_in(tracks))):
            return part
        return cls(part, tracks)

    def for_rows(self, tracks: Tracks) -> Self:
        return replace(super().for_rows(tracks), tracks=tracks)

    def mean_at(self, points: Points) -> Linear:
        return Part.mean_at(self, points) + self._prior.mean(points)

    def prior_parameters(self) -> list[Parameter]:
        return self._prior.variance_parameters

    def covariance(self, pairs: Pairs, values: Values) -> Covariance:
        return self.part.covariance(pairs, values) or self._prior.covariance(pairs, values)

    def variance(self, values: Values) -> float:
        """Latent values with a flat prior count as a trend's coefficients do, for nothing."""
        if stated := self.part.variance(values):
            return stated
        variance = float(self.covariance(self._diagonal, values).values.mean())
        return variance if variance < _VAGUE * np.nanvar(self.tracks.values) else 0.0

    def variance_of_mean(self, values: Values, days: np.ndarray | None) -> float:
        return self.part.variance_of_mean(values, days) or self.variance(values)

    def unresolved_variance(
        self, points: Points, values: Values, unexplained: np.ndarray
    ) -> np.ndarray | float:
        if self.is_ocean and not self.part.variance(values):
            return self.variance(values)
        return self.part.unresolved_variance(points, values, unexplained)

    @cached_property
    def _prior(self) -> LatentPrior:
        widest_sd = _VAGUE * float(np.nanstd(self.tracks.values))
        return LatentPrior(self.part, Points.measured_in(self.tracks), widest_sd)

    @cached_property
    def _diagonal(self) -> Pairs:
        points = Points.measured_in(self.tracks)
        some = np.arange(0, len(points), -(-len(points) // _SAMPLED))
        return Pairs(points, some, some)

    def __getstate__(self) -> dict[str, Any]:
        return {"part": self.part, "tracks": self.tracks}


def _by_latent(linear: Linear) -> dict[Latent, sp.csr_array]:
    return {unknown: matrix for unknown, matrix in linear.parts.items() if isinstance(unknown, Latent)}
