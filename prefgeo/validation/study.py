"""Several models fitted to each of many data sets: what simulation and subsampling have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.display import Block, Summarised, Table
from prefgeo.errors import InputError
from prefgeo.mapping import Fit, fit
from prefgeo.parallel import Outcome
from prefgeo.plot import plot_panels, plot_score_differences
from prefgeo.tracks import Tracks, listed
from prefgeo.validation import common, scores
from prefgeo.validation.reference import drawn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Models = Mapping[str, Mapping[str, Any]]

LATTICE = 26
_SCORES = ["rmse", "bias", "coverage", "crps", "mign"]


@dataclass(frozen=True, eq=False, repr=False)
class Study(Summarised):
    """What `simulation_study` and `subsample` return. Print it for a summary.

    Attributes
    ----------
    table : pd.DataFrame
        One row for each set and model: convergence, scores, any p-values, and estimates with their intervals.
    maps : xr.Dataset
        `estimate` and `sd` by model and set. Where the truth is known, also `truth`, `rmspe` and `lign`.

    Examples
    --------
    >>> import prefgeo as pg
    >>> study = pg.validation.simulation_study(1, max_edge=20)
    >>> list(study.differences())
    ['rmspe', 'mign', 'lign']
    """

    table: pd.DataFrame
    """One row for each set and model: convergence, scores, any p-values, and estimates with their intervals."""
    maps: xr.Dataset
    """`estimate` and `sd` by model and set. Where the truth is known, also `truth`, `rmspe` and `lign`."""
    heading: str
    tracks: Tracks | None = None

    @property
    def converged(self) -> bool:
        return bool(self.table["converged"].all())

    @property
    def scores(self) -> pd.DataFrame:
        """Each model's mean scores over the sets."""
        self._require_truth()
        by_model = self.table.groupby("model", sort=False)
        return by_model[list(common.COUNTS)].sum().join(by_model[_SCORES].mean())

    def quartiles(self, model: str | None = None, baseline: str | None = None) -> xr.DataArray:
        """The quartiles, over the sets, of the difference between two models' maps.

        Parameters
        ----------
        model : str, optional
            By default the last.
        baseline : str, optional
            The model to subtract. By default the first.

        Returns
        -------
        xr.DataArray
            Along the dimension `quantile`.
        """
        first, second = (maps["estimate"] for maps in self._pair(model, baseline))
        difference, known = first - second, (first - second).notnull().any("set")
        quartiles = difference.where(known, 0).quantile([0.25, 0.5, 0.75], "set").where(known)
        return quartiles.rename("difference").assign_attrs(_described(_minus(first, second), first))

    def differences(self, model: str | None = None, baseline: str | None = None) -> xr.Dataset:
        """The differences between two models' scores, over what both predicted.

        Parameters
        ----------
        model : str, optional
            By default the last.
        baseline : str, optional
            The model to subtract. By default the first.

        Returns
        -------
        xr.Dataset
            `rmspe` and `lign` by place, and `mign` by set.

        Raises
        ------
        InputError
            If the study has no truth.
        """
        self._require_truth()
        first, second = self._pair(model, baseline)
        truth = first["truth"].where(first["estimate"].notnull() & second["estimate"].notnull())
        ours, theirs = (_paper_scores(truth, maps["estimate"], maps["sd"]) for maps in (first, second))
        difference = ours.copy(data={name: ours[name].values - theirs[name].values for name in ours})
        return difference.assign_attrs(title=_minus(first, second))

    def _blocks(self) -> list[Block]:
        table, lines = self.table, []
        blocks: list[Block] = [[self.heading]]
        if "truth" in self.maps:
            blocks.append(Table(self.scores.rename_axis(None), "Mean scores"))
        by_model = table.groupby("model", sort=False)
        names = [name for name in table if f"{name}_se" in table]
        blocks.append(Table(by_model[names].mean().T.rename_axis(columns=None), "Mean estimates"))
        if "truth" in self.maps and self.maps.sizes["model"] > 1:
            difference = self.differences()
            lower = f"{int((difference['mign'] < 0).sum())} of {int(difference['mign'].count())}"
            lines.append(f"MIGN, {difference.attrs['title']}, is negative in {lower} sets.")
        for column, (model, rows) in product(("p_preference", "p_regions"), by_model):
            if column in rows and (count := rows[column].count()):
                lines.append(
                    f"{column} of {model} is below 0.05 in {(rows[column] < 0.05).sum()} of {count} sets."
                )
        problems = {_task(row.set, row.model): row.problem for row in table.itertuples()}
        return [*blocks, lines + common.troubles(problems)]

    def plot(self, model: str | None = None, baseline: str | None = None) -> "Figure":
        """Draw the `differences`; or, with no truth, the `quartiles`.

        Parameters
        ----------
        model : str, optional
            By default the last.
        baseline : str, optional
            The model to subtract. By default the first.

        Returns
        -------
        Figure
            Three panels.
        """
        if "truth" not in self.maps:
            return self.plot_quartiles(model, baseline)
        return plot_score_differences(self.differences(model, baseline), drawn(self.tracks))

    def plot_quartiles(self, model: str | None = None, baseline: str | None = None) -> "Figure":
        """Draw the `quartiles`.

        Parameters
        ----------
        model : str, optional
            By default the last.
        baseline : str, optional
            The model to subtract. By default the first.

        Returns
        -------
        Figure
            Three maps.
        """
        titles = ["First quartile", "Median", "Third quartile"]
        panels = dict(zip(titles, self.quartiles(model, baseline), strict=True))
        return plot_panels(panels, tracks=drawn(self.tracks), centred=True)

    def _pair(self, model: str | None, baseline: str | None) -> tuple[xr.Dataset, xr.Dataset]:
        names = self.maps["model"].values.tolist()
        model = model or next((name for name in reversed(names) if name != baseline), None)
        baseline = baseline or next((name for name in names if name != model), None)
        if model not in names or baseline not in names:
            raise InputError(f"A difference needs two of the study's models, which are: {listed(names)}.")
        return self.maps.sel(model=model), self.maps.sel(model=baseline)

    def _require_truth(self) -> None:
        if "truth" not in self.maps:
            raise InputError("This study has no truth to score against. Run it with a reference.")


def check_models(models: Models) -> None:
    if not (isinstance(models, Mapping) and models and all(isinstance(name, str) for name in models)):
        raise InputError("models must name the options of each fit, like {'standard': {'sampler': None}}.")
    for options in models.values():
        common.check_options(fit, options)


def tasks(sets: int, models: Models, seed: Any) -> dict[str, tuple[int, str]]:
    """Each task's seed and model. A longer study begins with the sets of a shorter one."""
    common.require_count("sets", sets, 1)
    seeds = np.random.default_rng(seed).integers(2**32, size=sets).tolist()
    return {_task(number, model): (own, model) for number, own in enumerate(seeds, 1) for model in models}


def findings(fitted: Fit, predicted: xr.Dataset, **more: Any) -> dict[str, Any]:
    """What a task hands back. A study scores by mean and sd, so a fit of logarithms gives its mean."""
    return {
        "estimate": predicted.get("mean", predicted["estimate"]).values,
        "sd": predicted["sd"].values,
        "state": common.state_of(fitted),
        "columns": more | common.parameters_of(fitted),
    }


def gathered(
    items: Mapping[str, tuple[int, str]],
    outcomes: Sequence[Outcome],
    cells: xr.DataArray,
    truths: np.ndarray | None,
) -> tuple[pd.DataFrame, xr.Dataset]:
    """A study's table and maps. `truths` has one map on `cells` for each set."""
    models = list(dict.fromkeys(model for _, model in items.values()))
    sets, rows = len(items) // len(models), []
    estimate, sd = np.full((2, len(models), sets, *cells.shape), np.nan)
    for position, ((seed, model), outcome) in enumerate(zip(items.values(), outcomes, strict=True)):
        index, which = divmod(position, len(models))
        found = outcome.value or {"state": common.failed_state(outcome), "columns": {}}
        estimate[which, index], sd[which, index] = found.get("estimate", np.nan), found.get("sd", np.nan)
        scored = (
            {} if truths is None else scores.score(truths[index], estimate[which, index], sd[which, index])
        )
        rows.append(
            {"set": index + 1, "model": model, "seed": seed, **found["state"], **scored, **found["columns"]}
        )
    table = pd.DataFrame(rows).rename(columns={"ignorance": "mign"})

    dims = ("model", "set", *cells.dims)
    maps = xr.Dataset(
        {
            "estimate": (dims, estimate, _described("estimate", cells)),
            "sd": (dims, sd, _described("sd", cells)),
        },
        {"model": models, "set": np.arange(1, sets + 1), **cells.coords},
    )
    if truths is None:
        return table, maps
    maps["truth"] = dims[1:], truths, _described("truth", cells)
    each = [_paper_scores(maps["truth"], *pair) for pair in zip(maps["estimate"], maps["sd"], strict=True)]
    return table.astype(common.COUNTS), maps.assign(xr.concat(each, "model").drop_vars("mign"))


def _paper_scores(truth: xr.DataArray, estimate: xr.DataArray, sd: xr.DataArray) -> xr.Dataset:
    places = truth.dims[1:]
    variables = {
        "rmspe": (places, scores.rmspe(truth, estimate), _described("RMSPE", truth)),
        "mign": (("set",), scores.mign(truth, estimate, sd), {"long_name": "MIGN"}),
        "lign": (places, scores.lign(truth, estimate, sd), {"long_name": "LIGN"}),
    }
    return xr.Dataset(variables, {name: truth[name].variable for name in truth.dims})


def _task(number: int, model: str) -> str:
    return f"set {number} ({model})"


def _minus(first: Any, second: Any) -> str:
    return f"{first['model'].item()} minus {second['model'].item()}"


def _described(name: str, like: xr.DataArray) -> dict[str, str]:
    return {"long_name": name} | ({"units": like.attrs["units"]} if like.attrs.get("units") else {})
