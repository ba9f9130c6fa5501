"""The estimate and its standard deviation."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.mixing import Mixing
from prefgeo.mapping.predict.moments import Moments, moments
from prefgeo.mapping.predict.pointwise import of_each_level
from prefgeo.mapping.predict.quantities import Quantity
from prefgeo.mapping.predict.targets import Means, Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY
from prefgeo.parallel import HERE, Workers

_POORLY_INFORMED = 0.8  # the share of the fields' variance that the data leave unexplained


def maps(
    column: WaterColumn,
    quantities: Mapping[str, Quantity],
    targets: Targets,
    *,
    observation: bool = False,
    parameter_uncertainty: bool = True,
    workers: Workers = HERE,
) -> dict[str, xr.DataArray]:
    """Several quantities come under their own names."""
    if observation and targets.moments > 1:
        raise InputError(
            "A measurement is made at one time, so observation cannot go with a period. Leave one out."
        )
    column_asked = replace(column, as_measured=True) if observation else column
    find = partial(moments, observation=observation, parameter_uncertainty=parameter_uncertainty)

    def some(means: Means, depths: Depths) -> dict[tuple[str, str], np.ndarray]:
        of_levels = Moments(*of_each_level(column, find, means, workers))
        mixing = Mixing(column_asked, means, depths, of_casts="point" in targets.dims)
        found: dict[tuple[str, str], np.ndarray] = {}
        for name, quantity in quantities.items():
            mixed = mixing.moments(quantity, of_levels)
            transform = quantity.transform
            sd = np.sqrt(mixed.variance + mixed.noise + mixed.of_tag)
            found |= {(name, kind): values for kind, values in transform.summary(mixed.mean, sd).items()}
            found[name, "poorly_informed"] = (
                mixed.of_fields > _POORLY_INFORMED * mixed.prior
            ) | mixed.is_unlike_data
            found[name, "anomaly"] = transform.back(mixed.mean) - transform.back(mixed.atlas)
        return found

    variables = {}
    for (name, kind), values in targets.gathered(some, len(column)).items():
        if kind == "anomaly" and not np.isfinite(values).any():
            continue
        prefix = f"{name}_" if len(quantities) > 1 else ""
        attrs = _attributes(quantities[name], targets, prefix, observation)[kind]
        array = targets.shaped(values, **attrs).assign_coords(quantities[name].coords)
        variables[name if prefix and kind == "estimate" else prefix + kind] = array
    return variables


def on_model_scale(
    column: WaterColumn, quantity: Quantity, targets: Targets
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the sd, each (depths, results)."""
    found = maps(column, {"": quantity._replace(transform=IDENTITY)}, targets)
    mean, sd = (found[name].transpose(*targets.depths.dims, *targets.dims) for name in ("estimate", "sd"))
    return mean.values.reshape(-1, len(targets)), sd.values.reshape(-1, len(targets))


def _attributes(
    quantity: Quantity, targets: Targets, prefix: str, observation: bool
) -> dict[str, dict[str, str]]:
    label = quantity.label_at(targets)
    of_estimate = label.attrs()
    of_sd = label.attrs(f"standard deviation of {'a measurement of ' * observation}")
    if label.standard_name:
        of_estimate["standard_name"] = label.standard_name
        of_sd["standard_name"] = f"{label.standard_name} standard_error"
    if quantity.transform != IDENTITY:
        of_estimate |= {"statistic": "median", "transform": quantity.transform.name}
        of_sd["transform"] = quantity.transform.name
    return {
        "estimate": of_estimate | {"ancillary_variables": f"{prefix}sd {prefix}poorly_informed"},
        "sd": of_sd,
        "lower": label.attrs("lower end of the 95% interval of ") | {"statistic": "2.5% quantile"},
        "upper": label.attrs("upper end of the 95% interval of ") | {"statistic": "97.5% quantile"},
        "mean": label.attrs("expected value of ") | {"statistic": "mean"},
        "poorly_informed": {"long_name": "the data say little here, and the estimate is mostly trend"},
        "anomaly": label.attrs("anomaly of ", " from the atlas"),
    }
