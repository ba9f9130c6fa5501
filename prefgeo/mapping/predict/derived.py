"""Functions of the surface: any through its draws, and the chance of exceeding a threshold."""

from collections.abc import Callable
from typing import Any

import xarray as xr
from scipy.special import ndtr

from prefgeo.errors import InputError
from prefgeo.measurement import Transform


def derived(function: Callable[[Any], Any], draws: xr.DataArray | xr.Dataset) -> xr.Dataset:
    if draws.sizes["draw"] < 2:
        raise InputError("A standard deviation needs at least two draws. Raise count.")
    results = [function(draws.isel(draw=number)) for number in range(draws.sizes["draw"])]
    if isinstance(results[0], xr.Dataset) or results[0] is None:
        raise InputError(
            f"The function must return a number or a DataArray, not {type(results[0]).__name__}."
        )
    arrays = [xr.DataArray(result) for result in results]
    stacked = (
        xr.concat(arrays, "draw", coords="minimal", compat="override").astype(float).drop_attrs(deep=False)
    )
    lower, upper = (
        stacked.quantile(share, "draw", skipna=False).drop_vars("quantile") for share in (0.025, 0.975)
    )
    estimate, sd = stacked.mean("draw", skipna=False), stacked.std("draw", ddof=1, skipna=False)
    return xr.Dataset({"estimate": estimate, "sd": sd, "lower": lower, "upper": upper})


def exceedance(surface: xr.Dataset, threshold: float, transform: Transform) -> xr.DataArray:
    mean, sd = transform.normal(surface["estimate"], surface["sd"])
    probability = ndtr((mean - transform.of_surface(threshold)) / sd).drop_attrs(deep=False)
    name = f"probability of {surface['estimate'].long_name} above {threshold:g}"
    return probability.rename("probability").assign_attrs(long_name=name, units="1")
