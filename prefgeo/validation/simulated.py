"""The simulation study of Dinsdale and Salibian-Barrera (2019), section 4, with any design and models."""

from __future__ import annotations

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Unpack

import numpy as np
import shapely
import xarray as xr

from prefgeo.errors import FitError, FitWarning, InputError, warn
from prefgeo.field import Gridded, Matern
from prefgeo.files import PathLike
from prefgeo.mapping import Fit, FitOptions, fit
from prefgeo.mesh import Mesh
from prefgeo.sampling import PreferentialCRW, PreferentialSites, SimulateOptions, simulate
from prefgeo.typing import Executor, Seed
from prefgeo.validation import common, study
from prefgeo.validation.reference import on_cells
from prefgeo.validation.study import LATTICE, Models, Study

_TESTS = ("preference", "regions")
_EDGES_ACROSS = 37.5  # an edge of 8 on the paper's square
_MARGIN = 3.0  # field scales


def simulation_study(
    sets: int = 100,
    *,
    seed: Seed = 0,
    models: Mapping[str, FitOptions] | None = None,
    tests: Sequence[str] = (),
    max_edge: float | None = None,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **design: Unpack[SimulateOptions],
) -> Study:
    """Simulate data sets, fit each model to each, and score the maps on a 26 × 26 lattice over the truth.

    Parameters
    ----------
    sets : int, default 100
        How many data sets.
    seed : Seed, default 0
        Each set gets its own seed from this one. The table gives them.
    models : Mapping[str, FitOptions], optional
        The options of `fit` by name. By default `paper_models`, with the design's noise and sampler.
    tests : Sequence[str], optional
        ``"preference"`` and ``"regions"`` add the p-values of those tests, for the models that have them.
    max_edge : float, optional
        Of the one mesh over the whole square, by default 8 on the paper's. It serves each model that sets none of
        `mesh`, `max_edge` and `land`. With a `surface`, each fit makes its own mesh.
    jobs : int, optional
        The number of local processes; −1 for one a core. By default the work is done in this process.
    executor : Executor, optional
        Workers of your own, in place of `jobs`. They are left running.
    checkpoint : PathLike, optional
        A folder in which to keep each finished fit, so that the same call resumes.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal and in a notebook.
    **design : SimulateOptions
        The options of `simulate`, whose defaults are the paper's.

    Returns
    -------
    Study
        The scores and maps of every fit.

    Raises
    ------
    InputError
        If an option is not one of `pg.simulate` or `pg.fit`.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import prefgeo as pg
    >>> study = pg.validation.simulation_study(2, max_edge=20)
    >>> study.scores.index.tolist()
    ['standard', 'preferential']
    """
    common.check_options(simulate, design)
    tests = [tests] if isinstance(tests, str) else list(tests)
    if not set(tests) <= set(_TESTS):
        raise InputError(f"tests takes 'preference' and 'regions'; got {tests!r}.")
    defaults = {name: option.default for name, option in inspect.signature(simulate).parameters.items()}
    settings: dict[str, Any] = {**defaults, **design}
    if models is None:
        models = paper_models(noise_sd=settings["noise_sd"], sampler=settings["sampler"])
    study.check_models(models)
    items = study.tasks(sets, models, seed)
    seeds = [own for own, _ in items.values()][:: len(models)]
    cells = _lattice(simulate(seed=seeds[0], **design).truth)
    meshing: FitOptions = (
        {"max_edge": max_edge} if settings["surface"] is not None else {"mesh": _square(settings, max_edge)}
    )
    models = {
        name: options if {"mesh", "max_edge", "land"} & set(options) else {**options, **meshing}
        for name, options in models.items()
    }
    outcomes = common.run_fits(
        partial(_fit_set, design, models, tests, cells),
        items,
        jobs=jobs,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        label="Fits",
    )

    found = {own: o.value["truth"] for (own, _), o in zip(items.values(), outcomes, strict=True) if o.value}
    truths = np.stack([found[own] if own in found else _truth_again(own, design, cells) for own in seeds])
    return Study(*study.gathered(items, outcomes, cells, truths), f"Simulation study of {sets:,} sets")


def paper_models(
    *, noise_sd: float | None = 0.1**0.5, sampler: PreferentialCRW | PreferentialSites | None = None
) -> dict[str, FitOptions]:
    """The options of `pg.fit` for the paper's two models.

    Parameters
    ----------
    noise_sd : float or None, optional
        The known error of a measurement. None estimates it.
    sampler : PreferentialCRW or PreferentialSites, optional
        That of the preferential model. A walk has shift 0 unless it gives one.

    Returns
    -------
    dict[str, FitOptions]
        By the model's name.

    References
    ----------
    Dinsdale and Salibian-Barrera (2019). Modelling ocean temperatures from bio-probes under preferential sampling.
    Annals of Applied Statistics 13, 713–745.

    Examples
    --------
    >>> import prefgeo as pg
    >>> list(pg.validation.paper_models())
    ['standard', 'preferential']
    """
    sampler = sampler or PreferentialCRW()
    if isinstance(sampler, PreferentialCRW) and sampler.shift is None:
        sampler = replace(sampler, shift=0)
    shared: FitOptions = {
        "field": Matern(),
        "trend": "constant",
        "track_error": False,
        "noise_sd": noise_sd or None,
    }
    return {"standard": {**shared, "sampler": None}, "preferential": {**shared, "sampler": sampler}}


def _square(settings: Mapping[str, Any], max_edge: float | None) -> Mesh:
    half = settings["size"] / 2
    return Mesh.inside(
        shapely.box(-half, -half, half, half),
        max_edge=settings["size"] / _EDGES_ACROSS if max_edge is None else max_edge,
        margin=_MARGIN * settings["field_scale"],
    )


def _lattice(truth: xr.DataArray) -> xr.DataArray:
    grid = Gridded.of(truth).array.T
    axes = {name: np.linspace(float(grid[name][0]), float(grid[name][-1]), LATTICE) for name in grid.dims}
    return xr.DataArray(np.zeros((LATTICE, LATTICE)), axes, grid.dims, attrs=truth.attrs)


def _fit_set(
    design: Mapping[str, Any],
    models: Models,
    tests: Sequence[str],
    cells: xr.DataArray,
    item: tuple[int, str],
) -> dict[str, Any]:
    seed, model = item
    tracks, truth = simulate(seed=seed, **design)
    fitted = fit(tracks, **models[model])
    sampler = models[model].get("sampler", PreferentialCRW())
    applies = {"preference": sampler is not None, "regions": getattr(sampler, "regions", None) is not None}
    tested = {key: value for test in tests if applies[test] for key, value in _tested(fitted, test).items()}
    predicted = fitted.predict(cells, mask_land=False)
    return study.findings(fitted, predicted, **tested) | {"truth": on_cells(truth, cells).values}


def _tested(fitted: Fit, test: str) -> dict[str, Any]:
    try:
        ratio = getattr(fitted, f"test_{test}")()
    except (FitError, InputError) as error:
        warn(f"The test of {test} could not be made: {error}", FitWarning)
        return {f"p_{test}": np.nan, f"p_{test}_converged": False}
    return {f"p_{test}": ratio.p_value, f"p_{test}_converged": bool(ratio.converged)}


def _truth_again(seed: int, design: Mapping[str, Any], cells: xr.DataArray) -> np.ndarray:
    """For a set on which every fit failed, so that its cells are counted as unscored."""
    try:
        return on_cells(simulate(seed=seed, **design).truth, cells).values
    except InputError:  # it was the simulation that failed, as its tasks have reported
        return np.full(cells.shape, np.nan)
