"""The preference, from the gradient that the values explain.

If the sea is independent of the paths, then given the paths the score is linear in the values, and so is normal with
a known variance. That holds whether or not the model of movement is right. A better one only adds power.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, solve_triangular

from prefgeo.inference import Estimates, Joint, Linear, Posterior, fit_laplace
from prefgeo.sampling.robust.alphas import Alphas
from prefgeo.sampling.robust.kalman import SHORT, WHITE, System, filtered, smoothed
from prefgeo.sampling.robust.own_velocity import OwnVelocity, Paths, added_velocities


class Sensed(NamedTuple):
    """The preference function at each step, along x and y, under the standard model.

    `null_covariance` gives that of linear functions of its estimate, over the seas that the same paths might have met.
    """

    pull: Sequence[Linear]
    estimate: np.ndarray
    null_covariance: Callable[[Linear], np.ndarray]


@dataclass(frozen=True, eq=False)
class Regression:
    """Of the velocities on the estimated pull, weighted by how the animals move. It has the columns of `alphas`."""

    paths: Paths
    own: OwnVelocity
    sensed: Sensed
    alphas: Alphas
    immediacy: float

    def test(self) -> tuple[float, int]:
        """A statistic that is chi-squared if there is no preference, and its degrees of freedom."""
        design = self.alphas.design
        score = self._products[0] @ design
        return float(score @ np.linalg.solve(design.T @ self._covariance @ design, score)), len(score)

    def unpooled(self) -> np.ndarray:
        """Each column's own coefficient."""
        scores, information = self._products
        return np.linalg.lstsq(information, scores)[0]

    def fitted(self, fixed: Mapping[str, float]) -> Posterior:
        """Generalised least squares, with the sandwich estimate of its covariance."""
        root = np.linalg.cholesky(self._covariance)
        scores, information = (solve_triangular(root, each, lower=True) for each in self._products)
        joint = Joint([self.alphas.misfit(information, scores), *self.alphas.priors])
        # From a narrow start, the animals' spread may find a false optimum at zero.
        spread = float(np.std(self.unpooled()[: len(self.alphas.by_group)]))
        start = {"alpha_sd": spread} if "alpha_sd" in joint.layout.index and spread else {}
        own_fixed = {name: fixed[name] for name in fixed if name in joint.layout.index}
        return fit_laplace(joint, fixed=own_fixed, start=start, means=self.alphas.linear_names)

    def velocities(self, coefficients: np.ndarray) -> np.ndarray:
        """What the estimated pull adds to each step's."""
        pull = (coefficients @ self.alphas.columns)[:, None] * self.sensed.estimate
        return added_velocities(self.own, pull, self.immediacy)

    def with_best_immediacy(self, coefficients: np.ndarray) -> "Regression":
        """A mixture of the two fits no better, and doubles the map's terms."""
        white = self._whitened(self.paths.velocities - self.own.drift)

        def gain(regression: Regression) -> float:
            pull = self._whitened(regression.velocities(coefficients))
            return float(pull @ white / np.linalg.norm(pull))

        return max((replace(self, immediacy=end) for end in (0.0, 1.0)), key=gain)

    @property
    def _system(self) -> System:
        return self.paths.system(self.own)

    def _whitened(self, velocities: np.ndarray) -> np.ndarray:
        innovations, variances, _ = filtered(self._system, velocities)
        return (innovations / np.sqrt(variances)[:, None]).ravel()

    @cached_property
    def _products(self) -> tuple[np.ndarray, np.ndarray]:
        """Each column's score, and the information."""
        units = np.eye(self.alphas.columns.shape[0])
        columns = np.array([self._whitened(self.velocities(unit)) for unit in units])
        return columns @ self._whitened(self.paths.velocities - self.own.drift), columns @ columns.T

    @cached_property
    def _covariance(self) -> np.ndarray:
        """Of the scores, given the animals' own velocities."""
        own_velocities = self.paths.velocities - self.paths.pull - self.own.drift
        scores = smoothed(self._system, filtered(self._system, own_velocities)).scores
        late = (1 - self.own.kept[:, [SHORT]]) * scores[:, SHORT]
        weights = self.immediacy * scores[:, WHITE] + (1 - self.immediacy) * late
        along_x, along_y = (
            (pull * own).mixed(self.alphas.columns)
            for pull, own in zip(self.sensed.pull, weights.T, strict=True)
        )
        covariance = self.sensed.null_covariance(along_x + along_y)
        # A group whose animals never moved, or met no value, has no score at all.
        return covariance + (1e-9 * np.trace(covariance) or 1.0) * np.eye(len(covariance))


def differences(estimates: Estimates, sets: Sequence[Sequence[str]]) -> tuple[float, int]:
    """Wald's statistic for the parameters' being equal within each set, and its degrees of freedom."""
    some = estimates.only([name for names in sets for name in names])
    contrasts = block_diag(*(np.diff(np.eye(len(names)), axis=0) for names in sets))
    found = contrasts @ some.theta
    return float(found @ np.linalg.solve(contrasts @ some.covariance @ contrasts.T, found)), len(found)
