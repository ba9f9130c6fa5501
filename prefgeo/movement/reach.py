"""The part of the plane in which the animals may have been."""

import numpy as np

from prefgeo.tracks import Tracks

_LEAST_MARGIN = 500.0


def reach_of(tracks: Tracks) -> np.ndarray:
    """The lower and the upper corner of a box well beyond the fixes."""
    margin = max(np.ptp(tracks.xy, axis=0).max() / 2, _LEAST_MARGIN)
    return np.array([tracks.xy.min(axis=0) - margin, tracks.xy.max(axis=0) + margin])


def lattice_over(corners: np.ndarray) -> np.ndarray:
    return corners[0] + np.ptp(corners, axis=0) * np.indices((21, 21)).reshape(2, -1).T / 20
