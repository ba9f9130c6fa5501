"""The preference, from the gradient that the values explain.

If the sea is independent of the paths, then given the paths the score is linear in the values, and so is normal with
a known variance. That holds whether or not the model of movement is right. A better one only adds power.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import solve_triangular

from prefgeo.inference import (
    Estimates,
    Joint,
    Linear,
    LocalTerm,
    Parameter,
    Posterior,
    Term,
    fit_laplace,
    normal,
)
from prefgeo.sampling.robust.kalman import SHORT, WHITE, System, filtered, smoothed
from prefgeo.sampling.robust.own_velocity import OwnVelocity, Paths, added_velocities

_IMMEDIACIES = np.linspace(0, 1, 11)


class Sensed(NamedTuple):
    """The preference function at each step, along x and y, under the standard model.

    `null_covariance` gives that of linear functions of its estimate, over the seas that the same paths might have met.
    """

    pull: Sequence[Linear]
    estimate: np.ndarray
    null_covariance: Callable[[Linear], np.ndarray]


class Alphas(NamedTuple):
    """Steps that share an alpha make a group. `by_group` is that alpha, and `priors` are of its latent values."""

    group: np.ndarray
    by_group: Linear
    priors: Sequence[Term]

    @property
    def parameters(self) -> list[Parameter]:
        return [each for each in self.by_group.parts if isinstance(each, Parameter)]

    @property
    def design(self) -> np.ndarray:
        """(groups, parameters)."""
        return np.column_stack([self.by_group.parts[each].toarray() for each in self.parameters])


@dataclass(frozen=True, eq=False)
class Regression:
    """Of the velocities on the estimated pull, weighted by how the animals move."""

    paths: Paths
    own: OwnVelocity
    sensed: Sensed
    alphas: Alphas
    immediacy: float

    def statistic(self) -> float:
        """Chi-squared, with a degree of freedom for each of the parameters, if there is no preference."""
        design = self.alphas.design
        score = self._products[0] @ design
        return float(score @ np.linalg.solve(design.T @ self._covariance @ design, score))

    def unpooled(self) -> np.ndarray:
        """Each group's own alpha."""
        scores, information = self._products
        return np.linalg.lstsq(information, scores)[0]

    def fitted(self, fixed: Mapping[str, float]) -> Posterior:
        """Generalised least squares, with the sandwich estimate of its covariance."""
        scores, information = self._products
        root = np.linalg.cholesky(self._covariance)
        expected = self.alphas.by_group.mixed(solve_triangular(root, information, lower=True))
        inputs = {
            "residual": expected - solve_triangular(root, scores, lower=True),
            "log_sd": Linear.known(np.zeros(len(scores))),
        }
        joint = Joint([LocalTerm(normal, inputs), *self.alphas.priors])
        means = [each.name for each in self.alphas.parameters]
        # From a narrow start, the animals' spread may find a false optimum at zero.
        spread = float(np.std(self.unpooled()))
        start = {each.name: spread for each in joint.layout.parameters if each.name not in means and spread}
        own_fixed = {name: fixed[name] for name in fixed if name in joint.layout.index}
        return fit_laplace(joint, fixed=own_fixed, start=start, means=means)

    def velocities(self, alpha: np.ndarray) -> np.ndarray:
        """What the estimated pull adds to each step's, for an `alpha` by group."""
        return added_velocities(
            self.own, alpha[self.alphas.group, None] * self.sensed.estimate, self.immediacy
        )

    def with_best_immediacy(self, alpha: np.ndarray) -> "Regression":
        white = self._whitened(self.paths.velocities)
        late, prompt = (self._whitened(replace(self, immediacy=end).velocities(alpha)) for end in (0.0, 1.0))
        mixed = late + _IMMEDIACIES[:, None] * (prompt - late)
        gains = mixed @ white / np.linalg.norm(mixed, axis=1)
        return replace(self, immediacy=float(_IMMEDIACIES[np.argmax(gains)]))

    @property
    def _system(self) -> System:
        return self.paths.system(self.own)

    def _whitened(self, velocities: np.ndarray) -> np.ndarray:
        innovations, variances, _ = filtered(self._system, velocities)
        return (innovations / np.sqrt(variances)[:, None]).ravel()

    @cached_property
    def _products(self) -> tuple[np.ndarray, np.ndarray]:
        """Each group's score, and the information."""
        columns = np.array(
            [self._whitened(self.velocities(unit)) for unit in np.eye(len(self.alphas.by_group))]
        )
        return columns @ self._whitened(self.paths.velocities), columns @ columns.T

    @cached_property
    def _covariance(self) -> np.ndarray:
        """Of the scores, given the animals' own velocities."""
        scores = smoothed(self._system, filtered(self._system, self.paths.own_velocities)).scores
        late = (1 - self.own.kept[:, [SHORT]]) * scores[:, SHORT]
        weights = self.immediacy * scores[:, WHITE] + (1 - self.immediacy) * late
        group, count = self.alphas.group, len(self.alphas.by_group)
        along_x, along_y = (
            pull.mixed(sp.csr_array((own, (group, np.arange(len(group)))), shape=(count, len(group))))
            for pull, own in zip(self.sensed.pull, weights.T, strict=True)
        )
        covariance = self.sensed.null_covariance(along_x + along_y)
        # A group whose animals never moved, or met no value, has no score at all.
        return covariance + (1e-9 * np.trace(covariance) or 1.0) * np.eye(count)


def differences(estimates: Estimates, names: Sequence[str]) -> float:
    """Wald's statistic for these parameters' being equal."""
    some = estimates.only(names)
    contrasts = np.diff(np.eye(len(names)), axis=0)
    found = contrasts @ some.theta
    return float(found @ np.linalg.solve(contrasts @ some.covariance @ contrasts.T, found))
