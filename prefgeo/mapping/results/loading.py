"""Opening whatever was saved."""

from dataclasses import replace

from prefgeo.archive import from_groups, read_archive
from prefgeo.errors import InputError
from prefgeo.files import PathLike
from prefgeo.inference import Chains, Result
from prefgeo.mapping.results import format_1
from prefgeo.mapping.results.fit import Fit
from prefgeo.mapping.results.profile_fit import ProfileFit
from prefgeo.mapping.results.windowed_fit import WindowedFit
from prefgeo.mesh import Mesh
from prefgeo.sampling import Sampler
from prefgeo.sparse import choose_solver


def load(
    path: PathLike, *, solver: str | None = None, sampler: Sampler | None = None
) -> Fit | Result | Chains | Mesh:
    """Open a saved result or mesh.

    Parameters
    ----------
    path : PathLike
        A file that `save` wrote, in this release or an earlier one.
    solver : str, optional
        ``"cholmod"`` or ``"scipy"``, for the calculations of a map.
    sampler : Sampler, optional
        Your own sampler, or a walk with your own preference function, since a file holds no code.

    Returns
    -------
    Fit or Result or Chains or Mesh
        Whatever was saved.

    Raises
    ------
    InputError
        If the file is damaged, is not prefgeo's, or is from a newer format.

    Examples
    --------
    >>> import shapely
    >>> import prefgeo as pg
    >>> pg.Mesh.inside(shapely.box(0, 0, 4, 4), max_edge=2).save("mesh.nc")
    >>> float(pg.load("mesh.nc").areas.sum().round(6))
    16.0
    """
    kind, version, groups = read_archive(path)
    if kind == "mesh":
        return Mesh.from_dataset(groups["mesh"])
    result = Fit(*format_1.from_groups(groups)) if version == 1 else from_groups(groups)
    if not isinstance(result, Fit):
        if sampler is not None:
            raise InputError(f"{path} is not a map's fit, so it has no sampler. Leave sampler out.")
        return result
    if sampler is not None:
        model = result.model
        sampler = sampler.for_data(model.screened)
        if model.sampler is None or not model.sampler.gives_way_to(sampler):
            raise InputError(f"{path} holds its own sampler. Leave sampler out.")
        sampler = model.sampler.restored(sampler, model.screened, model.robust)
    return _restored(result, solver and choose_solver(solver), sampler)


def _restored(fit: Fit, solver: str | None, sampler: Sampler | None) -> Fit:
    """With what a file does not hold, at every level."""
    if isinstance(fit, ProfileFit):
        fit = replace(fit, levels=[level and _restored(level, solver, sampler) for level in fit.levels])
    fit = replace(fit, posterior=replace(fit.posterior, solver=solver))
    if sampler is not None and fit.model.sampler is not None:
        fit = replace(fit, model=replace(fit.model, sampler=sampler))
        if isinstance(fit, WindowedFit):
            fit = replace(fit, sample=replace(fit.sample, sampler=sampler))
    return fit
