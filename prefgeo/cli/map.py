"""``prefgeo map``."""

import logging
import shutil
import textwrap
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from prefgeo.cli.common import (
    Command,
    check_outputs,
    json_option,
    print_json,
    reading_options,
    require_converged,
)
from prefgeo.cli.model import model_files, model_options, with_others_read
from prefgeo.cli.rehearsal import compiling_ahead
from prefgeo.cli.times import When, time_options
from prefgeo.cli.workers import Workers, worker_options
from prefgeo.errors import FitError, InputError
from prefgeo.files import write_csv

if TYPE_CHECKING:
    import xarray as xr

    from prefgeo.mapping import Fit
    from prefgeo.tracks import Tracks

logger = logging.getLogger("prefgeo")

_WIDEST = 100  # letters in a line of prose


def _listed(ctx: click.Context, param: click.Parameter, text: str | None) -> list[Any] | bool | None:
    if text is None or (text == "all" and param.name == "months"):
        return None if text is None else True
    words = text.replace(",", " ").split()
    try:
        return [
            float(word) if param.name == "depths" else word if "-" in word else int(word) for word in words
        ]
    except ValueError:
        raise click.BadParameter("give numbers with commas between them") from None


@click.command(cls=Command)
@click.option("-o", "--output", metavar="MAP", help="Write the map here: .nc, .tif or .csv.")
@click.option(
    "--plot",
    metavar="FIGURE",
    help="Draw the estimate, its sd and the tracks: .png, .pdf or .svg; or .gif for a run.",
)
@click.option(
    "--report", metavar="PAGE", help="Write one web page with the map, the data and the checks: .html."
)
@click.option("--save", metavar="FIT", help="Save the whole fit, for pg.load.")
@click.option(
    "--currents",
    multiple=True,
    metavar="MAP",
    help="From --variable dynamic_height, write geostrophic currents (.nc, .tif or .csv), or draw them (.png, .pdf "
    "or .svg). Repeatable.",
)
@click.option("--tags", metavar="TABLE", help="Write each tag's offset, drift and rejected values: .csv.")
@click.option("--corrected", metavar="TABLE", help="Write the casts, corrected for those: .csv.")
@click.option(
    "--resolution", type=float, metavar="DEGREES", help="The map's spacing. [default: about 250 cells across]"
)
@time_options
@click.option(
    "--locations", multiple=True, metavar="FILE", help="Argos or GPS fixes from which to place the casts."
)
@click.option("--depths", callback=_listed, metavar="D,D,...", help="One separate fit for each pressure.")
@click.option(
    "--months", callback=_listed, metavar="M,M,...", help="One map for each month: 1,2 or 2024-01 or all."
)
@click.option(
    "--summary", is_flag=True, help="Print the model and its parameters, in place of a few sentences."
)
@json_option
@compiling_ahead()
@model_options
@reading_options
@worker_options
def command(
    files: list[str],
    reading: dict[str, Any],
    model: dict[str, Any],
    workers: Workers,
    output: str | None,
    plot: str | None,
    report: str | None,
    save: str | None,
    currents: tuple[str, ...],
    tags: str | None,
    corrected: str | None,
    resolution: float | None,
    when: When,
    locations: tuple[str, ...],
    depths: Any,
    months: Any,
    summary: bool,
    as_json: bool,
) -> None:
    """Fit a map to tag files, and say in a few sentences what was found.

    FILE may be a table, a NetCDF file, a folder, a glob or a zip. The measurements in a tag's whole export
    are placed on its own fixes.
    """
    from prefgeo.mapping import check_map_path, check_report_path, require_dynamic_height
    from prefgeo.tracks import files_at

    inputs = [path for source in (*files, *locations) for path in files_at(source)]
    if when.is_series:
        _check_series(output, plot)
        check_outputs([*inputs, *model_files()], output, report, save, tags, corrected, *currents, plot)
    else:
        check_outputs(
            [*inputs, *model_files()], output, report, save, tags, corrected, *currents, figure=plot
        )
    if output is not None:
        check_map_path(output)
    for path in currents:
        _check_currents(path, are_several=when.is_series or isinstance(reading.get("depth"), list))
    if report is not None:
        check_report_path(report)
    if resolution is not None and not resolution > 0:
        raise InputError(f"--resolution must be positive, not {resolution:g}.")
    if summary and as_json:
        raise InputError("--summary and --json exclude each other. The JSON has the parameters too.")
    grid = {"resolution": resolution}
    if depths is None and months is None:
        if isinstance(reading.get("depth"), list):
            _check_series(output, None)
        tracks = _read(files, reading, locations)
        if currents and not isinstance(reading.get("variable"), list):
            require_dynamic_height(tracks)
        time = when.time(dated=tracks.epoch is not None or tracks.days is None)
        with workers.for_one_fit() as spread:
            fit = _fit(tracks, model | spread, time)
            prediction = _write(fit, grid | {"time": time} | spread, output, plot, report, save)
        _write_currents(fit, grid | {"time": time}, currents)
        _write_calibration(fit, tracks, tags, corrected)
        if as_json:
            print_json(_facts(fit))
        else:
            click.echo(fit.summary() if summary else _overview(fit, prediction))
        require_converged(fit)
    elif summary or plot or report or save or currents or tags or corrected or locations or not output:
        raise InputError(
            "--depths and --months need -o, and cannot go with --plot, --report, --save, --currents, --tags, "
            "--corrected, --summary or --locations. For those, fit the depths together, like --depth 10,100."
        )
    else:
        with workers.connected() as how:
            options = {
                "depths": depths,
                "months": months,
                "reading": reading,
                "grid": grid | {"time": when.time(dated=True)},
            }
            _many(files, output, as_json, **options, **how, **model)


def _check_series(output: str | None, plot: str | None) -> None:
    if plot is not None and Path(plot).suffix.lower() != ".gif":
        raise InputError(f"A run of dates is drawn as an animation. End {plot} with .gif, or add --mean.")
    if output is not None and Path(output).suffix.lower() in (".tif", ".tiff"):
        raise InputError("A GeoTIFF holds one map. Write several as .nc or .csv.")


def _check_currents(path: str, *, are_several: bool) -> None:
    from prefgeo.mapping import check_map_path

    if not _is_figure(path):
        check_map_path(path)
    if are_several and _is_figure(path):
        raise InputError("A figure of currents is of one time and depth. Write several as .nc or .csv.")
    if are_several:
        _check_series(path, None)


def _is_figure(path: str) -> bool:
    from prefgeo.plot import FIGURE_SUFFIXES

    return Path(path).suffix.lower() in FIGURE_SUFFIXES


def _read(files: list[str], reading: dict[str, Any], locations: tuple[str, ...]) -> "Tracks":
    from prefgeo.tracks import read_unless_apart

    tracks = None if locations else read_unless_apart(files, reading)
    if tracks is None:
        from prefgeo.movement import read_placed  # slow to import, and most maps do not need it

        tracks = read_placed(files, list(locations) or files, **reading)
    plane = tracks.projection.description if tracks.projection else "planar"
    logger.info("Read %s", repr(tracks).strip("<>").partition(": ")[2].removesuffix(f", {plane}"))
    for reason, count in tracks.report.dropped.items():
        logger.info("  dropped %s %s", f"{count:,}", reason)
    return tracks


def _fit(tracks: "Tracks", model: dict[str, Any], time: Any) -> "Fit":
    from prefgeo.mapping import fit, map_day

    if tracks.variable and isinstance(time, str):
        map_day(tracks, time)  # a bad date is refused now, not after the fit
    return fit(tracks, **with_others_read(model, tracks))


def _write(
    fit: "Fit",
    grid: dict[str, Any],
    output: str | None,
    plot: str | None,
    report: str | None,
    save: str | None,
) -> "xr.Dataset | None":
    """Gives the one map that they all show, if any does."""
    from prefgeo.mapping import write_map
    from prefgeo.plot import save_animation, save_figure

    if save is not None:
        fit.save(save)
    prediction = fit.predict(**grid) if output or plot or report else None
    if prediction is not None:
        if output is not None:
            write_map(prediction, output)
        if plot is not None and "time" in prediction.dims:
            save_animation(fit.animate(prediction), plot)
        elif plot is not None:
            save_figure(fit.plot(prediction), plot)
        if report is not None:
            logger.info("Writing the report")
            fit.report(report, prediction, extend=True)
    if written := [path for path in (output, plot, report, save) if path is not None]:
        logger.info("Wrote %s", ", ".join(written))
    return prediction


def _overview(fit: "Fit", prediction: "xr.Dataset | None") -> str:
    paragraphs = [*fit.overview(prediction).splitlines(), "For the model and its parameters, add --summary."]
    width = min(shutil.get_terminal_size().columns, _WIDEST)
    return "".join(
        f"\n{textwrap.fill(each, width, break_on_hyphens=False)}\n" for each in paragraphs
    ).rstrip()


def _write_currents(fit: "Fit", grid: dict[str, Any], paths: tuple[str, ...]) -> None:
    from prefgeo.mapping import write_map
    from prefgeo.plot import save_figure

    currents = cache(lambda: fit.currents(**grid))
    for path in paths:
        if _is_figure(path):
            save_figure(fit.plot_currents(currents()), path)
        else:
            write_map(currents(), path)
        logger.info("Wrote %s", path)


def _write_calibration(fit: "Fit", tracks: "Tracks", tags: str | None, corrected: str | None) -> None:
    if tags is not None:
        write_csv(fit.tags().reset_index(), tags)
        logger.info("Wrote %s", tags)
    if corrected is not None:
        fit.corrected(tracks).to_csv(corrected)
        logger.info("Wrote %s", corrected)


def _facts(fit: "Fit") -> dict[str, Any]:
    state = {"converged": fit.converged, "nll": fit.nll, "aic": fit.aic, "parameters": fit.parameters}
    return state | {
        "model": fit.model.description(),
        "dropped": fit.tracks.report.dropped,
        "outliers": len(fit.outliers()),
        "checks": fit.check().to_frame(),
    }


def _many(files: list[str], output: str, as_json: bool, **options: Any) -> None:
    from prefgeo.batch import map_many
    from prefgeo.mapping import write_map

    _check_series(output, None)
    maps = map_many(files, **options)
    write_map(maps, output)
    slices = maps["converged"].drop_vars("converged").to_dataframe().reset_index()
    slices = slices.filter(["depth", "month", "time", "value_count", "converged", "problem"])
    print_json(slices.to_dict("records")) if as_json else click.echo(slices.to_string(index=False))
    if not slices["converged"].all():
        raise FitError(f"{(~slices['converged']).sum()} of {len(slices)} fits failed or did not converge.")
