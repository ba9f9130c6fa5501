"""The ``prefgeo`` command.

Each subcommand is a module here that exposes ``command``. It imports the library inside that function,
so that ``--help`` stays quick.
"""

import codecs
import gc
import io
import sys
import unicodedata
from importlib import import_module

import click

from prefgeo._version import __version__

_IN_ASCII = "prefgeo.ascii"
_SPELLINGS = {"√": "sqrt ", "²": "^2", "³": "^3", "−": "-", "–": "-", "×": "x", "°": " deg ", "±": "+/-"}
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


def _spelled_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """For output that cannot hold a character, as when Windows redirects it to a file."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = _SPELLINGS.get(letter) or unicodedata.normalize("NFKC", letter)
    return plain.encode("ascii", "backslashreplace").decode(), error.start + 1


codecs.register_error(_IN_ASCII, _spelled_in_ascii)


def as_program() -> None:
    """Imports make a million objects that last to the end. Looking for garbage among them would take seconds."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_IN_ASCII)
    gc.set_threshold(200_000, 20, 20)
    try:
        main()
    finally:
        gc.freeze()
