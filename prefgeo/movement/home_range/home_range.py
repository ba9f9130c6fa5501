"""An animal that keeps to a home range."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.geo import Regions
from prefgeo.movement.argos import knots_of, laid_on, pilot_of
from prefgeo.movement.home_range.potentials import covariate_near
from prefgeo.movement.knots import Knots
from prefgeo.movement.shore import Shore
from prefgeo.movement.time_queries import fix_times
from prefgeo.registry import savable
from prefgeo.tracks import Tracks
from prefgeo.typing import Polygons


@savable("movement.HomeRange")
@dataclass(frozen=True, kw_only=True)
class HomeRange:
    """An animal that keeps near a centre of its own: dX = −beta (X − centre) dt + sigma dB.

    Parameters
    ----------
    coast : float, optional
        A distance in km. Nearer to the shore than this, and on land, the animal drifts seaward at the speed
        `repulsion` (section 4.2.6.1). The fitted positions are also kept off land, as by ``at_sea``.
    land : bool or Regions or Polygons, default True
        For `coast`: True for the world's shorelines, or your own polygons.
    covariates : Mapping[str, xr.DataArray], optional
        Grids by name, as xarray DataArrays. The drift gains ``attraction[name]`` times the gradient of each.

    Raises
    ------
    InputError
        If `coast` is not a distance, or `land` is given without it.

    References
    ----------
    Albertsen (2018). State-space modelling in marine science. Thesis, Technical University of Denmark, sections
    4.2.4 and 4.2.6.1.

    Examples
    --------
    >>> import pandas as pd
    >>> import prefgeo as pg
    >>> schedule = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=80), "lon": 75.0, "lat": -50.0})
    >>> model = pg.movement.HomeRange()
    >>> fixes = pg.movement.simulate(schedule, model=model, parameters={"beta": 0.5, "sigma": 20}, seed=0)
    >>> len(pg.movement.fit(fixes, model=model).home_ranges())
    1
    """

    coast: float | None = None
    land: bool | Regions | Polygons = True
    covariates: Mapping[str, xr.DataArray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.coast is True or not (
            self.coast is None or (isinstance(self.coast, Real) and 0 < self.coast < np.inf)
        ):
            raise InputError(f"coast must be a distance from the shore in km, such as 5; got {self.coast!r}.")
        if self.coast is None and self.land is not True:
            raise InputError("land has no effect without coast. Give the distance at which the shore repels.")
        if not (
            isinstance(self.covariates, Mapping) and all(isinstance(name, str) for name in self.covariates)
        ):
            raise InputError("covariates must be grids by name, like {'depth': dataset['elevation']}.")


@laid_on.register
def _laid_on(model: HomeRange, tracks: Tracks) -> HomeRange:
    covariates: dict[str, Any] = {
        name: covariate_near(grid, tracks) for name, grid in model.covariates.items()
    }
    return replace(
        model, land=Shore.around(tracks, model.land) if model.coast else True, covariates=covariates
    )


@pilot_of.register
def _pilot_of(model: HomeRange) -> HomeRange | None:
    return HomeRange() if model.coast or model.covariates else None


@knots_of.register
def _knots_of(model: HomeRange, tracks: Tracks) -> Knots:
    """The drift is held from one knot to the next, so gaps need knots of their own."""
    knots = fix_times(tracks)
    return knots.refined(2 * knots.mean_step) if model.coast or model.covariates else knots
