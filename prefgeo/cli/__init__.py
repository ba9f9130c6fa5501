"""The ``prefgeo`` command.

Each subcommand is a module here that exposes ``command``. It imports the library inside that function,
so that ``--help`` stays quick.
"""

import gc
from importlib import import_module

import click

from prefgeo._version import __version__

COMMANDS = [
    "inspect",
    "map",
    "simulate",
    "track",
    "validate",
]


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="prefgeo")
def main() -> None:
    """Map ocean fields from animal-borne sensors, allowing for where the animals chose to go."""


for _name in COMMANDS:
    _command = import_module(f"prefgeo.cli.{_name}").command
    _command.name = _name
    main.add_command(_command)


def as_program() -> None:
    """Imports make a million objects that last to the end. Looking for garbage among them would take seconds."""
    gc.set_threshold(200_000, 20, 20)
    try:
        main()
    finally:
        gc.freeze()
