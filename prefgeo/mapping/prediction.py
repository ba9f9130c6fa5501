"""What a fit says of the surface: estimates, draws, exceedance, gradients and area means."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp
import shapely
import xarray as xr

from prefgeo.errors import InputError, warn
from prefgeo.field import Part, Points, Values
from prefgeo.geo import Regions
from prefgeo.inference import Z95, Posterior
from prefgeo.mapping.model import Model
from prefgeo.mapping.position_error import position_variance
from prefgeo.mapping.targets import MAX_CELLS, Targets, at_sea, land_at, map_day

POORLY_INFORMED = 0.8  # the share of the fields' variance that the data leave unexplained
_QUADRATURE_POINTS = 40_000


def estimate(
    model: Model, posterior: Posterior, targets: Targets, *, observation: bool, parameter_uncertainty: bool
) -> dict[str, xr.DataArray]:
    tracks, values = model.tracks, posterior.estimates.values
    surface = model.surface.at(targets.points)
    resolved = posterior.variance(surface, parameter_uncertainty=False)
    of_fields = resolved + _unresolved(model.surface.parts, model, values, targets.points, resolved)
    variance = of_fields + _unresolved(model.errors, model, values, targets.points, resolved)
    if parameter_uncertainty:
        variance += posterior.from_parameters([surface])[:, 0, 0]
    if observation:
        variance += _measurement_variance(model, posterior, targets)
    unexplained = of_fields / model.surface.variance(values)

    name, units = model.quantity, units_of(model)
    standard = tracks.standard_name
    return {
        "estimate": targets.shaped(
            posterior.mean(surface),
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
            unexplained > POORLY_INFORMED,
            long_name="the data say little here, and the estimate is mostly trend",
        ),
    }


def _unresolved(
    parts: Sequence[Part], model: Model, values: Values, points: Points, resolved: np.ndarray
) -> np.ndarray:
    """What these parts leave out, at points where the posterior variance of what they hold is `resolved`."""
    unexplained = np.minimum(resolved / model.surface.variance(values), 1)
    total = np.zeros(len(points))
    for part in parts:
        total += part.unresolved_variance(points, values, unexplained)
    return total


def _measurement_variance(model: Model, posterior: Posterior, targets: Targets) -> np.ndarray | float:
    """How far a new measurement lies from the true surface at the place where it is thought to be."""
    values = posterior.estimates.values
    variance = model.measurements.likelihood.variance(values)
    variance += sum(part.variance(values) for part in model.errors if not part.is_ocean)
    covariance = targets.position_covariance
    if covariance is None:
        covariance = model.measurements.usual_position_error
    if covariance is None:
        return variance
    return variance + position_variance(model, posterior, targets.points, covariance)


def draws(
    model: Model, posterior: Posterior, targets: Targets, count: int, seed: Any, fine: bool
) -> xr.DataArray:
    if not 1 <= count <= 8 * MAX_CELLS / max(len(targets.used), len(posterior.mode)):
        raise InputError(
            f"Cannot make {count:,} draws of {len(targets.used):,} places. Ask for fewer, or a coarser grid."
        )
    rng, values = np.random.default_rng(seed), posterior.estimates.values
    surface = model.surface.at(targets.points)
    drawn = posterior.draw(surface, count, rng)
    if fine:
        resolved = posterior.variance(surface, parameter_uncertainty=False)
        variance = _unresolved(model.parts, model, values, targets.points, resolved)
        drawn += np.sqrt(variance) * rng.standard_normal(drawn.shape)
    return targets.shaped(drawn, "draw", long_name=model.quantity, **units_of(model)).rename("draws")


def gradient(model: Model, posterior: Posterior, targets: Targets) -> dict[str, xr.DataArray]:
    if not model.surface.has_gradient:
        raise InputError("A field of smoothness 1 has no gradient. Fit with smoothness 2.")
    tracks, components = model.tracks, model.surface.gradient(targets.points.xy, targets.points.days)
    mean, covariance = (
        np.column_stack([posterior.mean(c) for c in components]),
        posterior.covariance(components),
    )
    if tracks.projection is not None:
        to_ground = tracks.projection.jacobian(*tracks.projection.to_lonlat(targets.points.xy)).mT
        mean, covariance = np.einsum("rij,rj->ri", to_ground, mean), to_ground @ covariance @ to_ground.mT
    magnitude = np.linalg.norm(mean, axis=1)
    along = np.einsum("ri,rij,rj->r", mean, covariance, mean) / np.maximum(magnitude**2, np.finfo(float).tiny)
    name = f"gradient of {model.quantity}"
    units = {"units": f"{tracks.units} km-1"} if tracks.units and tracks.projection else {}
    return {
        "estimate": targets.shaped(magnitude, long_name=f"magnitude of the {name}", **units),
        "sd": targets.shaped(
            np.sqrt(along), long_name=f"standard deviation of the magnitude of the {name}", **units
        ),
        "eastward": targets.shaped(mean[:, 0], long_name=f"eastward {name}", **units),
        "northward": targets.shaped(mean[:, 1], long_name=f"northward {name}", **units),
    }


def area_means(model: Model, posterior: Posterior, polygons: Any, time: Any) -> pd.DataFrame:
    regions = polygons if isinstance(polygons, Regions) else Regions(polygons)
    projection = model.tracks.projection
    day, mask_land, rows = map_day(model.tracks, time), at_sea(model.tracks), {}
    for name, shape in regions.in_plane(projection, overlapping=True).items():
        xy, areas = _quadrature(shape)
        wet = ~land_at(model, xy) if mask_land else np.ones(len(xy), bool)
        points = Points(xy, None if day is None else np.full(len(xy), day))
        used = wet & model.surface.covers(points)
        if not used.any():
            raise InputError(f"The polygon {name!r} holds no water inside the mesh. Check its coordinates.")
        if (left_out := 1 - areas[used].sum() / areas[wet].sum()) > 0.01:
            warn(
                f"{left_out:.0%} of {name!r} lies outside the mesh or lacks a covariate, and is left out of its mean."
            )
        xy, areas = xy[used], areas[used]
        areas = areas / projection.scale(*projection.to_lonlat(xy)) ** 2 if projection else areas
        mean = model.surface.at(points[used]).mixed(sp.csr_array([areas / areas.sum()]))
        value, se = posterior.mean(mean).item(), np.sqrt(posterior.joint_covariance(mean).item())
        rows[name] = value, se, value - Z95 * se, value + Z95 * se, model.tracks.units, areas.sum()
    columns = ["estimate", "se", "lower", "upper", "unit", "area"]
    return pd.DataFrame.from_dict(rows, orient="index", columns=columns).rename_axis("region")


def units_of(model: Model) -> Mapping[str, str]:
    return {"units": model.tracks.units} if model.tracks.units else {}


def _quadrature(shape: shapely.Geometry) -> tuple[np.ndarray, np.ndarray]:
    """The midpoints of a fine lattice over each part of a polygon, and the area that each stands for."""
    points, areas = [np.empty((0, 2))], [np.empty(0)]
    for part in shapely.get_parts(shape)[shapely.area(shapely.get_parts(shape)) > 0]:
        west, south, east, north = part.bounds
        side = int(min(np.sqrt(_QUADRATURE_POINTS * (east - west) * (north - south) / shape.area), 1000)) + 1
        lattice = (west, south) + (np.indices((side, side)).reshape(2, -1).T + 0.5) / side * (
            east - west,
            north - south,
        )
        inside = lattice[shapely.contains_xy(part, *lattice.T)]
        points.append(inside if len(inside) else shapely.get_coordinates(part.representative_point()))
        areas.append(np.full(len(points[-1]), part.area / len(points[-1])))
    return np.vstack(points), np.concatenate(areas)
