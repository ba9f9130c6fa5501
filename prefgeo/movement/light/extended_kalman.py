"""Sibert's extended Kalman filter and smoother.

The state is in nautical miles, north of the equator and east of the middle of each track's longitudes.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from prefgeo.movement import kalman
from prefgeo.movement.bivariate import matrix
from prefgeo.movement.kalman import Normal, product
from prefgeo.movement.light.light_error import light_errors
from prefgeo.movement.light.region_borders import RegionBorders

MILES = 60.0  # in a degree of latitude
_SHARPNESS = 100.0  # of the smooth step at the pop-off, per day


class LightFixes(NamedTuple):
    """One row a fix, the tracks end to end. Rows after the last are padding, marked as first fixes."""

    seen: Any  # degrees east of `centre`, and latitude
    centre: Any
    liberty: Any  # days since the track's first fix
    elapsed: Any  # days since the fix before
    solar_day: Any
    first: Any
    exact: Any
    regime: Any  # which u, v and D bring the animal here


class Filtered(NamedTuple):
    nll: Any
    predicted: Any
    predicted_covariance: Any
    state: Any
    covariance: Any
    innovation: Any
    innovation_covariance: Any
    regime: Any


def to_degrees(state: Any, xp: Any = np) -> Any:
    lat = state[..., 1] / MILES
    return xp.stack([state[..., 0] / (MILES * xp.cos(xp.radians(lat))), lat], axis=-1)


def to_miles(degrees: Any, xp: Any = np) -> Any:
    return MILES * xp.stack([degrees[..., 0] * xp.cos(xp.radians(degrees[..., 1])), degrees[..., 1]], axis=-1)


def degrees_per_mile(state: Any, xp: Any = np) -> Any:
    """The Jacobian of `to_degrees`."""
    lat = xp.radians(state[..., 1] / MILES)
    across = 1 / (MILES * xp.cos(lat))
    return matrix(across, state[..., 0] * xp.sin(lat) * across**2 * np.pi / 180, 0.0, 1 / MILES, xp=xp)


def fraction_after(tau: Any, start: Any, end: Any) -> Any:
    """The part of each step that follows the pop-off: the mean over the step of a smooth unit step at `tau`."""

    def integral(time: Any) -> Any:
        z = _SHARPNESS * (time - tau)
        return (z * jnp.arctan(z) - jnp.log1p(z**2) / 2) / (np.pi * _SHARPNESS)

    return 0.5 + (integral(end) - integral(start)) / jnp.where(end > start, end - start, 1)


@dataclass(frozen=True)
class ExtendedKalmanFilter:
    """θ is u, v and log D for each of the `regimes`, and then the working values of the `others`."""

    regimes: int
    others: tuple[str, ...]

    def __call__(self, theta: Any, fixes: LightFixes, borders: RegionBorders | None = None) -> Any:
        return self.run(theta, fixes, borders).nll.sum()

    def errors(self, theta: Any, fixes: LightFixes) -> tuple[Any, Any]:
        """The mean and the variance of each fix's error, both (n, 2)."""
        named = dict(zip(self.others, theta[3 * self.regimes :], strict=True))
        return light_errors(named, fixes.solar_day, fixes.exact, jnp)

    def rates(self, theta: Any, fixes: LightFixes) -> Any:
        """u, v and D for the step to each fix under each regime, (n, regimes, 3)."""
        rates = theta[: 3 * self.regimes].reshape(-1, 3)
        rates = jnp.broadcast_to(rates.at[:, 2].set(jnp.exp(rates[:, 2])), (len(fixes.seen), self.regimes, 3))
        if "tau" not in self.others:
            return rates
        tau = theta[3 * self.regimes + self.others.index("tau")]
        after = fraction_after(tau, fixes.liberty - fixes.elapsed, fixes.liberty)[:, None, None]
        return (1 - after) * rates[:, :1] + after * rates[:, 1:]

    def run(self, theta: Any, fixes: LightFixes, borders: RegionBorders | None = None) -> Filtered:
        """With `borders`, each step takes the regime of the place where the animal was last estimated to be."""
        bias, variance = self.errors(theta, fixes)
        start = to_miles(fixes.seen - bias, jnp)
        back = _inverse(degrees_per_mile(start, jnp))
        start_covariance = product(back * variance[:, None, :], back.mT)

        def step(last: tuple[Any, Any], row: tuple[Any, ...]) -> tuple[tuple[Any, Any], Filtered]:
            state, covariance = last
            fix, rates, bias, variance, start, start_covariance = row
            regime = fix.regime
            if borders is not None:
                lon, lat = to_degrees(state, jnp)
                regime = borders.regime_at(lon + fix.centre, lat)
            # A first fix is predicted by itself, which keeps its unused terms finite.
            predicted = jnp.where(fix.first, start, state + rates[regime, :2] * fix.elapsed)
            spread = jnp.where(fix.first, 0, covariance) + jnp.eye(2) * (
                2 * rates[regime, 2] * fix.elapsed + fix.first
            )
            slope = degrees_per_mile(predicted, jnp)
            crossed = product(spread, slope.T)
            total = product(slope, crossed) + jnp.eye(2) * variance
            innovation = fix.seen - to_degrees(predicted, jnp) - bias
            score = kalman.normal_score(innovation[0], innovation[1], total[0, 0], total[0, 1], total[1, 1])
            state, covariance = kalman.update(Normal(predicted, spread), crossed, score)
            covariance = jnp.where(fix.first, start_covariance, covariance)
            nll = jnp.where(fix.first, 0, -score.log_density)
            return (state, covariance), Filtered(
                nll, predicted, spread, state, covariance, innovation, total, regime
            )

        rows = fixes, self.rates(theta, fixes), bias, variance, start, start_covariance
        return jax.lax.scan(step, (start[0], start_covariance[0]), rows)[1]


run_filter = jax.jit(ExtendedKalmanFilter.run, static_argnums=0)
filter_nll = jax.jit(ExtendedKalmanFilter.__call__, static_argnums=0)


class Smoothed(NamedTuple):
    """States given the whole track. `gain` is the slope of each on the next, and zero at a track's end."""

    state: np.ndarray
    covariance: np.ndarray
    gain: np.ndarray


def smooth_track(filtered: Filtered, first: np.ndarray) -> Smoothed:
    state = np.array(filtered.state)
    covariance = np.array(filtered.covariance)
    gain = np.zeros_like(covariance)
    gain[:-1] = covariance[:-1] @ np.linalg.pinv(filtered.predicted_covariance[1:]) * ~first[1:, None, None]
    for i in np.flatnonzero(~first[1:])[::-1]:
        forecast = Normal(filtered.predicted[i + 1], filtered.predicted_covariance[i + 1])
        later = Normal(state[i + 1], covariance[i + 1])
        state[i], covariance[i] = kalman.smooth(Normal(state[i], covariance[i]), gain[i], forecast, later)
    return Smoothed(state, covariance, gain)


def _inverse(m: Any) -> Any:
    (a, b), (c, d) = jnp.moveaxis(m, 0, -1)
    return matrix(d, -b, -c, a, xp=jnp) / (a * d - b * c)[:, None, None]
