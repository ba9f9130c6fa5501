"""The subsampling analysis of Dinsdale and Salibian-Barrera (2019), section 5 and appendix E."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.errors import InputError, warn
from prefgeo.files import PathLike
from prefgeo.geo import Box
from prefgeo.mapping import FitOptions, fit, with_noise_as_column
from prefgeo.tracks import Tracks, read
from prefgeo.typing import Executor, Seed, Source, Time
from prefgeo.validation import common, study
from prefgeo.validation.reference import near, on_cells
from prefgeo.validation.study import LATTICE, Models, Study


def subsample(
    tracks: Tracks | Source,
    *,
    sets: int = 50,
    fixes: int = 40,
    seed: Seed = 0,
    reference: xr.DataArray | None = None,
    within: float | None = None,
    lattice: int = LATTICE,
    time: Time | None = None,
    models: Mapping[str, FitOptions] | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> Study:
    """Fit the standard and the preferential model to random subsamples, to see where their maps differ.

    Parameters
    ----------
    tracks : Tracks or Source
        `Tracks`, or anything that `read` takes.
    sets : int, default 50
        How many subsamples.
    fixes : int, default 40
        How many measurements each takes from each track. A shorter track is kept whole.
    seed : Seed, default 0
        Decides the subsamples.
    reference : xr.DataArray, optional
        A grid to score the maps against, as for `compare`.
    within : float, optional
        Keep only the cells within this distance of a measurement, in km or planar units.
    lattice : int, optional
        The number of cells along each side of the maps, which span the data.
    time : Time, optional
        The date of the maps and of the reference, if they change with time. By default the middle of the data.
    models : Mapping[str, FitOptions], optional
        Other models to compare: the options of `fit` by name, each laid over `options`.
    jobs : int, optional
        The number of local processes; −1 for one a core. By default the work is done in this process.
    executor : Executor, optional
        Workers of your own, in place of `jobs`. They are left running.
    checkpoint : PathLike, optional
        A folder in which to keep each finished fit, so that the same call resumes.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal and in a notebook.
    **options : FitOptions
        Those of `fit`. The standard model is the same with no `sampler`.

    Returns
    -------
    Study
        The maps of every fit.

    Raises
    ------
    InputError
        If an option is not one of `pg.fit`, or the reference has no value near the tracks.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import prefgeo as pg
    >>> tracks = pg.simulate(seed=0).tracks
    >>> study = pg.validation.subsample(tracks, sets=2, field=pg.Matern(), trend="constant", max_edge=20)
    >>> study.quartiles().shape
    (3, 26, 26)
    """
    common.check_options(fit, options)
    common.require_count("fixes", fixes, 3)
    common.require_count("lattice", lattice, 2)
    if models is None and options.get("sampler", True) is None:
        raise InputError("With sampler=None both models would be the standard one. Leave sampler out.")
    models = {"standard": {"sampler": None}, "preferential": {}} if models is None else models
    study.check_models(models)
    tracks, options["noise_sd"] = with_noise_as_column(tracks, options.get("noise_sd"))
    models = {name: {**options, **own} for name, own in models.items()}
    tracks = read(tracks)
    tracks.require_values()
    valued = np.isfinite(tracks.values)
    if np.bincount(tracks.animal[valued]).max() <= fixes:
        warn(f"No track has more than {fixes} values, so every subsample is the same. Lower fixes.")
    if time is None and tracks.epoch is not None:
        time = tracks.to_frame()["time"][valued].median().round("D")

    items, cells = study.tasks(sets, models, seed), _lattice(tracks, lattice)
    kept, truths = near(cells, tracks, within), None
    if reference is not None:
        truth = on_cells(reference, cells, time).where(kept)
        if truth.isnull().all():
            raise InputError(
                "The reference has no value near the tracks. Check its area, its dates and within."
            )
        truths = np.repeat(truth.values[None], sets, axis=0)
    outcomes = common.run_fits(
        partial(_fit_subsample, tracks, fixes, models, cells, time),
        items,
        jobs=jobs,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        label="Fits",
    )
    for outcome in outcomes:
        for name in ("estimate", "sd") if outcome.value else ():
            outcome.value[name] = np.where(kept, outcome.value[name], np.nan)
    heading = f"{sets:,} subsamples of up to {fixes:,} values from each of {len(tracks.names):,} tracks"
    return Study(*study.gathered(items, outcomes, cells, truths), heading, tracks)


def thinned(tracks: Tracks, fixes: int, seed: int) -> Tracks:
    """Up to `fixes` measurements of each track, at random. Steps join those that are left."""
    shuffled = np.random.default_rng(seed).permutation(np.flatnonzero(np.isfinite(tracks.values)))
    return tracks.subset(pd.Series(shuffled).groupby(tracks.animal[shuffled]).head(fixes))


def _lattice(tracks: Tracks, side: int) -> xr.DataArray:
    if tracks.projection is None:
        names, low, high = ("y", "x"), tracks.xy.min(axis=0)[::-1], tracks.xy.max(axis=0)[::-1]
    else:
        frame = tracks.to_frame()
        box = Box.around(frame["lon"], frame["lat"])
        names, low, high = ("lat", "lon"), (box.south, box.west), (box.north, box.east)
    axes = dict(zip(names, np.linspace(low, high, side).T, strict=True))
    return xr.DataArray(np.zeros((side, side)), axes, names, attrs={"units": tracks.units})


def _fit_subsample(
    tracks: Tracks, fixes: int, models: Models, cells: xr.DataArray, time: Any, item: tuple[int, str]
) -> dict[str, Any]:
    seed, model = item
    fitted = fit(thinned(tracks, fixes, seed), **models[model])
    return study.findings(fitted, fitted.predict(cells, time=time if fitted.changes_with_time else None))
