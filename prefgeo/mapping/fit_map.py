"""The one call that fits a map."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.field import Matern, Part
from prefgeo.inference import adjust
from prefgeo.mapping import alignment, assemble, defaults, outliers, variance_priors
from prefgeo.mapping.estimation import solve
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.model import Model
from prefgeo.mapping.neighbours import from_neighbours
from prefgeo.mapping.position_error import allowing_for_positions
from prefgeo.mapping.robust import is_needed, made_robust
from prefgeo.mesh import Mesh
from prefgeo.sampling import PreferentialCRW, Sampler
from prefgeo.sparse import choose_solver
from prefgeo.tracks import are_stations, read

logger = logging.getLogger("prefgeo")

_WALK = PreferentialCRW()


def fit(
    tracks: Any,
    *,
    field: Matern | Sequence[Matern] | Literal["frozen"] | None = None,
    stationary: bool | None = None,
    trend: Any = None,
    atlas: Any = None,
    track_error: bool | None = None,
    tag_offset: bool = False,
    tag_drift: bool | None = None,
    parts: Part | Sequence[Part] | None = None,
    noise_sd: float | None = None,
    heavy_tails: bool | None = None,
    sampler: Sampler | None = _WALK,
    robust: bool | None = None,
    others: Any = None,
    mesh: Mesh | None = None,
    max_edge: float | None = None,
    land: Any = None,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
) -> Fit:
    """Fit a surface to measurements, together with the positions at which they were taken.

    Wild positions are dropped, and rows that cannot be a track are taken as stations, unless both `field` and
    `trend` are named.

    Parameters
    ----------
    tracks
        `Tracks`, or anything that `read` takes.
    field
        A `Matern`, or a list of them to add up, from the broadest to the finest. By default: what lasts, eddies,
        broad changes, and a change that is common to the whole area. ``"frozen"`` is a broad and a fine field that
        never change, which is also the default for data with no times. If those are dense, as an image is,
        they get three fields, of which the finest is as fine as they are.
    stationary
        False lets the sds and scales of fields on nodes, the track error and the noise differ by place, and lets
        those fields reach further east than north, as far as the data support it. That is so with the default fields.
    trend
        ``"atlas"``, ``"constant"``, ``"linear"`` (in the plane), ``"latitude"``, ``"longitude"``, ``"seasonal"``,
        a covariate as an xarray grid, a dict of named grids, or a list of these. By default the atlas, for
        temperature and salinity, with slopes and a season that shrink unless the data support them.
        ``"default"`` in a list stands for that choice.
    atlas
        Your own atlas for the trend: World Ocean Atlas or reanalysis files, or an xarray object. False for none.
    track_error
        Allow for variation that is correlated along each track. By default, wherever tracks have times.
    tag_offset
        Estimate a calibration offset for each tag.
    tag_drift
        Let each tag's calibration wander over months. By default, with the default fields and several tags.
    parts
        Parts of your own, added to the model: see `Part`.
    noise_sd
        The standard deviation of a measurement's independent error. None estimates it.
    heavy_tails
        Let a value count for little if it is far from those near it. By default, unless both `field` and `trend`
        are named.
    sampler
        The model of the positions. None is the standard model, which takes them as given.
    robust
        Keep a sampler that is only roughly right from bending the map. The fields' and errors' parameters then
        come from the values alone, and steps count for less the further they are from a walk. By default this
        is so for a walk with track error or several fields, where the surface is flexible enough to be bent.
    others
        Data that were not sampled preferentially, such as floats, drifters and ship stations: `Tracks`, or a
        dict of them by name. Each has its own noise. Files are read as the tracks were.
    mesh
        A mesh for every field that has none of its own. By default each field gets one that suits it.
    max_edge, land
        Passed to `Mesh.around` for the default meshes. ``land=True`` keeps water from informing water across land.
    fixed
        Parameters to hold at given values, by name.
    solver
        ``"cholmod"`` or ``"scipy"``. The results are the same.

    Examples
    --------
    >>> from prefgeo import simulate
    >>> result = fit(simulate(seed=1).tracks)
    >>> result.converged, list(result.predict().data_vars)
    (True, ['estimate', 'sd', 'poorly_informed'])
    """
    materns = assemble.fields_asked_for(field)
    meshing = assemble.Meshing(mesh, max_edge, land)
    solver = solver and choose_solver(solver)
    if not isinstance(sampler, Sampler | None):
        raise InputError(
            f"sampler must be pg.PreferentialCRW(), pg.PreferentialSites(...) or None, not {sampler!r}."
        )
    is_screened = field is None or trend is None
    tracks, wild = read(tracks), []
    tracks.require_values()
    stations = is_screened and are_stations(tracks)
    if is_screened:
        tracks, dropped = outliers.without_wild_positions(tracks, "tracks")
        wild.append(dropped)
    if stations and sampler is _WALK:
        sampler = None
    tracks = alignment.in_plane_of([mesh, *(matern.mesh for matern in materns)], tracks)
    others = alignment.others_read(tracks, others)
    for name in others if is_screened else ():
        others[name], dropped = outliers.without_wild_positions(others[name], name)
        wild.append(dropped)
    others = {name: alignment.beside(tracks, data, name) for name, data in others.items()}

    has_default_fields = field is None and defaults.can_change(tracks, others.values(), sampler)
    if has_default_fields:
        materns = defaults.changing_fields(tracks)
    elif field is None and mesh is None and max_edge is None and defaults.are_dense(tracks, sampler):
        materns = defaults.dense_fields(tracks)
    elif not materns:
        materns = defaults.frozen_fields(tracks)
    has_nodes = any(matern.on_nodes for matern in materns)
    if any(matern.changing for matern in materns):
        assemble.require_times(tracks, others)
    meshes = meshing.meshes(materns, assemble.Places.of(tracks, others, sampler))
    tracks = alignment.without_inland_fixes(tracks, meshes)
    others = {name: alignment.without_inland_fixes(data, meshes) for name, data in others.items()}
    tracks.require_values()

    trend = assemble.trend_for(trend, atlas, tracks, others, meshes)
    heavy_tails = is_screened if heavy_tails is None else heavy_tails
    if stationary is False and not has_nodes:
        raise InputError("stationary=False needs a field that changes, or one on nodes. Leave it out.")
    if stationary is None:
        stationary = not (field is None and has_nodes)
    priors = variance_priors.Priors(tracks, trend.anomalies(tracks), heavy_tails, stationary)
    if has_default_fields:
        every_part = [trend, *priors.default_fields(materns, meshes, has_atlas=trend.expected is not None)]
    else:
        every_part = [trend, *priors.fields(materns, meshes)]
    if track_error is None:
        track_error = defaults.track_error(tracks) and not stations
    if tag_drift is None:
        tag_drift = has_default_fields and track_error and len(tracks.names) > 1 and not tag_offset
    every_part += [priors.track_error()] if track_error else []
    every_part += [priors.tag_drift()] if tag_drift else []
    every_part += [priors.tag_offset()] if tag_offset else []
    model = Model(
        [*every_part, *assemble.own_parts(parts, tracks)],
        priors.measurements(with_prior=track_error or (field is None and has_nodes), stations=stations),
        {name: priors.other_measurements(name, data) for name, data in others.items()},
        sampler and sampler.for_data(tracks),
        ({} if noise_sd is None else {"noise_sd": noise_sd}) | dict(fixed or {}),
        wild=pd.concat(wild) if any(map(len, wild)) else None,
        stationary=stationary,
    )
    return _fitted(model, is_needed(model) if robust is None else robust, solver)


def _fitted(model: Model, robust: bool, solver: str | None) -> Fit:
    logger.info("Fitting %s values on %s", f"{len(model.measurements.points):,}", model.surface.mesh)
    model, first = from_neighbours(allowing_for_positions(model, solver)), None
    adjust(model.parameters(), fixed=model.fixed)  # refuses a misspelt name before the long search
    if robust and model.sampler:
        model, first = made_robust(model, solver)
    result = Fit(model, solve(model, solver, first))
    result._warn_of_problems()
    return result
