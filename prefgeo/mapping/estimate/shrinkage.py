"""Shrinking the trend's coefficients toward what is expected of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from prefgeo.inference import Parameter

_WIDEST = 3.0  # times a coefficient's typical size: the sd from which the search goes down
_TAILS = 4.0  # degrees of freedom of a shrunk coefficient's t prior, which lets a real effect through
_FIRMNESS = 2.0  # degrees of freedom of the gamma prior on the scales' common factor


def shrunk(
    parameters: Sequence[Parameter], scales: Mapping[str, float], information: np.ndarray, score: np.ndarray
) -> list[Parameter]:
    """With normal priors that stand for t priors of these `scales`.

    The log-likelihood is βᵀ score − ½ βᵀ information β.
    A t is a normal of unknown variance. This finds the variances by EM, from large ones downward. The
    scales widen together if the data ask for it: where one term matters, as with a wrong atlas, others may too.
    """
    if not scales:
        return list(parameters)
    is_shrunk = np.array([each.name in scales for each in parameters])
    scale = np.array([scales.get(each.name, 0.0) for each in parameters])
    centre, sd = np.transpose(
        [each.prior or (each.to_working(each.start), 1e4 * each.typical) for each in parameters]
    )
    typical = np.array([each.typical for each in parameters])
    variance = np.where(is_shrunk, _WIDEST * typical, sd) ** 2
    for _ in range(200):
        covariance = np.linalg.inv(information + np.diag(1 / variance))
        squares = (covariance @ (score + centre / variance) - centre) ** 2 + np.diag(covariance)
        widening = (_TAILS * is_shrunk.sum() + _FIRMNESS) / (_TAILS * np.sum(scale**2 / variance) + _FIRMNESS)
        before = variance
        variance = np.where(
            is_shrunk, (_TAILS * max(widening, 1) * scale**2 + squares) / (_TAILS + 1), variance
        )
        if np.abs(variance[is_shrunk] / before[is_shrunk] - 1).max(initial=0) < 1e-4:
            break
    return [
        replace(each, prior=(float(mean), float(spread))) if each.name in scales else each
        for each, mean, spread in zip(parameters, centre, np.sqrt(variance), strict=True)
    ]
