"""What a fit by Laplace's method asks of a model of movement."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.inference import Linear, LocalTerm, Parameter, Posterior, normal
from prefgeo.movement.knots import Knots
from prefgeo.movement.shore import Shore
from prefgeo.movement.time_queries import fix_times
from prefgeo.movement.weak_priors import WeakPriors
from prefgeo.tracks import Tracks

AXES = ("x", "y")
START_SD = 1000.0  # km


class Process(ABC):
    """A model of movement, laid out on some tracks. `position` is x and y at the knots."""

    description: str
    linear = True
    """Whether the latent values are jointly normal, given the parameters."""
    follows_route = False
    """Whether the terms depend so much on the route that the fit must be repeated along its own path."""
    shore: Shore | None = None
    """Land that the model itself keeps off."""

    def __init__(self, tracks: Tracks, knots: Knots) -> None:
        self.tracks = tracks
        self.knots = knots
        self.origin = tracks.xy[np.unique(tracks.animal, return_index=True)[1]]
        self.position = [knots.path(axis) + self.origin[knots.animal, i] for i, axis in enumerate(AXES)]
        self.priors = WeakPriors(tracks)

    @abstractmethod
    def terms(self) -> list[LocalTerm]: ...

    @abstractmethod
    def between(
        self, posterior: Posterior, animal: np.ndarray, days: np.ndarray
    ) -> tuple[list[Linear], np.ndarray]:
        """The mean of x and y at any times given the states at the knots, and their covariance (n, 2, 2)."""

    @abstractmethod
    def simulate(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """A new path (knots, 2). `latent` is what a fit found, and is empty where there was no fit."""

    def drift_field(self, posterior: Posterior) -> pd.DataFrame:
        raise InputError("This fit has no drift field. Fit GDCRW(drift='field').")

    def persistence(self, posterior: Posterior) -> pd.DataFrame:
        raise InputError("This fit's persistence does not vary. Fit GDCRW(persistence='varying').")

    def home_ranges(self, posterior: Posterior) -> pd.DataFrame:
        raise InputError("This fit has no home range. Fit HomeRange().")

    def along(self, animal: np.ndarray, days: np.ndarray) -> list[Linear]:
        return [self.knots.interpolate(axis, animal, days) for axis in self.position]

    def start_terms(self) -> list[LocalTerm]:
        return self.near_first_fixes([axis[self.knots.first] for axis in self.position])

    def near_first_fixes(self, places: list[Linear]) -> list[LocalTerm]:
        """A place for each animal, somewhere in a wide circle round its first fix."""
        sd = START_SD if self.tracks.projection else 10 * max(np.ptp(self.tracks.xy), self.priors.speed)
        log_sd = np.full(len(self.origin), np.log(sd))
        return [
            LocalTerm(normal, {"residual": axis - start}, {"log_sd": log_sd})
            for axis, start in zip(places, self.origin.T, strict=True)
        ]


@singledispatch
def process_of(model: Any, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> Process:
    """Each family registers its own. `route` is x, y and their sd at the knots, from the pilot fit if there was one."""
    raise NotImplementedError(type(model))


@singledispatch
def laid_on(model: Any, tracks: Tracks) -> Any:
    """The model with only those parts of the user's maps that these tracks need, in a form that a file can hold."""
    return model


@singledispatch
def knots_of(model: Any, tracks: Tracks) -> Knots:
    """The times at which the model has latent states."""
    return fix_times(tracks)


@singledispatch
def pilot_of(model: Any) -> Any:
    """A simpler model whose fit this one needs, or None."""
    return None


def each_row(source: Parameter | None, rows: int) -> Linear:
    """A parameter on its working scale, or zero for one that the model lacks."""
    return Linear.known(np.zeros(rows)) if source is None else Linear.repeat(source, rows)


def value_of(source: Parameter | None, values: Mapping[str, float]) -> Any:
    return 0.0 if source is None else values[source.name]
