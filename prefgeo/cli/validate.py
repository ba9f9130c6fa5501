"""``prefgeo validate``."""

from pathlib import Path
from typing import Any

import click

from prefgeo.cli.common import (
    Command,
    check_outputs,
    json_option,
    print_json,
    reading_options,
    require_converged,
)
from prefgeo.cli.model import model_files, model_options, open_grid, with_others_read
from prefgeo.cli.workers import Workers, worker_options
from prefgeo.errors import InputError
from prefgeo.files import write_csv


@click.command(cls=Command)
@click.option("--by", metavar="WHAT", help="Hold out by animal, block, future or a column. [default: animal]")
@click.option("--folds", type=int, metavar="N", help="[default: 5, or one for each value of a column]")
@click.option("--block-size", type=float, metavar="KM", help="[default: a sixth of the data's extent]")
@click.option("--seed", type=click.IntRange(min=0), help="Decides which groups share a fold. [default: 0]")
@click.option("--reference", metavar="FILE[:NAME]", help="Score one map against this NetCDF grid instead.")
@click.option("--within", type=float, metavar="KM", help="With --reference, only this near the data.")
@click.option("-o", "--output", metavar="FILE", help="Write each prediction to this CSV file.")
@click.option("--plot", metavar="FILE", help="Draw the errors, as PNG, PDF or SVG.")
@json_option
@reading_options
@model_options
@worker_options
def command(
    files: list[str],
    reading: dict[str, Any],
    model: dict[str, Any],
    workers: Workers,
    reference: str | None,
    within: float | None,
    output: str | None,
    plot: str | None,
    as_json: bool,
    **folding: Any,
) -> None:
    """Score a model on data that it has not seen: by cross-validation, or against a reference grid."""
    import prefgeo as pg
    from prefgeo.plot import save_figure

    folding = {name: value for name, value in folding.items() if value is not None}
    if reference is None and within is not None:
        raise InputError("--within is for scoring against a grid. Give --reference too, or leave it out.")
    if reference is not None and folding:
        raise InputError("--reference scores a single fit, with no folds. Cross-validate in another run.")
    grid = None if reference is None else open_grid(reference)
    tracks = pg.read(files, **reading)
    inputs = [*tracks.sources, *model_files(), *([] if grid is None else [grid.encoding["source"]])]
    if output and Path(output).suffix.lower() != ".csv":
        raise InputError(f"Predictions are written as CSV. End the name {output} with .csv.")
    check_outputs(inputs, output, figure=plot)
    model = with_others_read(model, tracks)

    if grid is None:
        with workers.connected() as how:
            result = pg.cross_validate(tracks, **folding, **how, **model)
        rows, details = result.predictions, {"by": result.scheme, "folds": result.folds}
        if isinstance(tracks, pg.Profiles):
            details["levels"] = result.by_level.reset_index().to_dict("records")
    else:
        with workers.for_one_fit() as spread:
            result = _compared(tracks, model | spread, grid, within)
        cells = result.maps.drop_vars("crs", errors="ignore").to_dataframe()
        rows, details = cells.dropna(subset="reference").reset_index(), {"reference": reference}
    if output:
        write_csv(rows, output)
    if plot:
        save_figure(result.plot(), plot)
    if as_json:
        counts = {name: int(result.scores[name]) for name in ("scored", "unscored")}
        print_json(
            {**result.scores, **counts, "units": tracks.units, "converged": result.converged, **details}
        )
    else:
        click.echo(result.summary())
    require_converged(result)


def _compared(tracks: Any, model: dict[str, Any], grid: Any, within: float | None) -> Any:
    from prefgeo.field import Gridded
    from prefgeo.mapping import fit
    from prefgeo.validation import check_within, compare

    check_within(within)
    # A grid of the wrong shape is refused before the fit, not after.
    Gridded.of(grid, depth=tracks.depth, box=tracks.bbox, is_planar=tracks.projection is None)
    return compare(fit(tracks, **model), grid, within=within)
