"""The one call that fits a map."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from prefgeo.errors import InputError
from prefgeo.field import Matern, Modifier, Part
from prefgeo.geo import Regions
from prefgeo.mapping.build.alignment import others_read
from prefgeo.mapping.build.assembly import built
from prefgeo.mapping.build.noise_option import with_noise_as_column
from prefgeo.mapping.build.options import WALK, Options
from prefgeo.mapping.levels.cokriging import fit_levels
from prefgeo.mapping.levels.fitting import fit_level
from prefgeo.mapping.results.fit import Fit
from prefgeo.mapping.results.profile_fit import ProfileFit
from prefgeo.mapping.results.windowed_fit import fit_of
from prefgeo.mesh import Mesh
from prefgeo.parallel import Workers
from prefgeo.sampling import Sampler
from prefgeo.sparse import one_blas_thread
from prefgeo.tracks import Profiles, Tracks, read
from prefgeo.typing import AtlasSource, Executor, Polygons, Source, TrendTerm


def fit(
    tracks: Tracks | Source,
    *,
    transform: Literal["log", "none"] | Mapping[str, Literal["log", "none"]] | None = None,
    field: Matern | Modifier | Sequence[Matern | Modifier] | Literal["frozen"] | None = None,
    stationary: bool | None = None,
    trend: TrendTerm | Sequence[TrendTerm] | None = None,
    atlas: AtlasSource | Literal[False] | None = None,
    floor: AtlasSource | Literal[False] | None = None,
    track_error: bool | None = None,
    tag_offset: bool = False,
    tag_drift: bool | None = None,
    calibrate: bool | None = None,
    parts: Part | Modifier | Sequence[Part | Modifier] | None = None,
    noise_sd: float | str | ArrayLike | Mapping[str, float | str] | None = None,
    heavy_tails: bool | None = None,
    sampler: Sampler | None = WALK,
    responds_to: float | str | tuple[str, float] | None = None,
    robust: bool | None = None,
    others: Tracks | Source | Mapping[str, Tracks | Source] | None = None,
    mesh: Mesh | None = None,
    max_edge: float | None = None,
    land: bool | Regions | Polygons | None = None,
    fixed: Mapping[str, float] | None = None,
    solver: str | None = None,
    window: int | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
) -> Fit:
    """Fit a surface to measurements, together with the positions at which they were taken.

    Wild positions are dropped, and rows that cannot be a track are taken as stations, unless both `field` and
    `trend` are named, and that trend does not hold the default.

    Parameters
    ----------
    tracks : Tracks or Source
        `Tracks`, or anything that `read` takes. `Profiles`, of several depths or variables, give a `ProfileFit`.
    transform : Literal["log", "none"] or Mapping[str, Literal["log", "none"]], optional
        ``"log"`` models the logarithm of a positive, skewed quantity. Results are still in the data's units, and
        each `estimate` is a median. By default for chlorophyll and fluorescence, unless both `field` and `trend`
        are named. A dict chooses by variable.
    field : Matern or Modifier or Sequence[Matern | Modifier] or Literal["frozen"], optional
        A `Matern`, or a list of them to add up, from the broadest to the finest. By default: what lasts, eddies,
        broad changes, and a change that is common to the whole area. ``"frozen"`` is a broad and a fine field that
        never change, which is also the default for data with no times. If those are dense, as an image is, they get
        three fields, of which the finest is as fine as they are. `Scaled` and `WithCoordinate` let a covariate
        shape one.
    stationary : bool, optional
        False lets the sds and scales of fields on nodes, the track error and the noise differ by place, and lets
        those fields reach further east than north, as far as the data support it. That is so with the default
        fields.
    trend : TrendTerm or Sequence[TrendTerm], optional
        ``"atlas"``, ``"constant"``, ``"linear"`` (in the plane), ``"latitude"``, ``"longitude"``, ``"seasonal"``, a
        covariate as an xarray grid, a dict of named grids, or a list of these. By default the atlas, for
        temperature and salinity, with slopes and a season that shrink unless the data support them. ``"default"``
        in a list stands for that choice.
    atlas : AtlasSource or Literal[False], optional
        Your own atlas for the trend: World Ocean Atlas or reanalysis files, or an xarray object. False for none.
    floor : AtlasSource or Literal[False], optional
        Your own sea floor, such as GEBCO's: a file or an xarray grid, of depths or heights in metres. False for none.
        Grids are masked below the floor, and the default fields follow it. By default the packaged table.
    track_error : bool, optional
        Allow for variation that is correlated along each track. By default, wherever tracks have times.
    tag_offset : bool, default False
        Estimate a calibration offset for each tag.
    tag_drift : bool, optional
        Let each tag's calibration wander over months. By default, with the default fields and several tags.
    calibrate : bool, optional
        Correct the tags against `others` and, for salinity, against the atlas in deep water. With neither, allow in
        `sd` for a bias that they share. By default, for temperature and salinity with the default fields.
    parts : Part or Modifier or Sequence[Part | Modifier], optional
        Parts of your own, added to the model: see `Part`.
    noise_sd : float or str or ArrayLike or Mapping[str, float | str], optional
        The standard deviation of a measurement's independent error, in the data's units. None estimates it, and a
        number is the whole of it. A column's name, like ``"TEMP_ADJUSTED_ERROR"``, or an array gives each row's
        sensor error, to which an estimated noise is added. So does a number, with a `transform`. A dict chooses by
        variable.
    heavy_tails : bool, optional
        Reject faulty values, and bound the pull of any that is far from those near it. By default, unless both
        `field` and `trend` are named.
    sampler : Sampler or None, optional
        The model of the positions. None is the standard model, which takes them as given.
    responds_to : float or str or tuple[str, float], optional
        For `Profiles`, the level that the sampler sees: a depth, a variable, or both, like ``("salinity", 100)``.
        By default the first variable, at the top.
    robust : bool, optional
        Keep a sampler that is only roughly right from bending the map. The fields' and errors' parameters then come
        from the values alone, and the walk allows for long courses, rests and errors in the fixes. By default this is
        so for a walk with track error or several fields, where the surface is flexible enough to be bent.
    others : Tracks or Source or Mapping[str, Tracks | Source], optional
        Data that were not sampled preferentially, such as floats, drifters and ship stations: `Tracks`, or a dict
        of them by name. Each has its own noise. Files are read as the tracks were.
    mesh : Mesh, optional
        A mesh for every field that has none of its own. By default each field gets one that suits it.
    max_edge : float, optional
        The longest edge of the default meshes near the data, in km. By default it follows the data's extent.
    land : bool or Regions or Polygons, optional
        True keeps water from informing water across the world's land. Polygons give land of your own.
    fixed : Mapping[str, float], optional
        Parameters to hold at given values, by name.
    solver : str, optional
        ``"cholmod"`` or ``"scipy"``. The results are the same.
    window : int, optional
        The most rows to solve for at once. More are fitted in windows. By default 40,000, or 150,000 if the fields
        on nodes never change.
    jobs : int, optional
        The number of local processes among which to share the windows.
    executor : Executor, optional
        Workers of your own, in place of `jobs`. They are left running.

    Returns
    -------
    Fit
        A `ProfileFit` for several levels, and a `WindowedFit` for very many rows. A fit that did not converge is
        returned too, with a `FitWarning`.

    Raises
    ------
    InputError
        If the data cannot be mapped, or the options do not go together.
    FitError
        If the model cannot be evaluated at all.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Lindgren, Rue and Lindström (2011). An explicit link between Gaussian fields and Gaussian Markov random fields.
    Journal of the Royal Statistical Society B 73, 423–498.

    Vecchia (1988). Estimation and model identification for continuous spatial processes. Journal of the Royal
    Statistical Society B 50, 297–312.

    Examples
    --------
    >>> import prefgeo as pg
    >>> fit = pg.fit(pg.simulate(seed=1).tracks)
    >>> fit.converged, list(fit.predict(resolution=10).data_vars)
    (True, ['estimate', 'sd', 'poorly_informed'])
    """
    tracks, noise_sd = with_noise_as_column(tracks, noise_sd)
    options = Options(**locals())
    tracks = read(tracks)
    workers = Workers.of(jobs, executor)
    result: Fit
    with one_blas_thread():  # its idle threads would spin on the cores that ours need
        if isinstance(tracks, Profiles):
            levels, sensed = fit_levels(tracks, options, workers)
            result = ProfileFit.of([fit_of(level) for level in levels], sensed, tracks)
        elif responds_to is not None:
            raise InputError(
                "responds_to chooses among several levels. Read with a list of depths, or leave it out."
            )
        else:
            tracks.require_values()
            (options,) = options.by_variable([str(tracks.variable)]).values()
            result = fit_of(fit_level(built(tracks, others_read(tracks, others), options), options, workers))
    result._warn_of_problems()
    return result
