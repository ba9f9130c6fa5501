"""Scores of normal and lognormal predictions. Arrays are matched by position, and an entry with a NaN is left out.

Each score is a mean over everything, or along `axis`. Lower is better, but for bias and coverage.
"""

from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from prefgeo.errors import InputError
from prefgeo.measurement import TRANSFORMS, Logarithm

Axis = int | tuple[int, ...] | None


def rmse(truth: ArrayLike, estimate: ArrayLike, *, axis: Axis = None) -> float | np.ndarray:
    """The root mean square error.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    axis : Axis, optional
        The axes to average along. By default all.

    Returns
    -------
    float or np.ndarray
        In the values' units.

    Examples
    --------
    >>> rmse([0, 0], [1, -7])
    5.0
    """
    return _mean(_errors(truth, estimate)[0] ** 2, axis) ** 0.5


def bias(truth: ArrayLike, estimate: ArrayLike, *, axis: Axis = None) -> float | np.ndarray:
    """The mean of estimate minus truth.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    axis : Axis, optional
        The axes to average along. By default all.

    Returns
    -------
    float or np.ndarray
        In the values' units.

    Examples
    --------
    >>> bias([0, 0], [1, -7])
    -3.0
    """
    return _mean(_errors(truth, estimate)[0], axis)


def coverage(
    truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike, *, level: float = 0.95, axis: Axis = None
) -> float | np.ndarray:
    """The share of true values inside their central intervals.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    sd : ArrayLike
        The predictions' standard deviations.
    level : float, default 0.95
        The probability of an interval.
    axis : Axis, optional
        The axes to average along. By default all.

    Returns
    -------
    float or np.ndarray
        It should be near `level`.

    Examples
    --------
    >>> coverage([0, 1, 2, 3], 0, 1)
    0.5
    """
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, like 0.95; got {level!r}.")
    error, sd = _errors(truth, estimate, sd)
    return _mean(np.where(np.isnan(error), np.nan, np.abs(error) <= ndtri((1 + level) / 2) * sd), axis)


def crps(truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike, *, axis: Axis = None) -> float | np.ndarray:
    """The continuous ranked probability score of normal predictions. It judges the estimate and its sd together.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    sd : ArrayLike
        The predictions' standard deviations.
    axis : Axis, optional
        The axes to average along. By default all.

    Returns
    -------
    float or np.ndarray
        In the values' units. Lower is better.

    References
    ----------
    Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation. Journal of the American
    Statistical Association 102, 359–378.

    Examples
    --------
    >>> round(crps(0, 0, 1), 3)
    0.234
    """
    error, sd = _errors(truth, estimate, sd)
    z = error / sd
    return _mean(sd * (z * (2 * ndtr(z) - 1) + np.sqrt(2 / np.pi) * np.exp(-(z**2) / 2) - np.pi**-0.5), axis)


def ignorance(
    truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike, *, axis: Axis = None
) -> float | np.ndarray:
    """The negative log density of normal predictions, less the constant ½ log 2π.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    sd : ArrayLike
        The predictions' standard deviations.
    axis : Axis, optional
        The axes to average along. By default all.

    Returns
    -------
    float or np.ndarray
        Lower is better.

    References
    ----------
    Roulston and Smith (2002). Evaluating probabilistic forecasts using information theory. Monthly Weather Review
    130, 1653–1660.

    Examples
    --------
    >>> ignorance(2, 0, 1)
    2.0
    """
    error, sd = _errors(truth, estimate, sd)
    return _mean((error / sd) ** 2 / 2 + np.log(sd), axis)


def rmspe(truth: ArrayLike, estimate: ArrayLike) -> np.ndarray:
    """Each place's root mean square error over the data sets, which lie along the first axis.

    The paper's equation 4.1 takes the root before the mean, which makes it a mean absolute error. This does not.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.

    Returns
    -------
    np.ndarray
        One for each place.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> rmspe([[0, 0], [0, 0]], [[1, 2], [-7, 2]])
    array([5., 2.])
    """
    return np.asarray(rmse(truth, estimate, axis=0))


def mign(truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike) -> np.ndarray:
    """Each data set's mean ignorance over the places. Data sets lie along the first axis.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    sd : ArrayLike
        The predictions' standard deviations.

    Returns
    -------
    np.ndarray
        One for each data set.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> mign([[2, 2], [0, 0]], 0, 1)
    array([2., 0.])
    """
    places = tuple(range(1, _errors(truth, estimate, sd)[0].ndim))
    return np.asarray(ignorance(truth, estimate, sd, axis=places))


def lign(truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike) -> np.ndarray:
    """Each place's mean ignorance over the data sets, which lie along the first axis.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    sd : ArrayLike
        The predictions' standard deviations.

    Returns
    -------
    np.ndarray
        One for each place.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> lign([[2, 2], [0, 0]], 0, 1)
    array([1., 1.])
    """
    return np.asarray(ignorance(truth, estimate, sd, axis=0))


def score(
    truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike, *, transform: Literal["log", "none"] = "none"
) -> pd.Series:
    """Every score at once.

    Parameters
    ----------
    truth : ArrayLike
        The true values. An entry with a NaN in any array is left out.
    estimate : ArrayLike
        Their predictions, matched by position.
    sd : ArrayLike
        The predictions' standard deviations.
    transform : Literal["log", "none"], default "none"
        That of the fit. With ``"log"`` the predictions are lognormal, and each `estimate` is a median. The scores
        are still in the values' units.

    Returns
    -------
    pd.Series
        `rmse`, `bias`, `coverage`, `crps` and `ignorance`. `scored` counts the true values that had a prediction,
        and `unscored` the rest.

    Raises
    ------
    InputError
        If the shapes do not match, or an sd is not positive.

    References
    ----------
    Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation. Journal of the American
    Statistical Association 102, 359–378.

    Examples
    --------
    >>> import numpy as np
    >>> score([0, 0, 0], [1, -7, np.nan], 1)[["scored", "unscored", "rmse"]].tolist()
    [2.0, 1.0, 5.0]
    """
    error, sd = _errors(truth, estimate, sd)
    scored = np.isfinite(error).sum()
    known = np.broadcast_to(np.isfinite(np.asarray(truth, float)), error.shape).sum()
    scores = pd.Series(
        {"scored": scored, "unscored": known - scored, "rmse": rmse(0, error), "bias": bias(0, error)}
        | {rule.__name__: rule(0, error, sd) for rule in (coverage, crps, ignorance)}
    )
    if transform not in TRANSFORMS:
        raise InputError(f"transform must be 'log' or 'none', not {transform!r}.")
    if transform == "log":
        scores.update(
            _lognormal_scores(*np.broadcast_arrays(np.asarray(truth, float), np.asarray(estimate, float), sd))
        )
    return scores


def _lognormal_scores(truth: np.ndarray, median: np.ndarray, sd: np.ndarray) -> dict[str, Any]:
    """True values near zero are taken as a fit takes them, but for the CRPS, which needs no such help."""
    if (median <= 0).any():
        raise InputError("A lognormal estimate must be positive. Leave transform out.")
    logarithm = Logarithm.of(truth)
    centre, spread = logarithm.normal(median, sd)
    with np.errstate(divide="ignore"):
        z = (np.log(np.maximum(truth, 0)) - centre) / spread
    mean = logarithm.summary(centre, spread)["mean"]
    return {
        "coverage": coverage(logarithm(truth), centre, spread),
        "crps": _mean(
            truth * (2 * ndtr(z) - 1) - 2 * mean * (ndtr(z - spread) - ndtr(-spread / 2**0.5)), None
        ),
        "ignorance": _mean(
            ((logarithm(truth) - centre) / spread) ** 2 / 2 + np.log(spread / logarithm.slope(truth)), None
        ),
    }


def _errors(truth: ArrayLike, estimate: ArrayLike, sd: ArrayLike = 1.0) -> tuple[np.ndarray, np.ndarray]:
    arrays = [np.asarray(array, float) for array in (truth, estimate, sd)]
    try:
        truth, estimate, sd = np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = ", ".join(str(array.shape) for array in arrays if array.ndim)
        raise InputError(
            f"Cannot score arrays of the shapes {shapes}. Give one prediction a value."
        ) from None
    if (sd <= 0).any():
        raise InputError("sd must be positive. For predictions that have none, use rmse and bias.")
    return np.where(np.isnan(sd), np.nan, estimate - truth), sd


def _mean(values: np.ndarray, axis: Axis) -> Any:
    with np.errstate(invalid="ignore"):
        mean = np.nansum(values, axis) / np.sum(~np.isnan(values), axis)
    return mean if np.ndim(mean) else float(mean)
