"""Data too many for one Cholesky factor, fitted in overlapping windows of space and time. See docs/large.md."""

from prefgeo.mapping.windows.fitting import fitted_in_windows, window_for
from prefgeo.mapping.windows.windowed_fit import WindowedFit

__all__ = ["WindowedFit", "fitted_in_windows", "window_for"]
