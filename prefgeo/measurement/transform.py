"""The scale on which values are modelled, and the way back to the data's units."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from prefgeo.inference import Z95
from prefgeo.registry import savable

_LEAST_BELOW_KNEE, _MOST_BELOW_KNEE = 0.02, 0.25  # of the positive values, if any value is not positive


@savable("measurement.Transform")
@dataclass(frozen=True)
class Transform:
    """From the values as read to those that the parts add up to. This one leaves them as they are."""

    name: ClassVar[str] = "none"

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        return cls()

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return values

    def variance(self, sd: Any, values: np.ndarray) -> Any:
        """On the model's scale, of an error in these values whose `sd` is in the data's units."""
        return sd**2

    def less(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Values as they were read, less errors that are on the model's scale."""
        return values - errors

    def units(self, of_data: str) -> str:
        return of_data

    def back(self, surface: Any) -> Any:
        return surface

    def of_surface(self, value: float) -> float:
        """The inverse of `back`."""
        return value

    def summary(self, mean: Any, sd: Any) -> dict[str, Any]:
        """In the data's units, of a surface that is normal on the model's scale. The `estimate` is the median."""
        return {"estimate": mean, "sd": sd}

    def normal(self, estimate: Any, sd: Any) -> tuple[Any, Any]:
        """The inverse of `summary`."""
        return estimate, sd


@savable("measurement.Logarithm")
@dataclass(frozen=True)
class Logarithm(Transform):
    """Below the `knee` it goes on as its tangent, so that a reading of zero is low and not infinitely so.

    That is only for readings. The surface is positive, and comes back by the exponential alone.
    """

    name: ClassVar = "log"

    knee: float

    @classmethod
    def of(cls, values: np.ndarray) -> Self:
        """Noise that puts some readings at or below zero puts about as many just above, and those say as little."""
        positive = values[values > 0]
        if not len(positive):
            return cls(1.0)
        share = np.sum(values <= 0) / len(positive)
        return cls(
            float(np.quantile(positive, share and np.clip(share, _LEAST_BELOW_KNEE, _MOST_BELOW_KNEE)))
        )

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(values, self.knee)) + np.minimum(values - self.knee, 0) / self.knee

    def slope(self, values: np.ndarray) -> np.ndarray:
        return 1 / np.maximum(values, self.knee)

    def variance(self, sd: Any, values: np.ndarray) -> Any:
        return np.log1p((sd * self.slope(values)) ** 2)

    def less(self, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
        return values * np.exp(-errors)

    def units(self, of_data: str) -> str:
        return "log units"

    def back(self, surface: Any) -> Any:
        return np.exp(surface)

    def of_surface(self, value: float) -> float:
        return -np.inf if value <= 0 else np.log(value)

    def summary(self, mean: Any, sd: Any) -> dict[str, Any]:
        expected = np.exp(mean + sd**2 / 2)
        return {
            "estimate": np.exp(mean),
            "sd": expected * np.sqrt(np.expm1(sd**2)),
            "lower": np.exp(mean - Z95 * sd),
            "upper": np.exp(mean + Z95 * sd),
            "mean": expected,
        }

    def normal(self, estimate: Any, sd: Any) -> tuple[Any, Any]:
        ratio = (sd / estimate) ** 2
        return np.log(estimate), np.sqrt(np.log1p(2 * ratio / (1 + np.sqrt(1 + 4 * ratio))))


IDENTITY = Transform()
TRANSFORMS = {kind.name: kind for kind in (Logarithm, Transform)}
