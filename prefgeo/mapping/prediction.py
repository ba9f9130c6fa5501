"""What a fit says of the surface: estimates, draws and gradients."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.field import Part, Values
from prefgeo.inference import Posterior, numerics
from prefgeo.mapping.grids import MAX_CELLS
from prefgeo.mapping.model import Model
from prefgeo.mapping.position_error import in_lengths, position_variance
from prefgeo.mapping.targets import Means, Targets

POORLY_INFORMED = 0.8  # the share of the fields' variance that the data leave unexplained


def estimate(
    model: Model, posterior: Posterior, targets: Targets, *, observation: bool, parameter_uncertainty: bool
) -> dict[str, xr.DataArray]:
    batches = [_moments(model, posterior, means, parameter_uncertainty) for means in targets.means.batches()]
    mean, variance, poorly_informed = (np.concatenate(each) for each in zip(*batches, strict=True))
    if observation:
        variance += _measurement_variance(model, posterior, targets)

    name, units, standard = model.quantity, units_of(model), model.tracks.standard_name
    variables = {
        "estimate": targets.shaped(
            mean,
            long_name=name,
            **units,
            **({"standard_name": standard} if standard else {}),
            ancillary_variables="sd poorly_informed",
        ),
        "sd": targets.shaped(
            np.sqrt(variance),
            long_name=f"standard deviation of {'a measurement of ' * observation}{name}",
            **units,
            **({"standard_name": f"{standard} standard_error"} if standard else {}),
        ),
        "poorly_informed": targets.shaped(
            poorly_informed, long_name="the data say little here, and the estimate is mostly trend"
        ),
    }
    if (atlas := model.trend.background(targets.means.points)) is not None:
        anomaly = mean - targets.means.mean(atlas)
        variables["anomaly"] = targets.shaped(anomaly, long_name=f"anomaly of {name} from the atlas", **units)
    return variables


def _moments(
    model: Model, posterior: Posterior, means: Means, parameter_uncertainty: bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean and variance of each result, and whether it is poorly informed."""
    values = posterior.estimates.values
    surface = means.of(model.surface.at(means.points))
    resolved = posterior.variance(surface, parameter_uncertainty=False)
    of_fields = resolved + _unresolved(model.surface.parts, model, values, means, resolved)
    variance = of_fields + _unresolved(model.errors, model, values, means, resolved)
    if parameter_uncertainty:
        variance += posterior.from_parameters([surface])[:, 0, 0]
    moments = means.points[: means.moments].days
    places = means.points[:: means.moments] if means.moments > 1 else means.points
    prior = sum(
        part.variance_of_mean(values, moments) * part.relative_variance(places)
        for part in model.surface.parts
    )
    is_unseen = means.mean(model.trend.in_unseen_season(means.points)) > 0.5
    return posterior.mean(surface), variance, (of_fields > POORLY_INFORMED * prior) | is_unseen


def _unresolved(
    parts: Sequence[Part], model: Model, values: Values, means: Means, resolved: np.ndarray
) -> np.ndarray:
    """What these parts leave out, where the posterior variance of what they hold is `resolved`."""
    unexplained = np.repeat(np.minimum(resolved / model.surface.variance(values), 1), means.moments)
    total = np.zeros(len(means))
    for part in parts:
        if means.moments == 1:
            total += part.unresolved_variance(means.points, values, unexplained)
        else:
            total += part.unresolved_variance_of_means(means.points, values, unexplained, means.averaging)
    return total


def _measurement_variance(model: Model, posterior: Posterior, targets: Targets) -> np.ndarray | float:
    """How far a new measurement lies from the true surface at the place where it is thought to be."""
    if targets.means.moments > 1:
        raise InputError(
            "A measurement is made at one time, so observation cannot go with a period. Leave one out."
        )
    values = posterior.estimates.values
    noise = model.measurements
    variance = noise.likelihood.variance(values) * targets.means.points.factor(noise.local_sd) ** 2
    variance += sum(part.variance(values) for part in model.errors if not part.is_ocean)
    covariance = model.measurements.usual_position_error
    if targets.position_covariance is not None:
        covariance = in_lengths(targets.position_covariance, targets.means.points)
    if covariance is None:
        return variance
    return variance + position_variance(model, posterior, targets.means.points, covariance)


def draws(
    model: Model, posterior: Posterior, targets: Targets, count: int, seed: Any, fine: bool
) -> xr.DataArray:
    means = targets.means
    if not 1 <= count <= 8 * MAX_CELLS / max(len(targets.used) * means.moments, len(posterior.mode)):
        raise InputError(
            f"Cannot make {count:,} draws of {len(targets.used):,} places. Ask for fewer, or a coarser grid."
        )
    rng, values = np.random.default_rng(seed), posterior.estimates.values
    surface = means.of(model.surface.at(means.points))
    drawn, independent = posterior.draw(surface, count, rng), []
    for part in model.parts:
        root = part.unresolved_root(means.points) if len(means) else None
        if root is None:
            independent.append(part)
        else:
            with numerics():
                drawn += means.mean(root.matmat(rng.standard_normal((root.shape[1], count)))).T
    if fine:
        resolved = posterior.variance(surface, parameter_uncertainty=False)
        drawn += np.sqrt(_unresolved(independent, model, values, means, resolved)) * rng.standard_normal(
            drawn.shape
        )
    return targets.shaped(drawn, "draw", long_name=model.quantity, **units_of(model)).rename("draws")


def gradient(model: Model, posterior: Posterior, targets: Targets) -> dict[str, xr.DataArray]:
    if not model.surface.has_gradient:
        raise InputError("A field of smoothness 1 has no gradient. Fit with smoothness 2.")
    batches = [_gradient_moments(model, posterior, means) for means in targets.means.batches()]
    mean, covariance = (np.concatenate(each) for each in zip(*batches, strict=True))
    magnitude = np.linalg.norm(mean, axis=1)
    direction = np.where(magnitude[:, None] > 0, mean, 1.0)
    along = np.einsum("ri,rij,rj->r", direction, covariance, direction) / np.sum(direction**2, axis=1)
    tracks, name = model.tracks, f"gradient of {model.quantity}"
    units = {"units": f"{tracks.units} km-1"} if tracks.units and tracks.projection else {}
    return {
        "estimate": targets.shaped(magnitude, long_name=f"magnitude of the {name}", **units),
        "sd": targets.shaped(
            np.sqrt(along), long_name=f"standard deviation of the magnitude of the {name}", **units
        ),
        "eastward": targets.shaped(mean[:, 0], long_name=f"eastward {name}", **units),
        "northward": targets.shaped(mean[:, 1], long_name=f"northward {name}", **units),
    }


def _gradient_moments(model: Model, posterior: Posterior, means: Means) -> tuple[np.ndarray, np.ndarray]:
    """The gradient's mean and covariance, eastward and northward."""
    points, projection = means.points, model.tracks.projection
    components = [means.of(component) for component in model.surface.gradient_at(points)]
    mean = np.column_stack([posterior.mean(component) for component in components])
    covariance = posterior.covariance(components) + means.mean(model.surface.unresolved_gradient(points))
    if projection is None:
        return mean, covariance
    xy = points.xy[:: means.moments]
    to_ground = projection.jacobian(*projection.to_lonlat(xy)).mT / points.domain.scale(xy)[:, None, None]
    return np.einsum("rij,rj->ri", to_ground, mean), to_ground @ covariance @ to_ground.mT


def units_of(model: Model) -> Mapping[str, str]:
    return {"units": model.tracks.units} if model.tracks.units else {}
