"""The scale on which values are modelled."""

from dataclasses import dataclass

import numpy as np

from prefgeo.registry import savable


@savable("measurement.Transform")
@dataclass(frozen=True)
class Transform:
    """From the values as read to those that the parts add up to. This one leaves them as they are."""

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return values


IDENTITY = Transform()
