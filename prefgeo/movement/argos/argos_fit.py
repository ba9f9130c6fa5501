"""A model of movement, fitted to satellite fixes."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.geo import Regions
from prefgeo.inference import (
    Estimates,
    Joint,
    Posterior,
    numerics,
    one_step_residuals,
)
from prefgeo.movement.argos.at_sea import conditioned_on_sea
from prefgeo.movement.argos.location_errors import FixErrors
from prefgeo.movement.argos.process import Process, process_of
from prefgeo.movement.argos.reweighting import (
    Movement,
    WeightSearch,
    fixes_of,
    with_weights,
)
from prefgeo.movement.argos.simulated_argos import simulate_fixes
from prefgeo.movement.knots import Knots
from prefgeo.movement.movement_fit import MovementFit
from prefgeo.movement.shore import Shore
from prefgeo.movement.time_queries import days_in
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.typing import Polygons, Seed


@savable("movement.ArgosFit")
@dataclass(frozen=True, eq=False, repr=False)
class ArgosFit(MovementFit):
    """What `pg.movement.fit` returns for Argos or GPS fixes. It has the members of `MovementFit` too.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fixes = pg.movement.add_argos_errors(pg.simulate_seals(seed=0, animals=1, fixes=80).tracks, seed=0)
    >>> pg.movement.fit(fixes).weights.shape
    (80,)
    """

    _knots: Knots
    _route: np.ndarray | None
    _posterior: Posterior
    _log_weight: np.ndarray
    _ashore: tuple[int, int] | None = None

    @property
    def estimates(self) -> Estimates:
        return self._posterior.estimates

    @property
    def weights(self) -> np.ndarray:
        """How far each fix was believed: about 1 for most, and near 0 for an outlier."""
        return np.exp(self._log_weight)

    def simulate(self, *, seed: Seed = None) -> Tracks:
        latent = self._posterior.modes
        return simulate_fixes(self._process, self._errors, self.estimates.values, latent, seed)

    def drift_field(self) -> pd.DataFrame:
        """For ``GDCRW(drift="field")``: the mean velocity.

        Returns
        -------
        pd.DataFrame
            A row for each node of the grid.
        """
        return self._process.drift_field(self._posterior)

    def persistence(self) -> pd.DataFrame:
        """For ``GDCRW(persistence="varying")``: `beta` through time.

        Returns
        -------
        pd.DataFrame
            A row for each fix, with a 95% interval.
        """
        return self._process.persistence(self._posterior)

    def home_ranges(self) -> pd.DataFrame:
        """For `HomeRange`: where each animal lives.

        Returns
        -------
        pd.DataFrame
            Each centre with its `sd`, and the `area` in km² that holds 95% of the animal's time, with an interval.
            The area is that of open water with no covariates.
        """
        return self._process.home_ranges(self._posterior)

    def at_sea(self, land: bool | Regions | Polygons = True) -> Self:
        """Keep the track off land, by expectation propagation. The parameters stay as they are.

        Parameters
        ----------
        land : bool or Regions or Polygons, default True
            True for the world's shorelines, or your own polygons.

        Returns
        -------
        ArgosFit
            This fit, given also that the animals were never on land.

        Raises
        ------
        InputError
            If it is already kept at sea.
        """
        if self._ashore is not None:
            raise InputError("This fit is already kept at sea. Give all the land at once, and only once.")
        shore, position = Shore.around(self.tracks, land), self._process.position
        posterior = conditioned_on_sea(self._posterior, position, shore)
        before, after = (
            int(np.sum(shore.nearest(np.column_stack([each.mean(axis) for axis in position]))[0] < 0))
            for each in (self._posterior, posterior)
        )
        return replace(self, _posterior=posterior, _ashore=(before, after))

    @cached_property
    def _process(self) -> Process:
        return process_of(self.model, self.tracks, self._knots, self._route)

    @cached_property
    def _errors(self) -> FixErrors:
        return FixErrors(self.error, self.tracks)

    def _at(self, animal: np.ndarray, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if not len(days):
            return np.empty((0, 2)), np.empty((0, 2, 2))
        means, unexplained = self._process.between(self._posterior, animal, days)
        xy = np.column_stack([self._posterior.mean(axis) for axis in means])
        return xy, self._posterior.covariance(means) + unexplained

    def _velocity_errors(self, animal: np.ndarray, days: np.ndarray) -> np.ndarray:
        is_new = np.r_[True, (np.diff(animal) != 0) | (np.diff(days) != 0)]
        animal = animal[is_new]
        days = days[is_new]
        here = np.arange(is_new.sum())
        ahead = here + np.r_[np.diff(animal) == 0, False]
        behind = here - np.r_[False, np.diff(animal) == 0]
        rate = np.divide(1, days[ahead] - days, out=np.zeros(len(days)), where=ahead > here)
        means, unexplained = self._process.between(self._posterior, animal, days)
        velocities = [(axis[ahead] - axis) * rate for axis in means]
        covariance = self._posterior.covariance([*velocities, *(axis[behind] for axis in velocities)])
        # The bridge between the knots is taken as independent, which overstates it for close rows: hence the cap.
        bridge = np.einsum("rii->r", unexplained + unexplained[ahead]) * rate**2
        usual = sum(np.mean(self._posterior.mean(axis) ** 2) for axis in velocities)
        variance = covariance[:, 0, 0] + covariance[:, 1, 1] + np.minimum(bridge, usual)
        return np.column_stack([variance, covariance[:, 0, 2] + covariance[:, 1, 3]])[np.cumsum(is_new) - 1]

    def _draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        seed = rng.integers(2**63)  # the same latent draws serve both axes
        axes = self._process.along(self.tracks.animal, days_in(self.tracks))
        return np.stack([self._posterior.draw(a, count, np.random.default_rng(seed)) for a in axes], axis=-1)

    def _residuals(self, rng: np.random.Generator) -> np.ndarray:
        joint = joint_of(self._process, self._errors, self._posterior.solver)
        if self._errors.heavy_tailed:
            with numerics():
                search = WeightSearch.of(
                    joint, theta := self.estimates.theta, Movement.of(joint, theta, self._posterior.mode)
                )
                joint = with_weights(joint, search.draw(self._log_weight, rng))
        residuals = one_step_residuals(joint, self._posterior)[fixes_of(joint).term]
        return (self._errors.turn @ residuals[..., None])[..., 0]

    def _heading(self) -> list[str]:
        errors = "t" if self._errors.heavy_tailed else "Gaussian"
        counts = zip(self._errors.groups, np.bincount(self._errors.group), strict=True)
        plane = f", in {self.tracks.projection.description}" if self.tracks.projection else ""
        return [
            f"{self._process.description} with {errors} errors: {self._fitted_to()}{plane}",
            "Fixes by kind: " + ", ".join(f"{group} {count:,}" for group, count in counts),
        ]

    def _remarks(self) -> list[str]:
        outliers = int(np.sum(self.weights < 0.1))
        remarks = [f"Outliers, with a weight below 0.1: {outliers:,} of the fixes."] if outliers else []
        if self._ashore is not None:
            remarks.append(
                "Kept at sea: {:,} positions were on land, and {:,} still are.".format(*self._ashore)
            )
        return remarks


def joint_of(process: Process, errors: FixErrors, solver: str | None) -> Joint:
    position = process.along(process.tracks.animal, days_in(process.tracks))
    return Joint([*process.terms(), errors.term(position)], solver=solver)
