"""What the subcommands share: the options of `read`, messages, exit codes and JSON.

A subcommand is written as::

    @click.command(cls=Command)
    @reading_options
    def command(files, reading):
        tracks = prefgeo.read(files, **reading)
"""

import functools
import json
import logging
import math
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click

from prefgeo.cli.headings import write_options
from prefgeo.cli.hints import with_flags
from prefgeo.cli.repeats import by_name, refuse_conflicts
from prefgeo.errors import FitError, InputError, PrefgeoWarning
from prefgeo.files import check_output

BAD_INPUT, NOT_CONVERGED = 2, 3
_KILLED_BY = 128  # plus the signal's number, as shells report it


class Command(click.Command):
    """A command with ``--quiet``, whose warnings, progress and failures are plain lines on standard error."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.params.append(click.Option(["-q", "--quiet"], is_flag=True, help="Hide progress."))

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        write_options(self, ctx, formatter)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:
            refuse_conflicts(self, ctx, args)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _messages(quiet=ctx.params.pop("quiet")), _unwinding_on_sigterm():
                return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click leaves quietly when the reader of a pipe has gone
        except (InputError, OSError) as error:
            _fail(str(error), BAD_INPUT)
        except FitError as error:
            _fail(str(error), NOT_CONVERGED)
        except KeyboardInterrupt:
            _fail("interrupted", _KILLED_BY + signal.SIGINT)


def check_outputs(inputs: Sequence[Any], *paths: str | None, figure: str | None = None) -> None:
    """Refuse, before any work is done, outputs that cannot be written or would overwrite an input or each other."""
    from prefgeo.plot import check_figure_path

    given = [path for path in (*paths, figure) if path is not None]
    if len({Path(path).expanduser().resolve() for path in given}) < len(given):
        raise InputError("Two outputs name the same file. Give them different files.")
    if figure is not None:
        check_figure_path(figure)
    for path in given:
        check_output(path, inputs)


def require_converged(*fits: Any) -> None:
    """Exit with status 3 unless every fit converged. Call it last, once the results are written."""
    if not all(fit.converged for fit in fits):
        _fail("the fit did not converge; do not rely on its results.", NOT_CONVERGED)


json_option = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON.")


def print_json(result: Any) -> None:
    """Print strict JSON. Arrays become lists, a DataFrame a dict of its rows, and NaN null."""
    click.echo(json.dumps(_jsonable(result), indent=2, allow_nan=False))


def _assignments(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, float]:
    try:
        return by_name(
            (name.strip(), float(value)) for name, value in (pair.rsplit("=", 1) for pair in pairs)
        )
    except ValueError:
        example = "isotherm=2" if param.name == "thresholds" else "step_sd=20"
        raise click.BadParameter(f"give a name and a number, like {example}") from None


FIXED: dict[str, Any] = {
    "multiple": True,
    "callback": _assignments,
    "metavar": "NAME=VALUE",
    "help": "Hold a parameter. Repeatable.",
}


def _column_roles(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, Any]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("give a role and a column, like lon=X_WGS84")
    named = [(role.strip(), name or None) for role, name in (pair.split("=", 1) for pair in pairs)]
    times = list(dict.fromkeys(name for role, name in named if role == "time" and name))
    return by_name((role, _one_or_list(times) if role == "time" and name else name) for role, name in named)


def as_words(ctx: click.Context, param: click.Parameter, text: str | None) -> list[str] | None:
    return None if text is None else text.replace(",", " ").split()


def _one_or_list(items: Sequence[Any]) -> Any:
    return list(items) if len(items) > 1 else next(iter(items), None)


def _pressures(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    pressures = [click.FLOAT(word, param, ctx) for text in texts for word in text.split(",")]
    return _one_or_list(list(dict.fromkeys(pressures)))


_READING: dict[str, dict[str, Any]] = {
    "variable": {
        "multiple": True,
        "callback": lambda ctx, param, names: _one_or_list(names),
        "metavar": "NAME",
        "help": "What to read: a column, or mixed_layer_depth, bottom_temperature, temperature_minimum, "
        "temperature_minimum_depth, isotherm_depth or dynamic_height. Repeat it to fit several together. "
        "[default: value, or temperature]",
    },
    "depth": {
        "multiple": True,
        "callback": _pressures,
        "metavar": "DBAR",
        "help": "Interpolate profiles to this pressure; or to several, like 10,100,200, to fit them together. "
        "Repeatable.",
    },
    "thresholds": FIXED
    | {"help": "Define a quantity of each cast, like isotherm=2 or reference_pressure=300. Repeatable."},
    "bbox": {"type": float, "nargs": 4, "metavar": "W S E N", "help": "Keep this box, read eastward."},
    "start": {"metavar": "TIME", "help": "Keep fixes from this time (UTC) on."},
    "end": {"metavar": "TIME", "help": "Keep fixes up to this time, or to the end of this day."},
    "columns": {
        "multiple": True,
        "callback": _column_roles,
        "metavar": "ROLE=NAME",
        "help": "Name a column, like lon=X_WGS84; depth= for none. Repeatable, also for a date and a time.",
    },
    "crs": {
        "metavar": "CRS",
        "help": "The projection to use, and that of x and y, like EPSG:32743; or sphere.",
    },
    "qc": {
        "callback": as_words,
        "metavar": "FLAGS",
        "help": "Quality flags to keep. [default: by the file's scheme]",
    },
    "value_range": {"type": float, "nargs": 2, "metavar": "LOW HIGH", "help": "Ignore values outside it."},
    "max_speed": {"type": float, "metavar": "M/S", "help": "Drop fixes reached faster than this."},
    "min_fixes": {"type": int, "metavar": "N", "help": "Drop tracks with fewer fixes."},
    "max_gap": {"type": float, "metavar": "N", "help": "Cut at gaps over N median steps. [default: 20]"},
    "date_order": {"type": click.Choice(["dmy", "mdy", "ymd"]), "help": "For dates like 01/02/2024."},
    "timezone": {"metavar": "ZONE", "help": "The zone of times that name none. [default: UTC]"},
    "time_units": {"metavar": "UNITS", "help": "For numeric times: unix, excel, matlab or 'days since ...'."},
    "decimal": {"type": click.Choice([".", ","]), "help": "The decimal mark, for numbers like 1,234."},
    "missing": {"multiple": True, "metavar": "TEXT", "help": "Another mark for a missing cell. Repeatable."},
    "encoding": {"metavar": "NAME", "help": "For text that is not Unicode or Windows-1252."},
    "sheet": {"metavar": "NAME", "help": "The sheet of a workbook, or the layer of a GeoPackage."},
}


def reading_options(function: Callable[..., Any]) -> Callable[..., Any]:
    """Add ``FILE...`` and every option of `read`. They arrive as `files`, a list, and `reading`, a dict."""

    @functools.wraps(function)
    def gathered(files: tuple[str, ...], **options: Any) -> Any:
        given = {name: options.pop(name) for name in _READING}
        reading = {name: value for name, value in given.items() if value not in (None, (), {})}
        return function(files=list(files), reading=reading, **options)

    for name, settings in reversed(_READING.items()):
        click.option(_flag(name), **settings)(gathered)
    return click.argument("files", metavar="FILE...", nargs=-1, required=True)(gathered)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _fail(message: str, status: int) -> NoReturn:
    click.echo(with_flags(f"error: {message}"), err=True)
    sys.exit(status)


@contextmanager
def _messages(*, quiet: bool) -> Iterator[None]:
    logger, progress = logging.getLogger("prefgeo"), logging.StreamHandler(sys.stderr)
    level, show_other = logger.level, warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *args: Any, **kwargs: Any) -> None:
        if issubclass(category, PrefgeoWarning):
            click.echo(with_flags(f"warning: {' '.join(str(message).split())}"), err=True)
        else:
            show_other(message, category, *args, **kwargs)

    logger.addHandler(progress)
    logger.setLevel(logging.WARNING if quiet else logging.INFO)
    try:
        with warnings.catch_warnings(action="default", category=PrefgeoWarning):
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(progress)
        logger.setLevel(level)


@contextmanager
def _unwinding_on_sigterm() -> Iterator[None]:
    """Make SIGTERM an exception, so that half-written files are removed on the way out."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: _fail("terminated", _KILLED_BY + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _jsonable(item: Any) -> Any:
    if hasattr(item, "to_dict"):
        item = item.to_dict(orient="index") if hasattr(item, "columns") else item.to_dict()
    elif hasattr(item, "tolist"):
        item = item.tolist()
    if isinstance(item, Mapping):
        return {str(name): _jsonable(value) for name, value in item.items()}
    if isinstance(item, list | tuple):
        return [_jsonable(value) for value in item]
    if isinstance(item, float):
        return item if math.isfinite(item) else None
    if hasattr(item, "isoformat"):
        return item.isoformat() if item == item else None  # NaT differs from itself
    return os.fspath(item) if isinstance(item, os.PathLike) else item
