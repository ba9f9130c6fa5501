"""Cubic splines through grids of two or three axes. SciPy's NdBSpline is the same, but slower to read."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from prefgeo.jit import vectorised

_LONG_AXIS = 1000  # cells


class Spline:
    def __init__(self, axes: Sequence[np.ndarray], values: np.ndarray) -> None:
        """The spline through each unit vector, and then a product of matrices, is quicker than one for each line."""
        self._knots = np.empty((len(axes), max(values.shape) + 4))
        for axis, knots in zip(axes, self._knots, strict=True):
            lines = values.reshape(len(axis), -1)
            is_short = len(axis) < min(lines.shape[1], _LONG_AXIS)
            spline = make_interp_spline(axis, np.eye(len(axis)) if is_short else lines)
            knots[: len(spline.t)] = spline.t
            values = (lines.T @ spline.c.T if is_short else spline.c.T).reshape(*values.shape[1:], len(axis))
        self._coefficients = np.ascontiguousarray(np.atleast_3d(values))

    def __call__(self, places: np.ndarray) -> np.ndarray:
        """NaN beyond the axes."""
        return _at(self._knots, self._coefficients, np.ascontiguousarray(places, float))


@vectorised
def _at(knots: np.ndarray, coefficients: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Along each axis four B-splines are not zero. They come from the recursion of Cox and de Boor."""
    found, basis, first = np.empty(len(places)), np.empty((3, 4)), np.empty(3, np.int64)
    basis[2, 0], first[2] = 1.0, 0
    for row in range(len(places)):
        total = 0.0
        for axis in range(len(knots)):
            x, low, high = places[row, axis], 3, coefficients.shape[axis]
            if not knots[axis, low] <= x <= knots[axis, high]:
                total = np.nan
            while high - low > 1:
                middle = (low + high) >> 1
                low, high = (middle, high) if knots[axis, middle] <= x else (low, middle)
            first[axis], basis[axis, 0] = low - 3, 1.0
            for degree in range(1, 4):
                carried = 0.0
                for k in range(degree):
                    left, right = knots[axis, high + k - degree], knots[axis, high + k]
                    share = basis[axis, k] / (right - left)
                    basis[axis, k], carried = carried + share * (right - x), share * (x - left)
                basis[axis, degree] = carried
        for i in range(4):
            for j in range(4):
                weight = basis[0, i] * basis[1, j]
                for k in range(4 if len(knots) == 3 else 1):
                    total += weight * basis[2, k] * coefficients[first[0] + i, first[1] + j, first[2] + k]
        found[row] = total
    return found
