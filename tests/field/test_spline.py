import numpy as np
import pytest
from scipy.interpolate import make_interp_spline

from prefgeo.field.spline import Spline


@pytest.mark.parametrize("shape", [(9, 5), (4, 11, 6)])
def test_it_is_scipys_spline_along_each_axis_in_turn(shape):
    rng = np.random.default_rng(0)
    axes, values = [np.sort(rng.uniform(0, 10, size)) for size in shape], rng.normal(size=shape)
    places = np.column_stack([np.r_[axis[[0, 2, -1]], rng.uniform(axis[0], axis[-1], 20)] for axis in axes])
    expected = []
    for place in places:
        left = values
        for axis, x in zip(axes, place, strict=True):
            left = make_interp_spline(axis, left)(x)
        expected.append(left)
    np.testing.assert_allclose(Spline(axes, values)(places), expected, rtol=1e-9, atol=1e-9)


def test_it_has_no_value_beyond_its_axes():
    spline = Spline([np.arange(5.0)] * 2, np.ones((5, 5)))
    found = spline(np.array([[4, 0], [4.01, 1], [1, -0.01], [np.nan, 1], [1, np.inf]]))
    np.testing.assert_allclose(found, [1, *[np.nan] * 4])
