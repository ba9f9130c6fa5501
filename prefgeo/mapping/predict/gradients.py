"""The surface's gradient, for finding fronts."""

import numpy as np
import xarray as xr

from prefgeo.errors import InputError
from prefgeo.mapping.levels.level import Solved
from prefgeo.mapping.levels.parents import ANOMALY
from prefgeo.mapping.predict.depths import Depths
from prefgeo.mapping.predict.maps import on_model_scale
from prefgeo.mapping.predict.pointwise import of_each_level
from prefgeo.mapping.predict.quantities import Label, quantity_named
from prefgeo.mapping.predict.targets import Means, Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY
from prefgeo.parallel import HERE
from prefgeo.tracks import Tracks

_WORDS = {
    "estimate": "magnitude of the ",
    "sd": "standard deviation of the magnitude of the ",
    "eastward": "eastward ",
    "northward": "northward ",
}


def gradient_moments(column: WaterColumn, variable: str, targets: Targets) -> dict[str, np.ndarray]:
    """On the model's scale, each (depths, results)."""
    if not column.whole.surface.has_gradient:
        raise InputError("A field of smoothness 1 has no gradient. Fit with smoothness 2.")
    tracks = column.whole.tracks
    count = len(column.levels)

    def some(means: Means, depths: Depths) -> dict[str, np.ndarray]:
        """The constants are the same everywhere, and so have no gradient."""
        own, covariances, atlas = of_each_level(column, _of_level, means, HERE)
        weights = depths.interpolation(column, variable)
        weights = weights[..., :count]
        loadings = weights @ column.loadings[ANOMALY][:count, :count]
        mean = np.einsum("rnk,kni->rni", weights, atlas) + np.einsum("rnk,kni->rni", loadings, own - atlas)
        return _on_the_ground(mean, np.einsum("rnk,knij->rnij", loadings**2, covariances), means.xy, tracks)

    return targets.gathered(some, len(column))


def gradients(column: WaterColumn, variable: str, targets: Targets) -> dict[str, xr.DataArray]:
    tracks = column.whole.tracks
    quantity = quantity_named(column, variable)
    of_what = quantity.label_at(targets)
    label = Label(
        f"gradient of {of_what.name}", f"{of_what.units} km-1" if tracks.projection and of_what.units else ""
    )
    found = {
        name: each for name, each in gradient_moments(column, variable, targets).items() if name in _WORDS
    }
    if quantity.transform != IDENTITY:
        found = _of_exponential(found, quantity.transform.summary(*on_model_scale(column, quantity, targets)))
    return {name: targets.shaped(values, **label.attrs(_WORDS[name])) for name, values in found.items()}


def _of_exponential(of_log: dict[str, np.ndarray], surface: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The gradient is the surface times that of its logarithm. The errors of the two are taken as independent."""
    variance = (surface["mean"] * of_log["sd"]) ** 2 + surface["sd"] ** 2 * (
        of_log["sd"] ** 2 + of_log["estimate"] ** 2
    )
    return {name: surface["estimate"] * values for name, values in of_log.items()} | {"sd": np.sqrt(variance)}


def _of_level(solved: Solved, means: Means) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Along x and y: the mean (n, 2), the covariance (n, 2, 2), and the atlas's gradient (n, 2)."""
    model, posterior = solved
    components = [means.of(component) for component in model.surface.gradient_at(means.points)]
    mean = np.column_stack([posterior.mean(component) for component in components])
    covariance = posterior.covariance(components) + means.mean(
        model.surface.unresolved_gradient(means.points)
    )
    return mean, covariance, means.mean(model.trend.background_slopes(means.points).T)


def _on_the_ground(
    mean: np.ndarray, covariance: np.ndarray, xy: np.ndarray, tracks: Tracks
) -> dict[str, np.ndarray]:
    if (projection := tracks.projection) is not None:
        turn = projection.jacobian(*projection.to_lonlat(xy)).mT / tracks.domain.scale(xy)[:, None, None]
        mean = (turn @ mean[..., None])[..., 0]
        covariance = turn @ covariance @ turn.mT
    magnitude = np.linalg.norm(mean, axis=-1)
    direction = np.where(magnitude[..., None] > 0, mean, 1.0)
    along = np.einsum("...i,...ij,...j->...", direction, covariance, direction) / np.sum(
        direction**2, axis=-1
    )
    return {
        "estimate": magnitude,
        "sd": np.sqrt(along),
        "eastward": mean[..., 0],
        "northward": mean[..., 1],
        "var_east": covariance[..., 0, 0],
        "var_north": covariance[..., 1, 1],
        "cov_east_north": covariance[..., 0, 1],
    }
