"""Geostrophic velocity, from the gradient of mapped dynamic height."""

from itertools import product
from typing import Any

import numpy as np
import shapely
import xarray as xr

from prefgeo.errors import InputError, warn
from prefgeo.geo import ELLIPSOID
from prefgeo.mapping.predict.gradients import gradient_moments
from prefgeo.mapping.predict.quantities import Label
from prefgeo.mapping.predict.targets import Targets
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.measurement import IDENTITY
from prefgeo.tracks import DYNAMIC_HEIGHT, Tracks, key

_ROTATION = 7.292115e-5  # of the Earth, in radians a second
_EQUATORIAL = 5.0  # degrees of latitude, within which the Coriolis force is too weak to balance a slope
_IN_M2_S2 = {"m2s2": 1.0, "jkg": 1.0, "dynm": 10.0, "m": 9.81}


def currents(column: WaterColumn, targets: Targets) -> dict[str, xr.DataArray]:
    mean, covariance = _velocity(column, targets)
    error = _error_of_speed(mean, covariance)
    found = _described(column, targets, "speed", "speed_sd", np.hypot(*mean), error, "geostrophic speed")
    for axis, name in enumerate(["eastward", "northward"]):
        sd = np.sqrt(covariance[axis, axis])
        names = f"{name} geostrophic velocity", f"geostrophic_{name}_sea_water_velocity"
        found |= _described(column, targets, name, f"{name}_sd", mean[axis], sd, *names)
    return found


def currents_across(
    column: WaterColumn, targets: Targets, line: Any, distance: np.ndarray
) -> dict[str, xr.DataArray]:
    """Positive to the left. The targets are at each `distance` in km along the line."""
    mean, covariance = _velocity(column, targets)
    heading = np.resize(_headings(line, distance), len(targets))
    left = np.array([-np.cos(heading), np.sin(heading)])
    across = np.einsum("in,irn->rn", left, mean)
    sd = np.sqrt(np.einsum("in,ijrn,jn->rn", left, covariance, left))
    found = _described(column, targets, "estimate", "sd", across, sd, "leftward geostrophic velocity")
    return {name: array.rename(point="distance") for name, array in found.items()}


def dynamic_height_in(column: WaterColumn) -> Tracks:
    """The data of a fit from which currents can be had."""
    tracks = next(
        (model.tracks for model in column.models if is_dynamic_height(model.tracks)), column.whole.tracks
    )
    require_dynamic_height(tracks)
    if column.transform(str(tracks.variable)) != IDENTITY:
        raise InputError("Currents need dynamic height as it is. Fit it with transform='none'.")
    return tracks


def is_dynamic_height(tracks: Tracks) -> bool:
    return key(tracks.variable) == key(DYNAMIC_HEIGHT)


def require_dynamic_height(tracks: Tracks) -> None:
    if not is_dynamic_height(tracks):
        raise InputError(
            f"Currents come from dynamic height, and these data are of {tracks.variable}. "
            "Read the casts with variable='dynamic_height', and fit those."
        )
    if tracks.projection is None:
        raise InputError("Currents depend on latitude, and these data are planar. Read them with crs.")
    if key(tracks.units) not in _IN_M2_S2:
        raise InputError(
            f"Currents need dynamic height in m2 s-2, J/kg, dyn m or m, but its unit is {tracks.units or 'not given'}. "
            "State one in the column's name, like 'dynamic_height (m2 s-2)'."
        )


def _velocity(column: WaterColumn, targets: Targets) -> tuple[np.ndarray, np.ndarray]:
    """East and north in m/s: the mean (2, depths, results), and the covariance (2, 2, depths, results)."""
    tracks = dynamic_height_in(column)
    assert tracks.projection is not None
    lat = np.resize(tracks.projection.to_lonlat(targets.xy)[1], len(targets))
    is_equatorial = np.abs(lat) < _EQUATORIAL - 1e-6
    if count := (is_equatorial & targets.is_defined).reshape(-1, len(targets.xy)).any(axis=0).sum():
        warn(
            f"{count:,} of {len(targets.xy):,} places lie within {_EQUATORIAL:g}° of the equator, where currents "
            "are not geostrophic, and are NaN."
        )
    coriolis = np.where(is_equatorial, np.nan, 2 * _ROTATION * np.sin(np.radians(lat)))
    factor = _IN_M2_S2[key(tracks.units)] / 1000 / coriolis
    slope = gradient_moments(column, str(tracks.variable), targets)
    mean = np.array([-slope["northward"], slope["eastward"]])
    both = -slope["cov_east_north"]
    return factor * mean, factor**2 * np.array([[slope["var_north"], both], [both, slope["var_east"]]])


def _error_of_speed(mean: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Its root mean square, by Gauss-Hermite quadrature. Where the flow is weak, errors across it count too."""
    east_sd = np.sqrt(covariance[0, 0])
    shared = covariance[0, 1] / east_sd
    own = np.sqrt(np.maximum(covariance[1, 1] - shared**2, 0))
    nodes, weights = np.polynomial.hermite_e.hermegauss(8)
    speed, total = np.hypot(*mean), np.zeros(east_sd.shape)
    for (a, of_a), (b, of_b) in product(zip(nodes, weights / weights.sum(), strict=True), repeat=2):
        total += of_a * of_b * (np.hypot(mean[0] + a * east_sd, mean[1] + a * shared + b * own) - speed) ** 2
    return np.sqrt(total)


def _headings(line: Any, distance: np.ndarray) -> np.ndarray:
    """In radians clockwise from north. A geodesic's changes along it."""
    corners = shapely.get_coordinates(shapely.remove_repeated_points(shapely.LineString(line)))
    headings, _, metres = ELLIPSOID.inv(*corners[:-1].T, *corners[1:].T)
    starts = np.cumsum(metres) - metres
    leg = np.searchsorted(starts, 1000 * distance, side="right") - 1
    lon, lat = corners[leg].T
    return np.radians(ELLIPSOID.fwd(lon, lat, headings[leg], 1000 * distance - starts[leg])[2] + 180)


def _described(
    column: WaterColumn,
    targets: Targets,
    name: str,
    sd_name: str,
    mean: np.ndarray,
    sd: np.ndarray,
    words: str,
    standard_name: str | None = None,
) -> dict[str, xr.DataArray]:
    reference = (dynamic_height_in(column).long_name or "").removeprefix("dynamic height")
    label = Label(words + targets.depths.words + reference, "m s-1")
    of_mean, of_sd = label.attrs() | {"ancillary_variables": sd_name}, label.attrs("standard deviation of ")
    if standard_name:
        of_mean["standard_name"] = standard_name
        of_sd["standard_name"] = f"{standard_name} standard_error"
    return {name: targets.shaped(mean, **of_mean), sd_name: targets.shaped(sd, **of_sd)}
