"""The generalised first-difference correlated random walk, and its special cases."""

from __future__ import annotations

from dataclasses import dataclass, replace
from datetime import timedelta
from numbers import Integral
from typing import Literal, Self

import numpy as np
import pandas as pd

from prefgeo.errors import InputError
from prefgeo.movement.argos import knots_of, pilot_of
from prefgeo.movement.knots import Knots
from prefgeo.movement.time_queries import as_days, fix_times
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.typing import Duration


@savable("movement.GDCRW")
@dataclass(frozen=True, kw_only=True)
class GDCRW:
    """The generalised first-difference correlated random walk.

    Its velocity decays at the rate `beta` and turns at the rate `theta`. It is held constant between latent times.

    Parameters
    ----------
    step : Duration, optional
        There are latent times at the fixes, and also this far apart: days, or text such as "3h". By default, twice
        the mean time between fixes.
    regular : bool, default False
        Whether to keep only the regular times, and interpolate the fixes between them.
    isotropic : bool, default True
        Whether both axes share `beta` and `sigma`. If not, each has its own, with a correlation `rho`.
    rotation : bool, default True
        Whether to estimate `theta`, which is anticlockwise.
    drift : bool or Literal["field"], default True
        True for one mean velocity, ``mu_x`` and ``mu_y``; "field" for one that varies in space; or False.
    grid : int, default 7
        The number of the drift field's nodes along each side.
    degree : int, optional
        The drift field is bilinear between its nodes, or a local polynomial regression on them of this degree.
    persistence : Literal["constant", "varying", "none"], default "constant"
        "constant"; "varying", in which log `beta` is a random walk in time; or "none", a plain random walk.

    Raises
    ------
    InputError
        If an option is out of range.

    References
    ----------
    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, paper IV.

    Examples
    --------
    >>> import prefgeo as pg
    >>> pg.movement.GDCRW(step="3h", drift="field").grid
    7
    """

    step: Duration | None = None
    regular: bool = False
    isotropic: bool = True
    rotation: bool = True
    drift: bool | Literal["field"] = True
    grid: int = 7
    degree: int | None = None
    persistence: Literal["constant", "varying", "none"] = "constant"

    def __post_init__(self) -> None:
        if self.step is not None:
            as_days(self.step, "step")
        if isinstance(self.step, timedelta | np.timedelta64):
            object.__setattr__(self, "step", pd.Timedelta(self.step))  # equal to it, and a file can hold it
        if self.drift not in (True, False, "field"):
            raise InputError(f"drift must be True, False or 'field', not {self.drift!r}.")
        if not isinstance(self.grid, Integral) or not 2 <= self.grid <= 100:
            raise InputError(f"grid must be a whole number from 2 to 100, not {self.grid!r}.")
        if self.degree is not None and (
            self.drift != "field" or self.degree not in range(1, min(self.grid, 4))
        ):
            raise InputError(
                f"degree needs drift='field', and must be 1, 2 or 3 and below grid; got {self.degree!r}."
            )
        if self.persistence not in ("constant", "varying", "none"):
            raise InputError(
                f"persistence must be 'constant', 'varying' or 'none', not {self.persistence!r}."
            )

    @classmethod
    def dcrw(cls, step: Duration) -> Self:
        """Jonsen's DCRW: regular steps and no drift. Its γ is exp(−beta · step) and its angle theta · step.

        Parameters
        ----------
        step : Duration
            The spacing of the latent times.

        Returns
        -------
        GDCRW
            That special case.

        References
        ----------
        Jonsen, Flemming and Myers (2005). Robust state-space modeling of animal movement data. Ecology 86,
        2874–2880.
        """
        return cls(step=step, regular=True, drift=False)

    @classmethod
    def random_walk(cls, *, drift: bool = False) -> Self:
        """Brownian motion, whose moves along each axis have variance ``step_sd``² a day.

        Parameters
        ----------
        drift : bool, default False
            Whether to estimate a mean velocity.

        Returns
        -------
        GDCRW
            That special case.
        """
        return cls(persistence="none", drift=drift)


@pilot_of.register
def _pilot_of(model: GDCRW) -> GDCRW | None:
    if model.persistence == "varying":
        return replace(model, persistence="constant")
    return replace(model, drift=False, degree=None) if model.drift == "field" else None


@knots_of.register
def _knots_of(model: GDCRW, tracks: Tracks) -> Knots:
    knots = fix_times(tracks)
    step = 2 * knots.mean_step if model.step is None else as_days(model.step, "step")
    if model.regular:
        return knots.regular(step)
    if model.persistence != "none" or model.drift == "field":
        return knots.refined(step)
    return knots
