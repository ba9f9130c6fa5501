"""One web page that says all about a map: its data, its values, its parameters, its checks and its methods."""

from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from prefgeo.display import Block, Table, as_html
from prefgeo.errors import InputError
from prefgeo.files import PathLike, atomic_write, check_output
from prefgeo.inference import Checks
from prefgeo.mapping.diagnose.remarks import default_date
from prefgeo.mapping.model import Model
from prefgeo.mapping.output import figures
from prefgeo.mapping.predict import grids
from prefgeo.mapping.predict.times import coordinate
from prefgeo.plot import below_floor, by_variable, dated, map_viewer, web_page
from prefgeo.references import cited_in
from prefgeo.tracks import Tracks, listed

_DATES = 12
_CELLS = 20_000
_USUAL_VALUES = 1_500_000
_MOST_VALUES = 10_000_000  # about 55 MB of page
_MOST_ROWS = 100
_KEY = "Where the estimate is hatched, the data say little, and it is mostly trend. "
_KEY_TO_INTERVALS = {
    None: "A 95% interval is the estimate plus or minus two standard deviations.",
    "log": "On a logarithmic scale the estimate is the median, and the pointer shows its 95% interval.",
}
_KEY_TO_PARAMETERS = (
    "A name that ends in _sd is a standard deviation. One that ends in _scale or _time says how far or how long a "
    "part stays correlated: to about 0.14 at four scales, and to 0.37 after that time. Fields are numbered in the "
    "order above. alpha is the strength of the preference. 'mostly prior' means that the data say little of a "
    "parameter."
)


class Contents(NamedTuple):
    """What a report says of a fit. `model` is the sampler's level among all the `models`."""

    model: Model
    models: Sequence[Model]
    converged: bool
    summary: list[Block]
    checks: Checks
    outliers: pd.DataFrame
    methods: list[str]


def check_report_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page. End the name {path} with .html.")
    check_output(path, inputs)


def default_maps(model: Model, levels: int) -> dict[str, Any]:
    """Arguments for `predict`."""
    cells = min(_CELLS, _USUAL_VALUES // (_DATES * levels))
    return {"at": grids.coarser_grid(model, cells), "time": _dates(model)}


def write_report(fit: Contents, prediction: xr.Dataset, title: str | None, path: PathLike) -> None:
    variables = _variables(prediction)
    checks = fit.checks
    names = " and ".join(maps["estimate"].long_name for maps in variables)
    methods = " ".join(fit.methods)
    credits = str(prediction.attrs.get("citation", "")).splitlines()
    sections = {
        "Map": _map(fit.model, variables),
        "Data": as_html(_data(fit)),
        "Model and parameters": as_html(_without_default_date(fit)) + _note(_KEY_TO_PARAMETERS),
        "Checks": checks._repr_html_(),
        "Methods": as_html([[methods], *([reference] for reference in cited_in(methods))]),
    }
    if credits:
        sections["Credit for the data"] = as_html([credit] for credit in credits)
    failed = [f"The check of {check.name} failed: {check.finding}." for check in checks if not check.passed]
    if not fit.converged:
        failed.insert(0, "THE FIT DID NOT CONVERGE. Do not rely on this map.")
    opening = f'<div class="warning">{as_html([failed])}</div>' if failed else ""
    with atomic_write(path) as temporary:
        temporary.write_text(web_page(title or dated(names, prediction), opening, sections), "utf-8")


def _dates(model: Model) -> np.ndarray | None:
    """Evenly spread through the data, and each near some value."""
    tracks = model.tracks
    if not model.surface.changes_with_time or tracks.days is None:
        return None
    days = tracks.days[np.isfinite(tracks.values)]
    wanted = np.linspace(days.min(), days.max(), 2 * _DATES + 1)[1::2]
    nearest = np.array([days[np.abs(days - day).argmin()] for day in wanted])
    is_long = tracks.epoch is not None and np.ptp(days) > 2
    return coordinate(tracks, "time", np.unique(nearest.round() if is_long else nearest)).values


def _variables(prediction: xr.Dataset) -> list[xr.Dataset]:
    if not isinstance(prediction, xr.Dataset):
        raise InputError(f"prediction must be a map from predict, not a {type(prediction).__name__}.")
    variables = by_variable(prediction)
    sizes = {dim: size for dim, size in prediction.sizes.items() if dim not in ("time", "depth")}
    if not variables or set(sizes) not in ({"lon", "lat"}, {"x", "y"}) or min(sizes.values()) < 2:
        raise InputError(
            "A report shows maps on a grid. Give prediction as predict makes it, or leave it out."
        )
    if (count := sum(maps["estimate"].size for maps in variables)) > _MOST_VALUES:
        raise InputError(
            f"A report holds at most {_MOST_VALUES:,} values, and these maps have {count:,}. "
            "Give a prediction with a coarser resolution, or fewer dates."
        )
    return variables


def _map(model: Model, variables: list[xr.Dataset]) -> str:
    first = variables[0]
    near = figures.near_in_time(model) if "time" in first.dims and not model.measurements.stations else None
    viewer = map_viewer(variables, tracks=figures.fixes(model), near=near, **figures.shapes(model, first))
    bold = (
        f" The fixes within {near:.3g}{' days' * (model.tracks.epoch is not None)} of the date are bold."
        if near
        else ""
    )
    intervals = dict.fromkeys(
        _KEY_TO_INTERVALS[maps["estimate"].attrs.get("transform")] for maps in variables
    )
    grey = " Grey is below the sea floor." if below_floor(first["estimate"]).any() else ""
    return viewer + _note(_KEY + " ".join(intervals) + bold + grey)


def _without_default_date(fit: Contents) -> list[Block]:
    """The page has dates of its own."""
    dates = default_date(fit.model)
    return [
        [line for line in each if line not in dates] if isinstance(each, list) else each
        for each in fit.summary
    ]


def _note(words: str) -> str:
    return f'<p class="note">{escape(words)}</p>'


def _data(fit: Contents) -> list[Block]:
    levels = [line for model in fit.models for line in model.tracks._value_lines()]
    blocks: list[Block] = [{**_files(fit.model.tracks), **fit.model.tracks._facts(), "Values": levels}]
    blocks.append(_first_rows(_by_track(fit.model.tracks), "Tracks"))
    for name, other in fit.model.others.items():
        blocks.append({"Other data": [name], **_files(other.tracks), **other.tracks._facts()})
    outliers = fit.outliers.round({"weight": 3})
    outliers.index += 1
    blocks.append(
        _first_rows(outliers, "Rows that were not believed") if len(outliers) else ["Every row was believed."]
    )
    return blocks


def _files(tracks: Tracks) -> dict[str, list[str]]:
    """Without their folders, which are the sender's own affair."""
    return {"Files": [listed([path.name for path in tracks.sources])] if tracks.sources else []}


def _by_track(tracks: Tracks) -> pd.DataFrame:
    rows = tracks.to_frame().groupby("track", sort=False)
    table = rows["value"].agg(fixes="size", values="count", least="min", greatest="max")
    return (
        table if tracks.days is None else table.join(rows["time"].agg(first="min", last="max"))
    ).rename_axis(None)


def _first_rows(table: pd.DataFrame, caption: str) -> Table:
    shown = table.head(_MOST_ROWS)
    dates = {
        name: shown[name].dt.strftime("%Y-%m-%d %H:%M") for name in shown if shown[name].dtype.kind == "M"
    }
    cut = f": the first {_MOST_ROWS} of {len(table):,}" if len(table) > _MOST_ROWS else ""
    return Table(shown.assign(**dates), caption + cut, "{:.5g}".format, missing="")
