"""What a fit says of the surface: estimates and draws."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from prefgeo import progress
from prefgeo.errors import InputError
from prefgeo.field import Part, Values
from prefgeo.inference import Posterior, numerics
from prefgeo.mapping.grids import MAX_CELLS
from prefgeo.mapping.model import Model
from prefgeo.mapping.position_error import in_lengths, position_variance
from prefgeo.mapping.targets import Means, Targets

POORLY_INFORMED = 0.8  # the share of the fields' variance that the data leave unexplained


class Label(NamedTuple):
    """What a result is of."""

    name: str
    units: str = ""
    standard_name: str | None = None

    @classmethod
    def of(cls, model: Model) -> "Label":
        return cls(model.quantity, model.tracks.units, model.tracks.standard_name)

    def attrs(self, before: str = "", after: str = "") -> dict[str, Any]:
        return {"long_name": f"{before}{self.name}{after}"} | ({"units": self.units} if self.units else {})


class Moments(NamedTuple):
    """For each result. `of_fields` is the variance that the data leave of the fields' `prior` one.

    `noise` and `of_tag` are what a measurement adds to `variance`, if it was asked for. With no atlas, `atlas` is NaN.
    """

    mean: np.ndarray
    variance: np.ndarray
    noise: np.ndarray
    of_tag: np.ndarray
    of_fields: np.ndarray
    prior: np.ndarray
    unseen_season: np.ndarray
    atlas: np.ndarray


def moments(
    model: Model, posterior: Posterior, targets: Targets, *, observation: bool, parameter_uncertainty: bool
) -> Moments:
    find = partial(_moments, model, posterior, parameter_uncertainty=parameter_uncertainty)
    batches = targets.means.in_batches(find)
    found = Moments(*(np.concatenate(each) for each in zip(*batches, strict=True)))
    if not observation:
        return found
    of_tag = sum(part.variance(posterior.estimates.values) for part in model.errors if not part.is_ocean)
    return found._replace(noise=_noise_variance(model, posterior, targets), of_tag=found.of_tag + of_tag)


def labelled(
    found: Moments, targets: Targets, label: Label, *leading: str, observation: bool = False
) -> dict[str, xr.DataArray]:
    of_mean, of_sd = label.attrs(), label.attrs(f"standard deviation of {'a measurement of ' * observation}")
    if label.standard_name:
        of_mean["standard_name"] = label.standard_name
        of_sd["standard_name"] = f"{label.standard_name} standard_error"
    is_poor = (found.of_fields > POORLY_INFORMED * found.prior) | found.unseen_season
    variables = {
        "estimate": targets.shaped(found.mean, *leading, **of_mean, ancillary_variables="sd poorly_informed"),
        "sd": targets.shaped(np.sqrt(found.variance + found.noise + found.of_tag), *leading, **of_sd),
        "poorly_informed": targets.shaped(
            is_poor, *leading, long_name="the data say little here, and the estimate is mostly trend"
        ),
    }
    if np.isfinite(found.atlas).any():
        of_anomaly = label.attrs("anomaly of ", " from the atlas")
        variables["anomaly"] = targets.shaped(found.mean - found.atlas, *leading, **of_anomaly)
    return variables


def _moments(model: Model, posterior: Posterior, means: Means, parameter_uncertainty: bool) -> Moments:
    values, zeros = posterior.estimates.values, np.zeros(len(means))
    surface = means.of(model.surface.at(means.points))
    progress.tick()
    resolved = posterior.variance(surface, parameter_uncertainty=False)
    of_fields = resolved + _unresolved(model.surface.parts, model, values, means, resolved)
    variance = of_fields + _unresolved(model.errors, model, values, means, resolved)
    if parameter_uncertainty:
        variance += posterior.from_parameters([surface])[:, 0, 0]
    days = means.points[: means.moments].days
    places = means.points[:: means.moments] if means.moments > 1 else means.points
    prior = zeros + sum(
        (
            part.variance_of_mean(values, days) * part.relative_variance(places)
            for part in model.surface.parts
        ),
        zeros,
    )
    is_unseen = means.mean(model.trend.in_unseen_season(means.points)) > 0.5
    return Moments(
        posterior.mean(surface), variance, zeros, zeros, of_fields, prior, is_unseen, atlas_at(model, means)
    )


def atlas_at(model: Model, means: Means) -> np.ndarray:
    atlas = model.trend.background(means.points)
    return np.full(len(means), np.nan) if atlas is None else means.mean(atlas)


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


def _noise_variance(model: Model, posterior: Posterior, targets: Targets) -> np.ndarray:
    """How far a new measurement lies from the true surface at the place where it is thought to be."""
    if targets.means.moments > 1:
        raise InputError(
            "A measurement is made at one time, so observation cannot go with a period. Leave one out."
        )
    values = posterior.estimates.values
    noise = model.measurements
    variance = noise.likelihood.variance(values) * targets.means.points.factor(noise.local_sd) ** 2
    covariance = model.measurements.usual_position_error
    if targets.position_covariance is not None:
        covariance = in_lengths(targets.position_covariance, targets.means.points)
    if covariance is None:
        return variance
    return variance + position_variance(model, posterior, targets.means.points, covariance)


def require_few_draws(count: int, size: int, targets: Targets) -> None:
    if not 1 <= count <= 8 * MAX_CELLS / size:
        raise InputError(
            f"Cannot make {count:,} draws of {len(targets.used):,} places. Ask for fewer, or a coarser grid."
        )


def draws(
    model: Model, posterior: Posterior, targets: Targets, count: int, seed: Any, fine: bool
) -> np.ndarray:
    means = targets.means
    require_few_draws(count, max(len(targets.used) * means.moments, len(posterior.mode)), targets)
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
    return drawn
