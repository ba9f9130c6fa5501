"""Each animal's estimates and their covariance, gathered from tables or from fits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from prefgeo.errors import InputError, warn
from prefgeo.inference import Estimates, Parameter, Result
from prefgeo.registry import savable


@savable("population.Individuals")
@dataclass(frozen=True, eq=False)
class Individuals:
    """Working-scale `values` (animals, p), NaN where an animal has none, with `covariances` (animals, p, p)."""

    animals: pd.Index
    parameters: Sequence[Parameter]
    values: np.ndarray
    covariances: np.ndarray
    sources: Sequence[Path] = ()
    """The files that the animals' fits read."""

    @property
    def names(self) -> list[str]:
        return [parameter.name for parameter in self.parameters]

    @property
    def known(self) -> np.ndarray:
        return ~np.isnan(self.values)

    @property
    def errors(self) -> np.ndarray:
        return np.where(self.known, np.sqrt(np.einsum("ijj->ij", self.covariances)), np.nan)


def gather(estimates: Any, covariances: Any, wanted: str | Sequence[str] | None) -> Individuals:
    if isinstance(estimates, pd.Series) and covariances is not None:
        estimates = estimates.to_frame("value" if estimates.name is None else estimates.name)
    wanted = [wanted] if isinstance(wanted, str) else wanted
    if isinstance(estimates, pd.DataFrame):
        return _usable(_from_table(estimates, covariances), wanted)
    if covariances is not None:
        raise InputError("With covariances, give estimates as a DataFrame of animals by parameters.")
    return _usable(_from_fits(estimates, wanted), wanted)


def _from_table(table: pd.DataFrame, covariances: Any) -> Individuals:
    count, size = table.shape
    needed = f"an array of shape ({count}, {size}, {size}): one covariance matrix for each row of estimates"
    if covariances is None:
        raise InputError(f"A table of estimates needs covariances, {needed}.")
    for labels, kind in [(table.index, "animal"), (table.columns, "parameter")]:
        if labels.has_duplicates:
            raise InputError(f"The {kind} {labels[labels.duplicated()][0]!r} comes twice. Give each once.")
    try:
        values = table.to_numpy(float, na_value=np.nan)
        covariances = np.array(covariances, float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Estimates and covariances must hold only numbers ({error}). Put animals' names in the index."
        ) from None
    if covariances.shape != (count, size, size):
        raise InputError(f"covariances has shape {covariances.shape}, and must be {needed}.")
    if np.isinf(values).any():
        animal = table.index[np.isinf(values).any(axis=1)][0]
        raise InputError(f"Animal {animal!r} has an infinite estimate. Use NaN for one that is unknown.")
    parameters = [Parameter(str(name), 0.0) for name in table]
    return Individuals(table.index.to_flat_index(), parameters, values, covariances)


def _from_fits(fits: Any, wanted: Sequence[str] | None) -> Individuals:
    if not isinstance(fits, Mapping | pd.Series | list | tuple):
        raise InputError("Give a list or dict of fits, one an animal, or a DataFrame with covariances.")
    pairs = list(enumerate(fits) if isinstance(fits, list | tuple) else fits.items())
    sources = [path for _, fit in pairs if isinstance(fit, Result) for path in fit._sources()]
    found: dict[Any, Any] = {animal: getattr(fit, "estimates", fit) for animal, fit in pairs}
    for animal, estimates in found.items():
        if not isinstance(estimates, Estimates):
            raise InputError(f"Item {animal!r} is a {type(estimates).__name__}, not a prefgeo fit.")
    if failed := [animal for animal, estimates in found.items() if not estimates.converged]:
        warn(f"Left out {len(failed)} of {len(found)} animals whose fits did not converge: {_list(failed)}.")
        found = {animal: estimates for animal, estimates in found.items() if estimates.converged}

    parameters: dict[str, Parameter] = {}
    for animal, estimates in found.items():
        for p in estimates.parameters:
            if not p.fixed and (wanted is None or p.name in wanted):
                first = parameters.setdefault(p.name, Parameter(p.name, 0.0, p.transform, p.unit))
                if (first.transform, first.unit) != (p.transform, p.unit):
                    raise InputError(
                        f"{p.name} has another unit or scale in animal {animal!r} than in those before it. "
                        "Fit every animal alike, or choose others with parameters=."
                    )
    if found and (absent := [name for name in wanted or [] if name not in parameters]):
        free = dict.fromkeys(p.name for each in found.values() for p in each.parameters if not p.fixed)
        raise InputError(f"No fit estimated {absent[0]!r}. They estimated: {', '.join(free)}.")

    names = list(parameters)
    at_boundary = []
    values = np.full((len(found), len(names)), np.nan)
    covariances = np.zeros((len(found), len(names), len(names)))
    for i, (animal, estimates) in enumerate(found.items()):
        free_here = [j for j, p in enumerate(estimates.parameters) if p.name in names and not p.fixed]
        at_boundary += [f"{estimates.names[j]} of {animal}" for j in free_here if estimates.boundary[j]]
        source = [j for j in free_here if not estimates.boundary[j]]
        target = [names.index(estimates.names[j]) for j in source]
        values[i, target] = estimates.theta[source]
        covariances[i][np.ix_(target, target)] = estimates.covariance[np.ix_(source, source)]
    if at_boundary:
        warn(
            f"Left out {len(at_boundary)} estimates that lie at a boundary: {_list(at_boundary)}. "
            "The means of those parameters describe only the other animals."
        )
    for j, parameter in enumerate(parameters.values()):
        if parameter.unit == "rad":
            centre = np.angle(np.nansum(np.exp(1j * values[:, j])))
            values[:, j] = centre + (values[:, j] - centre + np.pi) % (2 * np.pi) - np.pi
    animals = pd.Index(found, tupleize_cols=False)
    return Individuals(animals, list(parameters.values()), values, covariances, tuple(dict.fromkeys(sources)))


def _usable(given: Individuals, wanted: Sequence[str] | None) -> Individuals:
    """The wanted parameters that two animals or more have, with covariances checked."""
    if len(given.animals) < 2:
        raise InputError(f"A population needs two usable animals or more; there are {len(given.animals)}.")
    if absent := [name for name in wanted or [] if name not in given.names]:
        raise InputError(f"There is no parameter {absent[0]!r}. There are: {', '.join(given.names)}.")
    columns = [given.names.index(name) for name in dict.fromkeys(given.names if wanted is None else wanted)]
    rare = [j for j in columns if given.known[:, j].sum() < 2]
    if len(rare) == len(columns):
        raise InputError("No parameter was estimated for two animals or more, so there is nothing to pool.")
    if rare:
        warn(f"Left out what fewer than two animals estimate: {_list([given.names[j] for j in rare])}.")
    columns = [j for j in columns if j not in rare]
    rows = given.known[:, columns].any(axis=1)
    if not rows.all():
        warn(f"Left out {np.sum(~rows)} animals with no estimate: {_list(list(given.animals[~rows]))}.")

    animals = given.animals[rows].rename("animal")
    known = given.known[rows][:, columns]
    covariances = given.covariances[rows][:, columns][:, :, columns]
    covariances = np.where(known[:, :, None] & known[:, None, :], covariances, 0.0)
    for animal, covariance, has in zip(animals, covariances, known, strict=True):
        if not _is_covariance(covariance[np.ix_(has, has)]):
            raise InputError(
                f"The covariance of animal {animal!r} is not finite, symmetric and positive definite. "
                "Leave out a fixed or redundant parameter, or set its estimate to NaN."
            )
    parameters = [given.parameters[j] for j in columns]
    return Individuals(animals, parameters, given.values[rows][:, columns], covariances, given.sources)


def _is_covariance(matrix: np.ndarray) -> bool:
    if not (np.isfinite(matrix).all() and (np.diag(matrix) > 0).all()):
        return False
    correlation = matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))
    return np.allclose(correlation, correlation.T, atol=1e-6) and np.linalg.eigvalsh(correlation)[0] > 1e-12


def _list(items: Sequence[Any]) -> str:
    return ", ".join(map(str, items[:6])) + (f" and {len(items) - 6} more" if len(items) > 6 else "")
