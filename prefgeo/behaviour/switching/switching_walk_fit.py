"""A fitted switching walk: its smoothed track and its residuals."""

from functools import cached_property

import jax
import numpy as np
import pandas as pd
from scipy.special import ndtri

from prefgeo.behaviour.behaviour_fit import BehaviourFit
from prefgeo.behaviour.switching.switching_walk import SwitchingWalk
from prefgeo.inference import numerics
from prefgeo.movement import Normal
from prefgeo.registry import savable
from prefgeo.tracks import Tracks


@savable("behaviour.SwitchingWalkFit")
class SwitchingWalkFit(BehaviourFit):
    """What `pg.behaviour.fit` returns with `error`. The state at a fix is that of the step which arrives there.

    Attributes
    ----------
    tracks : Tracks
        The fixes.
    states : list[str]
        Their names, from the slowest to the fastest.
    optima : np.ndarray
        The negative log-likelihood reached from each start.

    References
    ----------
    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, paper V.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks = pg.simulate(seed=0, animals=1).tracks
    >>> fit = pg.behaviour.fit(tracks, error=pg.movement.ArgosError(distribution="gaussian"), starts=1)
    >>> fit.smoothed().position_covariance.shape
    (100, 2, 2)
    """

    _model: SwitchingWalk

    def smoothed(self) -> Tracks:
        """The tracks at their estimated true positions.

        Returns
        -------
        Tracks
            With the covariance of each position.
        """
        state = self._smoothed[1]
        return self.tracks.with_positions(self._model.centre + state.mean[:, :2], state.covariance[:, :2, :2])

    def residuals(self) -> pd.DataFrame:
        """One-step residuals, which are independent and standard normal if the model holds.

        Returns
        -------
        pd.DataFrame
            That of each fix's `x`, and of its `y` given that.
        """
        with numerics():
            below, above = np.moveaxis(
                np.asarray(self._model.nll.tails(self.estimates.theta, *self._model.data)), 2, 0
            )
        x, y = np.where(
            self._model.steps.first[:, None], np.nan, np.where(below < above, ndtri(below), -ndtri(above))
        ).T
        return self.tracks.to_frame().filter(["track", "time"]).assign(x=x, y=y)

    @cached_property
    def _smoothed(self) -> tuple[np.ndarray, Normal]:
        with numerics():
            return jax.device_get(self._model.nll.smooth(self.estimates.theta, *self._model.data))

    def _probabilities(self) -> np.ndarray:
        return self._smoothed[0]

    def _plotted_tracks(self) -> Tracks:
        return self.smoothed()

    def _heading(self) -> list[str]:
        model = self._model
        errors = (
            f"{len(self.states)} states; {'t' if model.errors.heavy_tailed else 'Gaussian'} location errors"
        )
        return [model.steps.heading("Switching correlated walk"), errors]

    def _remarks(self) -> list[str]:
        model = self._model
        tracks = self.tracks
        speeds = ", ".join(f"{speed:.3g}" for speed in model.speeds(self.estimates))
        unit = " km/day" if tracks.length_unit and tracks.time_unit else ""
        return [f"The states' usual speeds are {speeds}{unit}.", *super()._remarks()]
