"""The independent noise of each measurement."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from prefgeo.field import Values
from prefgeo.inference import Parameter
from prefgeo.registry import savable


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The distribution of a value about what the parts say that it should be: a scale mixture of normals."""

    needs_neighbours: ClassVar[bool] = False
    """Whether it must be `reweighted` by how each value compares with its neighbours."""

    scale: Parameter

    def inflations(self, count: int) -> np.ndarray:
        """Each value's variance in the fit, over the square of `scale`."""
        return np.ones(count)

    def robustness_weights(self, count: int) -> np.ndarray:
        """Each value's pull on the surface, over that of an ordinary value in its place."""
        return np.ones(count)

    def weighted(self, inflations: np.ndarray, weights: np.ndarray) -> Self:
        """With those two, found elsewhere."""
        return self

    def reweighted(self, misses: np.ndarray, variances: np.ndarray, noise_sd: float, on_tracks: bool) -> Self:
        """Given how far each value `misses` its prediction from the others, and those predictions' `variances`."""
        return self

    def variance(self, values: Values) -> float:
        """Of a new measurement's noise."""
        return values[self.scale.name] ** 2


@savable("measurement.Normal")
class Normal(Likelihood):
    def __str__(self) -> str:
        return "noise"
