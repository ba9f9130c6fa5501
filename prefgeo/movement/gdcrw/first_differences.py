"""What the GDCRW and the random walk share. Their only states are positions."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.inference import Linear, LocalTerm, Parameter, Posterior
from prefgeo.movement.argos import AXES, Process, each_row, value_of
from prefgeo.movement.bivariate import covariance_matrix
from prefgeo.movement.gdcrw.drift_field import DriftField
from prefgeo.movement.gdcrw.gdcrw import GDCRW
from prefgeo.movement.knots import Knots
from prefgeo.movement.time_queries import days_in
from prefgeo.movement.weak_priors import positive_parameter
from prefgeo.tracks import Tracks


class DifferencedProcess(Process):
    """What both kinds of step share: the drift, and the shape of the noise."""

    sd: list[Parameter]

    def __init__(self, model: GDCRW, tracks: Tracks, knots: Knots, route: np.ndarray | None) -> None:
        super().__init__(tracks, knots)
        self.suffixes = ["" if model.isotropic else f"_{axis}" for axis in AXES]
        self.rho = None if model.isotropic else Parameter("rho", 0.0, typical=0.3, bounds=(-0.99, 0.99))
        self.mu = [
            self.priors.mean_velocity(f"mu_{a}") if model.drift not in (False, "field") else None
            for a in AXES
        ]
        self.field = None
        if model.drift == "field":
            places = self._through_fixes() if route is None else route[:, :2]
            self.field = DriftField(
                places,
                model.grid,
                model.degree,
                positive_parameter("drift_sd", self.priors.speed / 2, self.priors.unit(1, 1)),
            )

    def drift_field(self, posterior: Posterior) -> pd.DataFrame:
        if self.field is None:
            return super().drift_field(posterior)
        return self.field.table(posterior, self.tracks.projection)

    def _velocity(self, axis: int, rows: np.ndarray, place: np.ndarray) -> Linear:
        """Over the steps that leave the knots `rows`, less the drift at the knots `place`."""
        drift = self.field.along[axis][place] if self.field else each_row(self.mu[axis], len(rows))
        return (self.position[axis][rows + 1] - self.position[axis][rows]) * (
            1 / self.knots.step[rows]
        ) - drift

    def _noise(self) -> dict[str, Any]:
        return {
            "log_sd_x": self.sd[0],
            "log_sd_y": self.sd[1],
            "rho": each_row(self.rho, len(self.knots.moves)),
        }

    def _forcing(self, values: Mapping[str, float]) -> np.ndarray:
        return covariance_matrix(*(value_of(p, values) for p in (*self.sd, self.rho)))

    def _prior_terms(self) -> list[LocalTerm]:
        return self.start_terms() + (self.field.terms() if self.field else [])

    def _drift(
        self, values: Mapping[str, float], latent: Mapping[str, np.ndarray], rng: np.random.Generator
    ) -> Callable[[np.ndarray], np.ndarray]:
        if (field := self.field) is None:
            return lambda _: np.array([value_of(p, values) for p in self.mu])
        velocities = field.realise(values, latent, rng)
        return lambda point: field.at(point, velocities)

    def _through_fixes(self) -> np.ndarray:
        fixes = Knots(self.tracks.animal, days_in(self.tracks))
        return self.tracks.xy[fixes.locate(self.knots.animal, self.knots.days)[0]]
