"""From the options of `fit` to a model with nothing left to choose."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from prefgeo.atlas import SeaFloor
from prefgeo.errors import InputError
from prefgeo.field import (
    Atlas,
    Implied,
    Matern,
    Part,
    Points,
    Regressor,
    modified,
    names_default,
    regressors_of,
    require_defined,
    unmodified,
)
from prefgeo.inference import Parameter
from prefgeo.mapping.build import alignment, defaults
from prefgeo.mapping.build.calibrating import calibration_of, can_be_calibrated
from prefgeo.mapping.build.dropped import without_false_fixes
from prefgeo.mapping.build.known_sea import KnownSea
from prefgeo.mapping.build.meshes import Places
from prefgeo.mapping.build.noise_option import noise_of, stated_for_others
from prefgeo.mapping.build.options import Options
from prefgeo.mapping.build.priors import Priors
from prefgeo.mapping.build.scale import transform_for
from prefgeo.mapping.build.screening import Screening
from prefgeo.mapping.model import Model
from prefgeo.measurement import IDENTITY, Calibration, Fault, Measurements, Normal, Transform
from prefgeo.sampling import Sampler
from prefgeo.tracks import Tracks, are_stations

_UNKNOWN_NOISE = Normal(Parameter("noise_sd", 1.0, "log"))  # until screening has given the priors


def built(
    tracks: Tracks,
    others: Mapping[str, Tracks],
    options: Options,
    covariates: Sequence[Callable[[Tracks], Regressor]] = (),
    *,
    with_sampler: bool = True,
    transform: Transform | None = None,
) -> Model:
    """`covariates` make more regressors from the tracks. A model without the sampler still covers what that needs.

    A `transform` is given if other levels share it.
    """
    stations = options.are_stations(tracks)
    sampler = options.sampler_for(tracks)
    wild = None
    if options.is_screened:
        tracks, others, wild = without_false_fixes(tracks, others)
    tracks = alignment.in_plane_of([options.mesh, *(matern.mesh for matern in options.materns)], tracks)
    others = {name: alignment.beside(tracks, data, name) for name, data in others.items()}

    has_default_fields = options.field is None and defaults.can_change(tracks, others.values(), sampler)
    materns = defaults.changing_fields(tracks) if has_default_fields else _materns(tracks, sampler, options)
    has_nodes = any(matern.on_nodes for matern in materns)
    if options.stationary is False and not has_nodes:
        raise InputError("stationary=False needs a field that changes, or one on nodes. Leave it out.")
    has_own_nodes = options.field is None and has_nodes
    stationary = _or_else(options.stationary, not has_own_nodes)
    if any(matern.changing for matern in materns):
        _require_times(tracks, others)
    is_beside_atlas = has_default_fields and options.atlas is None and names_default(options.trend)
    meshing = replace(options.meshing, is_beside_atlas=is_beside_atlas and defaults.is_sea_water(tracks))
    meshes = meshing.meshes(materns, Places.of(tracks, others, sampler))
    reach = np.vstack([mesh.vertices for mesh in meshes])
    tracks = alignment.without_inland_fixes(tracks, meshes)
    others = {name: alignment.without_inland_fixes(data, meshes) for name, data in others.items()}
    tracks.require_values()
    data_sets = [tracks, *others.values()]
    floor = options.once("floor", lambda: _floor(tracks, options, reach))

    transform = transform or transform_for(data_sets, options)
    fixed, stated = noise_of(tracks, options.noise_sd, transform)
    fixed |= options.fixed or {}
    regressors = [_on_scale(each, transform) for each in _regressors(tracks, others, options, reach)]
    regressors += [make(tracks) for make in covariates]
    track_error = _or_else(options.track_error, defaults.track_error(tracks) and not stations)
    is_usual = has_default_fields and track_error and transform == IDENTITY and options.tag_drift is not False
    calibration = None
    if _or_else(options.calibrate, is_usual and can_be_calibrated(tracks)):
        calibration = calibration_of(tracks, others, options, reach, transform)
    unfitted = partial(Measurements, likelihood=_UNKNOWN_NOISE, transform=transform)
    correction = calibration.correction(tracks) if calibration else None
    unscreened = [unfitted(tracks, stations=stations, stated=stated, correction=correction)]
    for data in others.values():
        unscreened.append(
            unfitted(data, stations=are_stations(data), stated=stated_for_others(data, options.noise_sd))
        )
    screening = Screening(unscreened, regressors, fixed, _or_else(options.heavy_tails, options.is_screened))
    screened = screening.with_parts([])
    own_parts = []
    for request in options.own_parts:
        seen = screened.data_sets[0].screened
        part = Implied.of(unmodified(request).for_data(seen), seen)
        own_parts.append(modified(request, part, data_sets, reach))
    if own_parts:
        screened = screening.with_parts(own_parts)

    priors = screened.priors
    if has_default_fields:
        fields = priors.default_fields(
            materns, meshes, stationary, has_atlas=screened.trend.expected is not None
        )
    else:
        fields = priors.fields(materns, meshes, stationary)
    for number, request in enumerate(options.own_fields):
        fields[number] = modified(request, fields[number], data_sets, reach)
    errors = _errors(
        priors, options, calibration, track_error=track_error, has_default_fields=has_default_fields
    )
    parts = [*fields, *errors]

    trend = screened.trend
    if options.is_screened:
        sea = KnownSea.of(priors.tracks, trend, floor, reach, options)
        sampled = Points.joined([data.points[data.fault == Fault.NONE] for data in screened.data_sets])
        trend = sea.with_limits(trend, sampled, priors.spread, is_packaged=options.atlas is None)
        if has_default_fields and not stationary:
            parts = sea.shaped(parts, sampled)

    noise = priors.noise(with_prior=track_error or has_own_nodes or stated is not None)
    measurements = screened.data_sets[0].with_noise(likelihood=noise)
    return Model(
        [trend, *parts, *screened.doubts, *own_parts],
        measurements,
        {
            name: data.with_noise(likelihood=priors.other_noise(name))
            for name, data in zip(others, screened.data_sets[1:], strict=True)
        },
        sampler.for_data(measurements.screened) if sampler and with_sampler else None,
        fixed,
        wild=wild,
        stationary=stationary,
        starts=screened.starts,
        floor=floor,
        is_sea_water=options.is_screened and defaults.is_sea_water(priors.tracks),
    )


def _floor(tracks: Tracks, options: Options, reach: np.ndarray) -> SeaFloor | None:
    if options.floor is False or (
        options.floor is None and not (tracks.projection and defaults.at_sea(tracks))
    ):
        return None
    if tracks.projection is None:
        raise InputError(
            "A sea floor needs longitudes and latitudes. Read the data with crs, or leave floor out."
        )
    to_lonlat = tracks.projection.to_lonlat
    return SeaFloor.of(options.floor, *to_lonlat(tracks.xy), to_lonlat(reach))


def _regressors(
    tracks: Tracks, others: Mapping[str, Tracks], options: Options, reach: np.ndarray
) -> list[Regressor]:
    default = defaults.trend(tracks, others.values())
    atlas = options.atlas
    if atlas is False:
        default = [word for word in default if word != "atlas"]
        atlas = None
    regressors = regressors_of(
        "default" if options.trend is None else options.trend, tracks, reach, default, atlas
    )
    for name, data in others.items():
        if data.epoch is None and any(each.changes_with_time for each in regressors):
            raise InputError(
                f"The trend changes with time, but {name!r} has no dates. Add them, or change trend."
            )
        require_defined(regressors, Points.of(data))
    return regressors


def _on_scale(regressor: Regressor, transform: Transform) -> Regressor:
    """An atlas is of the variable itself, so it goes the same way as the values."""
    if not isinstance(regressor, Atlas) or transform == IDENTITY:
        return regressor
    array = regressor.grid.array
    on_scale = array.copy(data=transform.of(array.values)(array.values))
    return replace(regressor, grid=replace(regressor.grid, array=on_scale))


def _errors(
    priors: Priors,
    options: Options,
    calibration: Calibration | None,
    *,
    track_error: bool,
    has_default_fields: bool,
) -> list[Part]:
    may_drift = has_default_fields and track_error and len(priors.tracks.names) > 1 and not options.tag_offset
    errors: list[Part] = [priors.track_error()] if track_error else []
    uncorrected = calibration.sensor.usual if calibration and not calibration.anchor else 0.0
    errors += [priors.tag_drift(uncorrected)] if _or_else(options.tag_drift, may_drift) else []
    errors += [priors.tag_offset()] if options.tag_offset else []
    return errors + ([calibration] if calibration else [])


def _require_times(tracks: Tracks, others: Mapping[str, Tracks]) -> None:
    for name, data in {"the tracks": tracks, **{repr(name): data for name, data in others.items()}}.items():
        if data.days is None or (data.epoch is None) != (tracks.epoch is None):
            raise InputError(
                f"A changing field needs the time of every value, which {name} lack. Leave changing out."
            )


def _materns(tracks: Tracks, sampler: Sampler | None, options: Options) -> list[Matern]:
    """Those asked for, or else the default for data that cannot show change."""
    is_left_to_us = options.field is None and options.mesh is None and options.max_edge is None
    if is_left_to_us and defaults.are_dense(tracks, sampler):
        return defaults.dense_fields(tracks)
    return options.materns or defaults.frozen_fields(tracks)


def _or_else(given: bool | None, default: bool) -> bool:
    return default if given is None else given
