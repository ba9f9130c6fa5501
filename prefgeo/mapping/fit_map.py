"""The one call that fits a map."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from prefgeo.errors import InputError
from prefgeo.field import Matern, Part
from prefgeo.mapping.alignment import others_read
from prefgeo.mapping.fitted_map import Fit
from prefgeo.mapping.profiles import fit_levels
from prefgeo.mapping.specification import WALK, Options, specified
from prefgeo.mapping.stages import fitted
from prefgeo.mapping.windows import fitted_in_windows, window_for
from prefgeo.mesh import Mesh
from prefgeo.parallel import Workers
from prefgeo.sampling import Sampler
from prefgeo.tracks import Profiles, read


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
    sampler: Sampler | None = WALK,
    responds_to: float | str | tuple[str, float] | None = None,
    robust: bool | None = None,
    others: Any = None,
    mesh: Mesh | None = None,
    max_edge: float | None = None,
    land: Any = None,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
    window: int | None = None,
    jobs: int | None = None,
    executor: Any = None,
) -> Fit:
    """Fit a surface to measurements, together with the positions at which they were taken.

    Wild positions are dropped, and rows that cannot be a track are taken as stations, unless both `field` and
    `trend` are named.

    Parameters
    ----------
    tracks
        `Tracks`, or anything that `read` takes. `Profiles`, of several depths or variables, give a `ProfileFit`.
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
    responds_to
        For `Profiles`, the level that the sampler sees: a depth, a variable, or both, like ``("salinity", 100)``.
        By default the first variable, at the top.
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
    window
        The most rows to solve for at once. More give a `WindowedFit`. By default 40,000, or 150,000 if the fields
        on nodes never change.
    jobs, executor
        Local processes, or a `concurrent.futures.Executor` or Dask client, among which to share out the windows.

    Examples
    --------
    >>> from prefgeo import simulate
    >>> result = fit(simulate(seed=1).tracks)
    >>> result.converged, list(result.predict().data_vars)
    (True, ['estimate', 'sd', 'poorly_informed'])
    """
    options = Options(**locals())
    tracks, workers = read(tracks), Workers.of(jobs, executor)
    result: Fit
    if isinstance(tracks, Profiles):
        if window is not None:
            raise InputError("Several levels are fitted whole. Leave window out, or read one level.")
        result = fit_levels(tracks, options)
    elif responds_to is not None:
        raise InputError(
            "responds_to chooses among several levels. Read with a list of depths, or leave it out."
        )
    else:
        tracks.require_values()
        model = specified(tracks, others_read(tracks, others), options)
        if size := window_for(model, window):
            result = fitted_in_windows(model, size, robust, options.solver, workers)
        else:
            result = fitted(model, robust, options.solver)
    result._warn_of_problems()
    return result
