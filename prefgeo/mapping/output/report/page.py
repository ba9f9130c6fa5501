"""The page's sections, in order."""

from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from prefgeo.display import as_html
from prefgeo.errors import InputError
from prefgeo.files import PathLike, atomic_write, check_output
from prefgeo.inference import Checks
from prefgeo.mapping.levels.level import Level
from prefgeo.mapping.output import figures, methods, overview, summary
from prefgeo.mapping.output.report import tables
from prefgeo.mapping.output.report.maps import main_maps, marked_rows, with_further_maps
from prefgeo.mapping.predict.water_column import WaterColumn
from prefgeo.plot import Shown, below_floor, dated, map_viewer, web_page
from prefgeo.references import cited_in

_KEY_TO_INTERVALS = {
    None: "A 95% interval is the estimate plus or minus 1.96 standard deviations.",
    "log": "On a logarithmic scale the estimate is the median, and its 95% interval is longer above than below.",
}
_KEY_TO_PARAMETERS = (
    "se is the standard error, and lower and upper are the ends of a 95% interval. A parameter with no unit is a pure "
    "number. A name that ends in _sd is a standard deviation. One that ends in _scale or _time says how far or how "
    "long a part stays correlated: to about 0.14 at four scales, and to 0.37 after that time. Fields are numbered in "
    "the order above. alpha is the strength of the preference. 'mostly prior' means that the data say little of a "
    "parameter."
)


class Contents(NamedTuple):
    """What a report needs of a fit. The sampler sees the level `sensed`."""

    column: WaterColumn
    sensed: Level
    verdict: str
    methods: list[str]
    predict: Callable[..., xr.Dataset]


def check_report_path(path: PathLike, inputs: Iterable[PathLike] = ()) -> None:
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"A report is a web page. End the name {path} with .html.")
    check_output(path, inputs)


def write_report(
    fit: Contents, prediction: xr.Dataset, title: str | None, path: PathLike, *, extend: bool
) -> None:
    column = fit.column
    main, stride = main_maps(column, prediction)
    maps = with_further_maps(column, fit.sensed, main, fit.predict) if extend else [[each] for each in main]
    by_level = tables.outliers_by_level(column)
    shown = [Shown(each, *marked_rows(column, each[0], by_level)) for each in maps]
    names = " and ".join(each["estimate"].long_name for each in main)
    paragraphs = [" ".join(methods.of_the_data(column, fit.sensed.model, prediction)), " ".join(fit.methods)]
    credits = [
        *methods.missing_credit(fit.sensed.model),
        *str(prediction.attrs.get("citation", "")).splitlines(),
    ]
    sections = {
        "Map": _map(fit.sensed, shown, stride),
        "Data": as_html(tables.data(column, fit.sensed.model, by_level)),
        "Checks": _checks(summary.checks(column)),
        "Model and parameters": as_html(tables.parameters(column, fit.verdict)) + _note(_KEY_TO_PARAMETERS),
        "Methods": _paragraphs([*paragraphs, *cited_in(paragraphs[1])]),
        "Credit": _paragraphs(credits),
    }
    warnings = overview.warnings(column)
    opening = f'<div class="warning">{as_html([warnings])}</div>' if warnings else ""
    opening += _paragraphs(overview.paragraphs(column, fit.sensed, prediction))
    with atomic_write(path) as temporary:
        temporary.write_text(web_page(title or dated(names, prediction), opening, sections), "utf-8")


def _map(sensed: Level, shown: Sequence[Shown], stride: int) -> str:
    model, first = sensed.model, shown[0].maps[0]
    near = figures.near_in_time(model) if "time" in first.coords and not model.measurements.stations else None
    key = ["Where a map is hatched, the data say little, and the estimate is mostly trend."]
    key += dict.fromkeys(_KEY_TO_INTERVALS[each.maps[0]["estimate"].attrs.get("transform")] for each in shown)
    key.append(
        "An arrow on a colour bar means that values go beyond the colours, as far as the number beside it."
    )
    key.append("The tracks show where values were measured at this depth.")
    if near:
        key.append(
            f"They are bold within {near:.3g}{' days' * (model.tracks.epoch is not None)} of the date."
        )
    if any(len(rows) for each in shown for rows in each.rejected):
        key.append("Green squares are rejected values" + (", and are larger near the date." if near else "."))
    if below_floor(first["estimate"]).any():
        key.append("Grey is below the sea floor.")
    if stride > 1:
        key.append(f"To keep it small, this page holds one cell in {stride} of the maps, each way.")
    return map_viewer(shown, near=near, **figures.shapes(model, first)) + _note(" ".join(key))


def _checks(checks: Checks) -> str:
    """The result comes first, where a narrow screen shows it."""
    items = [
        f"<li><strong>✓ Passed: {escape(each.name)}.</strong> {escape(each.finding)}</li>"
        if each.passed
        else f'<li class="failed"><strong>✗ FAILED: {escape(each.name)}.</strong> {escape(each.finding)}'
        f"<br>{escape(each.remedy)}</li>"
        for each in sorted(checks, key=lambda each: each.passed)
    ]
    return f'<ul class="checks">{"".join(items)}</ul>'


def _paragraphs(paragraphs: Iterable[str]) -> str:
    return as_html([words] for words in paragraphs)


def _note(words: str) -> str:
    return f'<p class="note">{escape(words)}</p>'
