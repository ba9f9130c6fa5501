import inspect
import json
import logging
import signal
import subprocess
import sys
from types import SimpleNamespace

import click
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import prefgeo as pg
from prefgeo.cli import common, main
from prefgeo.cli.hints import with_flags
from prefgeo.files import atomic_write

TABLE = """\
id,date,lon,lat,depth,salinity
=a,01/02/2024,179,-50,4,34
=a,01/02/2024,179,-50,14,35
=a,02/02/2024,-179,-50,10,28
=a,03/02/2024,-160,-50,10,34
"""
OPTIONS = [
    "--variable",
    "salinity",
    "--depth",
    "10",
    "--bbox",
    "170",
    "-60",
    "-170",
    "-40",
    "--date-order",
    "dmy",
]


@pytest.fixture
def tags(tmp_path):
    (tmp_path / "tags.csv").write_text(TABLE)
    return tmp_path / "tags.csv"


def run(*words):
    return CliRunner().invoke(main, ["inspect", *map(str, words)])


def run_as_command(action, *words):
    return CliRunner().invoke(click.command("job", cls=common.Command)(action), words)


def test_the_summary_and_a_warning_that_spells_its_flag(tags):
    result = run(tags, *OPTIONS)
    assert result.exit_code == 0
    for fact in (
        "1: =a",
        "179 to 181",
        "2024-02-01 00:00 to 2024-02-02",
        "4 to 14 dbar",
        "1 outside bbox",
        "track: id",
    ):
        assert fact in result.stdout
    assert result.stderr.startswith("warning: ")
    assert result.stderr.endswith("set value_range=(30, 41).\nflags: --value-range LOW HIGH\n")


def test_json_and_the_tidy_table(tags, tmp_path):
    facts = json.loads(run(tags, *OPTIONS, "--json", "-o", tmp_path / "tidy.csv").stdout)
    assert (facts["tracks"], facts["dropped"]) == ({"=a": 2}, {"outside bbox": 1})
    assert pg.read(tmp_path / "tidy.csv").values.tolist() == [34.6, 28]
    bare = json.loads(run(tags, "--columns", "time=", "--json").stdout)
    assert (bare["start"], bare["values"]["mean"]) == (None, None)


def test_bad_input_exits_2_and_names_the_flag(tags):
    result = run(tags)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.startswith("error: ")
    assert "Set date_order" in result.stderr and "\nflags: --date-order [dmy|mdy|ymd]" in result.stderr


@pytest.mark.parametrize(
    ("command", "message", "flags"),
    [
        ("map", "Use sampler=None, or track_error=False.", "--standard; --no-track-error"),
        ("map", "Set variable, or columns={'value': ...}.", "--variable NAME; --columns ROLE=NAME"),
        ("map", "max_edge is too small. Try max_edge=14.", "--max-edge KM"),
        ("inspect", "Use sampler=None, or max_edge=14.", None),
        ("map", "No file matches data/max_edge, max_gap.csv or C:\\min_fixes.", None),
        ("map", "The column 'max_speed' has no depth at the start.", None),
    ],
)
def test_a_message_is_kept_whole_and_the_flags_that_it_names_follow(command, message, flags):
    with click.Context(main.commands[command]):
        assert with_flags(message) == (f"{message}\nflags: {flags}" if flags else message)


def test_the_output_cannot_be_an_input_found_in_a_folder(tags):
    assert run(tags.parent, *OPTIONS, "-o", tags).exit_code == 2
    assert tags.read_text() == TABLE


def test_every_option_of_read_is_a_flag():
    flags = {parameter.name for parameter in main.commands["inspect"].params}
    assert set(inspect.signature(pg.read).parameters) - {"source"} <= flags


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from prefgeo.cli import main; main(['--help'], standalone_mode=False);"
        "assert not {'jax', 'matplotlib', 'pandas', 'numpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_half_written_file(tmp_path, number):
    def interrupted():
        with atomic_write(tmp_path / "map.nc") as temporary:
            temporary.write_text("half")
            signal.raise_signal(number)

    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert run_as_command(interrupted).exit_code == 128 + number
    finally:
        signal.signal(signal.SIGINT, inherited)
    assert not list(tmp_path.iterdir())


def test_a_failed_fit_exits_3():
    def failing():
        raise pg.FitError("no mode")

    assert run_as_command(failing).exit_code == 3
    assert run_as_command(lambda: common.require_converged(SimpleNamespace(converged=False))).exit_code == 3


def test_progress_goes_to_standard_error_unless_quiet():
    def working():
        logging.getLogger("prefgeo.mapping").info("Fitting")

    assert run_as_command(working).stderr == "Fitting\n"
    assert run_as_command(working, "--quiet").stderr == ""


def test_json_is_strict(capsys):
    common.print_json({"table": pd.DataFrame({"se": [np.nan]}, ["alpha"]), "range": np.array([1, np.inf])})
    assert json.loads(capsys.readouterr().out) == {"table": {"alpha": {"se": None}}, "range": [1, None]}
