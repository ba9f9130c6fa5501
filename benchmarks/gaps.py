"""Filling the gaps that clouds leave in a simulated image: python benchmarks/gaps.py

The field has an exponential covariance. The rival is exact kriging with that covariance, by conjugate gradients.
"""

import time

import numpy as np
import pandas as pd
from common import quietly, show
from scipy.fft import irfft2, rfft2
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, cg

import prefgeo as pg

SHAPE, CLOUDY, NOISE_SD = (300, 500), 1 / 3, 0.1
TORUS = (1600, 1600)
CASES = {"Short range, small clouds": (15.0, 4.0), "Long range, large clouds": (60.0, 12.0)}


def spectrum(reach: float) -> np.ndarray:
    rows, columns = (np.minimum(np.arange(size), size - np.arange(size)) for size in TORUS)
    return rfft2(np.exp(-np.hypot(rows[:, None], columns) / reach)).real.clip(0)


def filtered(image: np.ndarray, gains: np.ndarray) -> np.ndarray:
    return irfft2(rfft2(image, TORUS) * gains, TORUS)[: SHAPE[0], : SHAPE[1]]


def kriged(values: np.ndarray, seen: np.ndarray, gains: np.ndarray) -> np.ndarray:
    def spread(weights: np.ndarray, gains: np.ndarray) -> np.ndarray:
        image = np.zeros(SHAPE)
        image[seen] = weights
        return filtered(image, gains)

    def operator(gains: np.ndarray) -> LinearOperator:
        return LinearOperator((len(values),) * 2, lambda weights: spread(weights, gains)[seen], dtype=float)

    noisy = gains + NOISE_SD**2
    weights, failed = cg(operator(noisy), values, M=operator(1 / noisy), rtol=1e-4)
    assert not failed
    return spread(weights, gains)


if __name__ == "__main__":
    quietly()
    table = {}
    for seed, (name, (reach, cloud)) in enumerate(CASES.items()):
        rng, gains = np.random.default_rng(seed), spectrum(reach)
        image = filtered(rng.standard_normal(TORUS), np.sqrt(gains)) + rng.normal(0, NOISE_SD, SHAPE)
        clouds = gaussian_filter(rng.standard_normal(SHAPE), cloud)
        seen = clouds > np.quantile(clouds, CLOUDY)
        y, x = np.indices(SHAPE)
        began = time.perf_counter()
        fit = pg.fit(pd.DataFrame({"x": x[seen], "y": y[seen], "value": image[seen]}), sampler=None)
        found = fit.predict(pd.DataFrame({"x": x[~seen], "y": y[~seen]}), observation=True)
        seconds = time.perf_counter() - began
        assert fit.converged
        score = pg.validation.score(image[~seen], found["estimate"], found["sd"])
        best = pg.validation.rmse(image[~seen], kriged(image[seen], seen, gains)[~seen])
        table[name] = {
            "RMSE": score["rmse"],
            "True kriging": best,
            "Coverage": score["coverage"],
            "Seconds": seconds,
        }
    show(f"{seen.sum():,} pixels seen, and {(~seen).sum():,} predicted", table)
