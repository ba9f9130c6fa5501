"""Persistence that varies in time."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from prefgeo.inference import Z95, Latent, LocalTerm, Parameter, Posterior, normal
from prefgeo.movement.argos import Process, each_row
from prefgeo.movement.time_queries import days_in
from prefgeo.movement.weak_priors import positive_parameter

_FIXES_A_NODE = 8


class VaryingPersistence:
    """A random walk that is added to log beta. It starts at N(0, 1), and is straight between regular nodes.

    One fix says almost nothing of beta, and Laplace's approximation is poor for so loose an unknown, so there
    is a node only for every few fixes.
    """

    def __init__(self, process: Process) -> None:
        self._tracks = process.tracks
        self.nodes = process.knots.regular(_FIXES_A_NODE * process.priors.interval)
        self.walk = Latent("persistence", len(self.nodes))
        guess = 0.2 / np.sqrt(_FIXES_A_NODE * process.priors.interval)
        self.sd = positive_parameter("persistence_sd", guess, process.priors.unit(0, 0.5), prior_sd=1.5)
        self.at_knots = self.nodes.interpolate(self.walk[:], process.knots.animal, process.knots.days)

    def terms(self) -> list[LocalTerm]:
        moves = self.nodes.moves
        first = self.nodes.first
        log_sd = each_row(self.sd, len(moves)) + 0.5 * np.log(self.nodes.step[moves])
        return [
            LocalTerm(normal, {"residual": self.walk[moves + 1] - self.walk[moves], "log_sd": log_sd}),
            LocalTerm(normal, {"residual": self.walk[first]}, {"log_sd": np.zeros(len(first))}),
        ]

    def realise(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> np.ndarray:
        """The fitted walk at the knots, or a new one if there was no fit."""
        if latent:
            walk = latent[self.walk.name]
        else:
            changes = values[self.sd.name] * np.sqrt(np.roll(self.nodes.step, 1))
            changes[self.nodes.first] = 1
            changes = pd.Series(changes * rng.standard_normal(len(changes)))
            walk = changes.groupby(self.nodes.animal).cumsum().to_numpy()
        return self.at_knots.parts[self.walk] @ walk

    def table(self, posterior: Posterior, betas: Sequence[Parameter]) -> pd.DataFrame:
        """Where the axes have their own rates, this is their geometric mean."""
        tracks = self._tracks
        log_beta = self.nodes.interpolate(self.walk[:], tracks.animal, days_in(tracks))
        for beta in betas:
            log_beta += each_row(beta, len(tracks)) * (1 / len(betas))
        centre = posterior.mean(log_beta)
        margin = Z95 * np.sqrt(posterior.variance(log_beta))
        columns = {"beta": np.exp(centre), "lower": np.exp(centre - margin), "upper": np.exp(centre + margin)}
        rows = tracks.to_frame()[["track", "time"]].assign(**columns)
        return rows.drop_duplicates(["track", "time"], ignore_index=True)
