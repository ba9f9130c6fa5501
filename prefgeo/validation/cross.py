"""Cross-validation by animal, by spatial block, by period or by any column."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Unpack

import numpy as np
import pandas as pd

from prefgeo.display import Block, Summarised, Table
from prefgeo.files import PathLike
from prefgeo.mapping import Fit, FitOptions, fit, others_before, with_noise_as_column
from prefgeo.measurement import IDENTITY, TRANSFORMS
from prefgeo.plot import by_variable, plot_cross_validation
from prefgeo.tracks import Profiles, Tracks, key, levels_of, read
from prefgeo.typing import Executor, Seed, Source
from prefgeo.validation import common
from prefgeo.validation.folds import assign, has_value, holding_out, is_forecast
from prefgeo.validation.scores import score

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PREDICTED = ["estimate", "sd", "lower", "upper"]


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation(Summarised):
    """What `pg.cross_validate` returns. Print it for a summary.

    Attributes
    ----------
    predictions : pd.DataFrame
        Each row of the tracks that has a value, with its `fold`, `estimate` and `sd`. With several levels there is a
        row for each value, with its `variable` and `depth`. A fit of logarithms adds `lower` and `upper`.
    folds : pd.DataFrame
        Each fold's scores, and whether its fit converged.
    parameters : pd.DataFrame
        Each fold's estimates, standard errors and 95% intervals.
    tracks : Tracks
        The data.
    scheme : str
        What was held out together.

    Examples
    --------
    >>> import prefgeo as pg
    >>> result = pg.cross_validate(pg.simulate(seed=0).tracks, folds=2, sampler=None)
    >>> result.scores.index.tolist()
    ['scored', 'unscored', 'rmse', 'bias', 'coverage', 'crps', 'ignorance']
    """

    predictions: pd.DataFrame
    """Each row of the tracks that has a value, with its `fold`, `estimate` and `sd`."""
    folds: pd.DataFrame
    """Each fold's scores, and whether its fit converged."""
    parameters: pd.DataFrame
    """Each fold's estimates, standard errors and 95% intervals."""
    tracks: Tracks
    scheme: str

    @property
    def scores(self) -> pd.Series:
        """The scores over all held-out values together. Like those of `folds`, they are of the first variable."""
        return _score(_first_variable(self.predictions, self.tracks))

    @property
    def by_level(self) -> pd.DataFrame:
        """The scores of each variable at each depth."""
        rows = self.predictions
        if "variable" not in rows:
            rows = rows.assign(variable=self.tracks.variable, depth=self.tracks.depth)
        levels = rows.groupby(["variable", "depth"], sort=False, dropna=False)
        return levels[list(rows.filter(["value", *_PREDICTED]))].apply(_score).astype(common.COUNTS)

    @property
    def converged(self) -> bool:
        return bool(self.folds["converged"].all())

    def _blocks(self) -> list[Block]:
        scores = self.scores
        table = pd.concat([self.folds[scores.index], scores.to_frame("all").T]).astype(common.COUNTS)
        units = f" ({self.tracks.units})" if self.tracks.units else ""
        heading = (
            f"Cross-validation of {self.tracks.variable}{units} by {self.scheme}, in {len(self.folds)} folds"
        )
        lines = common.troubles(self.folds["problem"].rename("fold {}".format))
        if scores["unscored"]:
            total = scores["scored"] + scores["unscored"]
            lines.insert(
                0,
                f"{scores['unscored']:,.0f} of {total:,.0f} values have no prediction or score.",
            )
        levels = [Table(self.by_level, "By level")] if isinstance(self.tracks, Profiles) else []
        return [[heading], Table(table.rename_axis(columns="fold")), *levels, lines]

    def plot(self) -> Figure:
        """Draw the errors on a map, the predictions against the measurements, and the coverage of the intervals.

        Returns
        -------
        Figure
            Three panels.
        """
        title = f"Cross-validation by {self.scheme}"
        rows = _first_variable(self.predictions, self.tracks)
        transform = TRANSFORMS[_transform_of(rows)].of(rows["value"].to_numpy())
        mean, sd = transform.normal(rows["estimate"], rows["sd"])
        rows = rows.assign(standardised=(mean - transform(rows["value"])) / sd)
        return plot_cross_validation(
            rows, str(self.tracks.variable), self.tracks.units, title, logarithmic=transform != IDENTITY
        )


def cross_validate(
    tracks: Tracks | Source,
    *,
    folds: int | None = None,
    by: str = "animal",
    block_size: float | None = None,
    seed: Seed = 0,
    jobs: int | None = None,
    executor: Executor | None = None,
    checkpoint: PathLike | None = None,
    progress: bool | None = None,
    **options: Unpack[FitOptions],
) -> CrossValidation:
    """Fit again without each fold, and score the predictions of its measurements.

    Parameters
    ----------
    tracks : Tracks or Source
        `Tracks`, or anything that `read` takes. With several levels, a whole cast is held out together.
    folds : int, optional
        By default 5, or fewer if there are fewer groups; for a column, one fold for each of its values.
    by : str, default "animal"
        What is held out together: ``"animal"``, ``"block"``, or the rows with one value of the column so named.
        ``"future"`` cuts the later half of the values into periods, and predicts each from all that came before it.
    block_size : float, optional
        The side of a square block, in km or planar units. By default a sixth of the data's extent.
    seed : Seed, default 0
        Decides which groups share a fold.
    jobs : int, optional
        The number of local processes; −1 for one a core. By default the work is done in this process.
    executor : Executor, optional
        Workers of your own, in place of `jobs`. They are left running.
    checkpoint : PathLike, optional
        A folder in which to keep each finished fit, so that the same call resumes.
    progress : bool, optional
        Whether to show a bar. By default, on a terminal and in a notebook.
    **options : FitOptions
        Those of `fit`.

    Returns
    -------
    CrossValidation
        The predictions and their scores. A fold that failed is flagged, and the others go on.

    Raises
    ------
    InputError
        If the data have too few groups, or an option is not one of `pg.fit`.

    References
    ----------
    Gneiting and Raftery (2007). Strictly proper scoring rules, prediction, and estimation. Journal of the American
    Statistical Association 102, 359–378.

    Examples
    --------
    >>> import prefgeo as pg
    >>> result = pg.cross_validate(pg.simulate(seed=0).tracks, by="block", folds=2, sampler=None)
    >>> len(result.predictions), result.converged
    (300, True)
    """
    common.check_options(fit, options)
    tracks, options["noise_sd"] = with_noise_as_column(tracks, options.get("noise_sd"))
    tracks = read(tracks)
    for level in levels_of(tracks):
        level.require_values()
    fold, scheme = assign(tracks, by, folds, block_size, seed)
    held = {label: fold.isin([label]).to_numpy() for label in sorted(fold.dropna().unique().tolist())}
    outcomes = common.run_fits(
        partial(_forecast if is_forecast(tracks, by) else _predict_fold, tracks, options),
        {f"fold {label}": rows for label, rows in held.items()},
        jobs=jobs,
        executor=executor,
        checkpoint=checkpoint,
        progress=progress,
        label="Folds",
    )

    results = [
        outcome.value or {"state": common.failed_state(outcome), "parameters": {}, "predicted": np.nan}
        for outcome in outcomes
    ]
    predicted = np.full((len(tracks), len(levels_of(tracks)), len(_PREDICTED)), np.nan)
    for rows, result in zip(held.values(), results, strict=True):
        predicted[rows & has_value(tracks)] = result["predicted"]
    predictions = _beside_the_values(tracks, fold, predicted)
    if is_forecast(tracks, by):
        predictions = predictions[predictions["fold"].notna()]
    scored = _first_variable(predictions, tracks)
    table = [
        {**_score(scored[scored["fold"].isin([label])]), **result["state"]}
        for label, result in zip(held, results, strict=True)
    ]
    index = pd.Index(list(held), name="fold")
    parameters = pd.DataFrame([result["parameters"] for result in results], index)
    return CrossValidation(
        predictions, pd.DataFrame(table, index).astype(common.COUNTS), parameters, tracks, scheme
    )


def _beside_the_values(tracks: Tracks, fold: pd.Series, predicted: np.ndarray) -> pd.DataFrame:
    tables = []
    for level, found in zip(levels_of(tracks), predicted.transpose(1, 2, 0), strict=True):
        which = {"variable": level.variable, "depth": level.depth} if isinstance(tracks, Profiles) else {}
        table = tracks.places().assign(
            **which, value=level.values, fold=fold, **dict(zip(_PREDICTED, found, strict=True))
        )
        tables.append(table[np.isfinite(level.values)])
    table = pd.concat(tables, ignore_index=isinstance(tracks, Profiles))
    return table if table["lower"].count() else table.drop(columns=["lower", "upper"])


def _first_variable(predictions: pd.DataFrame, tracks: Tracks) -> pd.DataFrame:
    """Scores in different units cannot be pooled."""
    return (
        predictions[predictions["variable"] == tracks.variable] if "variable" in predictions else predictions
    )


def _predict_fold(tracks: Tracks, options: Mapping[str, Any], held: np.ndarray) -> dict[str, Any]:
    return _predicted(fit(holding_out(tracks, held), **options), tracks, held, options["noise_sd"])


def _forecast(tracks: Tracks, options: Mapping[str, Any], held: np.ndarray) -> dict[str, Any]:
    """The future of the other data is left out too."""
    assert tracks.days is not None
    start = tracks.days[held].min()
    others = others_before(tracks, options.get("others"), start)
    fitted = fit(holding_out(tracks, tracks.days >= start), **{**options, "others": others or None})
    return _predicted(fitted, tracks, held, options["noise_sd"])


def _predicted(fitted: Fit, tracks: Tracks, held: np.ndarray, noise_sd: Any) -> dict[str, Any]:
    """What is predicted is (rows, levels, 4). Only a fit of logarithms gives the ends of an interval."""
    frame = tracks.to_frame()
    stated = noise_sd.values() if isinstance(noise_sd, Mapping) else [noise_sd]
    errors = ("vareast", "varnorth", "coveastnorth", *(key(name) for name in stated if isinstance(name, str)))
    places = tracks.places()
    places = places.join(
        frame[[name for name in frame if key(name).startswith(errors) and name not in places]]
    )
    places = places[held & has_value(tracks)]
    maps = by_variable(fitted.predict(places, observation=True))
    predicted = [
        np.reshape([each.get(name, np.nan * each["sd"]) for each in maps], (-1, len(places)))
        for name in _PREDICTED
    ]
    return {
        "predicted": np.transpose(predicted),
        "state": common.state_of(fitted),
        "parameters": common.parameters_of(fitted),
    }


def _score(predictions: pd.DataFrame) -> pd.Series:
    transform = _transform_of(predictions)
    return score(predictions["value"], predictions["estimate"], predictions["sd"], transform=transform)


def _transform_of(predictions: pd.DataFrame) -> Literal["log", "none"]:
    """Should the folds have chosen differently, all are scored as normal."""
    is_log = "lower" in predictions and predictions["lower"].count() == predictions["estimate"].count() > 0
    return "log" if is_log else "none"
