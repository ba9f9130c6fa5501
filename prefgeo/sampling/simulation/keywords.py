"""The keywords of `simulate`, for the functions that pass them on. A test holds them to its signature."""

from collections.abc import Sequence
from typing import TypedDict

import xarray as xr

from prefgeo.sampling.preferential_crw import PreferentialCRW
from prefgeo.sampling.simulation.walker import ByRegion
from prefgeo.sampling.sites import PreferentialSites
from prefgeo.typing import Time


class SimulateOptions(TypedDict, total=False):
    """Any of the keywords of `pg.simulate`, but for `seed`."""

    sampler: PreferentialCRW | PreferentialSites | None
    animals: int
    fixes: int
    interval: float
    thin: int
    burn_in: int
    release: Sequence[float] | None
    start: Time
    surface: xr.DataArray | None
    size: float
    mean: float
    field_sd: float
    field_scale: float
    noise_sd: float
    alpha: ByRegion
    step_sd: ByRegion
    step_ratio: float
    step_rho: float
    u: ByRegion
    v: ByRegion
    alpha_sd: float
    preferred_value: float | None
    behaviour_sd: float
    behaviour_start: float
    preference: float
