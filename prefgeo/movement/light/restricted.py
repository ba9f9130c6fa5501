"""Restricted likelihood for a diffusivity.

An estimated drift takes up some of the animal's wandering, so maximum likelihood gives too low a D, and often none.
A drift's variance is close to 2D / duration. Integrating it out therefore multiplies the likelihood by √D.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from prefgeo.inference import Estimates, Objective, Parameter, Probe, estimate


@dataclass(frozen=True)
class _Tilted:
    objective: Objective
    powers: np.ndarray

    @property
    def at_once(self) -> int:
        return getattr(self.objective, "at_once", 1)

    def __call__(self, theta: np.ndarray, near: Probe | None, tolerance: float) -> Probe:
        probe = self.objective(theta, near, tolerance)
        return probe._replace(value=probe.value - self.powers @ theta, gradient=probe.gradient - self.powers)


def restricted_estimates(objective: Objective, parameters: Sequence[Parameter]) -> Estimates:
    """Each D follows its own u and v in `parameters`. The result's `nll` is the plain one, at these estimates."""
    powers = np.zeros(len(parameters))
    for index, parameter in enumerate(parameters):
        if parameter.name.startswith("D"):
            powers[index] = sum(not drift.fixed for drift in parameters[index - 2 : index]) / 2
    found = estimate(_Tilted(objective, powers), parameters)[0]
    return replace(found, nll=float(found.nll + powers @ found.theta))
