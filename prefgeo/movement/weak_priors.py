"""Parameters of movement, with starts and weak priors that follow the tracks' own scales."""

import numpy as np

from prefgeo.inference import Parameter
from prefgeo.tracks import Tracks


class WeakPriors:
    """Makes parameters for tracks whose usual time between fixes is `interval`, and usual speed `speed`."""

    def __init__(self, tracks: Tracks) -> None:
        self.tracks = tracks
        self.interval, self.speed = interval_and_speed(tracks)

    def unit(self, length: int, time: float) -> str:
        """The unit of length^`length` / time^`time`, where both are known."""
        if not self.tracks.time_unit or (length and not self.tracks.length_unit):
            return ""
        return f"{'km' if length else '1'}/day" + ("" if time == 1 else f"^{time:g}")

    def decay(self, name: str) -> Parameter:
        """The rate at which velocity is forgotten."""
        return positive_parameter(name, 0.5 / self.interval, self.unit(0, 1))

    def forcing(self, name: str) -> Parameter:
        """The scale of the noise that drives velocity."""
        return positive_parameter(name, self.speed / np.sqrt(self.interval), self.unit(1, 1.5))

    def mean_velocity(self, name: str) -> Parameter:
        return Parameter(name, 0.0, unit=self.unit(1, 1), typical=self.speed, prior=(0.0, 10 * self.speed))


def positive_parameter(name: str, guess: float, unit: str, *, prior_sd: float = 3.0) -> Parameter:
    """A scale, with a weak prior that keeps it finite where the data say nothing."""
    bounds = (1e-5 * guess, 1e5 * guess)
    return Parameter(name, guess, "log", unit, bounds=bounds, prior=(float(np.log(guess)), prior_sd))


def interval_and_speed(tracks: Tracks) -> tuple[float, float]:
    """The usual time between fixes, and the usual speed along one axis over the longer steps."""
    elapsed = np.diff(np.arange(len(tracks)) if tracks.days is None else tracks.days)
    distance = np.hypot(*np.diff(tracks.xy, axis=0).T)
    steps = (np.diff(tracks.animal) == 0) & (elapsed > 0)
    if not steps.any():
        return 1.0, 1.0
    interval = float(np.mean(np.minimum(elapsed[steps], np.quantile(elapsed[steps], 0.9))))
    steps &= (elapsed >= 0.99 * interval) & (distance > 0)
    return interval, float(np.median(distance[steps] / elapsed[steps]) / np.sqrt(2)) if steps.any() else 1.0
