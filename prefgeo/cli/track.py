"""``prefgeo track``."""

from typing import TYPE_CHECKING, Any

import click

from prefgeo.cli.common import (
    FIXED,
    Command,
    check_outputs,
    json_option,
    print_json,
    reading_options,
    require_converged,
)
from prefgeo.cli.model import open_grid
from prefgeo.errors import InputError
from prefgeo.files import write_csv

if TYPE_CHECKING:
    from prefgeo.movement import MovementFit

# The options that each model takes, beyond those that all do.
_ARGOS = {"errors", "ellipses", "drift", "at_sea"}
_OPTIONS_OF = {
    "ctcrw": _ARGOS,
    "gdcrw": _ARGOS | {"step", "drift_field", "varying_persistence"},
    "dcrw": _ARGOS | {"step"},
    "rw": _ARGOS | {"drift_field"},
    "home-range": _ARGOS - {"drift"} | {"coast"},
    "grid": {"temperature", "measurements", "first_known", "last_known"},
    "light": {"pop_off", "regions", "first_known", "last_known"},
}


@click.command(cls=Command)
@click.option("-o", "--output", metavar="CSV", help="Write the positions and their covariances here.")
@click.option("--every", metavar="STEP", help="Write positions this far apart, like 6h, not at the fixes.")
@click.option("--plot", metavar="FIGURE", help="Draw the track in this PNG, PDF or SVG file.")
@click.option("--model", type=click.Choice(list(_OPTIONS_OF)), default="ctcrw", show_default=True)
@click.option("--errors", type=click.Choice(["t", "gaussian"]), help="For Argos and GPS fixes. [default: t]")
@click.option("--ellipses/--no-ellipses", default=None, help="Use Argos's error ellipses. [default: yes]")
@click.option("--drift/--no-drift", default=None, help="Estimate a mean velocity. [default: for gdcrw]")
@click.option("--drift-field", is_flag=True, default=None, help="gdcrw, rw: let the drift vary in space.")
@click.option("--varying-persistence", is_flag=True, default=None, help="gdcrw: let beta vary in time.")
@click.option("--step", metavar="STEP", help="gdcrw, dcrw: the spacing of latent times, like 3h.")
@click.option(
    "--at-sea", is_flag=True, default=None, help="For Argos and GPS fixes: keep positions off land."
)
@click.option("--coast", type=float, metavar="KM", help="home-range: the shore repels within this distance.")
@click.option(
    "--temperature", metavar="FILE[:NAME]", help="grid: compare the tag's temperatures with this NetCDF grid."
)
@click.option(
    "--measurements", metavar="FILE", help="grid: those temperatures, if the fixes do not hold them."
)
@click.option("--pop-off", is_flag=True, default=None, help="light: find when the tag came off.")
@click.option("--regions", metavar="FILE", help="light: polygons, each with its own u, v and D.")
@click.option(
    "--first-known/--first-unknown", default=None, help="light, grid: is the first fix exact? [default: yes]"
)
@click.option("--last-known", is_flag=True, default=None, help="light, grid: the last fix is exact.")
@click.option("--fixed", **FIXED)
@json_option
@reading_options
def command(
    files: list[str],
    reading: dict[str, Any],
    output: str | None,
    every: str | None,
    plot: str | None,
    model: str,
    fixed: dict[str, float],
    as_json: bool,
    **choices: Any,
) -> None:
    """Estimate where the animals really were.

    The models ctcrw, gdcrw, dcrw, rw (a random walk) and home-range are for Argos and GPS fixes. The model light is a
    biased random walk for light-based positions. The model grid also uses the tag's temperatures, and avoids land.
    """
    import pandas as pd

    from prefgeo import movement, read
    from prefgeo.movement import as_days
    from prefgeo.plot import save_figure

    chosen = {name: value for name, value in choices.items() if value is not None}
    if stray := sorted(chosen.keys() - _OPTIONS_OF[model]):
        raise InputError(
            f"--{stray[0].replace('_', '-')} does not apply to --model {model}. Change one of them."
        )
    if every is not None:
        as_days(every, "--every")
        if output is None:
            raise InputError("--every needs a file to write the positions to. Give one with -o.")
    specification, tracks = _specification(model, dict(chosen)), read(files, **reading)
    others = [chosen[name] for name in ("regions", "measurements") if name in chosen]
    others += [specification["temperature"].encoding["source"]] if "temperature" in chosen else []
    check_outputs([*tracks.sources, *others], output, figure=plot)

    fit: Any = (movement.geolocate if model == "grid" else movement.fit)(tracks, fixed=fixed, **specification)
    fit = fit.at_sea() if "at_sea" in chosen and "coast" not in chosen else fit
    if output is not None:
        rows = (
            fit.place().to_frame() if every is None else fit.positions(every=every).drop(columns="geometry")
        )
        write_csv(pd.DataFrame(rows), output)
    if plot is not None:
        save_figure(fit.plot(), plot)
    if as_json:
        print_json(_facts(model, fit))
    else:
        click.echo(fit.summary())
    require_converged(fit)


def _specification(model: str, options: dict[str, Any]) -> dict[str, Any]:
    from prefgeo.movement import CTCRW, GDCRW, ArgosError, BiasedWalk, HomeRange, LightError

    options.pop("at_sea", None)
    if model == "grid":
        grid = open_grid(options.pop("temperature")) if "temperature" in options else None
        return {
            "temperature": grid,
            "measurements": options.pop("measurements", None),
            "error": LightError(**options),
        }
    if model == "light":
        walk = BiasedWalk(pop_off=options.pop("pop_off", False), regions=options.pop("regions", None))
        return {"model": walk, "error": LightError(**options)}
    error = ArgosError(distribution=options.pop("errors", "t"), ellipses=options.pop("ellipses", True))
    if model in ("ctcrw", "home-range"):
        return {"model": (CTCRW if model == "ctcrw" else HomeRange)(**options), "error": error}
    drift: Any = "field" if options.get("drift_field") else options.get("drift", model == "gdcrw")
    persistence: Any = (
        "none" if model == "rw" else "varying" if options.get("varying_persistence") else "constant"
    )
    steps = GDCRW(step=options.get("step"), regular=model == "dcrw", drift=drift, persistence=persistence)
    return {"model": steps, "error": error}


def _facts(model: str, fit: "MovementFit") -> dict[str, Any]:
    return {
        "model": model,
        "tracks": fit.tracks.names,
        "fixes": len(fit.tracks),
        "dropped": fit.tracks.report.dropped,
        "converged": fit.converged,
        "nll": fit.nll,
        "aic": fit.aic,
        "parameters": fit.parameters,
    }
