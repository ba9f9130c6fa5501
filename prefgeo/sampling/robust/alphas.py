"""The columns of the regression on the pull, and how their coefficients follow from the walk's parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.linalg import block_diag

from prefgeo.inference import Linear, LocalTerm, Parameter, Posterior, Term, elementary, normal
from prefgeo.sampling.robust.own_velocity import Paths
from prefgeo.sampling.robust.response import values_along


@dataclass(frozen=True, eq=False)
class Alphas:
    """Steps that share an alpha make a group. `by_group` is that alpha, and `priors` are of its latent values.

    The columns multiply the preference function of the values plus `shift`.
    """

    group: np.ndarray
    by_group: Linear
    priors: Sequence[Term]
    shift: np.ndarray | float

    @property
    def parameters(self) -> list[Parameter]:
        return [each for each in self.by_group.parts if isinstance(each, Parameter)]

    @property
    def linear_names(self) -> list[str]:
        return [each.name for each in self.parameters]

    @cached_property
    def columns(self) -> sp.csr_array:
        """(columns, steps)."""
        return sp.eye_array(len(self.by_group), format="csr")[self.group].T.tocsr()

    @property
    def design(self) -> np.ndarray:
        """(columns, directions): those in which the parameters can move the coefficients from zero."""
        return np.column_stack([self.by_group.parts[each].toarray() for each in self.parameters])

    def coefficients(self, posterior: Posterior) -> np.ndarray:
        return posterior.mean(self.by_group)

    def sizes(self, values: Mapping[str, float]) -> dict[str, float]:
        """The change in each parameter that moves the pull by as much as it is."""
        return {each.name: values[each.name] for each in self.parameters}

    def misfit(self, information: np.ndarray, scores: np.ndarray) -> LocalTerm:
        """Of `scores` that are normal, with unit variance, about `information` times the coefficients."""
        residual = self.by_group.mixed(information) - scores
        return LocalTerm(normal, {"residual": residual, "log_sd": Linear.known(np.zeros(len(scores)))})


@dataclass(frozen=True, eq=False)
class AlphasAndValue(Alphas):
    """α (T − T*) is linear in α and in α T*. So each group has two columns, and the test needs no estimate of T*."""

    preferred: Parameter
    anomalies: np.ndarray

    @property
    def linear_names(self) -> list[str]:
        return []

    @cached_property
    def columns(self) -> sp.csr_array:
        of_groups = super().columns
        return sp.vstack([of_groups * self.anomalies, of_groups * self.preferred.typical], format="csr")

    @property
    def design(self) -> np.ndarray:
        return block_diag(super().design, super().design)

    def coefficients(self, posterior: Posterior) -> np.ndarray:
        alpha = super().coefficients(posterior)
        return np.r_[alpha, -alpha * posterior.mean(self._beyond(1))]

    def sizes(self, values: Mapping[str, float]) -> dict[str, float]:
        distances = self.anomalies + self.preferred.start - values[self.preferred.name]
        return super().sizes(values) | {self.preferred.name: float(np.sqrt(np.mean(distances**2)))}

    def misfit(self, information: np.ndarray, scores: np.ndarray) -> LocalTerm:
        first, second = (self.by_group.mixed(half) for half in np.hsplit(information, 2))
        return LocalTerm(
            _bilinear, {"first": first - scores, "second": second, "beyond": self._beyond(len(scores))}
        )

    def _beyond(self, rows: int) -> Linear:
        """How far the preferred value is beyond the values' mean, in their sds."""
        return (Linear.repeat(self.preferred, rows) - self.preferred.start) * (1 / self.preferred.typical)


def alphas_of(paths: Paths, parameters: Mapping[str, Parameter]) -> Alphas:
    walk = paths.walk
    animal = paths.tracks.animal[paths.steps.rows()]
    region = paths.switching.region * ("alpha" in paths.switching.varying)
    keys = np.column_stack([region, animal * walk.by_animal])
    _, first, group = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    by_group = paths.switching.by_step(parameters["alpha"])[first]
    priors = []
    if walk.by_animal:
        deviations = walk.deviations(paths.tracks)
        by_group += deviations[animal[first]]
        priors.append(LocalTerm(normal, {"residual": deviations[:], "log_sd": parameters["alpha_sd"]}))
    if walk.preference != "preferred_value":
        return Alphas(group.ravel(), by_group, priors, walk.shift or 0.0)
    values = values_along(paths.tracks, paths.steps.rows())
    preferred = parameters["preferred_value"]
    # With this shift the function is −∇T alone.
    return AlphasAndValue(group.ravel(), by_group, priors, 1 - values, preferred, values - preferred.start)


@elementary
def _bilinear(first: Any, second: Any, beyond: Any) -> Any:
    return normal(first - beyond * second, 0.0)
