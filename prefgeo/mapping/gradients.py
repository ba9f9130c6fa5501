"""The surface's gradient, for finding fronts."""

from functools import partial

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.inference import Posterior
from prefgeo.mapping.model import Model
from prefgeo.mapping.prediction import Label
from prefgeo.mapping.targets import Means, Targets


def moments(model: Model, posterior: Posterior, targets: Targets) -> tuple[np.ndarray, np.ndarray]:
    """The mean (n, 2) and the covariance (n, 2, 2), along x and y."""
    if not model.surface.has_gradient:
        raise InputError("A field of smoothness 1 has no gradient. Fit with smoothness 2.")
    means, covariances = zip(*targets.means.in_batches(partial(_moments, model, posterior)), strict=True)
    return np.concatenate(means), np.concatenate(covariances)


def of_atlas(model: Model, means: Means) -> np.ndarray:
    """Zero if there is none."""
    if model.trend.expected is None:
        return np.zeros((len(means), 2))
    return means.mean((model.trend.slopes(means.points) @ model.trend.expected).T)


def labelled(
    mean: np.ndarray, covariance: np.ndarray, model: Model, targets: Targets, of_what: Label, *leading: str
) -> dict[str, xr.DataArray]:
    projection, units = model.tracks.projection, ""
    if projection is not None:
        xy = targets.means.points.xy[:: targets.means.moments]
        to_ground = (
            projection.jacobian(*projection.to_lonlat(xy)).mT / model.tracks.domain.scale(xy)[:, None, None]
        )
        mean, covariance = (to_ground @ mean[..., None])[..., 0], to_ground @ covariance @ to_ground.mT
        units = of_what.units and f"{of_what.units} km-1"
    magnitude = np.linalg.norm(mean, axis=-1)
    direction = np.where(magnitude[..., None] > 0, mean, 1.0)
    along = np.einsum("...i,...ij,...j->...", direction, covariance, direction) / np.sum(
        direction**2, axis=-1
    )
    found = {
        "estimate": (magnitude, "magnitude of the "),
        "sd": (np.sqrt(along), "standard deviation of the magnitude of the "),
        "eastward": (mean[..., 0], "eastward "),
        "northward": (mean[..., 1], "northward "),
    }
    label = Label(f"gradient of {of_what.name}", units)
    return {
        name: targets.shaped(values, *leading, **label.attrs(words))
        for name, (values, words) in found.items()
    }


def _moments(model: Model, posterior: Posterior, means: Means) -> tuple[np.ndarray, np.ndarray]:
    components = [means.of(component) for component in model.surface.gradient_at(means.points)]
    mean = np.column_stack([posterior.mean(component) for component in components])
    return mean, posterior.covariance(components) + means.mean(
        model.surface.unresolved_gradient(means.points)
    )
