"""The terms of the Ornstein-Uhlenbeck position."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from prefgeo.inference import Z95, Latent, Linear, LocalTerm, Posterior, normal
from prefgeo.movement.argos import AXES, Process, each_row, process_of
from prefgeo.movement.home_range.home_range import HomeRange
from prefgeo.movement.home_range.potentials import attractions, covariate_near, repulsion
from prefgeo.movement.knots import Knots
from prefgeo.movement.shore import Shore
from prefgeo.movement.time_queries import coordinates
from prefgeo.movement.weak_priors import positive_parameter
from prefgeo.tracks import Tracks

_AREA_IN_VARIANCES = -2 * np.pi * np.log(0.05)  # of the circle that holds 95%


def _step(
    log_beta: Any, log_sigma: Any, elapsed: Any, gradients: Any = None, slopes: Any = None, **axes: Any
) -> Any:
    """Exact, if the rest of the drift stays as it is at the step's start."""

    def vector(name: str) -> Any:
        return jnp.stack([axes[f"{name}_{axis}"] for axis in AXES])

    beta = jnp.exp(log_beta)
    drift = beta * vector("homeward")
    if gradients is not None:
        coefficients = jnp.stack([axes[f"coefficient_{number}"] for number in range(len(gradients))])
        drift += jnp.sum(
            coefficients[:, None] * (gradients + jnp.sum(slopes * vector("off_route"), -1)), axis=0
        )
    log_sd = log_sigma + jnp.log(-jnp.expm1(-2 * beta * elapsed) / (2 * beta)) / 2
    return jnp.sum(normal(vector("move") + drift * jnp.expm1(-beta * elapsed) / beta, log_sd))


class HomeRangeProcess(Process):
    """The drift from the coast and the covariates is made linear in position, round the `route`."""

    description = "Home range"

    def __init__(self, model: HomeRange, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> None:
        super().__init__(tracks, knots)
        step_sd = self.priors.speed * np.sqrt(self.priors.interval)
        by_animal = pd.DataFrame(tracks.xy).groupby(tracks.animal)
        rate = step_sd**2 / (
            2 * np.mean((tracks.xy - by_animal.transform("mean").to_numpy()) ** 2) or step_sd**2
        )
        self.beta = positive_parameter("beta", rate, self.priors.unit(0, 1))
        self.sigma = positive_parameter("sigma", step_sd, self.priors.unit(1, 0.5))
        self.centre = [
            Latent(f"centre_{axis}", len(self.origin))[:] + self.origin[:, i] for i, axis in enumerate(AXES)
        ]
        self.potentials = []
        if model.coast:
            self.shore = Shore.around(tracks, model.land)
            self.potentials.append(repulsion(self.shore, model.coast, self.priors))
        covariates = {name: covariate_near(grid, tracks) for name, grid in model.covariates.items()}
        self.potentials += attractions(covariates, self.priors)
        self.follows_route = bool(self.potentials)
        self._route = (
            np.column_stack([self.origin[knots.animal], np.zeros(len(knots))]) if route is None else route
        )

    def terms(self) -> list[LocalTerm]:
        moves = self.knots.moves
        inputs: dict[str, Any] = {"log_beta": self.beta, "log_sigma": self.sigma}
        data = {"elapsed": self.knots.step[moves]}
        for axis, position, centre in zip(AXES, self.position, self.centre, strict=True):
            inputs[f"move_{axis}"] = position[moves + 1] - position[moves]
            inputs[f"homeward_{axis}"] = centre[self.knots.animal[moves]] - position[moves]
        if self.potentials:
            route, days = self._route[moves], self.knots.days[moves]
            inputs |= {
                f"off_route_{axis}": self.position[i][moves] - route[:, i] for i, axis in enumerate(AXES)
            }
            inputs |= {f"coefficient_{i}": each.coefficient for i, each in enumerate(self.potentials)}
            gradients, slopes = zip(*(each.linearised(route, days) for each in self.potentials), strict=True)
            data |= {"gradients": np.stack(gradients, axis=1), "slopes": np.stack(slopes, axis=1)}
        return [LocalTerm(_step, inputs, data), *self.start_terms(), *self.near_first_fixes(self.centre)]

    def between(
        self, posterior: Posterior, animal: np.ndarray, days: np.ndarray
    ) -> tuple[list[Linear], np.ndarray]:
        """The Ornstein-Uhlenbeck bridge."""
        left, fraction = self.knots.locate(animal, days)
        beta, sigma = (posterior.estimates.values[p.name] for p in (self.beta, self.sigma))
        whole = beta * np.where(fraction > 0, self.knots.step[left], 1.0)
        before, after, both = -np.expm1(-2 * whole * np.array([fraction, 1 - fraction, np.ones(len(left))]))
        of_left, of_right = (
            np.exp(-whole * fraction) * after / both,
            np.exp(-whole * (1 - fraction)) * before / both,
        )
        means = [
            position[left] * of_left
            + position[left + (fraction > 0)] * of_right
            + centre[animal] * (1 - of_left - of_right)
            for position, centre in zip(self.position, self.centre, strict=True)
        ]
        return means, (sigma**2 / (2 * beta) * before * after / both)[:, None, None] * np.eye(2)

    def home_ranges(self, posterior: Posterior) -> pd.DataFrame:
        xy = np.column_stack([posterior.mean(axis) for axis in self.centre])
        places = self.tracks.projection.to_lonlat(xy) if self.tracks.projection else xy.T
        log_area = (
            each_row(self.sigma, len(xy)) * 2.0
            - each_row(self.beta, len(xy))
            + np.log(_AREA_IN_VARIANCES / 2)
        )
        area, factor = np.exp(posterior.mean(log_area)), np.exp(Z95 * np.sqrt(posterior.variance(log_area)))
        table = pd.DataFrame(
            dict(zip(coordinates(self.tracks), places, strict=True)),
            pd.Index(self.tracks.names, name="track"),
        )
        sd = np.sqrt(sum(posterior.variance(axis) for axis in self.centre) / 2)
        return table.assign(sd=sd, area=area, lower=area / factor, upper=area * factor)

    def simulate(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """With no fit, an animal's centre is its first position."""
        knots, beta = self.knots, values["beta"]
        path = self.origin[knots.animal]
        centre = self.origin + np.transpose([latent.get(f"centre_{axis}", 0.0) for axis in AXES])
        sd = values["sigma"] * np.sqrt(-np.expm1(-2 * beta * knots.step) / (2 * beta))
        noises = sd[:, None] * rng.standard_normal(path.shape)
        for k in knots.moves:
            drift = beta * (centre[knots.animal[k]] - path[k])
            for each in self.potentials:
                drift += values[each.coefficient.name] * each.gradient(path[[k]], knots.days[[k]])[0]
            path[k + 1] = path[k] - drift * np.expm1(-beta * knots.step[k]) / beta + noises[k]
        return path


process_of.register(HomeRange, HomeRangeProcess)
