"""Matérn fields drawn on a regular grid from the covariance itself, so that simulations owe nothing to a mesh."""

import numpy as np
from scipy import fft
from scipy.special import k0, k1

_PADDING = 14  # scales: beyond this the correlation is under 1e-4, so the torus does not show


def random_field(
    shape: tuple[int, int], spacing: float, scale: float, rng: np.random.Generator
) -> np.ndarray:
    """A field of smoothness 2 and unit variance, by circulant embedding."""
    padding = int(min(2 * _PADDING * scale / spacing, 2000))
    sizes = [fft.next_fast_len(n + padding) for n in shape]
    x, y = (spacing * np.minimum(np.arange(n), n - np.arange(n)) for n in sizes)
    spectrum = fft.rfft2(_correlation(np.hypot(x[:, None], y) / scale)).real.clip(0)
    return fft.irfft2(np.sqrt(spectrum) * fft.rfft2(rng.standard_normal(sizes)), sizes)[
        : shape[0], : shape[1]
    ]


def _correlation(distance: np.ndarray) -> np.ndarray:
    """By Bessel functions, so that a simulation shares no formula with the fits that it tests."""
    r = np.maximum(distance, 1e-12)
    return r * k1(r) + 0.5 * r**2 * k0(r)
