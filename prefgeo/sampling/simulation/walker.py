"""Simulating the preferential walk, one animal at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from prefgeo.errors import InputError
from prefgeo.geo import ELSEWHERE
from prefgeo.sampling.preferences import function_of
from prefgeo.sampling.preferential_crw import PreferentialCRW, compass
from prefgeo.sampling.simulation.world import World
from prefgeo.sampling.step_density import step_shape, velocity

ByRegion = float | Mapping[str, float]


@dataclass(frozen=True)
class Walker:
    """`movement` has a row of alpha, step_sd, u and v for each region. At the water's edge a track ends, or turns."""

    sampler: PreferentialCRW
    world: World
    movement: np.ndarray
    shift: float
    behaviour_sd: float
    behaviour_start: float
    ends_at_edge: bool
    step_ratio: float = 1.0
    step_rho: float = 0.0

    def walk(
        self, start: np.ndarray, intervals: np.ndarray, own_alpha: float, rng: np.random.Generator
    ) -> np.ndarray:
        """The position at the start and after each interval, for as long as the track lasts."""
        world, regions, preference = self.world, self.sampler.regions, function_of(self.sampler.preference)
        roots = np.sqrt(intervals)
        wandering = np.cumsum(self.behaviour_sd * roots * rng.standard_normal(len(intervals)))
        weights = expit(self.behaviour_start + np.r_[0, wandering[:-1]])
        shocks = roots[:, None] * rng.standard_normal((len(intervals), 2))
        path, last_velocity = [start], np.zeros(2)
        days = np.r_[0, intervals.cumsum()[:-1]]
        for day, interval, weight, shock in zip(days, intervals, weights, shocks, strict=True):
            here = path[-1]
            alpha, step_sd, u, v = self.movement[
                regions.locate(here[None], world.projection)[0] if regions else 0
            ]
            value, gradient = world.value_and_gradient(here, day)
            pull = (alpha + own_alpha) * np.asarray(preference(value + self.shift, gradient))
            drift = compass(world.projection, here[None])[..., 0] @ (u, v) if u or v else 0.0
            if (self.step_ratio, self.step_rho) != (1, 0):
                shape = step_shape(
                    np.log(self.step_ratio), self.step_rho, compass(world.projection, here[None])[..., 0]
                )
                shock = np.linalg.cholesky(shape) @ shock
            step = interval * velocity(weight, pull, drift, last_velocity) + step_sd * shock
            if not world.allows(here + step):
                if self.ends_at_edge:
                    break
                step = -step if world.allows(here - step) else 0 * step
            path.append(here + step)
            last_velocity = step / interval
        return np.array(path)


def movement_table(sampler: PreferentialCRW, **values: ByRegion) -> np.ndarray:
    """One row for each region, from numbers or from dicts by region. Without a value, elsewhere takes the first."""
    named = sampler.regions.names if sampler.regions else []
    columns = []
    for name, value in values.items():
        if isinstance(value, Mapping) and (not named or set(value) - {ELSEWHERE} != set(named)):
            raise InputError(
                f"{name} is given for {', '.join(value)}, but the sampler's regions are: {', '.join(named) or 'none'}. "
                "Give one value for each region, and optionally for 'elsewhere'."
            )
        by_region = value if isinstance(value, Mapping) else {ELSEWHERE: value}
        columns.append(
            [by_region.get(region, next(iter(by_region.values()))) for region in [*named, ELSEWHERE]]
        )
    return np.array(columns, float).T
