"""A preference function as a linear function of the gradient, at the value that the tag measured."""

from collections.abc import Mapping

import numpy as np

from prefgeo.inference import numerics
from prefgeo.lazy_jax import jax
from prefgeo.sampling.preferences import Preference, function_of
from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.tracks import Tracks

_ANGLES = np.arange(8) * np.pi / 4
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


def response(preference: str | Preference, values: np.ndarray, usual_gradient: float) -> np.ndarray:
    """(values, 2, 2): the matrix that fits it best for gradients of the usual size. It is exact for a linear one."""
    pulls = _round_the_compass(preference, values, usual_gradient)
    return np.einsum("ndi,dj->nij", pulls, _DIRECTIONS) * 2 / (len(_ANGLES) * usual_gradient)


def follows_the_gradient(preference: str | Preference, values: np.ndarray, usual_gradient: float) -> bool:
    """Whether the pull turns round when the gradient does."""
    pulls = _round_the_compass(preference, values, usual_gradient)
    return bool(np.abs(pulls + np.roll(pulls, len(_ANGLES) // 2, axis=1)).max() < 1e-6 * np.abs(pulls).max())


def shift_of(walk: PreferentialCRW, values: Mapping[str, float]) -> float:
    return -values["preferred_value"] if walk.preference == "preferred_value" else walk.shift or 0.0


def values_along(tracks: Tracks, rows: np.ndarray) -> np.ndarray:
    """A fix with no value takes one from those beside it."""
    known = np.flatnonzero(np.isfinite(tracks.values))
    return np.interp(rows, known, tracks.values[known])


def _round_the_compass(preference: str | Preference, values: np.ndarray, size: float) -> np.ndarray:
    function = function_of(preference)
    gradients = size * _DIRECTIONS
    if not callable(preference):
        return function(values[:, None, None], gradients) + np.zeros((len(values), 1, 1))
    with numerics():
        each = jax.vmap(jax.vmap(lambda *given: jax.numpy.asarray(function(*given)), (None, 0)), (0, None))
        return np.asarray(each(values, gradients))
