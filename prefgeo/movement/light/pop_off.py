"""The time at which a tag came off: a change point, found by its profile likelihood."""

import logging
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from prefgeo.inference import Estimates, adjust
from prefgeo.movement.light.biased_walk_likelihood import BiasedWalkLikelihood
from prefgeo.movement.light.multimodal_search import away_from_limits, best_of, starts_from_null

logger = logging.getLogger("prefgeo")

# At a change point the drop in log-likelihood is not chi-squared: it is the larger of two unit exponentials.
CHANGE_POINT_DROP = float(-np.log(1 - np.sqrt(0.95)))
_PLAUSIBLE_DROP = CHANGE_POINT_DROP + 2
_FIRST_SCAN = 20
_FINER_SCAN = 40


def fit_pop_off(
    walk: BiasedWalkLikelihood, fixed: Mapping[str, float], null: Estimates
) -> tuple[Estimates, pd.DataFrame]:
    """Scan fixed times, more finely where they are plausible, and then free the best. Also gives the scan.

    The time and `nll` are by maximum likelihood, and the other estimates by restricted likelihood.
    """

    def restricted(fit: Estimates) -> Estimates:
        parameters = adjust(fit.parameters, start=start | away_from_limits(fit))
        return replace(walk.maximise_restricted(parameters), nll=fit.nll)

    start = starts_from_null(null, walk)
    if "tau" in fixed:
        best = walk.maximise(adjust(walk.parameters, fixed=fixed, start=start))
        return restricted(best), pd.DataFrame({"tau": [fixed["tau"]], "nll": [best.nll]})

    def held_at(tau: float) -> Estimates:
        return walk.maximise(adjust(walk.parameters, fixed={**fixed, "tau": tau}, start=start))

    tau = walk.parameters[3 * walk.filter.regimes]
    logger.info("scanning pop-off times")
    earliest, latest = tau.working_bounds
    fits = {float(time): held_at(time) for time in np.linspace(earliest, latest, _FIRST_SCAN)}
    for _ in range(_FINER_SCAN):
        times, nll = _profile(fits).to_numpy().T
        plausible = np.minimum(nll[:-1], nll[1:]) < nll.min() + _PLAUSIBLE_DROP
        if (gaps := np.diff(times) * plausible).max() < 0.75 * tau.typical:
            break
        middle = float(times[gaps.argmax()] + gaps.max() / 2)
        fits[middle] = held_at(middle)

    free = walk.maximise(adjust(walk.parameters, fixed=fixed, start=best_of(list(fits.values())).values))
    # The likelihood has a corner at every fix, so its curvature in tau means nothing. The profile serves instead.
    time = free.values["tau"]
    fits[time] = best = walk.maximise(adjust(free.parameters, fixed={"tau": time}, start=free.values))
    likely = {tau: restricted(fit) for tau, fit in fits.items() if fit.nll < best.nll + _PLAUSIBLE_DROP}
    profile = _profile(fits)
    covariance = _over_times(likely[time], likely, profile)
    return replace(likely[time], parameters=free.parameters, covariance=covariance), profile


def _over_times(best: Estimates, fits: Mapping[float, Estimates], profile: pd.DataFrame) -> np.ndarray:
    """The covariance about `best`, averaged over pop-off times by their likelihood.

    The average is on the natural scale, where a D that vanishes at some times is not far from the rest.
    """

    def slopes(fit: Estimates) -> np.ndarray:
        return np.array([p.natural_slope(x) for p, x in zip(fit.parameters, fit.theta, strict=True)])

    times, nll = profile.to_numpy().T
    is_fitted = np.isin(times, list(fits))
    weights = (np.gradient(times) * np.exp(nll.min() - nll))[is_fitted]
    total = np.zeros_like(best.covariance)
    for time, weight in zip(times[is_fitted], weights / weights.sum(), strict=True):
        fit = fits[time]
        away = np.subtract(list(fit.values.values()), list(best.values.values()))
        within = np.nan_to_num(fit.covariance) * np.outer(slopes(fit), slopes(fit))
        total += weight * (within + np.outer(away, away))
    return total / np.outer(slopes(best), slopes(best))


def change_point_interval(profile: pd.DataFrame) -> tuple[float, float]:
    """From the first to the last pop-off time that the likelihood ratio does not reject."""
    times = profile["tau"].to_numpy()
    excess = (profile["nll"] - profile["nll"].min()).to_numpy()
    inside = np.flatnonzero(excess <= CHANGE_POINT_DROP)
    ends = [inside[0], max(inside[0] - 1, 0)], [inside[-1], min(inside[-1] + 1, len(times) - 1)]
    low, high = (float(np.interp(CHANGE_POINT_DROP, excess[end], times[end])) for end in ends)
    return low, high


def _profile(fits: Mapping[float, Estimates]) -> pd.DataFrame:
    return pd.DataFrame(sorted((time, fit.nll) for time, fit in fits.items()), columns=["tau", "nll"])
